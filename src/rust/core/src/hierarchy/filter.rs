//! The hidden states given the counts so far, as one normal distribution.
//!
//! This approximation weighs the candidates, and gives residuals and filtered rates. No forecast
//! starts from it.

use super::counts::Belief;
use super::process::{Chance, Simulator, State};
use super::real::vectorised;
use crate::math::lanes::Lanes;
use crate::math::linear::cholesky;
use crate::math::log_sum_exp;
use crate::series::Series;
use ndarray::Array2;

// The coordinates. The groups' own paths follow the shock.
const DRIFT: usize = 0;
const CYCLE: usize = 1;
const BEFORE: usize = 2;
const SHOCK: usize = 3;
const OWN: usize = 4;
const FACTOR: [usize; 3] = [DRIFT, CYCLE, SHOCK];

#[derive(Clone)]
pub struct Filter<'a> {
    model: &'a Simulator<'a>,
    series: &'a Series,
    mean: Vec<f64>,
    covariance: Array2<f64>,
}

/// What one period showed of one group.
#[derive(Clone, Copy, Default)]
pub struct Cell {
    pub predicted: Belief,
    /// The parts of the predicted variance that are a jump's and a spike's.
    pub fat: [f64; 2],
    pub filtered: Belief,
}

impl<'a> Filter<'a> {
    pub fn new(model: &'a Simulator<'a>, series: &'a Series) -> Self {
        let size = OWN + series.groups;
        Self { model, series, mean: vec![0.0; size], covariance: Array2::zeros((size, size)) }
    }

    /// Takes in period `t`, and returns the log of its counts' mean kernel.
    pub fn step(&mut self, t: usize, cells: &mut [Cell]) -> f64 {
        self.predict(t);
        let process = &self.model.process;
        let fat = [f64::from(t > 0) * process.cycle.variance(t), process.shock];
        for (g, cell) in cells.iter_mut().enumerate() {
            cell.predicted = self.belief(g, t, &mut []);
            cell.fat = fat.map(|variance| variance * self.model.params.groups[g].loading.powi(2));
        }
        // A trial at the usual sizes shows what the counts say of the factor, and so how likely
        // each size is. The real update then takes their means.
        let mut trial = self.clone();
        let ln_kernel = trial.update(t, cells);
        let (before, after) = (self.factor(), trial.factor());
        let precision = (1.0 / after.variance - 1.0 / before.variance).max(0.0);
        let slope = (after.mean - before.mean) / after.variance;
        let ln_mass = |sizes: [f64; 2]| {
            let variance = before.variance + (sizes[0] - 1.0) * fat[0] + (sizes[1] - 1.0) * fat[1];
            let spread = 1.0 + variance * precision;
            0.5 * (slope * slope * variance / spread - spread.ln())
        };
        let pairs = self
            .model
            .spec
            .prior
            .size_pairs()
            .map(|(chance, sizes)| (chance.ln() + ln_mass(sizes), sizes));
        let total = log_sum_exp(pairs.iter().map(|pair| pair.0));
        for (k, coordinate) in [CYCLE, SHOCK].into_iter().enumerate() {
            let size: f64 =
                pairs.iter().map(|(weight, sizes)| (weight - total).exp() * sizes[k]).sum();
            self.covariance[[coordinate, coordinate]] += (size - 1.0) * fat[k];
        }
        self.update(t, cells);
        ln_kernel + total - ln_mass([1.0; 2])
    }

    fn predict(&mut self, t: usize) {
        let process = &self.model.process;
        let (phi, drift, own) =
            (process.cycle.phi(t), process.drift.phi(t)[0], process.own.phi(t)[0]);
        let advance = |mut x: ndarray::ArrayViewMut1<f64>| {
            (x[CYCLE], x[BEFORE]) = (phi[0] * x[CYCLE] + phi[1] * x[BEFORE], x[CYCLE]);
            (x[DRIFT], x[SHOCK]) = (drift * x[DRIFT], 0.0);
            x.iter_mut().skip(OWN).for_each(|x| *x *= own);
        };
        advance((&mut self.mean[..]).into());
        self.covariance.rows_mut().into_iter().for_each(advance);
        self.covariance.columns_mut().into_iter().for_each(advance);
        let shared = [process.drift.variance(t), process.cycle.variance(t), 0.0, process.shock];
        let own = self.model.volatilities.iter().map(|sd| sd * sd * process.own.variance(t));
        for (entry, variance) in
            self.covariance.diag_mut().iter_mut().zip(shared.into_iter().chain(own))
        {
            *entry += variance;
        }
    }

    fn factor(&self) -> Belief {
        let row = |i: usize| FACTOR.map(|j| self.covariance[[i, j]]).iter().sum::<f64>();
        Belief {
            mean: FACTOR.map(|i| self.mean[i]).iter().sum(),
            variance: FACTOR.map(row).iter().sum(),
        }
    }

    /// About a group's `eta`. `links` gets its covariance with each coordinate.
    fn belief(&self, g: usize, t: usize, links: &mut [f64]) -> Belief {
        let Simulator { spec, params, process, .. } = self.model;
        let (group, factor) = (params.groups[g], self.factor());
        let link = |i: usize| {
            group.loading * FACTOR.map(|j| self.covariance[[i, j]]).iter().sum::<f64>()
                + self.covariance[[i, OWN + g]]
        };
        links.iter_mut().enumerate().for_each(|(i, entry)| *entry = link(i));
        let shared = group.loading * (factor.mean + self.model.season(t));
        let noise = process.noise * self.model.volatilities[g].powi(2);
        Belief {
            mean: params.base(spec, self.series, g, t) + shared + self.mean[OWN + g],
            variance: group.loading * FACTOR.map(link).iter().sum::<f64>() + link(OWN + g) + noise,
        }
    }

    fn update(&mut self, t: usize, cells: &mut [Cell]) -> f64 {
        let (mut links, mut ln_kernel) = (vec![0.0; self.mean.len()], 0.0);
        // What each count said, as a precision and a slope at zero.
        let mut said = vec![[0.0; 2]; cells.len()];
        for g in (0..cells.len()).filter(|&g| self.series.group(g).1[t] > 0.0) {
            let (before, (defaults, exposure)) =
                (self.belief(g, t, &mut links), self.series.group(g));
            let (after, ln_mean) = before.after(&self.model.spec.curves, defaults[t], exposure[t]);
            let gain = (after.mean - before.mean) / before.variance;
            let shrink = (before.variance - after.variance) / before.variance.powi(2);
            let entries = self.covariance.as_slice_mut().expect("it lies together");
            let rows = self.mean.iter_mut().zip(entries.chunks_exact_mut(links.len()));
            vectorised!(for ((mean, row), link) in rows.zip(&links) {
                *mean += gain * link;
                for (entry, other) in row.iter_mut().zip(&links) {
                    *entry -= shrink * link * other;
                }
            });
            ln_kernel += ln_mean;
            said[g] = [
                1.0 / after.variance - 1.0 / before.variance,
                after.mean / after.variance - before.mean / before.variance,
            ];
        }
        // The noise is no part of the state, so it takes its share of the count here.
        for (g, (cell, [precision, slope])) in cells.iter_mut().zip(said).enumerate() {
            let noise = self.model.process.noise * self.model.volatilities[g].powi(2);
            let (signal, kept) = (self.belief(g, t, &mut []), 1.0 / (1.0 + noise * precision));
            let variance = kept * (noise + kept * (signal.variance - noise));
            cell.filtered =
                Belief { mean: kept * (signal.mean + noise * slope), variance: variance.max(0.0) };
        }
        ln_kernel
    }

    /// `None` if rounding has spoilt the covariance.
    pub fn states(&self) -> Option<States> {
        // Some coordinates have no variance of their own.
        let root = cholesky(&(&self.covariance + 1e-12 * Array2::eye(self.mean.len())))?;
        Some(States { mean: self.mean.clone(), root, scores: vec![] })
    }
}

/// A normal distribution of the state, to draw from.
pub struct States {
    mean: Vec<f64>,
    root: Array2<f64>,
    scores: Vec<Lanes>,
}

impl States {
    pub fn draw(&mut self, state: &mut State<Lanes>, random: &mut impl Chance<Lanes>) {
        self.scores.clear();
        self.scores.extend(self.mean.iter().map(|_| random.normal()));
        let coordinates = [DRIFT, CYCLE, BEFORE].into_iter().chain(OWN..);
        for (i, value) in coordinates.zip(state.shared.iter_mut().chain(&mut state.own)) {
            *value = vectorised!({
                let mut sum = Lanes::from(self.mean[i]);
                for j in 0..=i {
                    sum += self.root[[i, j]] * self.scores[j];
                }
                sum
            });
        }
    }
}
