//! One pass over simulated paths, for all that a forecast could not compute.

use super::assemble::Draft;
use super::mixture::{self, Bins, Budget};
use super::score::Observation;
use super::simulation::in_rounds;
use super::{Distribution, Request, Sources};
use crate::error::Result;
use crate::family::{CountDistribution, Family};
use crate::job::Job;
use crate::model::{Book, Method, StateKind, WeightedSum};
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

pub struct Wanted<'a> {
    pub request: &'a Request<'a>,
    pub states: StateKind,
}

/// Fills the gaps in `drafts`, and returns the states. `book` holds any one path.
pub fn complete(
    drafts: &mut [Draft],
    sources: &Sources,
    book: &Book,
    &Wanted { request, states: kind }: &Wanted,
    job: &Job,
) -> Result<Vec<Vec<f64>>> {
    let (steps, cells, paths) = (book.steps(), book.counts.len(), request.paths);
    let feedback = request.cumulative && sources.iter().any(|source| source.1.has_feedback());
    let mut observations = vec![];
    let mut collectors = vec![];
    for (k, (draft, groups)) in drafts.iter_mut().zip(&request.targets).enumerate() {
        let mut score_at = None;
        if draft.scores.last() == Some(&None) {
            score_at = Some(2 * cells + steps + 3 * observations.len());
            let count = request.observed[(k + 1) * steps - 1];
            let steps = if request.cumulative { 0 } else { steps - 1 }..steps;
            observations.push(Observation { groups, steps, count, feedback });
        }
        if score_at.is_some() || draft.period.iter().chain(&draft.cumulative).any(Option::is_none) {
            let last = k + 1 == request.targets.len();
            collectors
                .push(Mutex::new(Collector::new(draft, groups, book, request, score_at, last)));
        }
    }
    let mut states = vec![];
    if collectors.is_empty() && kind == StateKind::Absent {
        return Ok(states);
    }
    let batches = request.batches.map_or(vec![], |batches| batches.of_paths(paths));
    let keep = |book: &Book, kept: &mut Vec<f64>| {
        [&book.counts, &book.rates, &book.states].iter().for_each(|x| kept.extend_from_slice(x));
        kept.extend(observations.iter().flat_map(|observation| observation.given(book)));
    };
    let width = 2 * cells + steps + 3 * observations.len();
    let collector = |k: usize| collectors[k].lock().unwrap_or_else(PoisonError::into_inner);
    in_rounds(sources, book, (paths, request.seed), job, (width, keep), |first, rows| {
        for row in rows.iter().filter(|_| kind != StateKind::Absent) {
            add_states(&mut states, kind, &row[2 * cells..][..steps], 1.0 / paths as f64);
        }
        let add = |k: usize| {
            let mut collector = collector(k);
            (first..).zip(rows).for_each(|(path, row)| collector.add(row, batches.get(path)));
            Ok(())
        };
        job.map(collectors.len(), add).map(drop)
    })?;
    job.map(collectors.len(), |k| {
        let mut collector = collector(k);
        if let Some(at) = collector.score_at {
            let score = observations[(at - 2 * cells - steps) / 3].score(book, &collector.given);
            collector.draft.scores[steps - 1] = Some(score);
        }
        collector.finish(&batches, job)
    })?;
    Ok(states)
}

/// Regimes run up to the highest that any path met.
fn add_states(sums: &mut Vec<Vec<f64>>, kind: StateKind, path: &[f64], weight: f64) {
    sums.resize(path.len(), vec![]);
    for (step, &state) in path.iter().enumerate() {
        let width = if kind == StateKind::Factor { 2 } else { state as usize + 1 };
        if sums[step].len() < width {
            sums.iter_mut().for_each(|sums| sums.resize(width, 0.0));
        }
        if kind == StateKind::Factor {
            sums[step][0] += weight * state;
            sums[step][1] += weight * state * state;
        } else {
            sums[step][state as usize] += weight;
        }
    }
}

/// What one target takes from the paths.
struct Collector<'a> {
    draft: &'a mut Draft,
    groups: &'a [usize],
    book: &'a Book<'a>,
    paths: f64,
    /// For each step, and then for each running total. `None` where the draft has it.
    counts: Vec<Option<Counts>>,
    rates: Vec<Option<Rates>>,
    /// For each batch: weighted sums of the counts, running totals and expected counts.
    sums: Vec<Vec<[f64; 3]>>,
    /// Every path's running totals, if each batch needs their distribution.
    totals: Option<Vec<f64>>,
    /// Where a path's row has [`Observation::given`].
    score_at: Option<usize>,
    given: Vec<[f64; 3]>,
}

impl<'a> Collector<'a> {
    fn new(
        draft: &'a mut Draft,
        groups: &'a [usize],
        book: &'a Book,
        request: &Request,
        score_at: Option<usize>,
        last: bool,
    ) -> Self {
        let slots = draft.period.iter().chain(&draft.cumulative);
        let rates = |step: usize| {
            let (_, budget) = draft.from_rates.as_ref().filter(|x| x.0.contains(&step))?;
            let dist = book.distribution(groups[0], step)?;
            Some(Rates { dist, budget: *budget, distinct: BTreeMap::new(), bins: None })
        };
        let batches = request.batches.map_or(0, |batches| batches.count);
        Self {
            counts: slots.map(|slot| slot.is_none().then(Counts::default)).collect(),
            rates: (0..book.steps()).map(rates).collect(),
            sums: vec![vec![[0.0; 3]; book.steps()]; batches],
            totals: (last && batches > 0).then(Vec::new),
            paths: request.paths as f64,
            given: vec![],
            draft,
            groups,
            book,
            score_at,
        }
    }

    fn add(&mut self, row: &[f64], batch: Option<&(usize, f64)>) {
        let (steps, cells, mut total) = (self.book.steps(), self.book.counts.len(), 0.0);
        for step in 0..steps {
            let count: f64 = self.groups.iter().map(|g| row[g * steps + step]).sum();
            total += count;
            for (slot, value) in [(step, count), (steps + step, total)] {
                if let Some(Some(counts)) = self.counts.get_mut(slot) {
                    counts.add(value as u64);
                }
            }
            let (rate, mut expected) = (row[cells + self.groups[0] * steps + step], 0.0);
            self.rates[step].take_if(|rates| {
                expected = rates.dist.n * rate;
                !rates.add(rate, self.paths)
            });
            if let Some(&(batch, weight)) = batch {
                let sums = self.sums[batch][step].iter_mut().zip([count, total, expected]);
                sums.for_each(|(sum, value)| *sum += weight * value);
                self.totals.iter_mut().for_each(|totals| totals.push(total));
            }
        }
        self.given.extend(self.score_at.map(|at| [row[at], row[at + 1], row[at + 2]]));
    }

    fn finish(&mut self, batches: &[(usize, f64)], job: &Job) -> Result<()> {
        let steps = self.book.steps();
        let mut weights = vec![0.0; self.sums.len()];
        batches.iter().for_each(|&(batch, weight)| weights[batch] += weight);
        let with_means = |table: Distribution, step: usize, k: usize| {
            let means = self.sums.iter().zip(&weights).map(|(sums, weight)| sums[step][k] / weight);
            Distribution { batch_means: means.collect(), ..table }
        };
        let rates: Vec<_> = self.rates.drain(..).map(|rates| rates?.finish(self.paths)).collect();
        let mut mixed = job.map(steps, |step| {
            let table = rates[step].as_ref().map(|x| mixture::mix(x, Method::Simulation, job));
            Ok(table.transpose()?.map(|table| with_means(table, step, 2)))
        })?;
        // The first running total is the first period.
        mixed.push(mixed[0].clone());
        let slots = self.draft.period.iter_mut().chain(&mut self.draft.cumulative);
        for (k, (slot, counts)) in slots.zip(self.counts.drain(..)).enumerate() {
            job.check()?;
            let Some(counts) = counts else { continue };
            let counted = || with_means(counts.finish(self.paths), k % steps, k / steps);
            let table =
                slot.insert(mixed.get_mut(k).and_then(Option::take).unwrap_or_else(counted));
            if let Some(totals) = self.totals.as_ref().filter(|_| k >= steps) {
                let mut each = vec![vec![]; weights.len()];
                for (total, &(b, weight)) in totals[k - steps..].iter().step_by(steps).zip(batches)
                {
                    each[b].push((*total as u64, weight / weights[b]));
                }
                table.batches.extend(each.into_iter().map(tally));
            }
        }
        Ok(())
    }
}

/// Of counts in any order, each with its probability.
fn tally(mut draws: Vec<(u64, f64)>) -> Distribution {
    draws.sort_unstable_by_key(|draw| draw.0);
    let sum = |same: &[(u64, f64)]| (same[0].0, same.iter().map(|draw| draw.1).sum());
    Distribution::of_draws(draws.chunk_by(|a, b| a.0 == b.0).map(sum))
}

/// Simulated counts. Small ones are tallied, and large ones, which seldom repeat, listed.
#[derive(Default)]
struct Counts {
    times: Vec<u32>,
    large: Vec<u64>,
}

impl Counts {
    const LARGE: u64 = 1 << 14;

    fn add(&mut self, count: u64) {
        if count >= Self::LARGE {
            return self.large.push(count);
        }
        if self.times.len() <= count as usize {
            self.times.resize(count as usize + 1, 0);
        }
        self.times[count as usize] += 1;
    }

    fn finish(mut self, paths: f64) -> Distribution {
        self.large.sort_unstable();
        let small = (0..).zip(self.times).filter(|x| x.1 > 0).map(|(k, n)| (k, f64::from(n)));
        let large = self.large.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as f64));
        Distribution::of_draws(small.chain(large).map(|(count, times)| (count, times / paths)))
    }
}

/// The simulated rates of one count: each by itself, or in bins once there are many.
struct Rates {
    dist: CountDistribution,
    budget: Budget,
    distinct: BTreeMap<u64, f64>,
    bins: Option<Bins>,
}

impl Rates {
    /// Rates in more bins vary so much more than the count given its rate, that mixing gains nothing.
    const MOST_BINS: usize = 5000;

    /// False once their table is sure to be over budget, or not worth it.
    fn add(&mut self, rate: f64, paths: f64) -> bool {
        let at = |rate| CountDistribution { rate, ..self.dist };
        if let Some(bins) = &mut self.bins {
            bins.add(1.0 / paths, at(rate));
            return bins.work <= 1.1 * self.budget.work && bins.count() <= Self::MOST_BINS;
        }
        *self.distinct.entry(rate.to_bits()).or_insert(0.0) += 1.0;
        if self.distinct.len() > 1000 && self.dist.family == Family::Binomial {
            let bins = self.bins.insert(Bins::default());
            for (bits, times) in std::mem::take(&mut self.distinct) {
                bins.add(times / paths, at(f64::from_bits(bits)));
            }
        }
        true
    }

    /// Their mixture, if its table is within the budget.
    fn finish(self, paths: f64) -> Option<Vec<WeightedSum>> {
        let at = |bits| vec![CountDistribution { rate: f64::from_bits(bits), ..self.dist }];
        let each = || self.distinct.iter().map(|(bits, n)| (n / paths, at(*bits))).collect();
        Some(self.bins.map_or_else(each, Bins::finish)).filter(|x| mixture::fits(x, self.budget))
    }
}
