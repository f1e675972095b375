//! Chooses the method of each distribution of a forecast.

use super::distribution::Tally;
use super::mixture::Budget;
use super::{mixture, occupancy, running_total, simulate, Distribution, Sources};
use crate::error::Result;
use crate::family::CountDistribution;
use crate::job::{stream, Job};
use crate::model::{Book, Chain, Method, Mixtures};
use std::collections::BTreeMap;

/// A few seconds and half a gigabyte.
const BUDGET: Budget = Budget { work: 3e10, room: 6e7 };
const MOST_COMPONENTS: usize = 1_000_000;

/// Below this a table has too few digits, and the mixture gives the probability.
const FAR_TAIL: f64 = 1e-10;

pub struct Request<'a> {
    /// Each lists the groups whose defaults are added up.
    pub targets: Vec<Vec<usize>>,
    pub cumulative: bool,
    /// False to simulate even what could be computed.
    pub exact: bool,
    pub paths: usize,
    pub seed: u64,
    /// Counts of the last target whose log probabilities are wanted, one for each step.
    pub observed: &'a [f64],
}

pub struct Forecast {
    /// For each target and step.
    pub period: Vec<Vec<Distribution>>,
    pub cumulative: Vec<Vec<Distribution>>,
    /// See [`crate::model::Future::states`]. Empty if the sources disagree on its form.
    pub states: Vec<Vec<f64>>,
    pub ln_observed: Vec<f64>,
}

/// One target's distributions, as far as they are known.
struct Draft {
    period: Vec<Option<Distribution>>,
    cumulative: Vec<Option<Distribution>>,
    /// The periods as mixtures, which reach further into the tails than tables do.
    mixtures: Mixtures,
}

struct Assembly<'a, 'b> {
    sources: &'a Sources<'b>,
    book: &'a Book<'a>,
    request: &'a Request<'a>,
    job: &'a Job,
    budget: Budget,
}

pub fn forecast(sources: &Sources, book: &Book, request: &Request, job: &Job) -> Result<Forecast> {
    let assembly =
        Assembly { sources, book, request, job, budget: BUDGET.shared(request.targets.len()) };
    let mut drafts = job.map(request.targets.len(), |k| assembly.draft(&request.targets[k]))?;
    assembly.simulate_the_rest(&mut drafts)?;
    let last = &drafts[drafts.len() - 1];
    let ln_observed = request.observed.iter().enumerate().map(|(step, &count)| {
        let tabled = last.period[step].as_ref().map_or(0.0, |table| table.at(count as u64));
        let mixture = last.mixtures.get(step).filter(|_| tabled < FAR_TAIL && count >= 0.0);
        mixture.and_then(|mixture| mixture::ln_pmf(mixture, count)).unwrap_or(tabled.ln())
    });
    let ln_observed = ln_observed.collect();
    let known = |slots: Vec<Option<Distribution>>| slots.into_iter().flatten().collect();
    let (period, cumulative) =
        drafts.into_iter().map(|draft| (known(draft.period), known(draft.cumulative))).unzip();
    Ok(Forecast { period, cumulative, states: assembly.states()?, ln_observed })
}

impl Assembly<'_, '_> {
    fn draft(&self, groups: &[usize]) -> Result<Draft> {
        let steps = self.book.steps();
        let wanted = if self.request.cumulative { steps } else { 0 };
        let mut draft =
            Draft { period: vec![None; steps], cumulative: vec![None; wanted], mixtures: vec![] };
        if !self.request.exact {
            return Ok(draft);
        }
        // A closed cohort's exposure is known only in the first step.
        let (mixtures, methods) =
            self.period_mixtures(groups, if self.book.closed { 1 } else { steps })?;
        let budget = self.budget.shared(mixtures.len().max(1));
        let tables = self.job.map(mixtures.len(), |step| {
            mixture::fits(&mixtures[step], budget)
                .then(|| mixture::tabulate(&mixtures[step], methods[step], self.job))
                .transpose()
        })?;
        draft.period.splice(..tables.len(), tables);
        draft.mixtures = mixtures;
        if wanted > 0 {
            draft.cumulative[0].clone_from(&draft.period[0]);
        }
        // The chains are held together, so a crowd of sources is left to simulation.
        if wanted > 1 && self.sources.len() * steps * groups.len() < 100_000 {
            let chains: Option<Vec<Chain>> =
                self.sources.iter().map(|source| source.1.chain(groups, steps)).collect();
            if let Some(chains) = chains {
                if !(self.book.closed && self.by_occupancy(&chains, &mut draft)?) {
                    self.by_running_total(&chains, &mut draft)?;
                }
            }
        }
        Ok(draft)
    }

    /// The mixtures of as many of the first `steps` periods as can be had.
    fn period_mixtures(&self, groups: &[usize], steps: usize) -> Result<(Mixtures, Vec<Method>)> {
        if let Some((mixtures, method)) = self.pooled_mixtures(groups, steps)? {
            return Ok((mixtures, vec![method; steps]));
        }
        let (mut mixtures, method) =
            self.pooled_mixtures(groups, 1)?.unwrap_or((vec![], Method::Simulation));
        let mut methods = vec![method; mixtures.len()];
        if mixtures.len() < steps {
            mixtures.extend(
                self.simulated_mixtures(groups)?.into_iter().take(steps).skip(methods.len()),
            );
            methods.resize(mixtures.len(), Method::Simulation);
        }
        Ok((mixtures, methods))
    }

    fn pooled_mixtures(
        &self,
        groups: &[usize],
        steps: usize,
    ) -> Result<Option<(Mixtures, Method)>> {
        const CROWD: usize = 20_000;
        let mut pooled = vec![vec![]; steps];
        let mut least_exact = Method::Exact;
        for (share, source) in self.sources {
            self.job.check()?;
            let Some((mixtures, method)) = source.mixtures(groups, steps) else { return Ok(None) };
            least_exact = least_exact.max(method);
            for (pool, mixture) in pooled.iter_mut().zip(mixtures) {
                let before = pool.len();
                pool.extend(mixture.into_iter().map(|(weight, dists)| (share * weight, dists)));
                if before > 0 && before / CROWD < pool.len() / CROWD {
                    *pool = mixture::thin(std::mem::take(pool));
                    least_exact = least_exact.max(Method::Quadrature);
                }
            }
            if pooled.iter().map(Vec::len).sum::<usize>() > 5 * MOST_COMPONENTS {
                return Ok(None);
            }
        }
        if self.sources.len() > 1 && least_exact == Method::Quadrature {
            pooled = pooled.into_iter().map(mixture::thin).collect();
        }
        Ok(Some((pooled, least_exact)))
    }

    /// Simulates only the rates, which leaves far less noise in the tails than
    /// simulating the counts. Empty if the counts have no distribution.
    fn simulated_mixtures(&self, groups: &[usize]) -> Result<Mixtures> {
        let mut book = self.book.clone();
        self.sources[0].1.path(&mut book, &mut stream(0, 0));
        let Some(dist) = book.last.filter(|_| groups.len() == 1) else { return Ok(vec![]) };
        let (steps, paths) = (book.steps(), self.request.paths);
        let cells = groups[0] * steps..(groups[0] + 1) * steps;
        let keep = |book: &Book, kept: &mut Vec<f64>| kept.extend(&book.rates[cells.clone()]);
        let rates = simulate(self.sources, self.book, (paths, self.request.seed), self.job, keep)?;
        let mixture = |step: usize| {
            let mut weights = BTreeMap::new();
            let drawn = rates.iter().skip(step).step_by(steps);
            drawn.for_each(|rate| *weights.entry(rate.to_bits()).or_insert(0.0) += 1.0);
            let dist = dist.on(self.book.at_risk[cells.start + step]);
            let at = |bits| vec![CountDistribution { rate: f64::from_bits(bits), ..dist }];
            let found: Vec<_> =
                weights.into_iter().map(|(bits, n)| (n / paths as f64, at(bits))).collect();
            if found.len() > 1000 {
                mixture::thin(found)
            } else {
                found
            }
        };
        Ok((0..steps).map(mixture).collect())
    }

    fn by_occupancy(&self, chains: &[Chain], draft: &mut Draft) -> Result<bool> {
        let steps = self.book.steps();
        let mut pooled: Mixtures = vec![vec![]; 2 * steps];
        for (chain, (share, _)) in chains.iter().zip(self.sources) {
            self.job.check()?;
            let Some(mixtures) = occupancy::closed_cohort(chain, MOST_COMPONENTS / chains.len())
            else {
                return Ok(false);
            };
            for (pool, mixture) in pooled.iter_mut().zip(mixtures.into_iter().flatten()) {
                pool.extend(mixture.into_iter().map(|(weight, dists)| (share * weight, dists)));
            }
        }
        // The last steps are the largest, at about three times the average.
        let budget = self.budget.shared(steps.div_ceil(2));
        if !pooled.iter().all(|mixture| mixture::fits(mixture, budget)) {
            return Ok(false);
        }
        let tables =
            self.job.map(2 * steps, |k| mixture::tabulate(&pooled[k], Method::Exact, self.job))?;
        for (k, table) in tables.into_iter().enumerate() {
            (if k % 2 == 0 { &mut draft.period } else { &mut draft.cumulative })[k / 2] =
                Some(table);
        }
        Ok(true)
    }

    fn by_running_total(&self, chains: &[Chain], draft: &mut Draft) -> Result<()> {
        let budget = Budget { work: self.budget.work / chains.len() as f64, ..self.budget };
        let mut tallies: Vec<[Tally; 2]> =
            (0..self.book.steps()).map(|_| Default::default()).collect();
        for (chain, (share, _)) in chains.iter().zip(self.sources) {
            let Some(runs) = running_total::count(chain, self.book.closed, budget, self.job)?
            else {
                return Ok(());
            };
            let pairs = tallies.iter_mut().flatten().zip(runs.iter().flatten());
            pairs.for_each(|(tally, run)| tally.add(run, *share));
        }
        for (step, [period, cumulative]) in tallies.into_iter().enumerate() {
            draft.cumulative[step] = Some(cumulative.finish(Method::Exact));
            if self.book.closed {
                draft.period[step] = Some(period.finish(Method::Exact));
            }
        }
        Ok(())
    }

    fn simulate_the_rest(&self, drafts: &mut [Draft]) -> Result<()> {
        let (steps, paths, seed) = (self.book.steps(), self.request.paths, self.request.seed);
        let open =
            |draft: &&mut Draft| draft.period.iter().chain(&draft.cumulative).any(Option::is_none);
        let (mut drafts, targets): (Vec<_>, Vec<_>) =
            drafts.iter_mut().zip(&self.request.targets).filter(|x| open(&x.0)).unzip();
        if drafts.is_empty() {
            return Ok(());
        }
        let keep = |book: &Book, kept: &mut Vec<f64>| {
            for groups in &targets {
                let sum = |step| groups.iter().map(|g| book.counts[g * steps + step]).sum::<f64>();
                kept.extend((0..steps).map(sum));
            }
        };
        let counts = simulate(self.sources, self.book, (paths, seed), self.job, keep)?;
        for (k, draft) in drafts.iter_mut().enumerate() {
            let mut totals = vec![0.0; paths];
            for step in 0..steps {
                self.job.check()?;
                let drawn = counts.iter().skip(k * steps + step).step_by(targets.len() * steps);
                let mut draws: Vec<f64> = drawn.copied().collect();
                totals.iter_mut().zip(&draws).for_each(|(total, count)| *total += count);
                draft.period[step].get_or_insert_with(|| Distribution::of_draws(&mut draws));
                if let Some(slot) = draft.cumulative.get_mut(step) {
                    slot.get_or_insert_with(|| Distribution::of_draws(&mut totals.clone()));
                }
            }
        }
        Ok(())
    }

    fn states(&self) -> Result<Vec<Vec<f64>>> {
        let steps = self.book.steps();
        let mut mean: Vec<Vec<f64>> = vec![];
        for (share, source) in self.sources {
            let Some(states) = source.states(steps) else { return self.simulated_states() };
            mean.resize(steps, vec![0.0; states[0].len()]);
            if mean[0].len() != states[0].len() {
                return Ok(vec![]);
            }
            let pairs = mean.iter_mut().flatten().zip(states.iter().flatten());
            pairs.for_each(|(sum, value)| *sum += share * value);
        }
        Ok(mean)
    }

    /// Up to the highest regime that any path met.
    fn simulated_states(&self) -> Result<Vec<Vec<f64>>> {
        let (steps, paths, seed) = (self.book.steps(), self.request.paths, self.request.seed);
        if !self.request.cumulative {
            return Ok(vec![]);
        }
        let states = simulate(self.sources, self.book, (paths, seed), self.job, |book, kept| {
            kept.extend(&book.states)
        })?;
        let mut shares =
            vec![vec![0.0; states.iter().copied().fold(0.0, f64::max) as usize + 1]; steps];
        for (k, state) in states.iter().enumerate() {
            shares[k % steps][*state as usize] += 1.0 / paths as f64;
        }
        Ok(shares)
    }
}
