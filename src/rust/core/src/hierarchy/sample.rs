//! The whole fit: independent replicates, each of which samples every candidate and weighs them.
//!
//! So the spread between replicates holds all the noise of the fit, that of the weights too.

use super::chain::{Chains, Room};
use super::counts::Belief;
use super::params::{flatten, Params};
use super::prior::shared_variance;
use super::process::Simulator;
use super::proposal::Streams;
use super::real::{vectorised, Real};
use super::record::{Run, Trial};
use super::Hierarchy;
use crate::error::{room_for, Result};
use crate::family::Family;
use crate::job::{stream, Job, Random};
use crate::math::lanes::{Lanes, LANES};
use crate::math::log_sum_exp;
use crate::series::Series;
use std::array::from_fn;
use std::sync::{Mutex, PoisonError};

/// A candidate's chains run side by side, a replicate in each lane.
pub const REPLICATES: usize = LANES;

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

/// How one replicate weighs the candidates.
struct Verdict {
    weights: Vec<f64>,
    scores: Vec<[f64; 2]>,
    /// What the filter gives of each cell's sums.
    cells: Vec<Sums>,
    /// For each set of parameters that was scored, its candidate and each period's log kernel.
    kernels: Vec<(usize, Vec<f64>)>,
}

/// What is kept of one candidate's chains.
struct Kept {
    draws: [Vec<f64>; REPLICATES],
    /// Sums over the draws, of values and their squares.
    eta: Vec<[Lanes; 2]>,
    factor: Vec<[Lanes; 2]>,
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

fn sweep(chains: &mut Chains, room: &mut Room, times: usize, job: &Job) -> Result<()> {
    (0..times).try_for_each(|_| job.check().map(|()| chains.sweep(room)))
}

/// Keeps `counts` draws of each lane, evenly spaced.
fn keep(chains: &mut Chains, candidate: usize, counts: [usize; LANES], job: &Job) -> Result<Kept> {
    let (cells, periods, mut room) = (chains.sites.len(), chains.series.periods, chains.room());
    let zeros = |count: usize| vec![[Lanes::ZERO; 2]; count];
    let mut kept = Kept { draws: Default::default(), eta: zeros(cells), factor: zeros(periods) };
    // Sweeps for each draw. A small book has the widest posterior, and the cheapest sweeps.
    let thinning = (2000 / cells).clamp(1, 3);
    // All lanes run equally long. At this length they err as if each ran for its own count.
    let [sum, squares] = [1, 2].map(|k| counts.iter().map(|n| (*n as f64).powi(k)).sum::<f64>());
    let even = (thinning as f64 * squares / sum.max(1.0)).ceil() as usize;
    let sweeps = counts.into_iter().fold(even, usize::max);
    for part in 0..REPLICATES {
        for done in sweeps * part / REPLICATES..sweeps * (part + 1) / REPLICATES {
            sweep(chains, &mut room, 1, job)?;
            let due = counts.map(|count| (done + 1) * count / sweeps > done * count / sweeps);
            for k in (0..LANES).filter(|&k| due[k]) {
                flatten(candidate, &chains.params.lane(k), &chains.state(k), &mut kept.draws[k]);
            }
            let (due, year) = (Lanes(due.map(f64::from)), chains.params.year(chains.spec));
            let scale = due / shared_variance(&chains.params.scales).sqrt();
            let factor = chains.factor.iter().zip(year.iter().cycle());
            add_powers(&mut kept.eta, due, chains.cells.eta.iter().copied());
            add_powers(&mut kept.factor, scale, factor.map(|(factor, season)| *factor - *season));
        }
        job.advance();
    }
    Ok(kept)
}

fn add_powers(sums: &mut [[Lanes; 2]], scale: Lanes, values: impl Iterator<Item = Lanes>) {
    vectorised!(for (sums, value) in sums.iter_mut().zip(values) {
        *sums = [sums[0] + scale * value, sums[1] + (scale * value).square()];
    })
}

impl Hierarchy {
    /// `draws` is for each replicate. The job advances by one for each candidate of each.
    pub fn sample(&self, series: &Series, draws: usize, seed: u64, job: &Job) -> Result<Sample> {
        let (cells, count) = (series.defaults.len(), self.candidates.len());
        let effects = 1 + series.rate_terms.ncols() + self.candidates[0].seasons;
        let each_period = REPLICATES * count * (60 + effects * (effects + 12) / 2);
        let each_draw = REPLICATES * (8 * series.groups + 200);
        room_for(cells * 1000 + series.periods * each_period + draws * each_draw)?;
        let stream = |replicate: usize, k: usize| stream(seed, replicate * (count + 1) + k);
        // The filter's work grows with the cube of the groups, and large books pin their parameters.
        let scored = if cells * series.groups.pow(2) > 10_000_000 { 1 } else { SCORED };
        let warm = job.map(count, |k| {
            let random = Streams(from_fn(|replicate| stream(replicate, k)));
            let mut chains = Chains::new(&self.candidates[k], series, random);
            let mut room = chains.room();
            sweep(&mut chains, &mut room, 50 + draws / 5, job)?;
            chains.stop_warming();
            let next =
                |_| sweep(&mut chains, &mut room, APART, job).map(|()| chains.params.clone());
            let sets = (0..scored).map(next).collect::<Result<Vec<_>>>()?;
            Ok((Mutex::new(chains), sets))
        })?;
        let (chains, sets): (Vec<_>, Vec<_>) = warm.into_iter().unzip();
        let verdicts = job.map(REPLICATES, |replicate| {
            self.weigh(series, &sets, replicate, &mut stream(replicate, count), job)
        })?;
        // Each replicate rounds at another place, so no candidate is always shorted.
        let taken = |replicate: usize, candidates: usize| {
            let reached: f64 = verdicts[replicate].weights[..candidates].iter().sum();
            let offset = (replicate as f64 + 0.5) / REPLICATES as f64;
            ((reached * draws as f64 + offset) as usize).min(draws)
        };
        let kept = job.map(count, |k| {
            let counts = from_fn(|replicate| taken(replicate, k + 1) - taken(replicate, k));
            keep(&mut chains[k].lock().unwrap_or_else(PoisonError::into_inner), k, counts, job)
        })?;
        Ok(summarise(series, &verdicts, &kept, draws))
    }

    /// `sets` holds each candidate's parameters, at each of the times that are scored.
    fn weigh(
        &self,
        series: &Series,
        sets: &[Vec<Params<Lanes>>],
        replicate: usize,
        random: &mut Random,
        job: &Job,
    ) -> Result<Verdict> {
        let (trial, scored) =
            (Trial::new(series.periods, self.candidates[0].period.0), sets[0].len());
        let mut runs: Vec<Vec<Run>> = vec![vec![]; sets.len()];
        for set in 0..scored {
            let models: Vec<Simulator> = (self.candidates.iter().zip(sets))
                .map(|(spec, sets)| Simulator::new(spec, sets[set].lane(replicate)))
                .collect();
            let found = trial.run(&models, series, PATHS / scored, random, job)?;
            runs.iter_mut().zip(found).for_each(|(runs, run)| runs.push(run));
        }
        let scores: Vec<[f64; 2]> = runs.iter().map(|runs| trial.scores(runs, series)).collect();
        let weights = trial.weights(&scores);
        let (mut cells, mut kernels) = (vec![[0.0; 8]; series.defaults.len()], vec![]);
        for (k, runs) in runs.into_iter().enumerate() {
            let weight = weights[k] / scored as f64;
            for run in runs {
                for (cell, sums) in cells.iter_mut().enumerate() {
                    let found = run.cells[cell % series.periods][cell / series.periods];
                    add(sums, weight, found.predicted);
                    add(&mut sums[2..], weight, found.filtered);
                    (0..2).for_each(|k| sums[6 + k] += weight * found.fat[k]);
                }
                kernels.push((k, run.ln_kernels));
            }
        }
        Ok(Verdict { weights, scores, cells, kernels })
    }
}

fn summarise(series: &Series, verdicts: &[Verdict], kept: &[Kept], draws: usize) -> Sample {
    let mean = |value: &dyn Fn(&Verdict) -> f64| {
        verdicts.iter().map(value).sum::<f64>() / REPLICATES as f64
    };
    let over_draws = |sums: &dyn Fn(&Kept) -> Lanes| {
        kept.iter().flat_map(|one| sums(one).0).sum::<f64>() / (REPLICATES * draws) as f64
    };
    let loglik = |weight: &dyn Fn(&Verdict, usize) -> f64| {
        let runs = (verdicts.iter())
            .flat_map(|each| each.kernels.iter().map(|(k, ln)| (weight(each, *k), &ln[..])));
        fair_kernel(runs.filter(|run| run.0 > 0.0).collect()) + series.constant(Family::Binomial)
    };
    let sum = |cell: usize, k: usize| match k {
        4 | 5 => over_draws(&|one| one.eta[cell][k - 4]),
        _ => mean(&|each| each.cells[cell][k]),
    };
    let of_replicate = |k: usize| kept.iter().flat_map(move |one| &one.draws[k]);
    let candidates = 0..kept.len();
    Sample {
        draws: (0..REPLICATES).flat_map(of_replicate).copied().collect(),
        weights: candidates.clone().map(|k| mean(&|each| each.weights[k])).collect(),
        scores: candidates
            .clone()
            .map(|k| [0, 1].map(|h| mean(&|each| each.scores[k][h])))
            .collect(),
        loglik: loglik(&|each, k| each.weights[k]),
        logliks: candidates.map(|own| loglik(&|_, k| f64::from(k == own))).collect(),
        cells: (0..series.defaults.len()).map(|cell| from_fn(|k| sum(cell, k))).collect(),
        factor: (0..series.periods)
            .map(|t| [0, 1].map(|k| over_draws(&|one| one.factor[t][k])))
            .collect(),
    }
}
