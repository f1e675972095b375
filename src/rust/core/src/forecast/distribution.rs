//! Probabilities of counts, stored only where they are not negligible.

use super::grids::Grids;
use super::run::{add_scaled, Run};
use super::wide::{Pool, Wide};
use super::NEGLIGIBLE;
use crate::error::{room_for, Result};
use crate::job::Job;
use crate::model::Method;
use std::collections::BTreeMap;

/// A mixture of a table, of wide counts and of pieces on coarse grids.
#[derive(Debug, Clone)]
pub struct Distribution {
    /// The table's counts in rising order, and their probabilities.
    pub table: Vec<(u64, f64)>,
    pub wide: Vec<Wide>,
    pub coarse: Grids,
    pub method: Method,
    /// The mean in each batch of draws, if there are batches. NaN in one that no path reached.
    pub batch_means: Vec<f64>,
    /// Each batch's own distribution, for the last target's running totals.
    pub batches: Vec<Distribution>,
}

impl Distribution {
    pub fn new(table: Vec<(u64, f64)>, wide: Vec<Wide>, coarse: Grids, method: Method) -> Self {
        Self { table, wide, coarse, method, batch_means: vec![], batches: vec![] }
    }

    /// From simulated counts in rising order, each with its probability.
    pub fn of_draws(draws: impl Iterator<Item = (u64, f64)>) -> Self {
        Self::new(draws.collect(), vec![], Grids::default(), Method::Simulation)
    }

    /// The weight, mean and variance of each.
    pub fn parts(&self) -> impl Iterator<Item = [f64; 3]> + '_ {
        let points = self.table.iter().map(|&(count, prob)| (count as f64, prob));
        let wide = self.wide.iter().map(|wide| [wide.weight, wide.cumulants[0], wide.cumulants[1]]);
        points.chain(self.coarse.points()).map(|(count, prob)| [prob, count, 0.0]).chain(wide)
    }

    pub fn mean(&self) -> f64 {
        self.parts().map(|[weight, mean, _]| weight * mean).sum()
    }

    pub fn at(&self, count: u64) -> f64 {
        let entry = self.table.binary_search_by_key(&count, |entry| entry.0);
        entry.map_or(0.0, |k| self.table[k].1)
            + self.wide.iter().map(|wide| wide.at(count as f64)).sum::<f64>()
            + self.coarse.at(count)
    }

    /// No count beyond this has a probability.
    pub fn last(&self) -> u64 {
        let ends = self.wide.iter().map(|wide| wide.span()[1] + 1);
        ends.chain(self.table.last().map(|entry| entry.0)).fold(self.coarse.end(), u64::max)
    }

    /// The same distribution, all in its table.
    pub fn tabulated(&self, job: &Job) -> Result<Self> {
        let spans = self.wide.iter().map(Wide::span);
        let (sum, top) = spans.fold((0, 0), |(sum, top), [a, b]| (sum + b - a, b.max(top)));
        room_for(6 * (sum.min(top) + self.coarse.end()) as usize)?;
        let mut tally = Tally::default();
        tally.add(&self.coarse.table(), 1.0);
        for &(first, prob) in &self.table {
            tally.add(&Run { first, probs: vec![prob] }, 1.0);
        }
        for wide in &self.wide {
            job.check()?;
            tally.add(&wide.table(1), wide.weight);
        }
        Ok(tally.finish(self.method))
    }
}

/// Adds up runs that may lie anywhere, in blocks made as they are needed.
#[derive(Default)]
pub struct Tally {
    blocks: BTreeMap<u64, Vec<f64>>,
    wide: Pool,
    coarse: Grids,
}

impl Tally {
    const BLOCK: u64 = 1024;

    pub fn add_wide(&mut self, wide: &[Wide], weight: f64) {
        wide.iter().for_each(|wide| self.wide.add(*wide, weight));
    }

    pub fn add_grids(&mut self, grids: &Grids, weight: f64) {
        self.add(grids.level(0), weight);
        let coarse = grids.0.iter().enumerate().skip(1);
        coarse.for_each(|(level, run)| self.coarse.add_run(level, run, weight));
    }

    fn add(&mut self, run: &Run, weight: f64) {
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
        Distribution::new(table.collect(), self.wide.finish(), self.coarse, method)
    }
}
