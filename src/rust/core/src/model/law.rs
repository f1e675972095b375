//! The distribution of one count, given its exposure and rate.

use crate::math::special::{digamma_gain, ln_rising_excess, stirling_error};
use crate::series::cell_constant;
use rand::Rng;
use rand_distr::{Beta, Binomial, Gamma, Poisson};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    Binomial,
    Poisson,
    BetaBinomial,
    NegBin,
}

impl Family {
    /// Whether a count cannot exceed its exposure.
    pub fn is_bounded(self) -> bool {
        matches!(self, Self::Binomial | Self::BetaBinomial)
    }
}

/// With an infinite `precision` the count is plain binomial or Poisson.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Law {
    pub bounded: bool,
    pub n: f64,
    pub rate: f64,
    /// The beta's `a + b`, or the negative binomial's size.
    pub precision: f64,
}

/// `x * y`, where a zero `x` wins over an infinite `y`.
#[inline]
fn times(x: f64, y: f64) -> f64 {
    if x == 0.0 {
        0.0
    } else {
        x * y
    }
}

impl Law {
    pub fn binomial(n: f64, rate: f64) -> Self {
        Self { bounded: true, n, rate, precision: f64::INFINITY }
    }

    pub fn on(self, n: f64) -> Self {
        Self { n, ..self }
    }

    /// Whether only one count is possible.
    fn is_certain(&self) -> bool {
        self.n == 0.0 || self.rate == 0.0 || (self.bounded && self.rate >= 1.0)
    }

    pub fn is_mixed(&self) -> bool {
        self.precision.is_finite() && !self.is_certain()
    }

    pub fn mean(&self) -> f64 {
        self.n * self.rate
    }

    pub fn variance(&self) -> f64 {
        let mean = self.mean();
        if self.bounded {
            mean * (1.0 - self.rate) * (1.0 + (self.n - 1.0) / (self.precision + 1.0))
        } else {
            mean * (1.0 + mean / self.precision)
        }
    }

    /// The log probability of `d`, less the part that is free of parameters.
    pub fn kernel(&self, d: f64) -> f64 {
        let Self { n, rate: p, precision: m, .. } = *self;
        match (self.bounded, self.is_mixed()) {
            (true, false) => times(d, p.ln()) + times(n - d, (-p).ln_1p()),
            (false, false) => times(d, p.ln()) - n * p,
            (false, true) => {
                times(d, p.ln()) + ln_rising_excess(m, d) - (m + d) * (n * p / m).ln_1p()
            }
            (true, true) => {
                // Written around the posterior mean rate, so that neither a huge
                // exposure nor a huge precision cancels digits.
                let (a, b, total) = (p * m, (1.0 - p) * m, m + n);
                let (up, down) = (a + d, b + (n - d));
                let gap = (d - n * p) / total;
                let ln_ratio = |change: f64, ratio: f64| {
                    if change.abs() < 0.5 {
                        change.ln_1p()
                    } else {
                        ratio.ln()
                    }
                };
                let ln_up = ln_ratio(gap / p, up / total / p);
                let ln_down = ln_ratio(-gap / (1.0 - p), down / total / (1.0 - p));
                d * (p.ln() + ln_up)
                    + (n - d) * ln_ratio(-up / total, down / total)
                    + (a - 0.5) * ln_up
                    + (b - 0.5) * ln_down
                    - 0.5 * (n / m).ln_1p()
                    + (stirling_error(up) - stirling_error(a))
                    + (stirling_error(down) - stirling_error(b))
                    - (stirling_error(total) - stirling_error(m))
            }
        }
    }

    /// The derivatives of the log probability in the rate and in `ln precision`.
    /// Both are zero on a boundary, where the link scale is infinite.
    pub fn score(&self, d: f64) -> (f64, f64) {
        let Self { n, rate: p, precision: m, .. } = *self;
        if self.is_certain() {
            return (0.0, 0.0);
        }
        match (self.bounded, self.is_mixed()) {
            (true, false) => ((d - n * p) / (p * (1.0 - p)), 0.0),
            (false, false) => (d / p - n, 0.0),
            (true, true) => {
                let (a, b) = (p * m, (1.0 - p) * m);
                let (up, down) = (digamma_gain(a, d), digamma_gain(b, n - d));
                (m * (up - down), a * up + b * down - m * digamma_gain(m, n))
            }
            (false, true) => {
                let pull = (d - n * p) / (m + n * p);
                (m * pull / p, m * (digamma_gain(m, d) - (n * p / m).ln_1p() - pull))
            }
        }
    }

    pub fn ln_pmf(&self, d: f64) -> f64 {
        if d > self.n && (self.bounded || self.n == 0.0) {
            return f64::NEG_INFINITY;
        }
        let family = if self.bounded { Family::Binomial } else { Family::Poisson };
        cell_constant(family, d, self.n) + self.kernel(d)
    }

    /// `P(k + 1) / P(k)` as a numerator and a denominator.
    #[inline(always)]
    fn step(&self, k: f64) -> (f64, f64) {
        let Self { n, rate: p, .. } = *self;
        let spread = 1.0 / self.precision;
        if self.bounded {
            ((n - k) * (p + k * spread), (k + 1.0) * (1.0 - p + (n - k - 1.0) * spread))
        } else {
            (n * p * (1.0 + k * spread), (k + 1.0) * (1.0 + n * p * spread))
        }
    }

    /// Visits `P(k) / P(from)` for `k` moving away from `from`, until `visit`
    /// returns false or the counts end.
    #[inline(always)]
    fn walk(&self, from: f64, upward: bool, mut visit: impl FnMut(f64) -> bool) {
        let (mut k, mut term) = (from, 1.0);
        while if upward { !self.bounded || k < self.n } else { k > 0.0 } {
            if upward {
                let (above, below) = self.step(k);
                term *= above / below;
                k += 1.0;
            } else {
                k -= 1.0;
                let (above, below) = self.step(k);
                term *= below / above;
            }
            if !visit(term) {
                return;
            }
        }
    }

    /// About how many counts have a probability that is not negligible.
    pub fn width(&self) -> f64 {
        let skewed = if self.is_mixed() { 45.0 * self.variance() / self.mean() } else { 0.0 };
        let width = 20.0 * self.variance().sqrt() + skewed + 20.0;
        if self.bounded {
            width.min(self.n + 1.0)
        } else {
            width
        }
    }

    /// Fills `probs` with the probabilities that are not negligible, and returns
    /// the count of the first. Check [`Law::width`] before calling.
    pub fn tabulate(&self, probs: &mut Vec<f64>) -> u64 {
        const NEGLIGIBLE: f64 = 1e-19;
        probs.clear();
        let centre = self.mean().floor();
        if self.is_certain() {
            probs.push(1.0);
            return centre as u64;
        }
        self.walk(centre, false, |term| {
            probs.push(term);
            term > NEGLIGIBLE
        });
        let first = centre as u64 - probs.len() as u64;
        probs.reverse();
        probs.push(1.0);
        self.walk(centre, true, |term| {
            probs.push(term);
            term > NEGLIGIBLE
        });
        let scale = 1.0 / probs.iter().sum::<f64>();
        probs.iter_mut().for_each(|p| *p *= scale);
        first
    }

    /// The logs of `P(D < d)`, `P(D = d)` and `P(D > d)`.
    pub fn ln_tails(&self, d: f64) -> [f64; 3] {
        let at = self.ln_pmf(d);
        let upward = d >= self.mean();
        let mut beyond = 0.0;
        if at.is_finite() && !self.is_certain() {
            self.walk(d, upward, |term| {
                beyond += term;
                term > 1e-17 * beyond
            });
        }
        let outer = at + beyond.ln();
        let inner = (1.0 - at.exp() - outer.exp()).max(0.0).ln();
        if upward {
            [inner, at, outer]
        } else if d == 0.0 {
            [f64::NEG_INFINITY, at, inner]
        } else {
            [outer, at, inner]
        }
    }

    pub fn sample(&self, random: &mut impl Rng) -> f64 {
        if self.is_certain() {
            return self.mean();
        }
        let Self { n, rate: p, precision: m, .. } = *self;
        let rate = match (self.is_mixed(), self.bounded) {
            (false, _) => p,
            (true, true) => Beta::new(p * m, (1.0 - p) * m).map_or(p, |beta| random.sample(beta)),
            (true, false) => Gamma::new(m, p / m).map_or(p, |gamma| random.sample(gamma)),
        };
        // The samplers refuse only a mean of zero, or one too large for its noise to show.
        if self.bounded {
            Binomial::new(n as u64, rate).map_or(n * p, |law| random.sample(law) as f64)
        } else {
            Poisson::new(n * rate).map_or(n * rate, |law| random.sample(law))
        }
    }
}
