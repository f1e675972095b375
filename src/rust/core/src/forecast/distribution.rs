//! Probabilities of counts, stored only where they are not negligible.

use super::wide::{Pool, Wide};
use super::NEGLIGIBLE;
use crate::error::{room_for, Result};
use crate::family::CountDistribution;
use crate::job::Job;
use crate::model::Method;
use std::collections::BTreeMap;

/// The probabilities of consecutive counts.
#[derive(Debug, Clone, Default)]
pub struct Run {
    pub first: u64,
    pub probs: Vec<f64>,
}

impl Run {
    pub fn end(&self) -> u64 {
        self.first + self.probs.len() as u64
    }

    /// The distribution of a sum of independent counts.
    pub fn of_sum(dists: &[CountDistribution]) -> Self {
        let table = |dist: &CountDistribution| {
            let mut probs = vec![];
            Self { first: dist.tabulate(&mut probs), probs }
        };
        let tables = dists.iter().map(table);
        tables.reduce(|sum, next| sum.convolve(&next).trimmed()).unwrap_or_default()
    }

    pub fn convolve(&self, other: &Self) -> Self {
        let mut sum = Self::default();
        sum.cover(self.first + other.first, self.end() + other.end() - 1);
        for (k, weight) in other.probs.iter().enumerate() {
            add_scaled(&mut sum.probs[k..], &self.probs, *weight);
        }
        sum
    }

    fn cover(&mut self, first: u64, end: u64) {
        if self.probs.is_empty() {
            self.first = first;
        }
        if first < self.first {
            self.probs.splice(0..0, std::iter::repeat_n(0.0, (self.first - first) as usize));
            self.first = first;
        }
        self.probs.resize((end.max(self.end()) - self.first) as usize, 0.0);
    }

    /// Adds `weight` times the probabilities of the counts from `first` on.
    pub fn add(&mut self, first: u64, probs: &[f64], weight: f64) {
        if weight > 0.0 && !probs.is_empty() {
            self.cover(first, first + probs.len() as u64);
            add_scaled(&mut self.probs[(first - self.first) as usize..], probs, weight);
        }
    }

    pub fn trimmed(mut self) -> Self {
        let matters = |p: &f64| *p > NEGLIGIBLE;
        self.probs.truncate(self.probs.iter().rposition(matters).map_or(0, |last| last + 1));
        self.first +=
            self.probs.drain(..self.probs.iter().position(matters).unwrap_or(0)).len() as u64;
        self
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn add_scaled(sums: &mut [f64], values: &[f64], weight: f64) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

/// A mixture of a table and of wide counts.
#[derive(Debug, Clone)]
pub struct Distribution {
    /// The table's counts in rising order, and their probabilities.
    pub table: Vec<(u64, f64)>,
    pub wide: Vec<Wide>,
    pub method: Method,
    /// The mean in each batch of draws, if there are batches. NaN in one that no path reached.
    pub batch_means: Vec<f64>,
    /// Each batch's own distribution, for the last target's running totals.
    pub batches: Vec<Distribution>,
}

impl Distribution {
    pub fn new(table: Vec<(u64, f64)>, wide: Vec<Wide>, method: Method) -> Self {
        Self { table, wide, method, batch_means: vec![], batches: vec![] }
    }

    /// From simulated counts in rising order, each with its probability.
    pub fn of_draws(draws: impl Iterator<Item = (u64, f64)>) -> Self {
        Self::new(draws.collect(), vec![], Method::Simulation)
    }

    pub fn mean(&self) -> f64 {
        let tabulated: f64 = self.table.iter().map(|&(count, prob)| count as f64 * prob).sum();
        tabulated + self.wide.iter().map(|wide| wide.weight * wide.cumulants[0]).sum::<f64>()
    }

    pub fn at(&self, count: u64) -> f64 {
        let entry = self.table.binary_search_by_key(&count, |entry| entry.0);
        entry.map_or(0.0, |k| self.table[k].1)
            + self.wide.iter().map(|wide| wide.at(count as f64)).sum::<f64>()
    }

    /// The table's entries up to `count`, and those above it.
    fn cut(&self, count: u64) -> [&[(u64, f64)]; 2] {
        self.table.split_at(self.table.partition_point(|entry| entry.0 <= count)).into()
    }

    /// The smallest count that is not exceeded with probability `prob`.
    pub fn quantile(&self, prob: f64) -> u64 {
        const ROUNDING: f64 = 64.0 * f64::EPSILON;
        // The smaller side keeps its digits.
        let side = usize::from(prob > 0.5);
        let is_enough = |count: u64| {
            let tabulated: f64 = self.cut(count)[side].iter().map(|entry| entry.1).sum();
            let wide: f64 = self.wide.iter().map(|wide| wide.sides(count as f64)[side]).sum();
            match side {
                0 => tabulated + wide >= prob * (1.0 - ROUNDING),
                _ => tabulated + wide <= (1.0 - prob) * (1.0 + ROUNDING),
            }
        };
        let ends = self.wide.iter().map(|wide| wide.span()[1] + 1);
        let (mut low, mut high) =
            (0, ends.chain(self.table.last().map(|x| x.0)).max().unwrap_or(0));
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if is_enough(middle) { (low, middle) } else { (middle + 1, high) };
        }
        low
    }

    /// The mean of what exceeds `count`.
    pub fn excess(&self, count: u64) -> f64 {
        let above = self.cut(count)[1].iter().map(|&(own, prob)| (own - count) as f64 * prob);
        above.chain(self.wide.iter().map(|wide| wide.excess(count as f64))).sum()
    }

    /// The same distribution, all in its table.
    pub fn tabulated(&self, job: &Job) -> Result<Self> {
        let spans = self.wide.iter().map(Wide::span);
        let (sum, top) = spans.fold((0, 0), |(sum, top), [a, b]| (sum + b - a, b.max(top)));
        room_for(6 * sum.min(top) as usize)?;
        let mut tally = Tally::default();
        for &(first, prob) in &self.table {
            tally.add(&Run { first, probs: vec![prob] }, 1.0);
        }
        for wide in &self.wide {
            job.check()?;
            tally.add(&wide.table(), wide.weight);
        }
        Ok(tally.finish(self.method))
    }
}

/// Adds up runs that may lie anywhere, in blocks made as they are needed.
#[derive(Default)]
pub struct Tally {
    blocks: BTreeMap<u64, Vec<f64>>,
    pub wide: Pool,
}

impl Tally {
    const BLOCK: u64 = 1024;

    pub fn add(&mut self, run: &Run, weight: f64) {
        let mut at = run.first;
        while at < run.end() {
            let block = self
                .blocks
                .entry(at / Self::BLOCK)
                .or_insert_with(|| vec![0.0; Self::BLOCK as usize]);
            let rest = &run.probs[(at - run.first) as usize..];
            add_scaled(&mut block[(at % Self::BLOCK) as usize..], rest, weight);
            at += Self::BLOCK - at % Self::BLOCK;
        }
    }

    pub fn finish(self, method: Method) -> Distribution {
        let entries = |(block, probs): (u64, Vec<f64>)| (block * Self::BLOCK..).zip(probs);
        let table = self.blocks.into_iter().flat_map(entries).filter(|entry| entry.1 > NEGLIGIBLE);
        Distribution::new(table.collect(), self.wide.finish(), method)
    }
}
