//! The two estimators of the interactive HMM that start from thresholds on the
//! counts. The full model is a regime model with [`crate::hmm::Feedback`].

mod bet;
mod bilevel;
mod model;
pub mod simplex;

pub use bet::{bet, Bet};
pub use bilevel::{bilevel, BilevelParams};
pub use model::Bilevel;

use crate::series::Series;

/// The number of observable values: the largest count, plus one.
pub fn values(series: &Series) -> f64 {
    series.defaults.iter().copied().fold(0.0, f64::max) + 1.0
}

/// The lowest count of each state, when the values are split evenly among them.
pub fn thresholds(values: f64, states: usize) -> Vec<f64> {
    (0..states).map(|k| (k as f64 * values / states as f64).floor().max(k as f64)).collect()
}

pub fn classify(thresholds: &[f64], count: f64) -> usize {
    thresholds.partition_point(|lowest| *lowest <= count) - 1
}
