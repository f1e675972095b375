//! Counts so widely spread that a few cumulants describe them better than a table does.
//!
//! A sum of binomial or Poisson counts with a deviation of 20 or more follows Edgeworth's series
//! to about 1e-12. Its cost then does not depend on the size of the book.

use super::distribution::Run;
use super::NEGLIGIBLE;
use crate::family::CountDistribution;
use crate::math::special::{normal_cdf, normal_density, LN_ROOT_TAU};
use crate::math::vector::{exp_in_place, RUN};
use std::array::from_fn;
use std::collections::BTreeMap;

const LEAST_VARIANCE: f64 = 400.0;

pub const ORDER: usize = 8;

/// Of the series' polynomial, which then holds the eighth power of the skewness.
const DEGREE: usize = 24;

/// In standard deviations. Beyond, the probabilities are negligible.
const REACH: f64 = 11.0;

/// Counts merge where their means are within this share of a deviation, and their variances
/// within 2%. That moves a cumulative probability by less than 1e-8.
const NEAR: f64 = 0.2;

/// About the multiply-adds that making and merging one takes.
pub const WORK: f64 = 300.0;

#[derive(Debug, Clone, Copy)]
pub struct Wide {
    pub weight: f64,
    /// From the mean on.
    pub cumulants: [f64; ORDER],
}

/// The coefficients of the exponential of the power series `terms`, which has no constant.
fn exponential<const N: usize>(terms: &[f64; ORDER]) -> [f64; N] {
    let mut found = [1.0; N];
    for n in 1..N {
        let parts = (1..=n.min(ORDER)).map(|r| r as f64 * terms[r - 1] * found[n - r]);
        found[n] = parts.sum::<f64>() / n as f64;
    }
    found
}

const FACTORIALS: [f64; ORDER] = [1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0, 40320.0];

/// Each moment over its order's factorial, from the total probability on.
type Moments = [f64; ORDER + 1];

fn cumulants_of(moments: &Moments) -> [f64; ORDER] {
    let mut terms = [0.0; ORDER];
    for n in 1..=ORDER {
        let parts = (1..n).map(|r| r as f64 * terms[r - 1] * moments[n - r]);
        terms[n - 1] = (moments[n] - parts.sum::<f64>() / n as f64) / moments[0];
    }
    from_fn(|r| terms[r] * FACTORIALS[r])
}

/// Whether the sum of these independent counts is best kept as a [`Wide`].
pub fn is_wide(dists: &[CountDistribution]) -> bool {
    dists.iter().all(|dist| dist.family.facts().linear.is_some())
        && dists.iter().map(CountDistribution::variance).sum::<f64>() >= LEAST_VARIANCE
}

impl Wide {
    /// Of binomial or Poisson counts.
    pub fn of_sum(weight: f64, dists: &[CountDistribution]) -> Self {
        let mut cumulants = [0.0; ORDER];
        for dist in dists {
            let of_one = if dist.family.is_bounded() {
                cumulants_of(&from_fn(|r| if r == 0 { 1.0 } else { dist.rate / FACTORIALS[r - 1] }))
            } else {
                [dist.rate; ORDER]
            };
            cumulants.iter_mut().zip(of_one).for_each(|(sum, own)| *sum += dist.n * own);
        }
        Self { weight, cumulants }
    }

    /// The sum with an independent count.
    pub fn plus(&self, other: &Self) -> Self {
        let cumulants = from_fn(|r| self.cumulants[r] + other.cumulants[r]);
        Self { weight: self.weight * other.weight, cumulants }
    }

    /// The sum with an independent count from a table, as a mixture.
    pub fn plus_table<'a>(&'a self, run: &'a Run) -> impl Iterator<Item = Self> + 'a {
        let size = (NEAR * self.cumulants[1].sqrt()) as usize;
        let piece = move |(k, probs): (usize, &[f64])| {
            let mut moments = [0.0; ORDER + 1];
            for (gap, &prob) in probs.iter().enumerate() {
                let mut term = prob;
                for (r, moment) in moments.iter_mut().enumerate() {
                    *moment += term;
                    term *= gap as f64 / (r + 1) as f64;
                }
            }
            let start = (run.first + (k * size) as u64) as f64;
            (moments[0] > NEGLIGIBLE).then(|| self.plus(&Self::of_moments(start, &moments)))
        };
        run.probs.chunks(size).enumerate().filter_map(piece)
    }

    fn of_moments(centre: f64, moments: &Moments) -> Self {
        let mut cumulants = cumulants_of(moments);
        cumulants[0] += centre;
        Self { weight: moments[0], cumulants }
    }

    /// The first and last count that it reaches.
    pub fn span(&self) -> [u64; 2] {
        [-REACH, REACH].map(|z| (self.cumulants[0] + z * self.cumulants[1].sqrt()) as u64)
    }

    /// The deviation and the coefficients of Hermite's polynomials, for probabilities that are
    /// to be summed `times` times. Sheppard's corrections make each sum an integral.
    fn series(&self, times: f64) -> (f64, [f64; DEGREE + 1]) {
        const SHEPPARD: [f64; ORDER] =
            [0.0, 1.0 / 12.0, 0.0, -1.0 / 120.0, 0.0, 1.0 / 252.0, 0.0, -1.0 / 240.0];
        let cumulant = |r: usize| self.cumulants[r] - times * SHEPPARD[r];
        let sd = cumulant(1).sqrt();
        let term = |r: usize| cumulant(r) / (sd.powi(r as i32 + 1) * FACTORIALS[r]);
        (sd, exponential(&from_fn(|r| if r < 2 { 0.0 } else { term(r) })))
    }

    /// The deviation, the score of `x`, and what the series adds to the normal's integral there.
    fn correction(&self, x: f64, times: usize) -> [f64; 3] {
        let (sd, series) = self.series(times as f64);
        let z = (x - self.cumulants[0]) / sd;
        let (mut before, mut hermite, mut sum) = (0.0, 1.0, 0.0);
        for (degree, coefficient) in series[times..].iter().enumerate() {
            sum += coefficient * hermite;
            (before, hermite) = (hermite, z * hermite - degree as f64 * before);
        }
        [sd, z, sum * normal_density(z)]
    }

    fn reaches(&self, count: f64) -> bool {
        (count - self.cumulants[0]).powi(2) <= REACH * REACH * self.cumulants[1]
    }

    pub fn at(&self, count: f64) -> f64 {
        if !self.reaches(count) {
            return 0.0;
        }
        let [sd, _, density] = self.correction(count, 0);
        self.weight * density.max(0.0) / sd
    }

    /// The weight up to `count`, and that above it.
    pub fn sides(&self, count: f64) -> [f64; 2] {
        if !self.reaches(count) {
            let above = f64::from(count < self.cumulants[0]);
            return [1.0 - above, above].map(|share| self.weight * share);
        }
        let [_, z, more] = self.correction(count + 0.5, 1);
        [normal_cdf(z) - more, normal_cdf(-z) + more].map(|share| self.weight * share.max(0.0))
    }

    /// The weight times the mean of what exceeds `count`.
    pub fn excess(&self, count: f64) -> f64 {
        if !self.reaches(count) {
            return self.weight * (self.cumulants[0] - count).max(0.0);
        }
        let [sd, z, more] = self.correction(count, 2);
        self.weight * sd * (normal_density(z) - z * normal_cdf(-z) + more).max(0.0)
    }

    /// Each count's probability, without the weight.
    pub fn table(&self) -> Run {
        let (sd, series) = self.series(0.0);
        let matters = |degree: &usize| series[*degree].abs() * 7.0_f64.powi(*degree as i32) > 1e-9;
        let degree = (0..=DEGREE).rfind(matters).unwrap_or(0);
        let (mut powers, mut before, mut hermite) =
            ([0.0; DEGREE + 1], [0.0; DEGREE + 1], [0.0; DEGREE + 1]);
        hermite[0] = 1.0;
        for (k, coefficient) in series[..=degree].iter().enumerate() {
            powers.iter_mut().zip(hermite).for_each(|(sum, own)| *sum += coefficient * own);
            let next = |j: usize| if j > 0 { hermite[j - 1] } else { 0.0 } - k as f64 * before[j];
            (hermite, before) = (from_fn(next), hermite);
        }
        let [first, last] = self.span();
        let mut probs = Vec::with_capacity((last - first) as usize + RUN);
        for start in (first..=last).step_by(RUN) {
            let gap = start as f64 - self.cumulants[0];
            let scores: [f64; RUN] = from_fn(|k| (gap + k as f64) * sd.recip());
            let mut values: [f64; RUN] = from_fn(|k| -0.5 * scores[k] * scores[k] - LN_ROOT_TAU);
            exp_in_place(&mut values);
            let sums = polynomial(&powers[..=degree], &scores);
            probs.extend(values.iter().zip(sums).map(|(x, sum)| x * sum.max(0.0) * sd.recip()));
        }
        probs.truncate((last - first) as usize + 1);
        Run { first, probs }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn polynomial(powers: &[f64], points: &[f64; RUN]) -> [f64; RUN] {
    let mut sums = [0.0; RUN];
    for power in powers.iter().rev() {
        sums.iter_mut().zip(points).for_each(|(sum, x)| *sum = *sum * x + power);
    }
    sums
}

/// A mixture in which near neighbours merge, and keep their moments.
#[derive(Default)]
pub struct Pool(BTreeMap<[i64; 2], (f64, Moments)>);

impl Pool {
    pub fn add(&mut self, Wide { mut cumulants, weight }: Wide, share: f64) {
        if weight * share <= NEGLIGIBLE {
            return;
        }
        let class = (32.0 * cumulants[1].log2()).floor();
        let key = [class, cumulants[0] / (NEAR * (class / 64.0).exp2())].map(|x| x as i64);
        let (centre, sums) = self.0.entry(key).or_insert((cumulants[0], [0.0; ORDER + 1]));
        cumulants[0] -= *centre;
        let moments: Moments = exponential(&from_fn(|r| cumulants[r] / FACTORIALS[r]));
        sums.iter_mut().zip(moments).for_each(|(sum, own)| *sum += weight * share * own);
    }

    pub fn finish(self) -> Vec<Wide> {
        self.0.values().map(|(centre, moments)| Wide::of_moments(*centre, moments)).collect()
    }
}
