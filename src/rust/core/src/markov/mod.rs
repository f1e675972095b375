//! Markov chains, and what any [`Emissions`] say about their hidden states.

pub mod coded;
pub mod forgetting;
pub mod log_space;
mod posterior;
pub mod scaled;
pub mod smoother;
mod stationary;
pub mod stripes;
mod sweep;
mod tables;
mod transition;
mod viterbi;

pub use posterior::Posterior;
pub use stationary::{pseudo_counts, stationary};
pub use sweep::{BLOCK, MAX_STATES};
pub use transition::{advance, identity, power, Logit, Transitions};

use crate::math::{lanes::Lanes, relative::exponentiate};
use ndarray::ArrayViewMut2;
use stripes::Stripes;

/// Stands for the log of zero where zero times infinity must not arise.
pub const LN_ZERO: f64 = -1e200;

/// A log-likelihood below this holds a factor of zero.
pub const IMPOSSIBLE: f64 = -1e150;

/// How likely each period's observations are in each state: all that a recursion sees of them.
pub trait Emissions: Sync {
    fn periods(&self) -> usize;

    /// Fills a row for each state with the log densities from period `from` on, none
    /// below [`LN_ZERO`]. What a period has in every state may be left out.
    fn log_densities(&self, from: usize, table: ArrayViewMut2<f64>);

    /// As [`Emissions::log_densities`], but the densities over the largest of their period.
    /// Returns the sum of the logs taken out.
    fn weights(&self, from: usize, mut table: ArrayViewMut2<f64>) -> f64 {
        self.log_densities(from, table.view_mut());
        exponentiate(table)
    }

    /// Itself, if its densities are only looked up.
    fn coded(&self) -> Option<&coded::Coded<'_>> {
        None
    }

    /// Fills a tile's `cells` with the log densities, at `row * states + state`.
    fn side_by_side(&self, tile: Stripes, cells: &mut [Lanes]) {
        stripes::transpose(self, tile, cells);
    }

    /// The log densities of the whole series, at `state * periods + period`.
    fn fill(&self, table: &mut [f64]) {
        let shape = (table.len() / self.periods(), self.periods());
        self.log_densities(0, ArrayViewMut2::from_shape(shape, table).expect("the table fits"));
    }
}
