//! Moments of the counts of a stationary chain.

use crate::error::Result;
use crate::family::CountDistribution;
use crate::markov::{advance, stationary};
use crate::math::vector::dot;

/// The mean, the variance, and the autocovariances from lag 1, given the count in each state.
pub fn count_moments(
    matrix: &[f64],
    dists: &[CountDistribution],
    lags: usize,
) -> Result<(f64, f64, Vec<f64>)> {
    let probs = stationary(matrix, dists.len())?;
    let mean = probs.iter().zip(dists).map(|(p, dist)| p * dist.mean()).sum::<f64>();
    let gaps: Vec<f64> = dists.iter().map(|dist| dist.mean() - mean).collect();
    let mut carried: Vec<f64> = probs.iter().zip(&gaps).map(|(p, gap)| p * gap).collect();
    let within: f64 = probs.iter().zip(dists).map(|(p, dist)| p * dist.variance()).sum();
    let variance = within + dot(&carried, &gaps);
    let autocovariance = (0..lags)
        .map(|_| {
            carried = advance(&carried, matrix);
            dot(&carried, &gaps)
        })
        .collect();
    Ok((mean, variance, autocovariance))
}
