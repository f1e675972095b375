//! How well a candidate would have forecast the book, and the weight that this earns it.

use super::filter::{Cell, Filter};
use super::prior::Tails;
use super::process::{Chance, Simulator, State};
use super::real::vectorised;
use crate::error::Result;
use crate::family::CountDistribution;
use crate::job::{Job, Random};
use crate::math::lanes::{Lanes, LANES};
use crate::math::{normal, normalise};
use crate::series::Series;
use rand::Rng;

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
#[derive(Clone)]
pub struct Run {
    pub cells: Vec<Vec<Cell>>,
    pub ln_kernels: Vec<f64>,
    /// For each origin and horizon, simulated totals of defaults.
    totals: Vec<[Vec<f64>; 2]>,
}

/// The random numbers of some paths, a path in each lane. Every candidate is given the same, which
/// takes noise out of their comparison.
struct Tape<'a> {
    random: &'a mut Random,
    numbers: Vec<Lanes>,
    used: usize,
}

impl Tape<'_> {
    #[inline(always)]
    fn next(&mut self, draw: impl Fn(&mut Random) -> f64) -> Lanes {
        if self.used == self.numbers.len() {
            self.record(draw);
        }
        self.used += 1;
        self.numbers[self.used - 1]
    }

    #[inline(never)]
    fn record(&mut self, draw: impl Fn(&mut Random) -> f64) {
        self.numbers.push(Lanes(std::array::from_fn(|_| draw(self.random))));
    }
}

impl Chance<Lanes> for Tape<'_> {
    #[inline(always)]
    fn normal(&mut self) -> Lanes {
        self.next(normal)
    }

    #[inline(always)]
    fn size(&mut self, tails: &Tails) -> Lanes {
        let mut sizes = self.next(|random| random.random());
        for k in 0..LANES {
            sizes.0[k] = tails.size(sizes.0[k]);
        }
        sizes
    }
}

/// Stands in for a sum of independent binomials, whose sums of `n p` and `n p^2` are given: the
/// one binomial with the same mean and, but for rounding its size, the same variance.
pub fn pooled_binomial(mean: f64, squares: f64) -> CountDistribution {
    if squares == 0.0 {
        return CountDistribution::binomial(0.0, 0.0);
    }
    let n = (mean * mean / squares).round().max(mean.ceil()).min(1e15);
    CountDistribution::binomial(n, mean / n)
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

    /// A run for each of the `models`.
    pub fn run(
        &self,
        models: &[Simulator],
        series: &Series,
        paths: usize,
        random: &mut Random,
        job: &Job,
    ) -> Result<Vec<Run>> {
        let blank = Run {
            cells: vec![vec![Cell::default(); series.groups]; series.periods],
            ln_kernels: vec![],
            totals: vec![[vec![], vec![]]; self.origins.len()],
        };
        let mut runs = vec![blank; models.len()];
        let mut filters: Vec<Filter> = models.iter().map(|one| Filter::new(one, series)).collect();
        let mut tape = Tape { random, numbers: vec![], used: 0 };
        let mut state = State { shared: [Lanes::ZERO; 3], own: vec![Lanes::ZERO; series.groups] };
        for t in 0..series.periods {
            job.check()?;
            for (filter, run) in filters.iter_mut().zip(&mut runs) {
                run.ln_kernels.push(filter.step(t, &mut run.cells[t]));
            }
            let Some(origin) = self.origins.iter().position(|&seen| seen == t + 1) else {
                continue;
            };
            let mut starts: Vec<_> = filters.iter().map(Filter::states).collect();
            for _ in 0..paths.div_ceil(LANES) {
                tape.numbers.clear();
                for ((model, start), run) in models.iter().zip(&mut starts).zip(&mut runs) {
                    let Some(start) = start else { continue };
                    tape.used = 0;
                    start.draw(&mut state, &mut tape);
                    let totals = self.path(model, series, t + 1, &mut state, &mut tape);
                    (0..2).for_each(|k| run.totals[origin][k].extend(totals[k].0));
                }
            }
        }
        Ok(runs)
    }

    /// The total of defaults at each horizon, after so many periods have been `seen`.
    fn path(
        &self,
        model: &Simulator,
        series: &Series,
        seen: usize,
        state: &mut State<Lanes>,
        tape: &mut Tape,
    ) -> [Lanes; 2] {
        let (mut from, mut total) = (seen, Lanes::ZERO);
        self.horizons.map(|horizon| {
            let periods = std::mem::replace(&mut from, seen + horizon)..seen + horizon;
            let [mean, squares] = vectorised!({
                let (mut mean, mut squares) = (Lanes::ZERO, Lanes::ZERO);
                for t in periods {
                    let factor = model.advance(state, t, tape) + model.season(t);
                    for g in 0..series.groups {
                        let rate =
                            model.spec.curves.rates(model.eta(series, [g, t], factor, state, tape));
                        let expected = series.exposure[g * series.periods + t] * rate;
                        (mean, squares) = (mean + expected, squares + expected * rate);
                    }
                }
                [mean, squares]
            });
            (0..LANES).for_each(|k| {
                total.0[k] += pooled_binomial(mean.0[k], squares.0[k]).sample(tape.random)
            });
            total
        })
    }

    /// At each horizon, the mean ranked probability score of `ln(1 + total)`. NaN without origins.
    pub fn scores(&self, runs: &[Run], series: &Series) -> [f64; 2] {
        let score = |k: usize, origin: usize| {
            let ahead = self.origins[origin]..self.origins[origin] + self.horizons[k];
            let came: f64 =
                (0..series.groups).flat_map(|g| &series.group(g).0[ahead.clone()]).sum();
            let totals = runs.iter().flat_map(|run| &run.totals[origin][k]);
            let mut misses: Vec<f64> = totals.map(|total| total.ln_1p() - came.ln_1p()).collect();
            misses.sort_unstable_by(f64::total_cmp);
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
