//! The likelihood of order 1, by the trapezoid rule on a grid for each period.
//!
//! A grid is centred on the most likely path and spaced by the posterior's own
//! curvature, so it narrows as phi nears one or the exposure grows. It widens
//! until its ends hold no mass. The recursion runs on deviations from that path,
//! where no period is unlikely and the convolution is a narrow band.

use super::convolve::{gaussian_convolve, gaussian_convolve_gaps, Line};
use super::mode::Mode;
use super::{Counts, FactorParams};
use crate::error::{room_for, Error, Result};
use crate::job::Job;
use crate::math::special::LN_ROOT_TAU;
use crate::math::vector::{dot, exp_in_place};
use std::ops::Range;

/// How far the grids go until they have had to widen.
pub const REACH: [f64; 2] = [6.5; 2];

const EDGE_MASS: f64 = 1e-9;
const MAX_NODES: f64 = 5e7;

/// In a log-likelihood beyond this, rounding begins to show in the score.
const VAST: f64 = 1e7;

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
        let (mode, reach) = (Mode::default(), REACH);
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
        self.reach = REACH;
        Err(Error::Numerical("The integral over the factor did not settle.".into()))
    }

    /// The log-likelihood alone, for grids that are known to reach far enough.
    pub fn value(&mut self, counts: Counts, job: &Job) -> Result<f64> {
        self.mode.find(counts)?;
        self.lay_out(counts, job)?;
        Ok(self.mode.log_joint + self.forward(counts.params, job)?)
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
        score.clear();
        let (mut nodes, mut slopes, mut by_noise) = (vec![], vec![], 0.0);
        let mut by_factor = vec![0.0; self.grids.len()];
        for t in 0..self.grids.len() {
            let weights = self.smoothed(t, &mut nodes);
            slopes.resize(nodes.len(), 0.0);
            for cell in counts.cells(t) {
                by_noise += cell.slopes(&nodes, weights, &mut slopes);
                let by_level = dot(&slopes, weights);
                by_factor[t] += cell.loading * by_level;
                slopes.iter_mut().zip(weights).for_each(|(slope, weight)| *slope *= weight);
                counts.add_score(cell.group, t, [by_level, dot(&slopes, &nodes)], score);
            }
        }
        score.own_noise = Some(by_noise);
        if self.mode.log_joint < -VAST && counts.params.own_sd() == 0.0 {
            self.remove_rounding(counts, by_factor, score);
        }
    }

    /// Rounding shifts each period's weights a little, and the curvature of vast counts magnifies
    /// that. The true posterior's mean slope is zero, so the slope that was found gives the shift.
    fn remove_rounding(&self, counts: Counts, mut shifts: Vec<f64>, score: &mut FactorParams) {
        let mean = |Grid { nodes, .. }: &Grid| {
            dot(&self.weights[nodes.clone()], &self.deviations[nodes.clone()])
        };
        let means: Vec<f64> = self.grids.iter().map(mean).collect();
        for (t, slope) in shifts.iter_mut().enumerate() {
            *slope += self.mode.locals[t].curvature * means[t] - self.mode.prior_gradient[t];
        }
        self.mode.solve(&mut shifts);
        for (t, &w) in self.mode.path.iter().enumerate() {
            for cell in counts.cells(t) {
                let by_level = (means[t] - shifts[t]) * cell.loading * cell.derivatives(w)[1];
                counts.add_score(cell.group, t, [by_level, by_level * w], score);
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
        room_for(3 * (total as usize).saturating_sub(self.weights.capacity()))?;
        self.grids.clear();
        self.deviations.clear();
        self.potentials.clear();
        let mut nodes = vec![];
        for (t, (spacing, [below, above])) in extents.into_iter().enumerate() {
            job.check()?;
            let from = self.deviations.len();
            let count = ((below + above) as usize + 1).next_multiple_of(4);
            self.deviations.extend((0..count as i32).map(|k| (f64::from(k) - below) * spacing));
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
            gaussian_convolve(sources, [self.deviations[nodes.start], *spacing], ahead);
            let potentials = &self.potentials[nodes.clone()];
            ahead.iter_mut().zip(potentials).for_each(|(weight, potential)| *weight *= potential);
            let total = moments(ahead, &self.deviations[nodes.clone()])[0];
            let scale = 1.0 / total;
            ahead.iter_mut().for_each(|weight| *weight *= scale);
            loglik += (total * spacing / sources.sd).ln() - LN_ROOT_TAU;
        }
        Ok(loglik)
    }

    /// Smooths the weights, and returns the derivative in phi.
    fn backward(&mut self, params: &FactorParams, job: &Job) -> Result<f64> {
        let (phi, sd) = (params.phi[0], params.innovation_variance().sqrt());
        let last = self.grids[self.grids.len() - 1].nodes.clone();
        let mut later = self.potentials[last.clone()].to_vec();
        let mut later_square = moments(&self.weights[last.clone()], &self.deviations[last])[2];
        let (mut masses, mut gaps, mut cross, mut square) = (vec![], vec![], 0.0, 0.0);
        for t in (0..self.grids.len() - 1).rev() {
            job.check()?;
            let (Grid { nodes, spacing }, next) = (&self.grids[t], &self.grids[t + 1]);
            let (weights, deviations) =
                (&mut self.weights[nodes.clone()], &self.deviations[nodes.clone()]);
            let first = self.deviations[next.nodes.start];
            let targets = Line { first, step: next.spacing, values: &later, sd };
            masses.resize(nodes.len(), 0.0);
            gaps.resize(nodes.len(), 0.0);
            let points = [phi * deviations[0], phi * spacing];
            gaussian_convolve_gaps(targets, points, &mut masses, &mut gaps);
            let scale = 1.0 / dot(weights, &masses);
            later.resize(nodes.len(), 0.0);
            let terms = later.iter_mut().zip(&self.potentials[nodes.clone()]).zip(&masses);
            for (((later, potential), mass), (weight, gap)) in
                terms.zip(weights.iter_mut().zip(&mut gaps))
            {
                *later = potential * mass * scale;
                *gap *= *weight * scale;
                *weight *= mass * scale;
            }
            // The innovation is the path's own and a gap between deviations. The gap's mean square
            // follows from those of the two deviations.
            let [_, mean, own_square] = moments(weights, deviations);
            let [gap, gap_cross, _] = moments(&gaps, deviations);
            let gap_square = later_square - phi * (phi * own_square + 2.0 * gap_cross);
            let (here, usual) =
                (self.mode.path[t], self.mode.path[t + 1] - phi * self.mode.path[t]);
            cross += usual * (here + mean) + gap * here + gap_cross;
            square += usual * (usual + 2.0 * gap) + gap_square;
            later_square = own_square;
        }
        Ok(params.by_phi(self.grids.len() - 1, cross, square))
    }
}

/// The weighted sums of 1, `x` and its square, for a multiple of four values.
#[inline(always)]
fn moments(weights: &[f64], x: &[f64]) -> [f64; 3] {
    let mut sums = [[0.0; 4]; 3];
    for (weights, x) in weights.chunks_exact(4).zip(x.chunks_exact(4)) {
        for k in 0..4 {
            sums[0][k] += weights[k];
            sums[1][k] += weights[k] * x[k];
            sums[2][k] += weights[k] * x[k] * x[k];
        }
    }
    let total = |[a, b, c, d]: [f64; 4]| (a + c) + (b + d);
    [total(sums[0]), total(sums[1]), total(sums[2])]
}
