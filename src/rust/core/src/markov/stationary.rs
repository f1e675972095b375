//! The stationary distribution of a chain, and its derivative.

use crate::error::{Error, Result};
use crate::math::linear::solve;
use crate::math::normalise;
use ndarray::Array2;

/// By the elimination of Grassmann, Taksar and Heyman, which subtracts nothing
/// and so stays accurate when states are almost absorbing.
pub fn stationary(matrix: &[f64], states: usize) -> Result<Vec<f64>> {
    let class = recurrent_states(matrix, states)?;
    let n = class.len();
    let mut p = Array2::from_shape_fn((n, n), |(i, j)| matrix[class[i] * states + class[j]]);
    for k in (1..n).rev() {
        let leaving: f64 = (0..k).map(|j| p[[k, j]]).sum();
        for i in 0..k {
            p[[i, k]] /= leaving;
            for j in 0..k {
                p[[i, j]] += p[[i, k]] * p[[k, j]];
            }
        }
    }
    let mut probs = vec![0.0; states];
    probs[class[0]] = 1.0;
    for k in 1..n {
        probs[class[k]] = (0..k).map(|i| probs[class[i]] * p[[i, k]]).sum();
        normalise(&mut probs);
    }
    probs.iter().all(|x| x.is_finite()).then_some(probs).ok_or(Error::Reducible)
}

/// The states that every state leads to.
fn recurrent_states(matrix: &[f64], s: usize) -> Result<Vec<usize>> {
    let mut leads: Vec<bool> = (0..s * s).map(|k| matrix[k] > 0.0 || k % (s + 1) == 0).collect();
    for k in 0..s {
        for i in 0..s {
            for j in 0..s {
                leads[i * s + j] |= leads[i * s + k] && leads[k * s + j];
            }
        }
    }
    let class: Vec<usize> = (0..s).filter(|j| (0..s).all(|i| leads[i * s + j])).collect();
    if class.is_empty() {
        return Err(Error::Reducible);
    }
    Ok(class)
}

/// What a stationary first state adds to the expected counts of moves in the
/// score, given that state's posterior. Each is a move's probability times the
/// derivative of the log-likelihood in it.
pub fn pseudo_counts(matrix: &[f64], probs: &[f64], posterior: &[f64]) -> Vec<f64> {
    let s = probs.len();
    let ratios =
        (0..s).map(|j| if probs[j] > 0.0 { posterior[j] / probs[j] } else { 0.0 }).collect();
    let system =
        Array2::from_shape_fn((s, s), |(i, j)| f64::from(i == j) - matrix[i * s + j] + 1.0);
    let z = solve(system, ratios).unwrap_or_else(|| vec![0.0; s]);
    (0..s * s).map(|k| matrix[k] * probs[k / s] * z[k % s]).collect()
}
