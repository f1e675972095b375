//! Weights for the candidates, from their out-of-sample scores.

use super::Learnt;
use crate::math::normalise;

/// In proportion to the probability that each candidate gave the whole series,
/// one period at a time. A dropped candidate gets none.
pub fn by_total_score(learnt: &[Learnt]) -> Vec<f64> {
    let total = |candidate: &Learnt| {
        if candidate.draws.is_empty() {
            f64::MIN
        } else {
            candidate.ln_forecasts.iter().sum()
        }
    };
    let top = learnt.iter().map(total).fold(f64::MIN, f64::max);
    let mut weights: Vec<f64> =
        learnt.iter().map(|candidate| (total(candidate) - top).exp()).collect();
    normalise(&mut weights);
    weights
}
