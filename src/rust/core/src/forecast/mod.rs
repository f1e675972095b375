//! Distributions of future defaults.
//!
//! A model describes its future through [`Future`]. The algorithms here see only
//! that, and use the most exact one that the model allows and the size permits.

mod assemble;
mod book;
mod counting;
mod distribution;
mod futures;
mod mixture;
mod model;
mod occupancy;
pub mod one_step;
mod sectors;
pub mod simulation;

pub use assemble::{forecast, Forecast, Request};
pub use book::Book;
pub use distribution::{Distribution, Way};
pub use futures::{Counting, Factor, Regimes};
pub use model::{Model, Origin, Setting, NUDGE};
pub use sectors::Sectors;

use crate::job::Random;
use crate::model::transition::advance;
use crate::model::Law;

/// A weight, and the laws of independent counts that are to be added up.
pub type Component = (f64, Vec<Law>);

/// Hidden states that move without regard to the counts.
pub struct Chain {
    /// The distribution before the first step.
    pub start: Vec<f64>,
    /// For each step, the matrix that leads into it.
    pub matrices: Vec<Vec<f64>>,
    /// For each step and state, the law of each group asked for.
    pub laws: Vec<Vec<Vec<Law>>>,
}

impl Chain {
    /// The distribution of the state in each step.
    pub fn probs(&self) -> Vec<Vec<f64>> {
        let step = |probs: &mut Vec<f64>, matrix: &Vec<f64>| {
            *probs = advance(probs, matrix);
            Some(probs.clone())
        };
        self.matrices.iter().scan(self.start.clone(), step).collect()
    }
}

/// One model with one set of parameters, from the first forecast period on.
pub trait Future: Send + Sync {
    /// Simulates one path into `book`.
    fn path(&self, book: &mut Book, random: &mut Random);

    /// The first `steps` periods of `groups` as a finite chain, if they are one.
    fn chain(&self, _groups: &[usize], _steps: usize) -> Option<Chain> {
        None
    }

    /// Each of the first `steps` periods of `groups` as a mixture, at the planned exposures.
    fn mixtures(&self, groups: &[usize], steps: usize) -> Option<(Vec<Vec<Component>>, Way)> {
        let chain = self.chain(groups, steps)?;
        let mixtures = chain
            .probs()
            .into_iter()
            .zip(chain.laws)
            .map(|(probs, laws)| probs.into_iter().zip(laws).collect());
        Some((mixtures.collect(), Way::Exact))
    }

    /// For each step, the states' probabilities or the factor's first two moments.
    fn states(&self, steps: usize) -> Option<Vec<Vec<f64>>> {
        Some(self.chain(&[], steps)?.probs())
    }
}

/// Futures with weights that sum to one: parameter draws, candidates or scenarios.
pub type Sources<'a> = [(f64, Box<dyn Future + 'a>)];
