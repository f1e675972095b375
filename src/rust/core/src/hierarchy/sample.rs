//! The whole fit: independent replicates, each of which samples every candidate and weighs them.
//!
//! So the spread between replicates holds all the noise of the fit, that of the weights too.

use super::chain::Chain;
use super::counts::Belief;
use super::params::flatten;
use super::prior::shared_variance;
use super::process::Simulator;
use super::record::{Run, Trial};
use super::Hierarchy;
use crate::error::{room_for, Result};
use crate::family::Family;
use crate::job::{stream, Job};
use crate::math::log_sum_exp;
use crate::series::Series;

pub const REPLICATES: usize = 8;

/// Sets of parameters that each replicate scores for each candidate, and the sweeps between them.
const SCORED: usize = 4;
const APART: usize = 10;

/// Paths from each origin, for each candidate of a replicate.
const PATHS: usize = 160;

/// Sums for one cell: the mean and mean square of `eta`, given the periods before it, those up
/// to it and all of them; then the predicted variances of a jump and a spike.
pub type Sums = [f64; 8];

pub struct Sample {
    /// One replicate's draws after another, as many of each.
    pub draws: Vec<f64>,
    pub weights: Vec<f64>,
    /// For each candidate and horizon.
    pub scores: Vec<[f64; 2]>,
    /// The log probability of each period given those before, less what fitting has gained.
    pub loglik: f64,
    /// The same of each candidate alone.
    pub logliks: Vec<f64>,
    pub cells: Vec<Sums>,
    /// For each period, the mean and mean square of the factor less its season, in deviations.
    pub factor: Vec<[f64; 2]>,
}

struct Replicate {
    sample: Sample,
    /// For each set of parameters that was scored, its candidate and each period's log kernel.
    kernels: Vec<(usize, Vec<f64>)>,
}

fn add(sums: &mut [f64], weight: f64, Belief { mean, variance }: Belief) {
    sums[0] += weight * mean;
    sums[1] += weight * (variance + mean * mean);
}

pub fn belief(sums: &[f64]) -> Belief {
    Belief { mean: sums[0], variance: (sums[1] - sums[0] * sums[0]).max(0.0) }
}

/// From weighted runs of each period's log kernel, their mixture's less what the parameters have
/// learnt from the period. As in WAIC, that is the variance between the runs.
fn fair_kernel(mut runs: Vec<(f64, &[f64])>) -> f64 {
    let total: f64 = runs.iter().map(|run| run.0).sum();
    runs.iter_mut().for_each(|run| run.0 /= total);
    let period = |t: usize| {
        let centre: f64 = runs.iter().map(|(weight, ln)| weight * ln[t]).sum();
        let variance: f64 = runs.iter().map(|(weight, ln)| weight * (ln[t] - centre).powi(2)).sum();
        let pooled = log_sum_exp(runs.iter().map(|(weight, ln)| weight.ln() + ln[t]));
        // That is a first-order account, which an outlier would overstate.
        pooled - variance.min(2.0 * (pooled - centre))
    };
    (0..runs[0].1.len()).map(period).sum()
}

impl Hierarchy {
    /// `draws` is for each replicate. The job advances by one for each candidate of each.
    pub fn sample(&self, series: &Series, draws: usize, seed: u64, job: &Job) -> Result<Sample> {
        room_for(series.defaults.len() * 1000 + REPLICATES * draws * (8 * series.groups + 200))?;
        let all = job.map(REPLICATES, |k| self.replicate(series, draws, seed, k, job))?;
        let mean = |value: &dyn Fn(&Sample) -> f64| {
            all.iter().map(|each| value(&each.sample)).sum::<f64>() / REPLICATES as f64
        };
        let candidates = 0..self.candidates.len();
        let loglik = |weight: &dyn Fn(&Sample, usize) -> f64| {
            let runs = all.iter().flat_map(|each| {
                each.kernels.iter().map(|(k, ln)| (weight(&each.sample, *k), &ln[..]))
            });
            fair_kernel(runs.filter(|run| run.0 > 0.0).collect())
                + series.constant(Family::Binomial)
        };
        Ok(Sample {
            draws: all.iter().flat_map(|each| &each.sample.draws).copied().collect(),
            weights: candidates.clone().map(|k| mean(&|each| each.weights[k])).collect(),
            scores: candidates
                .clone()
                .map(|k| [0, 1].map(|h| mean(&|each| each.scores[k][h])))
                .collect(),
            loglik: loglik(&|each, k| each.weights[k]),
            logliks: candidates.map(|own| loglik(&|_, k| f64::from(k == own))).collect(),
            cells: (0..series.defaults.len())
                .map(|cell| std::array::from_fn(|k| mean(&|each| each.cells[cell][k])))
                .collect(),
            factor: (0..series.periods)
                .map(|t| [0, 1].map(|k| mean(&|each| each.factor[t][k])))
                .collect(),
        })
    }

    fn replicate(
        &self,
        series: &Series,
        draws: usize,
        seed: u64,
        index: usize,
        job: &Job,
    ) -> Result<Replicate> {
        let (cells, count) = (series.defaults.len(), self.candidates.len());
        let sweep = |chain: &mut Chain, times: usize| {
            (0..times).try_for_each(|_| job.check().map(|()| chain.sweep()))
        };
        let trial = Trial::new(series.periods, self.candidates[0].period.0);
        // The filter's work grows with the cube of the groups, and large books pin their parameters.
        let scored = if cells * series.groups.pow(2) > 10_000_000 { 1 } else { SCORED };
        let (mut chains, mut runs): (Vec<Chain>, Vec<Vec<Run>>) = (vec![], vec![]);
        for (k, spec) in self.candidates.iter().enumerate() {
            let mut chain = Chain::new(spec, series, stream(seed, index * (count + 1) + k));
            sweep(&mut chain, 50 + draws / 5)?;
            chain.stop_warming();
            // Candidates share these numbers, which takes noise out of their comparison.
            let mut random = stream(seed, index * (count + 1) + count);
            let run = |_| {
                sweep(&mut chain, APART)?;
                trial.run(
                    &Simulator::new(spec, chain.params.clone()),
                    series,
                    PATHS / scored,
                    &mut random,
                    job,
                )
            };
            runs.push((0..scored).map(run).collect::<Result<_>>()?);
            chains.push(chain);
        }
        let scores: Vec<[f64; 2]> = runs.iter().map(|runs| trial.scores(runs, series)).collect();
        let weights = trial.weights(&scores);
        let mut sample = Sample {
            draws: vec![],
            weights,
            scores,
            loglik: 0.0,
            logliks: vec![],
            cells: vec![[0.0; 8]; cells],
            factor: vec![[0.0; 2]; series.periods],
        };
        let (mut kernels, mut taken, mut reached) = (vec![], 0, 0.0);
        for (k, (mut chain, runs)) in chains.into_iter().zip(runs).enumerate() {
            // Each replicate rounds at another place, so no candidate is always shorted.
            reached += sample.weights[k];
            let end = ((reached * draws as f64 + (index as f64 + 0.5) / REPLICATES as f64)
                as usize)
                .min(draws);
            for _ in std::mem::replace(&mut taken, end)..end {
                sweep(&mut chain, self.thinning(cells))?;
                flatten(k, &chain.params, &chain.state(), &mut sample.draws);
                for (sums, &mean) in sample.cells.iter_mut().zip(&chain.eta) {
                    add(&mut sums[4..], 1.0 / draws as f64, Belief { mean, variance: 0.0 });
                }
                let deviation = shared_variance(&chain.params.scales).sqrt();
                for (t, sums) in sample.factor.iter_mut().enumerate() {
                    let mean = (chain.factor[t] - chain.params.season(chain.spec, t)) / deviation;
                    add(sums, 1.0 / draws as f64, Belief { mean, variance: 0.0 });
                }
            }
            let weight = sample.weights[k] / scored as f64;
            for run in runs {
                for (cell, sums) in sample.cells.iter_mut().enumerate() {
                    let found = run.cells[cell % series.periods][cell / series.periods];
                    add(sums, weight, found.predicted);
                    add(&mut sums[2..], weight, found.filtered);
                    (0..2).for_each(|k| sums[6 + k] += weight * found.fat[k]);
                }
                kernels.push((k, run.ln_kernels));
            }
            job.advance();
        }
        Ok(Replicate { sample, kernels })
    }

    /// Sweeps for each draw kept. A small book has the widest posterior, and the cheapest sweeps.
    fn thinning(&self, cells: usize) -> usize {
        (2000 / cells).clamp(1, 3)
    }
}
