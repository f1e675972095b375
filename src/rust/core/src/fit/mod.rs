//! Maximum likelihood for regime models.

mod boundary;
pub mod classic;
mod degenerate;
mod direct;
mod em;
pub mod information;
pub mod optimiser;
mod problem;
mod score;
mod search;
mod starts;
mod working;

pub use degenerate::{diagnose, Diagnosis};
pub use problem::{Climb, Problem};
pub use search::{fit, Fit};
pub use working::Working;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// Baum-Welch first, then direct maximisation where that is slow or inexact.
    Auto,
    Em,
    Direct,
}

#[derive(Debug, Clone, Copy)]
pub struct Control {
    pub method: Method,
    /// `None` chooses by the number of states, or takes a given start alone.
    pub starts: Option<usize>,
    pub max_iter: usize,
    /// A gain in log-likelihood below this counts as none.
    pub tol: f64,
    pub seed: u64,
}

impl Default for Control {
    fn default() -> Self {
        Self { method: Method::Auto, starts: None, max_iter: 5000, tol: 1e-9, seed: 1 }
    }
}
