//! The posterior of any model, carried from period to period by weighted
//! draws (iterated batch importance sampling).
//!
//! A surprising period is taken in by tempering. Whenever the weights grow uneven
//! the draws are resampled and moved by Metropolis steps.

use crate::error::Result;
use crate::job::{Job, Random};
use crate::markov::LN_ZERO;
use crate::math::linear::cholesky;
use crate::math::{normal, normalise};
use crate::model::Draws;
use ndarray::{Array1, Array2, Axis};
use rand::Rng;

/// The share of the draws that must stay effective.
const EVEN: f64 = 0.5;

/// A period that needs more stages than this refutes the model anyway.
const MOST_STAGES: usize = 40;

/// Proposals are filtered in batches of this many, which threads share.
const BATCH: usize = 64;

/// Moving ends when the draws have on average been renewed by this share.
const RENEWED: f64 = 0.9;

/// Steps shrink when fewer proposals than this are accepted.
const FEW_ACCEPTED: f64 = 0.2;

/// One draw of the parameters, with what it has learnt of the hidden state.
pub trait Filter: Clone + Send + Sync {
    type Data: Sync + ?Sized;

    /// Takes in period `t`. Returns its log-likelihood given those before, less any constant.
    fn observe(&mut self, data: &Self::Data, t: usize) -> f64;

    /// As [`Filter::observe`], for a model that is faster on many draws at once.
    fn observe_all(filters: &mut [Self], data: &Self::Data, t: usize, logliks: &mut [f64]) {
        filters.iter_mut().zip(logliks).for_each(|(one, loglik)| *loglik = one.observe(data, t));
    }

    fn flatten(&self) -> Vec<f64>;
}

/// A prior is a map from independent standard normals to the parameters.
pub trait Prior: Sync {
    type Filter: Filter;

    /// How many normals it takes.
    fn size(&self, data: &Data<Self>) -> usize;

    fn draw(&self, normals: &[f64], data: &Data<Self>) -> Self::Filter;
}

type Data<P> = <<P as Prior>::Filter as Filter>::Data;

/// [`Particles`] of any prior, so that several models can be learnt together.
pub trait Sampler: Send {
    /// Takes in the next period, `t`. Returns the log of its predictive probability,
    /// less the filter's constant. These add up to the log evidence.
    fn observe(&mut self, t: usize, job: &Job) -> Result<f64>;

    /// The posterior so far, resampled to equal weights.
    fn draws(&mut self) -> Draws;
}

/// Each field has an entry, or a row, for each draw.
struct Sample<F> {
    normals: Array2<f64>,
    filters: Vec<F>,
    /// The log-likelihood before the present period, and of it.
    past: Vec<f64>,
    present: Vec<f64>,
}

impl<F: Filter> Sample<F> {
    fn new(prior: &impl Prior<Filter = F>, data: &F::Data, normals: Array2<f64>) -> Self {
        let filters = normals.outer_iter().map(|row| prior.draw(&row.to_vec(), data)).collect();
        let zeros = vec![0.0; normals.nrows()];
        Self { normals, filters, past: zeros.clone(), present: zeros }
    }

    fn observe(&mut self, data: &F::Data, t: usize) {
        self.past.iter_mut().zip(&self.present).for_each(|(past, present)| *past += present);
        F::observe_all(&mut self.filters, data, t, &mut self.present);
        // `max` also turns a NaN into a forecast that was as wrong as can be.
        self.present.iter_mut().for_each(|loglik| *loglik = loglik.max(LN_ZERO));
    }

    fn ln_posterior(&self, k: usize, temperature: f64) -> f64 {
        self.past[k] + temperature * self.present[k]
            - 0.5 * self.normals.row(k).dot(&self.normals.row(k))
    }

    fn select(&self, sources: &[usize]) -> Self {
        let pick = |values: &[f64]| sources.iter().map(|&k| values[k]).collect();
        Self {
            normals: self.normals.select(Axis(0), sources),
            filters: sources.iter().map(|&k| self.filters[k].clone()).collect(),
            past: pick(&self.past),
            present: pick(&self.present),
        }
    }

    fn take(&mut self, k: usize, other: &mut Self, from: usize) {
        self.normals.row_mut(k).assign(&other.normals.row(from));
        std::mem::swap(&mut self.filters[k], &mut other.filters[from]);
        (self.past[k], self.present[k]) = (other.past[from], other.present[from]);
    }
}

pub struct Particles<'a, P: Prior> {
    prior: &'a P,
    data: &'a Data<P>,
    random: Random,
    sample: Sample<P::Filter>,
    weights: Vec<f64>,
}

impl<P: Prior> Sampler for Particles<'_, P> {
    fn observe(&mut self, t: usize, job: &Job) -> Result<f64> {
        self.sample.observe(self.data, t);
        let (mut temperature, mut ln_forecast) = (0.0, 0.0);
        for stage in 1.. {
            job.check()?;
            let rest = 1.0 - temperature;
            let step = if stage == MOST_STAGES { rest } else { self.longest_step(rest) };
            let gain;
            (self.weights, gain) = self.reweighted(step);
            ln_forecast += gain;
            if step == rest {
                break;
            }
            temperature += step;
            self.refresh(t, temperature, job)?;
        }
        Ok(ln_forecast)
    }

    fn draws(&mut self) -> Draws {
        self.resample();
        let values = self.sample.filters.iter().flat_map(Filter::flatten).collect();
        Draws::equally_weighted(values, self.weights.len())
    }
}

impl<'a, P: Prior> Particles<'a, P> {
    pub fn new(prior: &'a P, data: &'a Data<P>, count: usize, mut random: Random) -> Self {
        let normals =
            Array2::from_shape_simple_fn((count, prior.size(data)), || normal(&mut random));
        let (sample, weights) =
            (Sample::new(prior, data, normals), vec![1.0 / count as f64; count]);
        Self { prior, data, random, sample, weights }
    }

    /// The weights after `step` more of the present period, and the log of their former sum.
    fn reweighted(&self, step: f64) -> (Vec<f64>, f64) {
        let held = || self.sample.present.iter().zip(&self.weights);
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
        self.sample = self.sample.select(&(0..count).map(&mut draw).collect::<Vec<_>>());
        self.weights.fill(1.0 / count as f64);
    }

    /// Proposes from a normal fitted to the draws, keeping a share of each draw's
    /// own offset. The share rises when few proposals are accepted.
    fn refresh(&mut self, t: usize, temperature: f64, job: &Job) -> Result<()> {
        let (centre, root) = self.shape();
        self.resample();
        let (count, size) = self.sample.normals.dim();
        let mut offsets = &self.sample.normals - &centre;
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
                let gain = batch.ln_posterior(from, temperature)
                    - self.sample.ln_posterior(k, temperature);
                if self.random.random::<f64>().ln() < gain + proposed {
                    self.sample.take(k, batch, from);
                    offsets.row_mut(k).assign(&new.row(k));
                    accepted += 1.0 / count as f64;
                }
            }
            moved += accepted * novelty;
            if moved > RENEWED {
                break;
            }
            novelty *= if accepted < FEW_ACCEPTED { 0.6 } else { 1.0 };
        }
        Ok(())
    }

    /// Runs proposals up to period `t`.
    fn filter(&self, normals: &Array2<f64>, t: usize, job: &Job) -> Result<Vec<Sample<P::Filter>>> {
        let batches: Vec<_> = normals.axis_chunks_iter(Axis(0), BATCH).collect();
        job.map(batches.len(), |k| {
            let mut sample = Sample::new(self.prior, self.data, batches[k].to_owned());
            for period in 0..=t {
                job.check()?;
                sample.observe(self.data, period);
            }
            Ok(sample)
        })
    }

    /// The weighted mean of the draws and a root of their covariance.
    fn shape(&self) -> (Array1<f64>, Array2<f64>) {
        let weights = ndarray::aview1(&self.weights);
        let centre = weights.dot(&self.sample.normals);
        let gaps = &self.sample.normals - &centre;
        let size = centre.len();
        let mut covariance = Array2::from_shape_fn((size, size), |(i, j)| {
            (&gaps.column(i) * &gaps.column(j)).dot(&weights)
        });
        covariance.diag_mut().mapv_inplace(|variance| variance * (1.0 + 1e-8) + 1e-20);
        (centre, cholesky(&covariance).unwrap_or_else(|| Array2::eye(size)))
    }
}
