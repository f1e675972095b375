//! The posterior of one candidate, carried from period to period by weighted
//! draws (iterated batch importance sampling).
//!
//! A surprising period is taken in by degrees. Whenever the weights grow uneven
//! the draws are resampled and moved by Metropolis steps.

use super::candidate::{Candidate, Tracker};
use crate::error::Result;
use crate::job::{Job, Random};
use crate::math::linear::cholesky;
use crate::math::{normal, normalise};
use crate::series::Series;
use ndarray::{Array1, Array2};
use rand::Rng;

/// The share of the draws that must stay effective.
const EVEN: f64 = 0.5;

/// A period that needs more degrees than this refutes the candidate anyway.
const MOST_DEGREES: usize = 40;

#[derive(Clone)]
struct Particle {
    normals: Array1<f64>,
    tracker: Tracker,
    /// The log-likelihood before the present period, and of it.
    past: f64,
    present: f64,
}

pub struct Cloud<'a> {
    candidate: Candidate,
    series: &'a Series,
    random: Random,
    particles: Vec<Particle>,
    weights: Vec<f64>,
    /// Of each period so far, less its constant.
    pub ln_forecasts: Vec<f64>,
}

impl Particle {
    fn new(candidate: Candidate, series: &Series, normals: Array1<f64>) -> Self {
        Self {
            tracker: candidate.tracker(&normals.to_vec(), series),
            normals,
            past: 0.0,
            present: 0.0,
        }
    }

    fn observe(&mut self, series: &Series, t: usize) {
        self.past += self.present;
        // `max` also turns a NaN into a forecast that was as wrong as can be.
        self.present = self.tracker.observe(series, t).max(-1e200);
    }

    fn ln_posterior(&self, degree: f64) -> f64 {
        self.past + degree * self.present - 0.5 * self.normals.dot(&self.normals)
    }
}

impl<'a> Cloud<'a> {
    pub fn new(candidate: Candidate, series: &'a Series, count: usize, mut random: Random) -> Self {
        let size = candidate.size(series);
        let mut draw = |_| {
            Particle::new(
                candidate,
                series,
                Array1::from_shape_simple_fn(size, || normal(&mut random)),
            )
        };
        let particles = (0..count).map(&mut draw).collect();
        Self {
            candidate,
            series,
            random,
            particles,
            weights: vec![1.0 / count as f64; count],
            ln_forecasts: vec![],
        }
    }

    pub fn observe(&mut self, t: usize, job: &Job) -> Result<()> {
        self.particles.iter_mut().for_each(|particle| particle.observe(self.series, t));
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
    pub fn draws(&mut self) -> Vec<f64> {
        self.resample();
        self.particles.iter().flat_map(|particle| particle.tracker.flatten()).collect()
    }

    /// The weights after `step` more of the present period, and the log of their former sum.
    fn reweighted(&self, step: f64) -> (Vec<f64>, f64) {
        let held = || self.particles.iter().zip(&self.weights);
        let top = held()
            .filter(|x| *x.1 > 0.0)
            .map(|(particle, _)| particle.present)
            .fold(f64::MIN, f64::max);
        let mut weights: Vec<f64> = held()
            .map(|(particle, weight)| weight * (step * (particle.present - top)).min(0.0).exp())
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
        let count = self.particles.len();
        let mut position = self.random.random::<f64>() / count as f64;
        let mut source = 0;
        let mut draw = |_| {
            while position >= self.weights[source] && source + 1 < count {
                position -= self.weights[source];
                source += 1;
            }
            position += 1.0 / count as f64;
            self.particles[source].clone()
        };
        self.particles = (0..count).map(&mut draw).collect();
        self.weights.fill(1.0 / count as f64);
    }

    /// Proposes from a normal fitted to the draws, keeping a share of each draw's
    /// own offset. The share rises when few proposals are accepted.
    fn refresh(&mut self, t: usize, degree: f64, job: &Job) -> Result<()> {
        let (centre, root) = self.shape();
        self.resample();
        let size = centre.len();
        let whitened = |normals: &Array1<f64>| {
            let mut z = normals - &centre;
            for i in 0..size {
                z[i] = (z[i] - (0..i).map(|k| root[[i, k]] * z[k]).sum::<f64>()) / root[[i, i]];
            }
            z
        };
        let (mut novelty, mut moved) = (1.0_f64, 0.0);
        for _ in 0..6 {
            let mut accepted = 0.0;
            for particle in &mut self.particles {
                job.check()?;
                let old = whitened(&particle.normals);
                let new = old.mapv(|z| {
                    (1.0 - novelty * novelty).sqrt() * z + novelty * normal(&mut self.random)
                });
                let mut proposal =
                    Particle::new(self.candidate, self.series, root.dot(&new) + &centre);
                (0..=t).for_each(|period| proposal.observe(self.series, period));
                let gain = proposal.ln_posterior(degree) - particle.ln_posterior(degree)
                    + 0.5 * (new.dot(&new) - old.dot(&old));
                if self.random.random::<f64>().ln() < gain {
                    *particle = proposal;
                    accepted += 1.0;
                }
            }
            let share = accepted / self.particles.len() as f64;
            moved += share * novelty;
            if moved > 0.9 {
                break;
            }
            novelty *= if share < 0.2 { 0.6 } else { 1.0 };
        }
        Ok(())
    }

    /// The weighted mean of the draws and a root of their covariance.
    fn shape(&self) -> (Array1<f64>, Array2<f64>) {
        let size = self.particles[0].normals.len();
        let held = || self.particles.iter().zip(&self.weights);
        let centre = held()
            .fold(Array1::zeros(size), |sum, (particle, &weight)| sum + &particle.normals * weight);
        let mut covariance = Array2::<f64>::zeros((size, size));
        for (particle, weight) in held() {
            let gap = &particle.normals - &centre;
            covariance
                .indexed_iter_mut()
                .for_each(|((i, j), sum)| *sum += weight * gap[i] * gap[j]);
        }
        covariance.diag_mut().mapv_inplace(|variance| variance * (1.0 + 1e-8) + 1e-20);
        (centre, cholesky(&covariance).unwrap_or_else(|| Array2::eye(size)))
    }
}
