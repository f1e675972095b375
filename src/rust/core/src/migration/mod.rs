//! Rating migration: an ordered probit whose thresholds move with a hidden cycle.
//!
//! An obligor of grade `g` ends the period below grade `k` with the probability
//! `normal_cdf(exp(stretch) * threshold[g][k] + shift)`. The shift adds up covariates, the cycle
//! and a drift of the level. The stretch drifts too: a high one makes all moves rarer.

mod expected;
mod fit;
mod future;
mod history;
mod likelihood;
mod params;
mod prior;
mod process;
mod regimes;
mod table;
mod variational;

pub use expected::{expected_matrix, long_run_matrix};
pub use fit::{fit, information, Fit};
pub use history::{paths, regime_path, regime_probs, table_scores};
pub use likelihood::loglik;
pub use params::{Hidden, Params};

/// The shift of all thresholds, and the log of their stretch.
pub type Climate = [f64; 2];

/// More grades than this would have over a thousand thresholds.
pub const MOST_GRADES: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cycle {
    Ar {
        drift: bool,
    },
    /// One regime is no cycle.
    Regimes(usize),
}

#[derive(Debug, Clone, Copy)]
pub struct Migration {
    pub grades: usize,
    pub cycle: Cycle,
    /// Whether each period's rows are drawn around their means.
    pub dispersion: bool,
    /// Whether withdrawal is a state that absorbs. Otherwise those withdrawn are left out.
    pub absorb: bool,
    pub per_year: f64,
    /// Makes paths of the rows' means, which give the same PDs with less noise.
    pub mean_rows: bool,
}
