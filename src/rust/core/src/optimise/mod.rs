//! Maximises any smooth function, and measures its curvature at the top.

mod bfgs;
mod delta;
mod information;
mod lbfgs;

pub use bfgs::Climbs;
pub use delta::{delta_method, Axes, Status};
pub use information::{Information, Side, STEP};
pub use lbfgs::{differenced, maximise, roughly_differenced, Objective, Optimum};

/// The relative error that rounding leaves in a log-likelihood.
pub const NOISE: f64 = 4e-15;

/// The largest fall of a log-likelihood that is put down to rounding.
pub fn rounding(value: f64) -> f64 {
    1e-9 + 1e-14 * value.abs()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Algorithm {
    /// Baum-Welch first, then direct maximisation where that is slow or inexact.
    Auto,
    Em,
    Direct,
}

#[derive(Debug, Clone, Copy)]
pub struct Control {
    pub method: Algorithm,
    /// `None` chooses by the number of states, or takes a given start alone.
    pub starts: Option<usize>,
    pub max_iter: usize,
    /// A gain in log-likelihood below this counts as none.
    pub tol: f64,
    pub seed: u64,
}

impl Default for Control {
    fn default() -> Self {
        Self { method: Algorithm::Auto, starts: None, max_iter: 5000, tol: 1e-9, seed: 1 }
    }
}
