//! Refits on series that are simulated, resampled in blocks, or cut from one.

use crate::error::{room_for, Result};
use crate::job::{stream, Job, Random};
use crate::markov::Posterior;
use crate::math::normalise;
use crate::model::{redraw, Book, Draws, Estimate, Future, Model, Refit};
use crate::optimise::Control;
use crate::series::Series;
use rand::Rng;
use std::ops::Range;

pub struct Estimator {
    pub model: Box<dyn Model>,
    pub start: Option<Vec<f64>>,
    pub control: Control,
    /// The length of the flat parameters.
    pub width: usize,
}

/// An entry for each fit. A failed one has NaN, no weight, and a `cause`.
#[derive(Default)]
pub struct Refits {
    pub draws: Draws,
    pub kernel: Vec<f64>,
    pub converged: Vec<bool>,
    pub degenerate: Vec<bool>,
    pub cause: Vec<String>,
}

impl Estimator {
    fn refit(&self, series: &Series, posterior: &mut Posterior, job: &Job) -> Result<Estimate> {
        let (start, control) = (self.start.as_deref(), &self.control);
        self.model.refit(Refit { series, start, control, posterior, job })
    }

    fn gather<'a>(&self, fits: impl Iterator<Item = &'a Result<Estimate>>) -> Refits {
        let (flat, mut all) = (vec![f64::NAN; self.width], Refits::default());
        let failed = Estimate { flat, kernel: f64::NAN, converged: false, degenerate: false };
        for fit in fits {
            all.draws.weights.push(f64::from(fit.is_ok()));
            all.cause.push(fit.as_ref().err().map(ToString::to_string).unwrap_or_default());
            let fit = fit.as_ref().unwrap_or(&failed);
            all.draws.values.extend(&fit.flat);
            all.kernel.push(fit.kernel);
            all.converged.push(fit.converged);
            all.degenerate.push(fit.degenerate);
        }
        normalise(&mut all.draws.weights);
        all
    }

    /// On consecutive stretches of `lengths` periods. `kernel` is the whole log-likelihood.
    pub fn segments(&self, series: &Series, lengths: &[usize], job: &Job) -> Result<Refits> {
        let starts = lengths.iter().scan(0, |next, n| Some(std::mem::replace(next, *next + n)));
        let starts: Vec<usize> = starts.collect();
        let fits = job.map_with(lengths.len(), Posterior::default, |posterior, k| {
            let segment = series.select(&(starts[k]..starts[k] + lengths[k]).collect::<Vec<_>>());
            let mut fit = self.refit(&segment, posterior, job);
            fit.iter_mut().for_each(|fit| fit.kernel += self.model.constant(&segment));
            job.advance();
            job.check().map(|()| fit)
        })?;
        Ok(self.gather(fits.iter()))
    }
}

pub enum Scheme<'a> {
    /// New counts from a model, on the observed exposures and covariates.
    Parametric(&'a dyn Future),
    /// The stationary bootstrap, with blocks of this mean length.
    Block(f64),
}

/// Periods in blocks of geometric length, which wrap around the end.
pub fn block_periods(periods: usize, mean_length: f64, random: &mut Random) -> Vec<usize> {
    let mut t = random.random_range(0..periods);
    let next = |_| {
        let ends = random.random::<f64>() * mean_length < 1.0;
        t = if ends { random.random_range(0..periods) } else { (t + 1) % periods };
        t
    };
    (0..periods).map(next).collect()
}

/// Each estimator's result on each replicate. Replicate `k` always uses stream
/// `k`, so the work can be cut up in any way.
pub fn bootstrap(
    series: &Series,
    scheme: &Scheme,
    estimators: &[Estimator],
    (replicates, seed): (Range<usize>, u64),
    job: &Job,
) -> Result<Vec<Refits>> {
    room_for(2 * replicates.len() * estimators.iter().map(|each| each.width).sum::<usize>())?;
    let workspace = || (series.clone(), Book::new(series, false), Posterior::default());
    let fits = job.map_with(replicates.len(), workspace, |(copy, book, posterior), index| {
        let mut random = stream(seed, replicates.start + index);
        match scheme {
            Scheme::Block(length) => {
                *copy = series.select(&block_periods(series.periods, *length, &mut random))
            }
            Scheme::Parametric(future) if !series.migrations.is_empty() => {
                redraw(*future, copy, &mut random)
            }
            Scheme::Parametric(future) => {
                future.path(book, &mut random);
                copy.defaults.clone_from(&book.counts);
            }
        }
        let fits: Vec<_> = estimators.iter().map(|each| each.refit(copy, posterior, job)).collect();
        job.advance();
        job.check().map(|()| fits)
    })?;
    Ok((0..).zip(estimators).map(|(k, each)| each.gather(fits.iter().map(|row| &row[k]))).collect())
}
