//! The likelihood of order 1, by the trapezoid rule on a grid for each period.
//!
//! A grid is centred on the most likely path and spaced by the posterior's own
//! curvature, so it narrows as phi nears one or the exposure grows. It widens
//! until its ends hold no mass. The recursion runs on deviations from that path,
//! where no period is unlikely and the convolution is a narrow band.

use super::convolve::{gaussian_convolve, gaussian_convolve_moments, Line};
use super::mode::Mode;
use super::{Counts, FactorParams};
use crate::error::{room_for, Error, Result};
use crate::job::Job;
use crate::math::normalise;
use crate::math::special::LN_ROOT_TAU;
use crate::math::vector::{dot, exp_in_place};
use std::ops::Range;

const EDGE_MASS: f64 = 1e-9;
const MAX_NODES: f64 = 5e7;

struct Grid {
    nodes: Range<usize>,
    spacing: f64,
}

pub struct Quadrature {
    pub mode: Mode,
    /// Nodes for each standard deviation of a period given its neighbours.
    pub density: f64,
    /// How far the grids go below and above the path, in standard deviations.
    pub reach: [f64; 2],
    grids: Vec<Grid>,
    deviations: Vec<f64>,
    potentials: Vec<f64>,
    /// Forward probabilities, then smoothed ones.
    weights: Vec<f64>,
}

impl Default for Quadrature {
    fn default() -> Self {
        let (grids, deviations, potentials, weights) = Default::default();
        let (mode, reach) = (Mode::default(), [6.5; 2]);
        Self { mode, density: 1.0, reach, grids, deviations, potentials, weights }
    }
}

impl Quadrature {
    /// The log-likelihood less its constant, and its derivative in phi.
    pub fn integrate(&mut self, counts: Counts, job: &Job) -> Result<(f64, f64)> {
        self.mode.find(counts)?;
        for _ in 0..30 {
            self.lay_out(counts, job)?;
            let loglik = self.mode.log_joint + self.forward(counts.params, job)?;
            let by_phi = self.backward(counts.params, job)?;
            let edge = |end: fn(&Range<usize>) -> usize| {
                self.grids.iter().any(|grid| self.weights[end(&grid.nodes)] > EDGE_MASS)
            };
            let crowded = [edge(|nodes| nodes.start), edge(|nodes| nodes.end - 1)];
            if crowded == [false; 2] && loglik.is_finite() {
                return Ok((loglik, by_phi));
            } else if !loglik.is_finite() {
                break;
            }
            (0..2).filter(|&side| crowded[side]).for_each(|side| self.reach[side] *= 1.2);
        }
        self.reach = Self::default().reach;
        Err(Error::Numerical("The integral over the factor did not settle.".into()))
    }

    /// The nodes of period `t` and their smoothed probabilities.
    pub fn smoothed(&self, t: usize, nodes: &mut Vec<f64>) -> &[f64] {
        let range = self.grids[t].nodes.clone();
        nodes.clear();
        nodes.extend(self.deviations[range.clone()].iter().map(|x| x + self.mode.path[t]));
        &self.weights[range]
    }

    /// Fills in the derivatives in the levels, loadings, effects and own noise, by Fisher's identity.
    pub fn score(&self, counts: Counts, score: &mut FactorParams) {
        for field in [&mut score.levels, &mut score.loadings, &mut score.effects] {
            field.fill(0.0);
        }
        let (mut nodes, mut slopes, mut by_noise) = (vec![], vec![], 0.0);
        for t in 0..self.grids.len() {
            let weights = self.smoothed(t, &mut nodes);
            slopes.resize(nodes.len(), 0.0);
            for cell in counts.cells(t) {
                by_noise += cell.slopes(&nodes, weights, &mut slopes);
                slopes.iter_mut().zip(weights).for_each(|(slope, weight)| *slope *= weight);
                let mean: f64 = slopes.iter().sum();
                score.levels[cell.group] += mean;
                score.loadings[cell.group] += dot(&slopes, &nodes);
                let terms = counts.series.rate_terms.row(cell.group * counts.series.periods + t);
                score.effects.iter_mut().zip(terms).for_each(|(effect, x)| *effect += mean * x);
            }
        }
        score.own_noise = Some(by_noise);
    }

    fn lay_out(&mut self, counts: Counts, job: &Job) -> Result<()> {
        let phi = counts.params.phi[0];
        let prior = (1.0 + phi * phi) / counts.params.innovation_variance();
        let variances = self.mode.variances();
        let extent = |t: usize| {
            let spacing = 1.0
                / (self.density * (prior + self.mode.locals[t].curvature + counts.cliff(t)).sqrt());
            (spacing, self.reach.map(|reach| (reach * variances[t].sqrt() / spacing).ceil()))
        };
        let extents: Vec<_> = (0..variances.len()).map(extent).collect();
        let total: f64 = extents.iter().map(|(_, [below, above])| below + above + 4.0).sum();
        if total > MAX_NODES || total.is_nan() {
            return Err(Error::Limit(format!(
                "The quadrature needs more than {MAX_NODES} nodes. Use a shorter series, or method = \"importance\"."
            )));
        }
        room_for(3 * (total as usize).saturating_sub(self.weights.capacity()))?;
        self.grids.clear();
        self.deviations.clear();
        self.potentials.clear();
        let mut nodes = vec![];
        for (t, (spacing, [below, above])) in extents.into_iter().enumerate() {
            job.check()?;
            let from = self.deviations.len();
            let count = ((below + above) as usize + 1).next_multiple_of(4);
            self.deviations.extend((0..count).map(|k| (k as f64 - below) * spacing));
            let deviations = &self.deviations[from..];
            nodes.clear();
            nodes.extend(deviations.iter().map(|x| x + self.mode.path[t]));
            let (top, slope) = (self.mode.locals[t].value, self.mode.prior_gradient[t]);
            self.potentials.extend(deviations.iter().map(|x| -top - slope * x));
            counts.add_values(t, &nodes, &mut self.potentials[from..]);
            self.grids.push(Grid { nodes: from..from + count, spacing });
        }
        exp_in_place(&mut self.potentials);
        Ok(())
    }

    fn forward(&mut self, params: &FactorParams, job: &Job) -> Result<f64> {
        self.weights.clear();
        self.weights.resize(self.potentials.len(), 0.0);
        let (phi, sd) = (params.phi[0], params.innovation_variance().sqrt());
        let mut loglik = 0.0;
        for (t, Grid { nodes, spacing }) in self.grids.iter().enumerate() {
            job.check()?;
            let (done, ahead) = self.weights[..nodes.end].split_at_mut(nodes.start);
            let sources = match t.checked_sub(1).map(|last| &self.grids[last]) {
                Some(last) => Line {
                    first: phi * self.deviations[last.nodes.start],
                    step: phi * last.spacing,
                    values: &done[last.nodes.clone()],
                    sd,
                },
                None => Line { first: 0.0, step: 0.0, values: &[1.0], sd: 1.0 },
            };
            gaussian_convolve(sources, &self.deviations[nodes.clone()], ahead);
            let potentials = &self.potentials[nodes.clone()];
            ahead.iter_mut().zip(potentials).for_each(|(weight, potential)| *weight *= potential);
            loglik += (normalise(ahead) * spacing / sources.sd).ln() - LN_ROOT_TAU;
        }
        Ok(loglik)
    }

    /// Smooths the weights, and returns the derivative in phi.
    fn backward(&mut self, params: &FactorParams, job: &Job) -> Result<f64> {
        let (phi, variance) = (params.phi[0], params.innovation_variance());
        let mut later = self.potentials[self.grids[self.grids.len() - 1].nodes.clone()].to_vec();
        let (sd, mut moments) = (variance.sqrt(), Default::default());
        let mut by_phi = 0.0;
        for t in (0..self.grids.len() - 1).rev() {
            job.check()?;
            let (nodes, next) = (self.grids[t].nodes.clone(), &self.grids[t + 1]);
            let first = self.deviations[next.nodes.start];
            let targets = Line { first, step: next.spacing, values: &later, sd };
            gaussian_convolve_moments(targets, phi, &self.deviations[nodes.clone()], &mut moments);
            let usual = self.mode.path[t + 1] - phi * self.mode.path[t];
            let (mut total, mut cross, mut square) = (0.0, 0.0, 0.0);
            for (i, k) in nodes.clone().enumerate() {
                let (weight, [mass, step, step_squared]) =
                    (self.weights[k], [0, 1, 2].map(|m| moments[m][i]));
                total += weight * mass;
                cross += weight * (usual * mass + step) * (self.mode.path[t] + self.deviations[k]);
                square += weight * (usual * (usual * mass + 2.0 * step) + step_squared);
            }
            let scale = 1.0 / total;
            by_phi += (phi + cross * scale - phi * square * scale / variance) / variance;
            later.clear();
            for (k, mass) in nodes.zip(&moments[0]) {
                self.weights[k] *= mass * scale;
                later.push(self.potentials[k] * mass * scale);
            }
        }
        Ok(by_phi)
    }
}
