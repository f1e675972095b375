//! What each family is. A new one is a type here, its `Densities`, and its name in `families!`.

use super::{CountDistribution, Family};
use crate::job::Random;
use crate::math::special::{
    digamma_gain, ln_choose, ln_factorial, ln_rising_excess, stirling_error,
};
use rand::Rng;

pub struct Facts {
    /// As R knows it.
    pub name: &'static str,
    /// Whether a count cannot exceed its exposure.
    pub bounded: bool,
    /// What it becomes at an infinite precision. Itself, if it has none.
    pub limit: Family,
    /// From a rate to `[a, b, c]`, if the kernel is `d * a + (n - c * d) * b` and peaks at
    /// `d / n`. Sums of counts then say all, which opens the fast paths.
    pub linear: Option<fn(f64) -> [f64; 3]>,
}

/// See [`CountDistribution`]. Only `constant`, `kernel` and `variance` meet a sure count.
pub trait Formulas {
    fn constant(&self, d: f64, n: f64) -> f64;
    fn kernel(&self, count: &CountDistribution, d: f64) -> f64;
    fn score(&self, count: &CountDistribution, d: f64) -> (f64, f64);
    fn variance(&self, count: &CountDistribution) -> f64;
    fn sample(&self, count: &CountDistribution, random: &mut Random) -> f64;
    /// `P(k + 1) / P(k)` as a numerator and a denominator.
    fn step(&self, count: &CountDistribution, k: f64) -> (f64, f64);

    /// The rate that all obligors share in one period. Only an overdispersed family draws it.
    fn shared_rate(&self, count: &CountDistribution, _random: &mut Random) -> f64 {
        count.rate
    }

    /// Adds each `P(k) / P(from)` that is not negligible to `terms`, moving away from `from`.
    fn terms(&self, count: &CountDistribution, from: f64, upward: bool, terms: &mut Vec<f64>) {
        const NEGLIGIBLE: f64 = 1e-19;
        walk(self, *count, from, upward, |term| {
            terms.push(term);
            term > NEGLIGIBLE
        });
    }

    /// The sum of those terms, to rounding.
    fn tail(&self, count: &CountDistribution, from: f64, upward: bool) -> f64 {
        const ROUNDING: f64 = 1e-17;
        let mut sum = 0.0;
        walk(self, *count, from, upward, |term| {
            sum += term;
            term > ROUNDING * sum
        });
        sum
    }
}

/// Visits `P(k) / P(from)` until `visit` returns false or the counts end.
#[inline(always)]
fn walk(
    formulas: &(impl Formulas + ?Sized),
    count: CountDistribution,
    from: f64,
    upward: bool,
    mut visit: impl FnMut(f64) -> bool,
) {
    let end = if count.family.is_bounded() { count.n } else { f64::INFINITY };
    let (mut k, mut term, mut more) = (from, 1.0, true);
    while more && upward && k < end {
        let (above, below) = formulas.step(&count, k);
        (k, term) = (k + 1.0, term * (above / below));
        more = visit(term);
    }
    while more && !upward && k > 0.0 {
        let (above, below) = formulas.step(&count, k - 1.0);
        (k, term) = (k - 1.0, term * (below / above));
        more = visit(term);
    }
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

pub struct Binomial;

impl Binomial {
    pub const FACTS: Facts = Facts {
        name: "binomial",
        bounded: true,
        limit: Family::Binomial,
        linear: Some(|rate| [rate.ln(), (-rate).ln_1p(), 1.0]),
    };
}

impl Formulas for Binomial {
    fn constant(&self, d: f64, n: f64) -> f64 {
        ln_choose(n, d)
    }
    fn kernel(&self, count: &CountDistribution, d: f64) -> f64 {
        times(d, count.rate.ln()) + times(count.n - d, (-count.rate).ln_1p())
    }
    fn score(&self, count: &CountDistribution, d: f64) -> (f64, f64) {
        ((d - count.mean()) / (count.rate * (1.0 - count.rate)), 0.0)
    }
    fn variance(&self, count: &CountDistribution) -> f64 {
        count.mean() * (1.0 - count.rate)
    }
    // The samplers refuse only a mean of zero, or one too large for its noise to show.
    fn sample(&self, count: &CountDistribution, random: &mut Random) -> f64 {
        let (n, p) = (count.n, count.rate);
        rand_distr::Binomial::new(n as u64, p).map_or(n * p, |draw| random.sample(draw) as f64)
    }
    fn step(&self, count: &CountDistribution, k: f64) -> (f64, f64) {
        ((count.n - k) * count.rate, (k + 1.0) * (1.0 - count.rate))
    }
}

pub struct Poisson;

impl Poisson {
    pub const FACTS: Facts = Facts {
        name: "poisson",
        bounded: false,
        limit: Family::Poisson,
        linear: Some(|rate| [rate.ln(), -rate, 0.0]),
    };
}

impl Formulas for Poisson {
    fn constant(&self, d: f64, n: f64) -> f64 {
        times(d, n.ln()) - ln_factorial(d)
    }
    fn kernel(&self, count: &CountDistribution, d: f64) -> f64 {
        times(d, count.rate.ln()) - count.mean()
    }
    fn score(&self, count: &CountDistribution, d: f64) -> (f64, f64) {
        (d / count.rate - count.n, 0.0)
    }
    fn variance(&self, count: &CountDistribution) -> f64 {
        count.mean()
    }
    fn sample(&self, count: &CountDistribution, random: &mut Random) -> f64 {
        rand_distr::Poisson::new(count.mean()).map_or(count.mean(), |draw| random.sample(draw))
    }
    fn step(&self, count: &CountDistribution, k: f64) -> (f64, f64) {
        (count.mean(), k + 1.0)
    }
}

/// Its precision is the beta's `a + b`.
pub struct BetaBinomial;

impl BetaBinomial {
    pub const FACTS: Facts = Facts { name: "betabinomial", linear: None, ..Binomial::FACTS };
}

impl Formulas for BetaBinomial {
    fn constant(&self, d: f64, n: f64) -> f64 {
        Binomial.constant(d, n)
    }
    fn kernel(&self, count: &CountDistribution, d: f64) -> f64 {
        let CountDistribution { n, rate: p, precision: m, .. } = *count;
        // Written around the posterior mean rate, so that neither a huge
        // exposure nor a huge precision cancels digits.
        let (a, b, total) = (p * m, (1.0 - p) * m, m + n);
        let (up, down) = (a + d, b + (n - d));
        let gap = (d - n * p) / total;
        let ln_ratio = |change: f64, ratio: f64| match change.abs() < 0.5 {
            true => change.ln_1p(),
            false => ratio.ln(),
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
    fn score(&self, count: &CountDistribution, d: f64) -> (f64, f64) {
        let CountDistribution { n, rate: p, precision: m, .. } = *count;
        let (a, b) = (p * m, (1.0 - p) * m);
        let (up, down) = (digamma_gain(a, d), digamma_gain(b, n - d));
        (m * (up - down), a * up + b * down - m * digamma_gain(m, n))
    }
    fn variance(&self, count: &CountDistribution) -> f64 {
        Binomial.variance(count) * (1.0 + (count.n - 1.0) / (count.precision + 1.0))
    }
    fn shared_rate(&self, count: &CountDistribution, random: &mut Random) -> f64 {
        let (p, m) = (count.rate, count.precision);
        rand_distr::Beta::new(p * m, (1.0 - p) * m).map_or(p, |x| random.sample(x))
    }
    fn sample(&self, count: &CountDistribution, random: &mut Random) -> f64 {
        let rate = self.shared_rate(count, random);
        Binomial.sample(&CountDistribution { rate, ..*count }, random)
    }
    fn step(&self, count: &CountDistribution, k: f64) -> (f64, f64) {
        let (n, p, spread) = (count.n, count.rate, 1.0 / count.precision);
        ((n - k) * (p + k * spread), (k + 1.0) * (1.0 - p + (n - k - 1.0) * spread))
    }
}

/// Its precision is its size.
pub struct NegBin;

impl NegBin {
    pub const FACTS: Facts = Facts { name: "negbin", linear: None, ..Poisson::FACTS };
}

impl Formulas for NegBin {
    fn constant(&self, d: f64, n: f64) -> f64 {
        Poisson.constant(d, n)
    }
    fn kernel(&self, count: &CountDistribution, d: f64) -> f64 {
        let m = count.precision;
        times(d, count.rate.ln()) + ln_rising_excess(m, d) - (m + d) * (count.mean() / m).ln_1p()
    }
    fn score(&self, count: &CountDistribution, d: f64) -> (f64, f64) {
        let (mean, m) = (count.mean(), count.precision);
        let residual = (d - mean) / (m + mean);
        (m * residual / count.rate, m * (digamma_gain(m, d) - (mean / m).ln_1p() - residual))
    }
    fn variance(&self, count: &CountDistribution) -> f64 {
        count.mean() * (1.0 + count.mean() / count.precision)
    }
    fn shared_rate(&self, count: &CountDistribution, random: &mut Random) -> f64 {
        let (p, m) = (count.rate, count.precision);
        rand_distr::Gamma::new(m, p / m).map_or(p, |gamma| random.sample(gamma))
    }
    fn sample(&self, count: &CountDistribution, random: &mut Random) -> f64 {
        let rate = self.shared_rate(count, random);
        Poisson.sample(&CountDistribution { rate, ..*count }, random)
    }
    fn step(&self, count: &CountDistribution, k: f64) -> (f64, f64) {
        let (mean, spread) = (count.mean(), 1.0 / count.precision);
        (mean * (1.0 + k * spread), (k + 1.0) * (1.0 + mean * spread))
    }
}
