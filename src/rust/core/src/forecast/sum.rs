//! The probability of one value of a sum of independent counts, however far in its tail.
//!
//! The counts are tilted until the value is their mean. Its probability is then large,
//! and comes from a convolution or from the saddlepoint expansion (Daniels, 1954).

use super::mixture::size_of_sum;
use super::run::Run;
use crate::family::{CountDistribution, Family};
use crate::math::log_sum_exp;
use std::f64::consts::TAU;

/// A count whose variance is `mean * (1 + excess)`: binomial, Poisson or negative binomial
/// as `excess` is below, at or above zero. A beta-binomial is taken for one of them.
#[derive(Clone, Copy)]
struct Term {
    mean: f64,
    excess: f64,
}

impl Term {
    fn of(dist: &CountDistribution) -> Self {
        let (mean, binomial) = (dist.mean(), dist.family == Family::Binomial);
        Self { mean, excess: if binomial { -dist.rate } else { dist.variance() / mean - 1.0 } }
    }

    /// With the probability of each `k` multiplied by `z^k`.
    fn tilted(self, z: f64) -> Self {
        let scale = z / (1.0 + self.excess - self.excess * z);
        Self { mean: self.mean * scale, excess: self.excess * scale }
    }

    /// The log of the mean of `z^k`.
    fn ln_generating(self, z: f64) -> f64 {
        match self.excess * (1.0 - z) {
            0.0 => self.mean * (z - 1.0),
            change => -self.mean / self.excess * change.ln_1p(),
        }
    }

    fn distribution(self) -> CountDistribution {
        if self.excess < 0.0 {
            return CountDistribution::binomial((-self.mean / self.excess).round(), -self.excess);
        }
        CountDistribution::new(Family::NegBin, 1.0, self.mean, self.mean / self.excess.abs())
    }
}

fn cumulants(terms: &[Term], z: f64) -> [f64; 4] {
    terms.iter().fold([0.0; 4], |[a, b, c, d], term| {
        let Term { mean, excess } = term.tilted(z);
        let variance = mean * (1.0 + excess);
        let fourth = variance * (1.0 + 6.0 * excess * (1.0 + excess));
        [a + mean, b + variance, c + variance * (1.0 + 2.0 * excess), d + fourth]
    })
}

/// The tilt that makes `count` the mean, by Newton's method within a bracket.
fn saddlepoint(terms: &[Term], count: f64) -> (f64, [f64; 4]) {
    let widest = terms.iter().fold(1e-300, |most, term| term.excess.max(most));
    let (mut low, mut high, mut tilt) = (-690.0, widest.recip().ln_1p(), 0.0_f64);
    let mut found = cumulants(terms, 1.0);
    for _ in 0..200 {
        let [mean, variance, ..] = found;
        if (mean - count).powi(2) < 1e-12 * variance {
            break;
        }
        *(if mean < count { &mut low } else { &mut high }) = tilt;
        let next = tilt + (count / mean).ln() * mean / variance;
        tilt = if low < next && next < high { next } else { 0.5 * (low + high) };
        found = cumulants(terms, tilt.exp());
    }
    (tilt, found)
}

/// The log probability that `dists` add up to `count`. It is exact if that takes no more
/// than `work` multiply-adds, and minus infinity only if the count is impossible.
pub fn ln_pmf_of_sum(dists: &[CountDistribution], mut count: f64, work: f64) -> f64 {
    let mut free = Vec::with_capacity(dists.len());
    for dist in dists {
        if dist.variance() > 0.0 {
            free.push(*dist);
        } else {
            count -= dist.mean();
        }
    }
    let limit = |dist: &CountDistribution| if dist.family.is_bounded() { dist.n } else { f64::MAX };
    let most: f64 = free.iter().map(limit).sum();
    if count < 0.0 || count > most {
        return f64::NEG_INFINITY;
    }
    if count == 0.0 || count == most || free.len() == 1 {
        return free.iter().map(|dist| dist.ln_pmf(count.min(limit(dist)))).sum();
    }
    // An exponential costs about ten multiply-adds.
    let linear = free.iter().all(|dist| dist.family.facts().linear.is_some());
    if !linear && 10.0 * (free.len() - 1) as f64 * count * count < work {
        return convolve_logs(&free, count as usize);
    }
    let terms: Vec<Term> = free.iter().map(Term::of).collect();
    let (tilt, [_, variance, third, fourth]) = saddlepoint(&terms, count);
    let z = tilt.exp();
    let untilt = terms.iter().map(|term| term.ln_generating(z)).sum::<f64>() - tilt * count;
    // A narrow sum that is not near a Poisson count is beyond the expansion.
    let lumpy = variance < f64::min(0.9 * count, 2.0);
    if lumpy || (linear && work > 0.0) {
        let tilted: Vec<_> = terms.iter().map(|term| term.tilted(z).distribution()).collect();
        if lumpy || size_of_sum(&tilted).0 <= work {
            let run = Run::of_sum(&tilted);
            if let Some(prob) = run.get(count as u64) {
                return untilt + prob.ln();
            }
        }
    }
    let correction = (fourth / 8.0 - 5.0 / 24.0 * third * third / variance) / variance.powi(2);
    untilt - 0.5 * (TAU * variance).ln() + correction.clamp(-1.0, 1.0)
}

fn convolve_logs(dists: &[CountDistribution], top: usize) -> f64 {
    let tables =
        dists.iter().map(|dist| (0..=top).map(|k| dist.ln_pmf(k as f64)).collect::<Vec<_>>());
    let sum = tables
        .reduce(|a, b| (0..=top).map(|k| log_sum_exp((0..=k).map(|i| a[i] + b[k - i]))).collect());
    sum.map_or(f64::NEG_INFINITY, |table| table[top])
}
