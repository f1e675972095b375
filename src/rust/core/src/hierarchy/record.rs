//! How well a candidate would have forecast the book, and the weight that this earns it.

use super::filter::{Cell, Filter};
use super::process::Simulator;
use crate::error::Result;
use crate::family::CountDistribution;
use crate::job::{Job, Random};
use crate::math::normalise;
use crate::series::Series;

/// The horizons that count, in years.
const YEARS: [f64; 2] = [1.0, 3.0];

/// More origins would overlap so much that they add little.
const MOST_ORIGINS: usize = 30;

/// The origins, as numbers of periods seen, and the horizons in periods.
pub struct Trial {
    origins: Vec<usize>,
    horizons: [usize; 2],
}

/// One set of parameters run through the book.
pub struct Run {
    pub cells: Vec<Vec<Cell>>,
    pub ln_kernels: Vec<f64>,
    /// For each origin and horizon, simulated totals of defaults.
    totals: Vec<[Vec<f64>; 2]>,
}

impl Trial {
    pub fn new(periods: usize, period: f64) -> Self {
        // A third of the book at most is kept for the horizon, and as much to start from.
        let horizons =
            YEARS.map(|years| ((years / period).round() as usize).min(periods / 3).max(1));
        let all = horizons[1].max(3)..=periods.saturating_sub(horizons[1]);
        let stride = all.clone().count().div_ceil(MOST_ORIGINS).max(1);
        Self { origins: all.rev().step_by(stride).collect(), horizons }
    }

    pub fn run(
        &self,
        model: &Simulator,
        series: &Series,
        paths: usize,
        random: &mut Random,
        job: &Job,
    ) -> Result<Run> {
        let mut filter = Filter::new(model, series);
        let mut cells = vec![vec![Cell::default(); series.groups]; series.periods];
        let (mut ln_kernels, mut totals) = (vec![], vec![[vec![], vec![]]; self.origins.len()]);
        for (t, cells) in cells.iter_mut().enumerate() {
            job.check()?;
            ln_kernels.push(filter.step(t, cells));
            let Some(origin) = self.origins.iter().position(|&seen| seen == t + 1) else {
                continue;
            };
            let Some(start) = filter.sampler() else { continue };
            for _ in 0..paths {
                let (mut state, mut total) = (start(random), 0.0);
                for step in 1..=self.horizons[1] {
                    let t = t + step;
                    let factor = model.advance(&mut state, t, &mut None, random)
                        + model.params.season(model.spec, t);
                    for g in 0..series.groups {
                        let rate = model.rate(series, [g, t], factor, &state, random);
                        total +=
                            CountDistribution::binomial(series.group(g).1[t], rate).sample(random);
                    }
                    (0..2)
                        .filter(|&k| self.horizons[k] == step)
                        .for_each(|k| totals[origin][k].push(total));
                }
            }
        }
        Ok(Run { cells, ln_kernels, totals })
    }

    /// At each horizon, the mean ranked probability score of `ln(1 + total)`. NaN without origins.
    pub fn scores(&self, runs: &[Run], series: &Series) -> [f64; 2] {
        let score = |k: usize, origin: usize| {
            let ahead = self.origins[origin]..self.origins[origin] + self.horizons[k];
            let came: f64 =
                (0..series.groups).flat_map(|g| &series.group(g).0[ahead.clone()]).sum();
            let totals = runs.iter().flat_map(|run| &run.totals[origin][k]);
            let mut misses: Vec<f64> = totals.map(|total| total.ln_1p() - came.ln_1p()).collect();
            misses.sort_by(f64::total_cmp);
            let count = misses.len() as f64;
            let loss = |(rank, miss): (usize, &f64)| {
                miss * (f64::from(*miss > 0.0) - (rank as f64 + 0.5) / count)
            };
            2.0 * misses.iter().enumerate().map(loss).sum::<f64>() / count
        };
        let count = self.origins.len();
        [0, 1].map(|k| (0..count).map(|origin| score(k, origin)).sum::<f64>() / count as f64)
    }

    /// A forecast that is tighter by some factor gains that factor in probability. So a weight is
    /// the inverse score, to the power of the windows that do not overlap; the horizons count equally.
    pub fn weights(&self, scores: &[[f64; 2]]) -> Vec<f64> {
        let span =
            self.origins.first().zip(self.origins.last()).map_or(0, |(last, first)| last - first);
        let windows = self.horizons.map(|h| ((span / h + 1).min(self.origins.len())) as f64);
        let ln_weight = |score: &[f64; 2]| {
            -0.5 * (0..2).map(|k| windows[k] * (score[k] / scores[0][k]).ln()).sum::<f64>()
        };
        let mut weights: Vec<f64> = scores.iter().map(|score| ln_weight(score).exp()).collect();
        if !weights.iter().all(|weight| weight.is_finite()) {
            weights.fill(1.0);
        }
        normalise(&mut weights);
        weights
    }
}
