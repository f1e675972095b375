//! A filter that keeps only the mean and covariance of the factor's last two
//! values. It matches them to the exact one-period posterior, so its only
//! approximation is the Gaussian shape that it carries forward.

use super::counts::Local;
use super::{Counts, FactorParams};
use crate::math::special::LN_ROOT_TAU;
use crate::math::vector::{dot, exp};
use std::sync::LazyLock;

pub const NODES: usize = 14;

/// A squared step, in standard deviations, that is near enough to centre the rule.
pub const NEAR_PEAK: f64 = 0.3;

/// A trapezoid rule stretched by sinh: dense at the mode, and long in the tails
/// for the skewed posteriors of small counts. Nodes, then weights.
pub static RULE: LazyLock<[[f64; NODES]; 2]> = LazyLock::new(|| {
    let angle = |k: usize| 0.28 * (k as f64 - 6.5);
    [
        std::array::from_fn(|k| 2.8 * angle(k).sinh()),
        std::array::from_fn(|k| 2.8 * 0.28 * angle(k).cosh()),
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
    #[inline]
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
        let prior = self.with_noise(counts.params);
        if counts.cells(t).next().is_none() {
            return (0.0, prior);
        }
        let (loglik, posterior) = update(counts, t, prior);
        self.learn(prior, posterior);
        (loglik, posterior)
    }

    /// The mean and variance of the factor with its noise.
    #[inline]
    pub fn with_noise(&self, params: &FactorParams) -> [f64; 2] {
        [self.mean[0], self.variance[0] + params.noise * params.noise]
    }

    /// Passes on a change in [`Gaussian::with_noise`].
    #[inline]
    pub fn learn(&mut self, prior: [f64; 2], posterior: [f64; 2]) {
        let precision = 1.0 / prior[1];
        let gains = [self.variance[0] * precision, self.covariance * precision];
        let learnt = prior[1] - posterior[1];
        for k in 0..2 {
            self.mean[k] += gains[k] * (posterior[0] - prior[0]);
            self.variance[k] = (self.variance[k] - gains[k] * gains[k] * learnt).max(0.0);
        }
        self.covariance -= gains[0] * gains[1] * learnt;
    }
}

/// A point near the mode of a normal prior times period `t`'s likelihood, and
/// the precision there.
pub fn peak(counts: Counts, t: usize, prior: [f64; 2]) -> (f64, f64) {
    let loading = counts.params.loadings.iter().fold(0.0, |top: f64, b| top.max(b.abs()));
    mode_of(|w| counts.local(t, w), loading, prior)
}

/// As [`peak`], for any likelihood whose link scale moves by at most `loading` for each unit.
/// Newton's method, kept inside a shrinking bracket.
pub fn mode_of(
    likelihood: impl Fn(f64) -> Local,
    loading: f64,
    [mean, variance]: [f64; 2],
) -> (f64, f64) {
    let (mut w, mut low, mut high) = (mean, f64::MIN, f64::MAX);
    let (stiffness, longest) = (1.0 / variance, 2.0 / loading);
    let mut precision = stiffness;
    for _ in 0..200 {
        let local = likelihood(w);
        let slope = local.slope - (w - mean) * stiffness;
        precision = local.curvature + stiffness;
        let step = (slope / precision).clamp(-longest, longest);
        if step * step * precision < NEAR_PEAK {
            return (w + step, precision);
        }
        *(if slope > 0.0 { &mut low } else { &mut high }) = w;
        w = if w + step > low && w + step < high { w + step } else { 0.5 * (low + high) };
    }
    (w, precision)
}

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
