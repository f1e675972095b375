//! Counts so widely spread that a few cumulants describe them better than a table does.
//!
//! A sum of binomial or Poisson counts with a deviation of 20 or more follows Edgeworth's series
//! to about 1e-12. Its cost then does not depend on the size of the book.

use super::keyed::{in_order, Keyed};
use super::run::Run;
use super::NEGLIGIBLE;
use crate::family::CountDistribution;
use crate::math::special::{normal_cdf, normal_density, LN_ROOT_TAU};
use crate::math::vector::{exp_in_place, RUN};
use std::array::from_fn;
use std::cell::OnceCell;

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
    let (mut found, slopes) = ([1.0; N], from_fn::<_, ORDER, _>(|r| (r + 1) as f64 * terms[r]));
    for n in 1..N {
        // The latest coefficient comes last, so that the rest need not wait for it.
        let parts = (0..n.min(ORDER)).rev().map(|r| slopes[r] * found[n - 1 - r]);
        found[n] = parts.sum::<f64>() * (n as f64).recip();
    }
    found
}

const FACTORIALS: [f64; ORDER] = [1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0, 40320.0];

/// Each moment over its order's factorial, from the total probability on.
type Moments = [f64; ORDER + 1];

fn cumulants_of(moments: &Moments) -> [f64; ORDER] {
    let (mut slopes, scale) = ([0.0; ORDER], moments[0].recip());
    for n in 0..ORDER {
        let parts = (0..n).map(|r| slopes[r] * moments[n - r]);
        slopes[n] = ((n + 1) as f64 * moments[n + 1] - parts.sum::<f64>()) * scale;
    }
    from_fn(|r| slopes[r] * (FACTORIALS[r] / (r + 1) as f64))
}

/// The cumulants of one obligor's default.
fn bernoulli(rate: f64) -> [f64; ORDER] {
    let v = rate * (1.0 - rate);
    let odd = v * (1.0 - 2.0 * rate);
    [
        rate,
        v,
        odd,
        v * (1.0 - 6.0 * v),
        odd * (1.0 - 12.0 * v),
        v * (1.0 - v * (30.0 - 120.0 * v)),
        odd * (1.0 - v * (60.0 - 360.0 * v)),
        v * (1.0 - v * (126.0 - v * (1680.0 - 5040.0 * v))),
    ]
}

/// A deviation, and the coefficients of Hermite's polynomials.
pub type Series = (f64, [f64; DEGREE + 1]);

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
            let of_one =
                if dist.family.is_bounded() { bernoulli(dist.rate) } else { [dist.rate; ORDER] };
            cumulants.iter_mut().zip(of_one).for_each(|(sum, own)| *sum += dist.n * own);
        }
        Self { weight, cumulants }
    }

    /// The sum with an independent count.
    pub fn plus(&self, other: &Self) -> Self {
        let cumulants = from_fn(|r| self.cumulants[r] + other.cumulants[r]);
        Self { weight: self.weight * other.weight, cumulants }
    }

    /// Takes this for a closed cohort's defaults so far, and `dist` for the whole cohort's next
    /// binomial or Poisson count. Returns the survivors' count and the new total, unless that count
    /// may be narrow.
    pub fn deplete(&self, dist: CountDistribution) -> Option<[Self; 2]> {
        let most = self.cumulants[0] + REACH * self.cumulants[1].sqrt();
        let one = Self::of_sum(1.0, &[dist.on(1.0)]).cumulants;
        // Each default takes one obligor's generating function away, and adds `kept` to the count.
        let composed = |kept: f64| {
            let inner: [f64; ORDER] =
                from_fn(|r| f64::from(r == 0) * kept - one[r] / FACTORIALS[r]);
            let terms = (0..ORDER).rfold([0.0; ORDER], |sum, r| {
                let own = self.cumulants[r] / FACTORIALS[r];
                from_fn(|n| (0..n).fold(own * inner[n], |x, k| x + sum[k] * inner[n - 1 - k]))
            });
            Self { cumulants: from_fn(|r| dist.n * one[r] + terms[r] * FACTORIALS[r]), ..*self }
        };
        // The series has digits to spare at half the usual deviation, and the other ways are slow.
        let holds = dist.on(dist.n - most).variance() >= 0.25 * LEAST_VARIANCE;
        holds.then(|| [0.0, 1.0].map(composed))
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

    /// For probabilities that are to be summed `times` times. Sheppard's corrections make each
    /// sum an integral.
    fn series(&self, times: f64) -> Series {
        const SHEPPARD: [f64; ORDER] =
            [0.0, 1.0 / 12.0, 0.0, -1.0 / 120.0, 0.0, 1.0 / 252.0, 0.0, -1.0 / 240.0];
        let cumulant = |r: usize| self.cumulants[r] - times * SHEPPARD[r];
        let sd = cumulant(1).sqrt();
        let term = |r: usize| cumulant(r) / (sd.powi(r as i32 + 1) * FACTORIALS[r]);
        (sd, exponential(&from_fn(|r| if r < 2 { 0.0 } else { term(r) })))
    }

    /// The deviation, the score of `x`, and what the series adds to the normal's integral there.
    fn correction(&self, x: f64, times: usize, &(sd, ref series): &Series) -> [f64; 3] {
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
        let [sd, _, density] = self.correction(count, 0, &self.series(0.0));
        self.weight * density.max(0.0) / sd
    }

    /// The weight above `count` if `upper`, and otherwise that up to it. `kept` serves later calls.
    #[inline]
    pub fn side(&self, count: f64, upper: bool, kept: &OnceCell<Box<Series>>) -> f64 {
        if !self.reaches(count) {
            return self.weight * f64::from(upper == (count < self.cumulants[0]));
        }
        let series = kept.get_or_init(|| Box::new(self.series(1.0)));
        let [_, z, more] = self.correction(count + 0.5, 1, series);
        self.weight * if upper { normal_cdf(-z) + more } else { normal_cdf(z) - more }.max(0.0)
    }

    /// The weight times the mean of what exceeds `count`.
    pub fn excess(&self, count: f64) -> f64 {
        if !self.reaches(count) {
            return self.weight * (self.cumulants[0] - count).max(0.0);
        }
        let [sd, z, more] = self.correction(count, 2, &self.series(2.0));
        self.weight * sd * (normal_density(z) - z * normal_cdf(-z) + more).max(0.0)
    }

    /// Every `step`-th probability times `step`, without the weight.
    pub fn table(&self, step: u64) -> Run {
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
        let ([first, last], scale) = (self.span().map(|count| count / step), step as f64 / sd);
        let mut probs = Vec::with_capacity((last - first) as usize + RUN);
        for start in (first..=last).step_by(RUN) {
            let score = ((start * step) as f64 - self.cumulants[0]) / sd;
            let scores: [f64; RUN] = from_fn(|k| score + k as f64 * scale);
            let mut values: [f64; RUN] = from_fn(|k| -0.5 * scores[k] * scores[k] - LN_ROOT_TAU);
            exp_in_place(&mut values);
            let sums = polynomial(&powers[..=degree], &scores);
            probs.extend(values.iter().zip(sums).map(|(x, sum)| x * sum.max(0.0) * scale));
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
pub struct Pool(Keyed<(i64, i64), (f64, Moments)>);

impl Pool {
    pub fn add(&mut self, Wide { mut cumulants, weight }: Wide, share: f64) {
        if weight * share <= NEGLIGIBLE {
            return;
        }
        let class = (32.0 * cumulants[1].log2()).floor();
        let key = (class as i64, (cumulants[0] / (NEAR * (class / 64.0).exp2())) as i64);
        let (centre, sums) = self.0.entry(key).or_insert((cumulants[0], [0.0; ORDER + 1]));
        cumulants[0] -= *centre;
        let moments: Moments = exponential(&from_fn(|r| cumulants[r] / FACTORIALS[r]));
        sums.iter_mut().zip(moments).for_each(|(sum, own)| *sum += weight * share * own);
    }

    pub fn finish(self) -> Vec<Wide> {
        in_order(&self.0).map(|(centre, moments)| Wide::of_moments(*centre, moments)).collect()
    }
}
