//! The hierarchical model of a whole book, behind `fit_auto()`.
//!
//! A group's yearly PD is `normal_cdf(eta)`, where `eta` adds up its level, its covariates, its
//! loading times the shared factor, a path of its own and noise. The factor adds up a slow drift,
//! a cycle with fat-tailed jumps, a fat-tailed shock that lasts one period, and the season.

mod chain;
mod counts;
mod filter;
mod groups;
mod model;
mod params;
mod prior;
mod process;
mod proposal;
mod real;
mod record;
mod residuals;
mod sample;
mod shared;
pub mod smoother;
mod stress;

pub use counts::{Belief, Curves, Period};
pub use params::layout;
pub use prior::{Prior, Tails, NAMES, SCALES};
pub use record::pooled_binomial;
pub use residuals::one_step;
pub use sample::{belief, Sample, Sums, REPLICATES};

use std::sync::Arc;

/// One candidate, for one book.
#[derive(Debug, Clone)]
pub struct Spec {
    pub period: Period,
    pub curves: Arc<Curves>,
    pub groups: usize,
    /// The periods of a year, or zero for no seasons.
    pub seasons: usize,
    /// The groups, by rising long-run PD. Empty if they have no order.
    pub order: Vec<usize>,
    pub momentum: bool,
    pub prior: Prior,
}

/// Candidates that differ only in their momentum and priors.
pub struct Hierarchy {
    pub candidates: Vec<Spec>,
}
