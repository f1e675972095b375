//! Moments of the counts of a stationary chain.

use super::stationary::stationary;
use super::transition::advance;
use super::Law;
use crate::error::Result;
use crate::math::vector::dot;

pub struct Moments {
    pub mean: f64,
    pub variance: f64,
    /// At lags 1, 2, and so on.
    pub autocovariance: Vec<f64>,
}

/// `laws` holds the law of the count in each state.
pub fn count_moments(matrix: &[f64], laws: &[Law], lags: usize) -> Result<Moments> {
    let probs = stationary(matrix, laws.len())?;
    let mean = probs.iter().zip(laws).map(|(p, law)| p * law.mean()).sum::<f64>();
    let gaps: Vec<f64> = laws.iter().map(|law| law.mean() - mean).collect();
    let mut carried: Vec<f64> = probs.iter().zip(&gaps).map(|(p, gap)| p * gap).collect();
    let within: f64 = probs.iter().zip(laws).map(|(p, law)| p * law.variance()).sum();
    let variance = within + dot(&carried, &gaps);
    let autocovariance = (0..lags)
        .map(|_| {
            carried = advance(&carried, matrix);
            dot(&carried, &gaps)
        })
        .collect();
    Ok(Moments { mean, variance, autocovariance })
}
