//! The distribution of one count, given its exposure and rate.

use super::Family;
use crate::job::Random;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CountDistribution {
    pub family: Family,
    pub n: f64,
    pub rate: f64,
    pub precision: f64,
}

impl CountDistribution {
    /// At an infinite precision the family is its own limit.
    #[inline]
    pub fn new(family: Family, n: f64, rate: f64, precision: f64) -> Self {
        let family = if precision.is_infinite() { family.facts().limit } else { family };
        Self { family, n, rate, precision }
    }

    pub fn binomial(n: f64, rate: f64) -> Self {
        Self::new(Family::Binomial, n, rate, f64::INFINITY)
    }

    pub fn on(self, n: f64) -> Self {
        Self { n, ..self }
    }

    /// Whether only one count is possible.
    fn is_certain(&self) -> bool {
        self.n == 0.0 || self.rate == 0.0 || (self.rate >= 1.0 && self.family.is_bounded())
    }

    pub fn mean(&self) -> f64 {
        self.n * self.rate
    }

    pub fn variance(&self) -> f64 {
        self.family.formulas().variance(self)
    }

    /// The log probability of `d`, less [`Family::constant`].
    pub fn kernel(&self, d: f64) -> f64 {
        let family = if self.is_certain() { self.family.facts().limit } else { self.family };
        family.formulas().kernel(self, d)
    }

    /// The derivatives of the log probability in the rate and in `ln precision`.
    /// Both are zero on a boundary, where the link scale is infinite.
    pub fn score(&self, d: f64) -> (f64, f64) {
        if self.is_certain() {
            return (0.0, 0.0);
        }
        self.family.formulas().score(self, d)
    }

    pub fn ln_pmf(&self, d: f64) -> f64 {
        if d > self.n && (self.family.is_bounded() || self.n == 0.0) {
            return f64::NEG_INFINITY;
        }
        self.family.constant(d, self.n) + self.kernel(d)
    }

    /// About how many counts have a probability that is not negligible.
    pub fn width(&self) -> f64 {
        let light = self.family.facts().linear.is_some() || self.is_certain();
        let most = if self.family.is_bounded() { self.n } else { f64::INFINITY };
        // The long tail points away from the nearer end.
        let near = self.mean().min(most - self.mean());
        let skewed = if light { 0.0 } else { 45.0 * self.variance() / near };
        (20.0 * self.variance().sqrt() + skewed + 20.0).min(most + 1.0)
    }

    /// Fills `probs` with the probabilities that are not negligible, and returns
    /// the count of the first. Check [`Self::width`] before calling.
    pub fn tabulate(&self, probs: &mut Vec<f64>) -> u64 {
        probs.clear();
        let centre = self.mean().floor();
        if self.is_certain() {
            probs.push(1.0);
            return centre as u64;
        }
        self.family.formulas().terms(self, centre, false, probs);
        let first = centre as u64 - probs.len() as u64;
        probs.reverse();
        probs.push(1.0);
        self.family.formulas().terms(self, centre, true, probs);
        let scale = 1.0 / probs.iter().sum::<f64>();
        probs.iter_mut().for_each(|p| *p *= scale);
        first
    }

    /// The logs of `P(D < d)`, `P(D = d)` and `P(D > d)`.
    pub fn ln_tails(&self, d: f64) -> [f64; 3] {
        let (at, upward) = (self.ln_pmf(d), d >= self.mean());
        let open = at.is_finite() && !self.is_certain();
        let beyond = if open { self.family.formulas().tail(self, d, upward) } else { 0.0 };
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

    /// A draw of the rate given which the obligors default independently.
    pub fn shared_rate(&self, random: &mut Random) -> f64 {
        self.family.formulas().shared_rate(self, random)
    }

    pub fn sample(&self, random: &mut Random) -> f64 {
        if self.is_certain() {
            return self.mean();
        }
        self.family.formulas().sample(self, random)
    }
}
