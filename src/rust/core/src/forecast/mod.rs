//! Distributions of future defaults.
//!
//! The algorithms see only a model's [`Future`], and use the most exact one that the
//! model allows and the size permits.

mod assemble;
mod batches;
mod cdf;
mod cohort;
mod component;
mod distribution;
mod grade_mix;
mod grids;
mod keyed;
mod mixture;
mod occupancy;
mod run;
mod running_total;
mod sample;
mod score;
mod simulation;
mod smooth;
mod sum;
mod wide;

pub use assemble::{forecast, Forecast, Request};
pub use batches::Batches;
pub use cdf::Cdf;
pub use component::{filtered_rates, one_step, sources, Component};
pub use distribution::Distribution;
pub use grade_mix::grade_mix;
pub use grids::Grids;
pub use run::Run;
pub use simulation::simulate;
pub use sum::ln_pmf_of_sum;
pub use wide::Wide;

use crate::model::Future;

/// A probability too small to show in a sum of a million.
const NEGLIGIBLE: f64 = 1e-22;

/// Futures with weights that sum to one: parameter draws, candidates or scenarios.
pub type Sources<'a> = [(f64, Box<dyn Future + 'a>)];
