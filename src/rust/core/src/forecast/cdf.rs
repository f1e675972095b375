//! Quantiles and shortfalls of a distribution, from sums that are made once.

use super::grids::Tails;
use super::wide::Series;
use super::Distribution;
use crate::math::special::normal_quantile;
use std::cell::OnceCell;

pub struct Cdf<'a> {
    of: &'a Distribution,
    pub mean: f64,
    pub sd: f64,
    /// What the table holds before each entry, and in all.
    below: Vec<f64>,
    /// Of the wide counts that a search has come near.
    series: Vec<OnceCell<Box<Series>>>,
    coarse: Tails,
}

impl<'a> Cdf<'a> {
    pub fn new(of: &'a Distribution) -> Self {
        // Kahan's sum, since simulated paths put a step exactly on a round probability.
        let (mut sum, mut lost) = (0.0, 0.0);
        let add = |prob: f64| {
            let next = sum + (prob + lost);
            (sum, lost) = (next, (prob + lost) - (next - sum));
            sum
        };
        let below =
            [0.0].into_iter().chain(of.table.iter().map(|entry| entry.1)).map(add).collect();
        let mean = of.mean();
        let variance: f64 = of.parts().map(|[p, at, own]| p * (own + (at - mean).powi(2))).sum();
        let (series, coarse) = (vec![OnceCell::new(); of.wide.len()], of.coarse.tails());
        Self { of, mean, sd: variance.max(0.0).sqrt(), below, series, coarse }
    }

    /// The number of the table's entries up to `count`.
    fn cut(&self, count: u64) -> usize {
        self.of.table.partition_point(|entry| entry.0 <= count)
    }

    /// The probability above `count` if `upper`, and otherwise that up to it.
    fn side(&self, count: u64, upper: bool) -> f64 {
        let wide = self.of.wide.iter().zip(&self.series);
        let wide: f64 = wide.map(|(wide, series)| wide.side(count as f64, upper, series)).sum();
        let (cut, above) = (self.cut(count), self.coarse.above(count));
        wide + if upper {
            self.of.table[cut..].iter().rev().map(|entry| entry.1).sum::<f64>() + above
        } else {
            self.below[cut] + (self.coarse.total() - above)
        }
    }

    /// The smallest count that is not exceeded with probability `prob`.
    pub fn quantile(&self, prob: f64) -> u64 {
        // The fuzz is that of R's qbinom(). Far out, the upper tail is the more exact sum.
        let (upper, fuzz) = (prob > 0.9999, f64::EPSILON);
        let aim = if upper { 1.0 - prob + fuzz } else { prob * (1.0 - 64.0 * fuzz) };
        let score =
            |side: f64| normal_quantile(side.clamp(0.0, 1.0)) * if upper { -1.0 } else { 1.0 };
        let (mut low, mut high) = (0, if prob > 0.0 { self.of.last() } else { 0 });
        // Secants on the normal scale, and halving where they stray or crawl.
        let (goal, mut before) = (score(aim), None);
        let (mut guess, mut secants) = (self.mean + goal * self.sd, 0..12);
        while low < high {
            let near = guess > low as f64 - 2.0 && guess < high as f64 + 2.0;
            let count = match near && secants.next().is_some() {
                true => (guess.ceil() as u64).clamp(low, high - 1),
                false => low.midpoint(high),
            };
            let side = self.side(count, upper);
            let enough = if upper { side <= aim } else { side >= aim };
            (low, high) = if enough { (low, count) } else { (count + 1, high) };
            let (x, gap) = (count as f64, goal - score(side));
            guess = x + gap * before.map_or(self.sd, |(at, then)| (x - at) / (then - gap));
            before = Some((x, gap)).filter(|_| gap.is_finite()).or(before);
        }
        low
    }

    /// The mean of the worst `1 - level` of outcomes.
    pub fn shortfall(&self, level: f64) -> f64 {
        let (count, Distribution { table, wide, coarse, .. }) = (self.quantile(level), self.of);
        let tabulated = table[self.cut(count)..].iter().map(|&(k, prob)| (k - count) as f64 * prob);
        let gaps = coarse.times(coarse.points().map(|point| point.0 - count as f64));
        let excess =
            tabulated.chain(wide.iter().map(|wide| wide.excess(count as f64))).sum::<f64>()
                + gaps.tails().above(count).max(0.0);
        count as f64 + excess / (1.0 - level)
    }
}
