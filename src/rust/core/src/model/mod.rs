//! What a kind of model implements. The layers above see nothing else of it.

mod book;
mod draws;
mod future;
mod migrations;
mod one_step;

pub use book::Book;
pub use draws::{split, Block, Draws};
pub use future::{Chain, Future, Method, Mixtures, StateKind, WeightedSum};
pub use migrations::{follow, redraw, scatter};
pub use one_step::OneStep;

use crate::error::{Error, Result};
use crate::job::Job;
use crate::markov::Posterior;
use crate::optimise::Control;
use crate::series::Series;

pub type Outlook<'a> = Result<Box<dyn Future + 'a>>;

/// Takes a period, a rate and its probability.
pub type Rates<'a> = &'a mut dyn FnMut(usize, f64, f64);

/// A model apart from its parameters, which come as a flat vector. What it lacks, it refuses.
#[allow(unused_variables)]
pub trait Model: Send + Sync {
    fn future<'a>(&'a self, flat: &[f64], setting: &'a Setting, job: &Job) -> Outlook<'a> {
        Err(Error::Unsupported("forecasts"))
    }

    /// Adds, with `weight`, its forecast of each count of `sums.series` from the periods before.
    fn one_step(&self, flat: &[f64], weight: f64, sums: &mut OneStep, job: &Job) -> Result<()> {
        Err(Error::Unsupported("one-step forecasts"))
    }

    /// Shows `visit` the first group's rate in each period, given the counts up to it.
    fn filtered_rates(&self, flat: &[f64], series: &Series, visit: Rates, job: &Job) -> Result<()> {
        Err(Error::Unsupported("filtered rates"))
    }

    /// One of many fits: to a bootstrap replicate, or a segment.
    fn refit(&self, refit: Refit) -> Result<Estimate> {
        Err(Error::Unsupported("refits"))
    }

    /// The part of the log-likelihood that [`Estimate::kernel`] leaves out.
    fn constant(&self, series: &Series) -> f64 {
        0.0
    }
}

/// Which counts a period's hidden state is judged by: those before it, up to it, or all.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Given {
    Predicted,
    Filtered,
    Smoothed,
}

/// Where the hidden state starts.
#[derive(Clone)]
pub enum Origin {
    /// The first period is the model's own first period.
    Initial,
    /// The period before the first is the last of the history.
    Filtered,
    Stationary,
    /// In the period before the first: state probabilities, or the factor's last two values.
    Given(Vec<f64>),
}

/// What a future needs besides parameters.
pub struct Setting {
    pub history: Series,
    pub origin: Origin,
    /// The future exposures and covariates, unless they are the history's again.
    pub future_series: Option<Series>,
    /// For its first steps, a regime or a factor value, or NaN to leave it free.
    pub forced: Vec<f64>,
    /// Whether the parameters were fitted to other counts than the history's.
    pub drawn: bool,
}

impl Setting {
    /// The history's own periods, from the first.
    pub fn of(history: Series) -> Self {
        Self { history, origin: Origin::Initial, future_series: None, forced: vec![], drawn: false }
    }

    pub fn future_series(&self) -> &Series {
        self.future_series.as_ref().unwrap_or(&self.history)
    }

    #[inline]
    pub fn forced_at(&self, step: usize) -> Option<f64> {
        self.forced.get(step).copied().filter(|value| !value.is_nan())
    }
}

pub struct Refit<'a> {
    pub series: &'a Series,
    pub start: Option<&'a [f64]>,
    pub control: &'a Control,
    /// A workspace, for a model with a hidden chain.
    pub posterior: &'a mut Posterior,
    pub job: &'a Job,
}

pub struct Estimate {
    /// With states ordered by rate.
    pub flat: Vec<f64>,
    /// The log-likelihood less [`Model::constant`].
    pub kernel: f64,
    pub converged: bool,
    /// States coincide or are unvisited, or the factor is switched off.
    pub degenerate: bool,
}
