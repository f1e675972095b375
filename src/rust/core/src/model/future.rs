//! How a model describes its future to the algorithms that forecast and simulate.

use super::Book;
use crate::family::CountDistribution;
use crate::job::Random;
use crate::markov::advance;
use ndarray::Array2;
use std::ops::Range;

/// How a distribution was found, from the most exact to the least.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    Exact,
    Quadrature,
    Simulation,
}

/// What a path leaves in [`Book::states`], and so what a forecast reports of them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum StateKind {
    /// Nothing.
    Absent,
    /// The probability of each.
    Regime,
    /// Its mean and mean square.
    Factor,
}

/// A weight, and the distributions of independent counts that are to be added up.
pub type WeightedSum = (f64, Vec<CountDistribution>);

/// A mixture for each step.
pub type Mixtures = Vec<Vec<WeightedSum>>;

/// Hidden states that move without regard to the counts.
pub struct Chain {
    /// The distribution before the first step.
    pub start: Vec<f64>,
    /// For each step, the matrix that leads into it.
    pub matrices: Vec<Vec<f64>>,
    /// For each step and state, the distribution of each group asked for.
    pub dists: Vec<Vec<Vec<CountDistribution>>>,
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

    /// Simulates a path that may favour bad times, and returns the weight that undoes this.
    fn weighted_path(&self, book: &mut Book, random: &mut Random) -> f64 {
        self.path(book, random);
        1.0
    }

    /// The first `steps` periods of `groups` as a finite chain, if they are one.
    fn chain(&self, _groups: &[usize], _steps: usize) -> Option<Chain> {
        None
    }

    /// Each of the first `steps` periods of `groups` as a mixture, at the planned exposures.
    fn mixtures(&self, groups: &[usize], steps: usize) -> Option<(Mixtures, Method)> {
        let chain = self.chain(groups, steps)?;
        let steps = chain.probs().into_iter().zip(chain.dists);
        let mixtures = steps.map(|(probs, dists)| probs.into_iter().zip(dists).collect());
        Some((mixtures.collect(), Method::Exact))
    }

    /// For each step, the states' probabilities or the factor's first two moments.
    fn states(&self, steps: usize) -> Option<Vec<Vec<f64>>> {
        Some(self.chain(&[], steps)?.probs())
    }

    /// Asked where [`Future::states`] has no answer, and the paths must give it.
    fn state_kind(&self) -> StateKind {
        StateKind::Regime
    }

    /// For a model of migration: the matrices of one path, a step each.
    fn migrations(&self, _random: &mut Random) -> Vec<Array2<f64>> {
        vec![]
    }

    /// Whether a path's counts move its later rates.
    fn has_feedback(&self) -> bool {
        false
    }

    /// For counts that come from a table: the probability that those of `steps` add up to `count`.
    fn chance_of_sum(&self, _steps: Range<usize>, _count: f64) -> Option<f64> {
        None
    }
}
