//! The likelihood of order 1, by the trapezoid rule on a grid for each period.
//!
//! A grid is centred on the most likely path and spaced by the posterior's own
//! curvature, so it narrows as phi nears one or the exposure grows. It widens
//! until its ends hold no mass. The recursion runs on deviations from that path,
//! where no period is unlikely and the kernel is a narrow band.

use super::counts::Counts;
use super::mode::Mode;
use super::FactorParams;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::math::special::LN_ROOT_TAU;
use crate::math::vector::{dot, exp, exp_in_place};
use multiversion::multiversion;
use std::ops::Range;

/// Half the kernel's band, in standard deviations.
const BAND: f64 = 7.0;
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
        Self {
            mode: Mode::default(),
            density: 1.0,
            reach: [6.5; 2],
            grids,
            deviations,
            potentials,
            weights,
        }
    }
}

/// The move from one period's nodes to the next period's.
#[derive(Clone, Copy)]
struct Kernel<'a> {
    phi: f64,
    sd: f64,
    targets: &'a [f64],
    spacing: f64,
}

impl Kernel<'_> {
    /// The targets near the mean, in whole blocks of four.
    #[inline(always)]
    fn band(&self, mean: f64) -> Range<usize> {
        let block = |x: f64| ((x - self.targets[0]) * (0.25 / self.spacing)) as usize * 4;
        let end = (block(mean + BAND * self.sd) + 4).min(self.targets.len());
        block(mean - BAND * self.sd).min(end)..end
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn spread(kernel: Kernel, sources: &[f64], weights: &[f64], ahead: &mut [f64]) {
    let sharpness = -0.5 / (kernel.sd * kernel.sd);
    for (source, weight) in sources.iter().zip(weights) {
        let mean = kernel.phi * source;
        let band = kernel.band(mean);
        for (sums, targets) in
            ahead[band.clone()].chunks_exact_mut(4).zip(kernel.targets[band].chunks_exact(4))
        {
            for k in 0..4 {
                sums[k] += weight * exp(sharpness * (targets[k] - mean) * (targets[k] - mean));
            }
        }
    }
}

/// For each source, the kernel's sum over `later` times 1, the step and its square.
#[multiversion(targets("x86_64+avx2"))]
fn gather(kernel: Kernel, sources: &[f64], later: &[f64], moments: &mut Vec<[f64; 3]>) {
    let sharpness = -0.5 / (kernel.sd * kernel.sd);
    moments.clear();
    for source in sources {
        let mean = kernel.phi * source;
        let band = kernel.band(mean);
        let mut sums = [[0.0; 4]; 3];
        for (values, targets) in
            later[band.clone()].chunks_exact(4).zip(kernel.targets[band].chunks_exact(4))
        {
            for k in 0..4 {
                let step = targets[k] - mean;
                let term = values[k] * exp(sharpness * step * step);
                sums[0][k] += term;
                sums[1][k] += term * step;
                sums[2][k] += term * step * step;
            }
        }
        moments.push(sums.map(|lanes| (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])));
    }
}

impl Quadrature {
    /// The log-likelihood less its constant, and its derivative in phi.
    pub fn integrate(&mut self, counts: Counts, job: &Job) -> Result<(f64, f64)> {
        self.mode.find(counts)?;
        for _ in 0..30 {
            self.lay_out(counts, job)?;
            let loglik = self.mode.height + self.forward(counts.params, job)?;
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

    /// Fills in the derivatives in the levels, loadings and effects, by Fisher's identity.
    pub fn score(&self, counts: Counts, score: &mut FactorParams) {
        for field in [&mut score.levels, &mut score.loadings, &mut score.effects] {
            field.fill(0.0);
        }
        let (mut nodes, mut slopes) = (vec![], vec![]);
        for t in 0..self.grids.len() {
            let weights = self.smoothed(t, &mut nodes);
            slopes.resize(nodes.len(), 0.0);
            for cell in counts.cells(t) {
                cell.slopes(&nodes, &mut slopes);
                slopes.iter_mut().zip(weights).for_each(|(slope, weight)| *slope *= weight);
                let mean: f64 = slopes.iter().sum();
                score.levels[cell.group] += mean;
                score.loadings[cell.group] += dot(&slopes, &nodes);
                let terms = counts.series.rate_terms.row(cell.group * counts.series.periods + t);
                score.effects.iter_mut().zip(terms).for_each(|(effect, x)| *effect += mean * x);
            }
        }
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
            self.potentials.extend(
                deviations.iter().map(|x| -self.mode.locals[t].value - self.mode.pull[t] * x),
            );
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
            let kernel = Kernel {
                phi,
                sd: if t == 0 { 1.0 } else { sd },
                targets: &self.deviations[nodes.clone()],
                spacing: *spacing,
            };
            match t.checked_sub(1).map(|last| self.grids[last].nodes.clone()) {
                Some(last) => spread(kernel, &self.deviations[last.clone()], &done[last], ahead),
                None => spread(kernel, &[0.0], &[1.0], ahead),
            }
            ahead
                .iter_mut()
                .zip(&self.potentials[nodes.clone()])
                .for_each(|(weight, potential)| *weight *= potential);
            loglik += (crate::math::normalise(ahead) * spacing / kernel.sd).ln() - LN_ROOT_TAU;
        }
        Ok(loglik)
    }

    /// Smooths the weights, and returns the derivative in phi.
    fn backward(&mut self, params: &FactorParams, job: &Job) -> Result<f64> {
        let (phi, variance) = (params.phi[0], params.innovation_variance());
        let mut later = self.potentials[self.grids[self.grids.len() - 1].nodes.clone()].to_vec();
        let mut moments = vec![];
        let mut by_phi = 0.0;
        for t in (0..self.grids.len() - 1).rev() {
            job.check()?;
            let (nodes, next) = (self.grids[t].nodes.clone(), &self.grids[t + 1]);
            let kernel = Kernel {
                phi,
                sd: variance.sqrt(),
                targets: &self.deviations[next.nodes.clone()],
                spacing: next.spacing,
            };
            gather(kernel, &self.deviations[nodes.clone()], &later, &mut moments);
            let usual = self.mode.path[t + 1] - phi * self.mode.path[t];
            let (mut total, mut cross, mut square) = (0.0, 0.0, 0.0);
            for (k, [mass, step, step_squared]) in nodes.clone().zip(&moments) {
                let weight = self.weights[k];
                total += weight * mass;
                cross += weight * (usual * mass + step) * (self.mode.path[t] + self.deviations[k]);
                square += weight * (usual * (usual * mass + 2.0 * step) + step_squared);
            }
            let scale = 1.0 / total;
            by_phi += (phi + cross * scale - phi * square * scale / variance) / variance;
            later.clear();
            for (k, [mass, ..]) in nodes.zip(&moments) {
                self.weights[k] *= mass * scale;
                later.push(self.potentials[k] * mass * scale);
            }
        }
        Ok(by_phi)
    }
}
