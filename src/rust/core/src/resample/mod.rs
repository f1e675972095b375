//! Refits on series that are simulated, or resampled in blocks.

mod estimator;

pub use estimator::{Estimate, Estimator};

use crate::error::Result;
use crate::forecast::{Book, Future};
use crate::inference::Posterior;
use crate::job::{stream, Job, Random};
use crate::series::Series;
use rand::Rng;
use std::ops::Range;

pub enum Scheme<'a> {
    /// New counts from a model, on the observed exposures and covariates.
    Parametric(&'a dyn Future),
    /// The stationary bootstrap, with blocks of this mean length.
    Block(f64),
}

/// Periods in blocks of geometric length, which wrap around the end.
pub fn block_periods(periods: usize, mean_length: f64, random: &mut Random) -> Vec<usize> {
    let mut t = random.random_range(0..periods);
    let mut next = |_| {
        t = if random.random::<f64>() * mean_length < 1.0 {
            random.random_range(0..periods)
        } else {
            (t + 1) % periods
        };
        t
    };
    (0..periods).map(&mut next).collect()
}

/// Each estimator's result on each replicate. Replicate `k` always uses stream
/// `k`, so the work can be cut up in any way. A failed refit is an `Err` entry.
pub fn bootstrap(
    series: &Series,
    scheme: &Scheme,
    estimators: &[Estimator],
    (replicates, seed): (Range<usize>, u64),
    job: &Job,
) -> Result<Vec<Vec<Result<Estimate>>>> {
    let workspace = || (series.clone(), Book::new(series, false), Posterior::default());
    job.map_with(replicates.len(), workspace, |(copy, book, posterior), index| {
        let mut random = stream(seed, replicates.start + index);
        match scheme {
            Scheme::Block(length) => {
                *copy = series.select(&block_periods(series.periods, *length, &mut random))
            }
            Scheme::Parametric(future) => {
                future.path(book, &mut random);
                copy.defaults.clone_from(&book.counts);
            }
        }
        let estimates =
            estimators.iter().map(|estimator| estimator.estimate(copy, posterior, job)).collect();
        job.check()?;
        job.advance();
        Ok(estimates)
    })
}
