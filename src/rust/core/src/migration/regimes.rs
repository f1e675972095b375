//! A cycle of hidden regimes, each of which shifts the thresholds.

use super::params::Params;
use super::table::{Score, Tables};
use crate::error::Result;
use crate::markov::{pseudo_counts, stationary, Emissions, Logit, Posterior, Transitions};
use crate::math::{normalise, vector::dot};
use ndarray::{Array2, ArrayViewMut2};

pub struct Regimes {
    /// Rising, and summing to zero.
    pub shifts: Vec<f64>,
    pub transition: Vec<f64>,
    pub stationary: Vec<f64>,
}

/// The position among the switches of each move between different regimes.
pub fn switches(states: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..states * states).filter(move |k| k % (states + 1) != 0).enumerate()
}

impl Regimes {
    /// From the blocks of the flat parameters.
    pub fn new(gaps: &[f64], log_odds: &[f64]) -> Result<Self> {
        let states = gaps.len() + 1;
        let mut shifts = vec![0.0; states];
        (1..states).for_each(|j| shifts[j] = shifts[j - 1] + gaps[j - 1].exp());
        let centre = shifts.iter().sum::<f64>() / states as f64;
        shifts.iter_mut().for_each(|shift| *shift -= centre);
        let mut transition = vec![1.0; states * states];
        switches(states).for_each(|(at, k)| transition[k] = log_odds[at].exp());
        transition.chunks_mut(states).for_each(|row| _ = normalise(row));
        Ok(Self { shifts, stationary: stationary(&transition, states)?, transition })
    }

    pub fn states(&self) -> usize {
        self.shifts.len()
    }

    pub fn row(&self, from: usize) -> &[f64] {
        &self.transition[from * self.states()..][..self.states()]
    }

    /// The long-run mean and standard deviation of the shift, which make it a factor.
    pub fn moments(&self) -> [f64; 2] {
        let mean = dot(&self.stationary, &self.shifts);
        let squares: Vec<f64> = self.shifts.iter().map(|x| (x - mean).powi(2)).collect();
        [mean, dot(&self.stationary, &squares).sqrt()]
    }

    /// Ready for a recursion, from the stationary distribution.
    pub fn posterior(&self) -> Posterior {
        let logit = Logit { states: self.states(), transition: &self.transition, slopes: &[] };
        let mut posterior = Posterior::default();
        posterior.transition = Transitions::new(logit, Array2::zeros((1, 0)).view());
        posterior.initial.clone_from(&self.stationary);
        posterior
    }

    /// The log-likelihood's kernel. Adds its derivatives to `score`.
    pub fn scored(&self, tables: &Tables, params: &Params, score: &mut Score) -> Result<f64> {
        let (s, periods) = (self.states(), tables.rows.len());
        if s == 1 {
            return Ok((0..periods)
                .map(|t| tables.scored(params, (t, [0.0; 2]), 1.0, score).0)
                .sum());
        }
        let mut posterior = self.posterior();
        let kernel = posterior.smooth(&Densities { tables, params, regimes: self }, false)?;
        let mut in_shift = vec![0.0; s];
        for (k, &weight) in posterior.smoothed.iter().enumerate().filter(|x| *x.1 > 1e-12) {
            let (j, t) = (k / periods, k % periods);
            in_shift[j] +=
                weight * tables.scored(params, (t, [self.shifts[j], 0.0]), weight, score).1[0];
        }
        let mean = in_shift.iter().sum::<f64>() / s as f64;
        for (j, at) in (1..s).zip(score.places.gaps.clone()) {
            let above: f64 = in_shift[j..].iter().map(|slope| slope - mean).sum();
            score.gradient[at] += above * (self.shifts[j] - self.shifts[j - 1]);
        }
        let mut counts =
            pseudo_counts(&self.transition, &self.stationary, &posterior.smoothed_at(0));
        counts.iter_mut().zip(&posterior.counts).for_each(|(sum, count)| *sum += count);
        self.add_switches(&counts, &mut score.gradient[score.places.switches.clone()]);
        Ok(kernel)
    }

    /// Adds the gradient of the log probability of `counts` of each move.
    pub fn add_switches(&self, counts: &[f64], gradient: &mut [f64]) {
        let s = self.states();
        for (at, k) in switches(s) {
            let leaving: f64 = counts[k / s * s..][..s].iter().sum();
            gradient[at] += counts[k] - leaving * self.transition[k];
        }
    }
}

pub struct Densities<'a> {
    pub tables: &'a Tables<'a>,
    pub params: &'a Params,
    pub regimes: &'a Regimes,
}

impl Emissions for Densities<'_> {
    fn periods(&self) -> usize {
        self.tables.rows.len()
    }

    fn log_densities(&self, from: usize, mut table: ArrayViewMut2<f64>) {
        for ((state, t), density) in table.indexed_iter_mut() {
            *density = self.tables.kernel(self.params, from + t, [self.regimes.shifts[state], 0.0]);
        }
    }
}
