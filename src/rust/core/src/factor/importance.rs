//! The likelihood by the importance sampling of Durbin and Koopman.
//!
//! Paths are drawn from the Gaussian approximation at the mode, in antithetic
//! pairs. The same seed gives the same normal draws for any parameters, which
//! makes the estimate a smooth function of them.

use super::mode::Mode;
use super::Counts;
use crate::error::{room_for, Result};
use crate::job::{stream, Job};
use crate::math::vector::exp_in_place;
use crate::math::{normal, normalise};

pub struct Sample {
    /// The log-likelihood less its constant.
    pub loglik: f64,
    /// Its Monte Carlo standard error.
    pub error: f64,
    /// Of each path. The second half mirrors the first.
    pub weights: Vec<f64>,
}

/// Shows `visit` every path's value in each period, from the last to the first.
pub fn draw(
    mode: &Mode,
    pairs: usize,
    seed: u64,
    job: &Job,
    mut visit: impl FnMut(usize, &[f64]),
) -> Result<()> {
    let mut random = stream(seed, 0);
    let (mut next, mut after) = (vec![0.0; pairs], vec![0.0; pairs]);
    let mut values = vec![0.0; 2 * pairs];
    for (t, [pivot, near, far]) in mode.factors.iter().enumerate().rev() {
        job.check()?;
        let sd = pivot.sqrt().recip();
        for k in 0..pairs {
            after[k] = sd * normal(&mut random) - near * next[k] - far * after[k];
            values[k] = mode.path[t] + after[k];
            values[pairs + k] = mode.path[t] - after[k];
        }
        std::mem::swap(&mut next, &mut after);
        visit(t, &values);
    }
    Ok(())
}

pub fn sample(
    mode: &mut Mode,
    counts: Counts,
    pairs: usize,
    seed: u64,
    job: &Job,
) -> Result<Sample> {
    mode.find(counts)?;
    room_for(6 * pairs)?;
    // A path's log weight is what the quadratic approximation of its likelihood misses.
    let mut weights = vec![0.0; 2 * pairs];
    draw(mode, pairs, seed, job, |t, values| {
        let local = mode.locals[t];
        counts.add_values(t, values, &mut weights);
        for (weight, w) in weights.iter_mut().zip(values) {
            let gap = w - mode.path[t];
            *weight -= local.value + gap * (mode.prior_gradient[t] - 0.5 * local.curvature * gap);
        }
    })?;
    let top = weights.iter().copied().fold(f64::MIN, f64::max);
    weights.iter_mut().for_each(|weight| *weight -= top);
    exp_in_place(&mut weights);
    let mean = normalise(&mut weights) / (2 * pairs) as f64;
    // Pairs are independent, but their two halves are not.
    let spread: f64 =
        (0..pairs).map(|k| (weights[k] + weights[pairs + k] - 1.0 / pairs as f64).powi(2)).sum();
    let loglik = mode.laplace(counts.params) + top + mean.ln();
    Ok(Sample { loglik, error: spread.sqrt(), weights })
}
