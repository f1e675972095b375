//! Candidate models, each learnt period by period, and weighted by how well it
//! forecast every period from those before.

mod candidate;
mod cloud;
mod lanes;
pub mod weights;

pub use candidate::{observe_all, Candidate};

use crate::error::{require, Result};
use crate::job::{stream, Job};
use crate::model::Family;
use crate::series::{cell_constant, Series};
use cloud::Cloud;
use std::sync::Mutex;

/// A candidate this far behind the best in total log score is dropped. It could
/// get no weight, and a wrong model is the slowest to learn.
const HOPELESS: f64 = 60.0;

/// Periods between looks at who is behind.
const STRIDE: usize = 8;

pub struct Learnt {
    /// The log probability of each period given those before. Short if dropped.
    pub ln_forecasts: Vec<f64>,
    /// Flat parameters drawn from the posterior, one draw after another. Empty if dropped.
    pub draws: Vec<f64>,
}

/// `series` is one group of binomial counts with standardised covariates.
pub fn learn(
    candidates: &[Candidate],
    series: &Series,
    particles: usize,
    seed: u64,
    job: &Job,
) -> Result<Vec<Learnt>> {
    require(
        series.groups == 1 && particles >= 20,
        "Learning needs one series and at least 20 particles.",
    )?;
    let cloud = |&candidate: &Candidate| {
        Mutex::new(Cloud::new(candidate, series, particles, stream(seed, candidate.id())))
    };
    let mut clouds: Vec<_> = candidates.iter().map(cloud).collect();
    let mut alive: Vec<usize> = (0..clouds.len()).collect();
    for from in (0..series.periods).step_by(STRIDE) {
        let totals = job.map(alive.len(), |k| {
            let mut cloud =
                clouds[alive[k]].lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            (from..series.periods.min(from + STRIDE)).try_for_each(|t| cloud.observe(t, job))?;
            Ok(cloud.ln_forecasts.iter().sum::<f64>())
        })?;
        let best = totals.iter().copied().fold(f64::MIN, f64::max);
        alive = alive
            .into_iter()
            .zip(totals)
            .filter(|(_, total)| *total > best - HOPELESS)
            .map(|(k, _)| k)
            .collect();
        job.advance();
    }
    let finish = |(k, cloud): (usize, &mut Mutex<Cloud>)| {
        let cloud = cloud.get_mut().unwrap_or_else(|poisoned| poisoned.into_inner());
        let whole = |(t, kernel): (usize, &f64)| {
            kernel + cell_constant(Family::Binomial, series.defaults[t], series.exposure[t])
        };
        Learnt {
            ln_forecasts: cloud.ln_forecasts.iter().enumerate().map(whole).collect(),
            draws: if alive.contains(&k) { cloud.flatten() } else { vec![] },
        }
    };
    Ok(clouds.iter_mut().enumerate().map(finish).collect())
}
