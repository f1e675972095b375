//! Candidate models, each learnt period by period, and weighted by how well it
//! forecast every period from those before.

mod factor;
mod lanes;
mod regimes;

pub use factor::FactorPrior;
pub use regimes::RegimePrior;

use crate::error::{require, room_for, Result};
use crate::family::Family;
use crate::job::Job;
use crate::model::Draws;
use crate::series::Series;
use crate::smc::Sampler;
use std::sync::Mutex;

/// A candidate this far behind the best in total log score is dropped. It could
/// get no weight, and a wrong model is the slowest to learn.
const HOPELESS: f64 = 60.0;

/// Periods between looks at who is behind.
const STRIDE: usize = 8;

pub trait Candidate: Sync {
    /// Each has a random stream of its own, so that it is the same in any company.
    fn sampler<'a>(&'a self, series: &'a Series, count: usize, seed: u64) -> Box<dyn Sampler + 'a>;
}

/// Every candidate's level and effects, and a function from a mean and a standard deviation
/// to its next parameter. The priors are wide, and none looks at the counts.
fn shared_prior<'a>(
    normals: &'a [f64],
    series: &Series,
) -> (f64, Vec<f64>, impl FnMut(f64, f64) -> f64 + 'a) {
    let mut normals = normals.iter().map(|z| z.clamp(-8.0, 8.0));
    let mut next = move |mean: f64, sd: f64| mean + sd * normals.next().unwrap_or(0.0);
    (next(-4.5, 3.0), (0..series.rate_terms.ncols()).map(|_| next(0.0, 0.5)).collect(), next)
}

#[derive(Clone, Default)]
pub struct Learnt {
    /// The log probability of each period given those before. Short if dropped.
    pub ln_forecasts: Vec<f64>,
    /// Of the posterior. Empty if dropped.
    pub draws: Draws,
    /// In proportion to the probability that it gave the whole series. Zero if dropped.
    pub weight: f64,
}

/// `series` is one group of binomial counts with standardised covariates.
pub fn learn(
    candidates: &[Box<dyn Candidate>],
    series: &Series,
    particles: usize,
    seed: u64,
    job: &Job,
) -> Result<Vec<Learnt>> {
    let enough = series.groups == 1 && particles >= 20;
    require(enough, "Learning needs one series and at least 20 particles.")?;
    // A draw, its proposal and its copy, each with a filter.
    room_for(particles * candidates.len() * 3 * (50 + 2 * series.rate_terms.ncols()))?;
    let samplers = candidates.iter().map(|each| Mutex::new(each.sampler(series, particles, seed)));
    let samplers: Vec<_> = samplers.collect();
    let sampler = |k: usize| samplers[k].lock().expect("a panic ends the work");
    let mut learnt = vec![Learnt::default(); candidates.len()];
    let mut alive: Vec<usize> = (0..candidates.len()).collect();
    let (mut totals, mut best) = (vec![0.0; candidates.len()], 0.0);
    for from in (0..series.periods).step_by(STRIDE) {
        let constant = |t| Family::Binomial.constant(series.defaults[t], series.exposure[t]);
        let scores: Vec<Vec<f64>> = job.map(alive.len(), |k| {
            let periods = from..series.periods.min(from + STRIDE);
            periods.map(|t| Ok(sampler(alive[k]).observe(t, job)? + constant(t))).collect()
        })?;
        for (&k, scores) in alive.iter().zip(scores) {
            scores.iter().for_each(|score| totals[k] += score);
            learnt[k].ln_forecasts.extend(scores);
        }
        best = alive.iter().map(|&k| totals[k]).fold(f64::MIN, f64::max);
        alive.retain(|&k| totals[k] > best - HOPELESS);
        job.advance();
    }
    let sum: f64 = alive.iter().map(|&k| (totals[k] - best).exp()).sum();
    for k in alive {
        (learnt[k].draws, learnt[k].weight) = (sampler(k).draws(), (totals[k] - best).exp() / sum);
    }
    Ok(learnt)
}
