//! The posterior of one candidate, carried from period to period by weighted
//! draws (iterated batch importance sampling).
//!
//! A surprising period is taken in by degrees. Whenever the weights grow uneven
//! the draws are resampled and moved by Metropolis steps.

use super::candidate::{observe_all, Candidate, Tracker};
use crate::error::Result;
use crate::job::{Job, Random};
use crate::math::linear::cholesky;
use crate::math::{normal, normalise};
use crate::series::Series;
use ndarray::{Array1, Array2, Axis};
use rand::Rng;

/// The share of the draws that must stay effective.
const EVEN: f64 = 0.5;

/// A period that needs more degrees than this refutes the candidate anyway.
const MOST_DEGREES: usize = 40;

/// Proposals are filtered in batches of this many, which threads share.
const BATCH: usize = 64;

/// Each field has an entry, or a row, for each draw.
struct Draws {
    normals: Array2<f64>,
    trackers: Vec<Tracker>,
    /// The log-likelihood before the present period, and of it.
    past: Vec<f64>,
    present: Vec<f64>,
}

impl Draws {
    fn new(candidate: Candidate, series: &Series, normals: Array2<f64>) -> Self {
        let trackers = normals
            .rows()
            .into_iter()
            .map(|row| candidate.tracker(&row.to_vec(), series))
            .collect();
        Self {
            trackers,
            past: vec![0.0; normals.nrows()],
            present: vec![0.0; normals.nrows()],
            normals,
        }
    }

    fn observe(&mut self, series: &Series, t: usize) {
        self.past.iter_mut().zip(&self.present).for_each(|(past, present)| *past += present);
        observe_all(&mut self.trackers, series, t, &mut self.present);
        // `max` also turns a NaN into a forecast that was as wrong as can be.
        self.present.iter_mut().for_each(|loglik| *loglik = loglik.max(-1e200));
    }

    fn ln_posterior(&self, k: usize, degree: f64) -> f64 {
        self.past[k] + degree * self.present[k]
            - 0.5 * self.normals.row(k).dot(&self.normals.row(k))
    }

    fn select(&self, sources: &[usize]) -> Self {
        let pick = |values: &[f64]| sources.iter().map(|&k| values[k]).collect();
        Self {
            normals: self.normals.select(Axis(0), sources),
            trackers: sources.iter().map(|&k| self.trackers[k].clone()).collect(),
            past: pick(&self.past),
            present: pick(&self.present),
        }
    }

    fn take(&mut self, k: usize, other: &mut Self, from: usize) {
        self.normals.row_mut(k).assign(&other.normals.row(from));
        std::mem::swap(&mut self.trackers[k], &mut other.trackers[from]);
        (self.past[k], self.present[k]) = (other.past[from], other.present[from]);
    }
}

pub struct Cloud<'a> {
    candidate: Candidate,
    series: &'a Series,
    random: Random,
    draws: Draws,
    weights: Vec<f64>,
    /// Of each period so far, less its constant.
    pub ln_forecasts: Vec<f64>,
}

impl<'a> Cloud<'a> {
    pub fn new(candidate: Candidate, series: &'a Series, count: usize, mut random: Random) -> Self {
        let normals =
            Array2::from_shape_simple_fn((count, candidate.size(series)), || normal(&mut random));
        let draws = Draws::new(candidate, series, normals);
        Self {
            candidate,
            series,
            random,
            draws,
            weights: vec![1.0 / count as f64; count],
            ln_forecasts: vec![],
        }
    }

    pub fn observe(&mut self, t: usize, job: &Job) -> Result<()> {
        self.draws.observe(self.series, t);
        let (mut degree, mut ln_forecast) = (0.0, 0.0);
        for stage in 1.. {
            job.check()?;
            let rest = 1.0 - degree;
            let step = if stage == MOST_DEGREES { rest } else { self.longest_step(rest) };
            let gain;
            (self.weights, gain) = self.reweighted(step);
            ln_forecast += gain;
            if step == rest {
                break;
            }
            degree += step;
            self.refresh(t, degree, job)?;
        }
        self.ln_forecasts.push(ln_forecast);
        Ok(())
    }

    /// Equally weighted draws of the flat parameters.
    pub fn flatten(&mut self) -> Vec<f64> {
        self.resample();
        self.draws.trackers.iter().flat_map(Tracker::flatten).collect()
    }

    /// The weights after `step` more of the present period, and the log of their former sum.
    fn reweighted(&self, step: f64) -> (Vec<f64>, f64) {
        let held = || self.draws.present.iter().zip(&self.weights);
        let top = held().filter(|x| *x.1 > 0.0).map(|x| *x.0).fold(f64::MIN, f64::max);
        let mut weights: Vec<f64> = held()
            .map(|(loglik, weight)| weight * (step * (loglik - top)).min(0.0).exp())
            .collect();
        let total = normalise(&mut weights);
        (weights, step * top + total.ln())
    }

    fn longest_step(&self, rest: f64) -> f64 {
        let is_even = |step: f64| {
            let (weights, _) = self.reweighted(step);
            weights.iter().map(|w| w * w).sum::<f64>() * EVEN * weights.len() as f64 <= 1.0
        };
        if is_even(rest) {
            return rest;
        }
        // Bisects the log, since a book of billions allows only a tiny first step.
        let (mut low, mut high) = (1e-14 * rest, rest);
        for _ in 0..8 {
            let middle = (low * high).sqrt();
            *(if is_even(middle) { &mut low } else { &mut high }) = middle;
        }
        low
    }

    /// Systematic resampling.
    fn resample(&mut self) {
        let count = self.weights.len();
        let mut position = self.random.random::<f64>() / count as f64;
        let mut source = 0;
        let mut draw = |_| {
            while position >= self.weights[source] && source + 1 < count {
                position -= self.weights[source];
                source += 1;
            }
            position += 1.0 / count as f64;
            source
        };
        self.draws = self.draws.select(&(0..count).map(&mut draw).collect::<Vec<_>>());
        self.weights.fill(1.0 / count as f64);
    }

    /// Proposes from a normal fitted to the draws, keeping a share of each draw's
    /// own offset. The share rises when few proposals are accepted.
    fn refresh(&mut self, t: usize, degree: f64, job: &Job) -> Result<()> {
        let (centre, root) = self.shape();
        self.resample();
        let (count, size) = self.draws.normals.dim();
        let mut offsets = &self.draws.normals - &centre;
        for mut z in offsets.rows_mut() {
            (0..size).for_each(|i| {
                z[i] = (z[i] - (0..i).map(|k| root[[i, k]] * z[k]).sum::<f64>()) / root[[i, i]]
            });
        }
        let (mut novelty, mut moved) = (1.0_f64, 0.0);
        for _ in 0..6 {
            let new = offsets.mapv(|z| {
                (1.0 - novelty * novelty).sqrt() * z + novelty * normal(&mut self.random)
            });
            let normals = Array2::from_shape_fn((count, size), |(k, i)| {
                centre[i] + root.row(i).dot(&new.row(k))
            });
            let mut batches = self.filter(&normals, t, job)?;
            let mut accepted = 0.0;
            for k in 0..count {
                let (batch, from) = (&mut batches[k / BATCH], k % BATCH);
                let proposed =
                    0.5 * (new.row(k).dot(&new.row(k)) - offsets.row(k).dot(&offsets.row(k)));
                if self.random.random::<f64>().ln()
                    < batch.ln_posterior(from, degree) - self.draws.ln_posterior(k, degree)
                        + proposed
                {
                    self.draws.take(k, batch, from);
                    offsets.row_mut(k).assign(&new.row(k));
                    accepted += 1.0 / count as f64;
                }
            }
            moved += accepted * novelty;
            if moved > 0.9 {
                break;
            }
            novelty *= if accepted < 0.2 { 0.6 } else { 1.0 };
        }
        Ok(())
    }

    /// Runs proposals up to period `t`.
    fn filter(&self, normals: &Array2<f64>, t: usize, job: &Job) -> Result<Vec<Draws>> {
        let batches: Vec<_> = normals.axis_chunks_iter(Axis(0), BATCH).collect();
        job.map(batches.len(), |k| {
            let mut draws = Draws::new(self.candidate, self.series, batches[k].to_owned());
            for period in 0..=t {
                job.check()?;
                draws.observe(self.series, period);
            }
            Ok(draws)
        })
    }

    /// The weighted mean of the draws and a root of their covariance.
    fn shape(&self) -> (Array1<f64>, Array2<f64>) {
        let weights = ndarray::aview1(&self.weights);
        let centre = weights.dot(&self.draws.normals);
        let gaps = &self.draws.normals - &centre;
        let size = centre.len();
        let mut covariance = Array2::from_shape_fn((size, size), |(i, j)| {
            (&gaps.column(i) * &gaps.column(j)).dot(&weights)
        });
        covariance.diag_mut().mapv_inplace(|variance| variance * (1.0 + 1e-8) + 1e-20);
        (centre, cholesky(&covariance).unwrap_or_else(|| Array2::eye(size)))
    }
}
