//! Binomial counts whose yearly PD is `normal_cdf(eta)`, and Gaussian stand-ins for them.

use super::real::Real;
use crate::math::lanes::Lanes;
use crate::math::piecewise::Piecewise;
use crate::math::special::{
    ln_normal_cdf, normal_cdf, normal_density, normal_quantile, LN_ROOT_TAU,
};
use crate::math::vector::exp;

/// The length of a period, in years.
#[derive(Debug, Clone, Copy)]
pub struct Period(pub f64);

impl Period {
    /// The log of the chance to survive the period.
    #[inline]
    fn ln_survival(self, eta: f64) -> f64 {
        // Further out the tail would underflow, and its log be infinite.
        let tail = normal_cdf(-eta.abs().min(36.0));
        self.0 * if eta < 0.0 { (-tail).ln_1p() } else { tail.ln() }
    }

    #[inline]
    pub fn rate(self, eta: f64) -> f64 {
        if self.0 == 1.0 {
            return normal_cdf(eta);
        }
        -self.ln_survival(eta).exp_m1()
    }

    pub fn eta(self, rate: f64) -> f64 {
        let ln_survival = (-rate).ln_1p() / self.0;
        if ln_survival < -0.7 {
            -normal_quantile(ln_survival.exp().max(1e-300))
        } else {
            normal_quantile(-ln_survival.exp_m1())
        }
    }

    /// The slope of the rate's logit in `eta`.
    pub fn logit_slope(self, rate: f64) -> f64 {
        self.0 * ln_normal_cdf(-self.eta(rate)).1 / rate
    }

    /// The logs of the chances to survive and to default.
    #[cold]
    fn ln_chances(self, eta: f64) -> [f64; 2] {
        let ln_survival = self.ln_survival(eta);
        [ln_survival, (-ln_survival.exp_m1()).ln()]
    }

    /// The slopes of those logs, and then minus their curvatures.
    #[cold]
    fn bends(self, eta: f64) -> [f64; 4] {
        let eta = eta.clamp(-12.0, 12.0);
        let (ln_survival, hazard) = ln_normal_cdf(-eta);
        let rate = -(self.0 * ln_survival).exp_m1();
        let (pace, odds) = (self.0 * hazard, (1.0 - rate) / rate);
        [-pace, pace * odds, (hazard - eta) * pace, pace * odds * (pace / rate - (hazard - eta))]
    }
}

/// What the sampler and the paths ask of a period for every count, tabulated where PDs lie.
#[derive(Debug)]
pub struct Curves {
    period: Period,
    ln_chances: Piecewise<2>,
    bends: Piecewise<4>,
    rate: Piecewise<1>,
}

impl Curves {
    pub fn new(period: Period) -> Self {
        const TABULATED: std::ops::Range<f64> = -8.0..2.0;
        Self {
            period,
            ln_chances: Piecewise::new(TABULATED, |eta| period.ln_chances(eta)),
            bends: Piecewise::new(TABULATED, |eta| period.bends(eta)),
            rate: Piecewise::new(TABULATED, |eta| [period.rate(eta)]),
        }
    }

    #[inline(always)]
    pub fn rate(&self, eta: f64) -> f64 {
        self.rate.at(eta).map_or_else(|| self.period.rate(eta), |[rate]| rate.min(1.0))
    }

    #[inline(always)]
    pub fn rates(&self, eta: Lanes) -> Lanes {
        self.rate.in_lanes(eta, |eta| [self.period.rate(eta)])[0].clamp(0.0, 1.0)
    }

    /// The log probability of `d` defaults among `n`, less its constant.
    #[inline(always)]
    pub fn kernel(&self, d: f64, n: f64, eta: f64) -> f64 {
        let [ln_survival, ln_rate] =
            self.ln_chances.at(eta).unwrap_or_else(|| self.period.ln_chances(eta));
        (n - d) * ln_survival + d * ln_rate
    }

    #[inline(always)]
    pub fn kernels(&self, d: f64, n: f64, eta: Lanes) -> Lanes {
        let [ln_survival, ln_rate] =
            self.ln_chances.in_lanes(eta, |eta| self.period.ln_chances(eta));
        (n - d) * ln_survival + d * ln_rate
    }

    /// The slope of [`Curves::kernel`], and minus its curvature.
    #[inline(always)]
    pub fn score(&self, d: f64, n: f64, eta: f64) -> [f64; 2] {
        let bends = self.bends.at(eta).unwrap_or_else(|| self.period.bends(eta));
        let [slope, precision] = score(d, n, bends);
        [slope, precision.max(0.0)]
    }
}

#[inline(always)]
fn score<T: Real>(d: f64, n: f64, bends: [T; 4]) -> [T; 2] {
    [bends[0] * (n - d) + bends[1] * d, bends[2] * (n - d) + bends[3] * d]
}

/// A quadratic that stands in for one count's log-likelihood.
#[derive(Debug, Clone, Copy)]
pub struct Site {
    pub precision: Lanes,
    /// The slope at `centre`.
    pub slope: Lanes,
    pub centre: Lanes,
}

impl Site {
    #[inline(always)]
    pub fn tangent(curves: &Curves, d: f64, n: f64, centre: Lanes) -> Self {
        let bends = curves.bends.in_lanes(centre, |eta| curves.period.bends(eta));
        let [slope, precision] = score(d, n, bends);
        Self { precision: precision.max(0.0), slope, centre }
    }

    #[inline(always)]
    pub fn at(&self, eta: Lanes) -> Lanes {
        let gap = eta - self.centre;
        gap * (self.slope - 0.5 * self.precision * gap)
    }

    #[inline(always)]
    pub fn slope_at(&self, eta: Lanes) -> Lanes {
        self.slope - self.precision * (eta - self.centre)
    }

    /// Moves a `share` of the way to a `tangent`. Averaged over the posterior, that is the
    /// quadratic nearest to the truth where it matters.
    #[inline(always)]
    pub fn learn(&mut self, tangent: Self, share: f64) {
        self.precision += share * (tangent.precision - self.precision);
        self.slope += share * (tangent.slope - self.slope);
        self.centre += share * (tangent.centre - self.centre);
    }
}

/// A normal belief about `eta`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Belief<T = f64> {
    pub mean: T,
    pub variance: T,
}

impl Belief {
    /// The belief after `d` defaults among `n`, and the log of their mean kernel.
    pub fn after(self, curves: &Curves, d: f64, n: f64) -> (Self, f64) {
        let period = curves.period;
        let height =
            |eta: f64| curves.kernel(d, n, eta) - 0.5 * (eta - self.mean).powi(2) / self.variance;
        // From the count's own rate if it has one, Newton's steps cannot run away.
        let (mut mode, mut sd) =
            (if d > 0.0 { period.eta((d + 0.5) / (n + 1.0)) } else { self.mean }, 0.0);
        for _ in 0..60 {
            let [slope, precision] = curves.score(d, n, mode);
            let precision = precision + 1.0 / self.variance;
            let step = (slope - (mode - self.mean) / self.variance) / precision;
            (mode, sd) = (mode + step.clamp(-1.0, 1.0), precision.sqrt().recip());
            if step.abs() < 0.05 * sd {
                break;
            }
        }
        // The trapezoid rule converges fast on a smooth peak.
        const SPACING: f64 = 0.9;
        let gaps: [f64; 13] = std::array::from_fn(|k| (k as f64 - 6.0) * SPACING * sd);
        let heights = gaps.map(|gap| height(mode + gap));
        let (top, mut sums) = (heights.into_iter().fold(f64::MIN, f64::max), [0.0; 3]);
        for (gap, height) in gaps.into_iter().zip(heights) {
            let weight = exp(height - top);
            sums = [sums[0] + weight, sums[1] + weight * gap, sums[2] + weight * gap * gap];
        }
        let (shift, mass) = (sums[1] / sums[0], sums[0] * SPACING * sd / self.variance.sqrt());
        let variance = (sums[2] / sums[0] - shift * shift).max(0.01 * sd * sd).min(self.variance);
        (Self { mean: mode + shift, variance }, top + mass.ln() - LN_ROOT_TAU)
    }

    pub fn mean_rate(self, period: Period) -> f64 {
        if period.0 == 1.0 {
            return normal_cdf(self.mean / (1.0 + self.variance).sqrt());
        }
        let term = |z: f64| period.rate(self.mean + z * self.variance.sqrt()) * normal_density(z);
        (-14..=14).map(|k| 0.5 * term(0.5 * f64::from(k))).sum()
    }
}
