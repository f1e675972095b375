//! The probabilities of consecutive counts.

use super::NEGLIGIBLE;
use crate::family::CountDistribution;

#[derive(Debug, Clone, Default)]
pub struct Run {
    pub first: u64,
    pub probs: Vec<f64>,
}

impl Run {
    pub fn of(dist: &CountDistribution) -> Self {
        let mut probs = vec![];
        Self { first: dist.tabulate(&mut probs), probs }
    }

    /// The distribution of a sum of independent counts.
    pub fn of_sum(dists: &[CountDistribution]) -> Self {
        let add = |sum: Self, next| sum.convolve(&next).trimmed(NEGLIGIBLE);
        dists.iter().map(Self::of).reduce(add).unwrap_or_default()
    }

    pub fn end(&self) -> u64 {
        self.first + self.probs.len() as u64
    }

    pub fn get(&self, count: u64) -> Option<f64> {
        self.probs.get(count.checked_sub(self.first)? as usize).copied()
    }

    pub fn convolve(&self, other: &Self) -> Self {
        let mut both = [&self.probs[..], &other.probs];
        both.sort_by_key(|probs| probs.len());
        if both[0].is_empty() {
            return Self::default();
        }
        Self { first: self.first + other.first, probs: convolve(both[0], both[1]) }
    }

    /// Adds `weight` times the probabilities of the counts from `first` on.
    pub fn add(&mut self, first: u64, probs: &[f64], weight: f64) {
        if weight == 0.0 || probs.is_empty() {
            return;
        }
        if self.probs.is_empty() {
            self.first = first;
            return self.probs.extend(probs.iter().map(|prob| weight * prob));
        }
        if first < self.first {
            self.probs.splice(0..0, std::iter::repeat_n(0.0, (self.first - first) as usize));
            self.first = first;
        }
        let at = (first - self.first) as usize;
        self.probs.resize(self.probs.len().max(at + probs.len()), 0.0);
        add_scaled(&mut self.probs[at..], probs, weight);
    }

    pub fn plus(self, other: Self) -> Self {
        let (mut sum, more) =
            if self.probs.len() < other.probs.len() { (other, self) } else { (self, other) };
        sum.add(more.first, &more.probs, 1.0);
        sum
    }

    /// Without the ends that are no more than `least`.
    pub fn trimmed(mut self, least: f64) -> Self {
        let matters = |p: &f64| *p > least;
        self.probs.truncate(self.probs.iter().rposition(matters).map_or(0, |last| last + 1));
        self.first +=
            self.probs.drain(..self.probs.iter().position(matters).unwrap_or(0)).len() as u64;
        self
    }

    /// Moved down by `gap`, without what then lies below zero.
    pub fn lowered(mut self, gap: u64) -> Self {
        self.probs.drain(..self.probs.len().min(gap.saturating_sub(self.first) as usize));
        Self { first: self.first.saturating_sub(gap), ..self }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn add_scaled(sums: &mut [f64], values: &[f64], weight: f64) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn convolve(short: &[f64], long: &[f64]) -> Vec<f64> {
    /// Sums that stay in registers together.
    const BLOCK: usize = 24;
    let padded = [&[0.0; BLOCK][..], long, &[0.0; BLOCK]].concat();
    let length = short.len() + long.len() - 1;
    let mut all = vec![0.0; length + BLOCK];
    for start in (0..length).step_by(BLOCK) {
        let (from, to) = ((start + 1).saturating_sub(long.len()), short.len().min(start + BLOCK));
        let windows = padded[start + BLOCK + 1 - to..].windows(BLOCK);
        let terms = short[from..to].iter().rev().zip(windows);
        let sums = terms.fold([0.0; BLOCK], |sums: [f64; BLOCK], (weight, values)| {
            std::array::from_fn(|k| sums[k] + weight * values[k])
        });
        all[start..start + BLOCK].copy_from_slice(&sums);
    }
    all.truncate(length);
    all
}
