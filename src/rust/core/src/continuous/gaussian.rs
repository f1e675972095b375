//! A filter that keeps only the mean and covariance of the factor's last two
//! values. It matches them to the exact one-period posterior, so its only
//! approximation is the Gaussian shape that it carries forward.

use super::counts::Counts;
use super::FactorParams;
use crate::math::special::LN_ROOT_TAU;
use crate::math::vector::{dot, exp};
use std::sync::LazyLock;

const NODES: usize = 16;

/// A trapezoid rule stretched by sinh: dense at the mode, and long in the tails
/// for the skewed posteriors of small counts. Nodes, then weights.
static RULE: LazyLock<[[f64; NODES]; 2]> = LazyLock::new(|| {
    let angle = |k: usize| 0.26 * (k as f64 - 7.5);
    [
        std::array::from_fn(|k| 2.8 * angle(k).sinh()),
        std::array::from_fn(|k| 2.8 * 0.26 * angle(k).cosh()),
    ]
});

/// The present value first, then the one before.
#[derive(Debug, Clone, Copy)]
pub struct Gaussian {
    pub mean: [f64; 2],
    pub variance: [f64; 2],
    pub covariance: f64,
}

impl Gaussian {
    pub fn stationary(params: &FactorParams) -> Self {
        Self { mean: [0.0; 2], variance: [1.0; 2], covariance: params.partials()[0] }
    }

    pub fn known(mean: [f64; 2]) -> Self {
        Self { mean, variance: [0.0; 2], covariance: 0.0 }
    }

    /// One period later.
    pub fn advance(&self, params: &FactorParams) -> Self {
        let [a, b] = params.phi;
        let covariance = a * self.variance[0] + b * self.covariance;
        let carried = a * covariance + b * (a * self.covariance + b * self.variance[1]);
        Self {
            mean: [a * self.mean[0] + b * self.mean[1], self.mean[0]],
            variance: [carried.max(0.0) + params.innovation_variance(), self.variance[0]],
            covariance,
        }
    }

    /// Takes in period `t`. Returns its log-likelihood less the constant, and the
    /// posterior mean and variance of the factor with its noise.
    pub fn observe(&mut self, counts: Counts, t: usize) -> (f64, [f64; 2]) {
        let prior = [self.mean[0], self.variance[0] + counts.params.noise.powi(2)];
        if counts.cells(t).next().is_none() {
            return (0.0, prior);
        }
        let (loglik, posterior) = update(counts, t, prior);
        let gains = [self.variance[0] / prior[1], self.covariance / prior[1]];
        let learnt = prior[1] - posterior[1];
        for k in 0..2 {
            self.mean[k] += gains[k] * (posterior[0] - prior[0]);
            self.variance[k] = (self.variance[k] - gains[k] * gains[k] * learnt).max(0.0);
        }
        self.covariance -= gains[0] * gains[1] * learnt;
        (loglik, posterior)
    }
}

/// A point near the mode of a normal prior times period `t`'s likelihood, and
/// the precision there. Newton's method, kept inside a shrinking bracket.
#[inline(always)]
pub fn peak(counts: Counts, t: usize, [mean, variance]: [f64; 2]) -> (f64, f64) {
    let (mut w, mut low, mut high) = (mean, f64::MIN, f64::MAX);
    let loading = counts.params.loadings.iter().fold(0.0, |top: f64, b| top.max(b.abs()));
    let (stiffness, longest) = (1.0 / variance, 2.0 / loading);
    let mut precision = stiffness;
    for _ in 0..200 {
        let local = counts.local(t, w);
        let slope = local.slope - (w - mean) * stiffness;
        precision = local.curvature + stiffness;
        let step = (slope / precision).clamp(-longest, longest);
        if step * step * precision < 0.3 {
            return (w + step, precision);
        }
        *(if slope > 0.0 { &mut low } else { &mut high }) = w;
        w = if w + step > low && w + step < high { w + step } else { 0.5 * (low + high) };
    }
    (w, precision)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn update(counts: Counts, t: usize, prior: [f64; 2]) -> (f64, [f64; 2]) {
    let (centre, precision) = peak(counts, t, prior);
    let sd = precision.sqrt().recip();
    let [offsets, widths] = &*RULE;
    let nodes: [f64; NODES] = std::array::from_fn(|k| centre + sd * offsets[k]);
    let sharpness = -0.5 / prior[1];
    let mut mass: [f64; NODES] =
        std::array::from_fn(|k| sharpness * (nodes[k] - prior[0]) * (nodes[k] - prior[0]));
    counts.add_values(t, &nodes, &mut mass);
    let top = mass[NODES / 2].max(mass[NODES / 2 - 1]);
    for k in 0..NODES {
        mass[k] = widths[k] * exp((mass[k] - top).min(300.0));
    }
    let total = dot(&mass, &[1.0; NODES]);
    let mean = dot(&mass, offsets) / total;
    let squares: [f64; NODES] = std::array::from_fn(|k| (offsets[k] - mean) * (offsets[k] - mean));
    let loglik = top + (total * sd / prior[1].sqrt()).ln() - LN_ROOT_TAU;
    (loglik, [centre + sd * mean, dot(&mass, &squares) / (total * precision)])
}
