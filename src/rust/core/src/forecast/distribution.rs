//! Probabilities of counts, stored only where they are not negligible.

use super::NEGLIGIBLE;
use crate::family::CountDistribution;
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

/// Runs in rising order. Regimes on a large book leave wide gaps between them.
#[derive(Debug, Clone)]
pub struct Distribution {
    pub runs: Vec<Run>,
    pub method: Method,
    /// The mean in each batch of draws, if there are batches. NaN in one that no path reached.
    pub batch_means: Vec<f64>,
    /// Each batch's own distribution, for the last target's running totals.
    pub batches: Vec<Distribution>,
}

impl Distribution {
    fn new(runs: Vec<Run>, method: Method) -> Self {
        Self { runs, method, batch_means: vec![], batches: vec![] }
    }

    /// From simulated counts in rising order, each with its probability.
    pub fn of_draws(draws: impl Iterator<Item = (u64, f64)>) -> Self {
        let mut runs: Vec<Run> = vec![];
        for (count, prob) in draws {
            if runs.last().is_none_or(|run| count > run.end() + 8) {
                runs.push(Run::default());
            }
            if let Some(run) = runs.last_mut() {
                run.add(count, &[prob], 1.0);
            }
        }
        Self::new(runs, Method::Simulation)
    }

    pub fn mean(&self) -> f64 {
        let entries = self.runs.iter().flat_map(|run| (run.first..).zip(&run.probs));
        entries.map(|(count, prob)| count as f64 * prob).sum()
    }

    pub fn at(&self, count: u64) -> f64 {
        let holding = self.runs.iter().find(|run| (run.first..run.end()).contains(&count));
        holding.map_or(0.0, |run| run.probs[(count - run.first) as usize])
    }
}

/// Adds up runs that may lie anywhere, in blocks made as they are needed.
#[derive(Default)]
pub struct Tally(BTreeMap<u64, Vec<f64>>);

impl Tally {
    const BLOCK: u64 = 1024;

    pub fn add(&mut self, run: &Run, weight: f64) {
        let mut at = run.first;
        while at < run.end() {
            let block =
                self.0.entry(at / Self::BLOCK).or_insert_with(|| vec![0.0; Self::BLOCK as usize]);
            let rest = &run.probs[(at - run.first) as usize..];
            add_scaled(&mut block[(at % Self::BLOCK) as usize..], rest, weight);
            at += Self::BLOCK - at % Self::BLOCK;
        }
    }

    pub fn finish(self, method: Method) -> Distribution {
        let mut runs: Vec<Run> = vec![];
        for (block, probs) in self.0 {
            match runs.last_mut().filter(|run| run.end() == block * Self::BLOCK) {
                Some(run) => run.probs.extend(probs),
                None => runs.push(Run { first: block * Self::BLOCK, probs }),
            }
        }
        let runs = runs.into_iter().map(Run::trimmed).filter(|run| !run.probs.is_empty());
        Distribution::new(runs.collect(), method)
    }
}
