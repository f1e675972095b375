//! The factor given the counts up to each period.

use super::belief::Belief;
use super::gaussian::{peak, Gaussian};
use super::{Counts, FactorSpec};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::math::normalise;

/// A grid ends where the log density is this far below its top.
const DEPTH: f64 = 50.0;
const MAX_NODES: usize = 1_000_000;

/// One period of the filter. `filtered` is the factor with its noise.
pub struct Step<'a> {
    pub period: usize,
    pub predicted: &'a Belief,
    pub filtered: &'a Belief,
}

/// Shows `visit` each period, and returns the belief about the last.
///
/// Order 1 without noise is exact, on grids of `density` nodes to a standard
/// deviation. Other models use the Gaussian filter.
pub fn filter(
    spec: &FactorSpec,
    counts: Counts,
    density: f64,
    job: &Job,
    mut visit: impl FnMut(Step),
) -> Result<Belief> {
    let params = counts.params;
    let mut belief = Belief::from(Gaussian::stationary(params));
    for period in 0..counts.series.periods {
        job.check()?;
        belief.advance(params);
        let predicted = belief.clone();
        if spec.order < 2 && params.noise == 0.0 {
            belief = observe(&predicted, counts, period, density)?;
            visit(Step { period, predicted: &predicted, filtered: &belief });
        } else {
            let (_, [mean, variance]) = belief.components[0].1.observe(counts, period);
            let filtered =
                Gaussian { mean: [mean, 0.0], variance: [variance, 0.0], covariance: 0.0 };
            visit(Step { period, predicted: &predicted, filtered: &filtered.into() });
        }
    }
    Ok(belief)
}

fn observe(predicted: &Belief, counts: Counts, t: usize, density: f64) -> Result<Belief> {
    let [mean, square] = predicted.moments();
    let variance = predicted.components[0].1.variance[0];
    let (centre, _) = peak(counts, t, [mean, (square - mean * mean).max(variance)]);
    let next_move = counts.params.phi[0].powi(2) / counts.params.innovation_variance();
    let curvature =
        1.0 / variance + next_move + counts.local(t, centre).curvature + counts.cliff(t);
    let spacing = 0.9 / (density * curvature.sqrt());

    let components: Vec<(f64, f64)> =
        predicted.components.iter().map(|(weight, one)| (weight.ln(), one.mean[0])).collect();
    let mut nearest = 0;
    let mut nodes = Vec::new();
    let mut top = f64::MIN;
    for (from, direction) in [(centre - spacing, -1.0), (centre, 1.0)] {
        nodes.reverse();
        for k in 0.. {
            let w = from + direction * spacing * f64::from(k);
            let log_joint =
                ln_mixture(&components, variance, w, &mut nearest) + counts.local(t, w).value;
            if nodes.len() == MAX_NODES || !log_joint.is_finite() {
                let message = format!("The filter lost the factor in period {}.", t + 1);
                return Err(Error::Numerical(message));
            }
            top = top.max(log_joint);
            nodes.push((w, log_joint));
            if log_joint < top - DEPTH {
                break;
            }
        }
    }
    nodes.retain(|node| node.1 >= top - DEPTH);
    let mut weights: Vec<f64> = nodes.iter().map(|node| (node.1 - top).exp()).collect();
    normalise(&mut weights);
    let points = nodes.into_iter().map(|(w, _)| Gaussian::known([w, 0.0]));
    Ok(Belief { components: weights.into_iter().zip(points).collect() })
}

/// The log density, up to a constant, of normals with the given log weights and
/// means. Its terms have one peak, which moves little between calls.
fn ln_mixture(components: &[(f64, f64)], variance: f64, w: f64, peak: &mut usize) -> f64 {
    let term = |k: usize| components[k].0 - 0.5 * (w - components[k].1).powi(2) / variance;
    while *peak + 1 < components.len() && term(*peak + 1) > term(*peak) {
        *peak += 1;
    }
    while *peak > 0 && term(*peak - 1) > term(*peak) {
        *peak -= 1;
    }
    let top = term(*peak);
    let near = |gap: &f64| *gap > -35.0;
    let above = (*peak..components.len()).map(|k| term(k) - top).take_while(near);
    let below = (0..*peak).rev().map(|k| term(k) - top).take_while(near);
    top + above.chain(below).map(f64::exp).sum::<f64>().ln()
}
