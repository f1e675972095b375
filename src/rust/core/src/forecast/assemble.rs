//! Chooses the method of each distribution of a forecast.

use super::distribution::Tally;
use super::mixture::Budget;
use super::sample::{self, Wanted};
use super::{mixture, occupancy, running_total, score, Batches, Distribution, Sources};
use crate::error::{promised, Result};
use crate::job::{stream, Job};
use crate::model::{Book, Chain, Future, Method, Mixtures, StateKind};
use std::ops::Range;

/// A few seconds and half a gigabyte.
const BUDGET: Budget = Budget { work: 3e10, room: 3e7 };

/// A model that has only paths spends less on tables of their rates than on the paths.
const WORK_ON_RATES: f64 = 5e8;

const MOST_COMPONENTS: usize = 1_000_000;

pub struct Request<'a> {
    /// Each lists the groups whose defaults are added up.
    pub targets: Vec<Vec<usize>>,
    pub cumulative: bool,
    /// False to simulate even what could be computed.
    pub exact: bool,
    pub paths: usize,
    pub seed: u64,
    /// Empty, or the counts to score, at `target * steps + step`, with NaN for none.
    /// They are running totals if `cumulative`.
    pub observed: &'a [f64],
    pub batches: Option<&'a Batches>,
}

pub struct Forecast {
    /// For each target and step.
    pub period: Vec<Vec<Distribution>>,
    pub cumulative: Vec<Vec<Distribution>>,
    /// See [`Future::states`]. Empty if the sources disagree on its form, and when scoring.
    pub states: Vec<Vec<f64>>,
    /// The log probability of each observed count. A score that needs paths is given
    /// for the last step alone, since an earlier step's paths depend on the later ones.
    pub ln_observed: Vec<f64>,
}

/// One target's distributions and scores, as far as they are known.
#[derive(Default)]
pub(super) struct Draft {
    pub period: Vec<Option<Distribution>>,
    pub cumulative: Vec<Option<Distribution>>,
    pub scores: Vec<Option<f64>>,
    /// The steps whose tables should mix the simulated rates, which leaves far less
    /// noise in the tails than simulated counts do, and the budget of each.
    pub from_rates: Option<(Range<usize>, Budget)>,
}

struct Assembly<'a> {
    sources: Vec<(f64, &'a dyn Future)>,
    /// It holds one path, which shows the groups' families.
    book: &'a Book<'a>,
    request: &'a Request<'a>,
    job: &'a Job,
    budget: Budget,
    /// The number of targets that share [`BUDGET`].
    among: usize,
}

pub fn forecast(sources: &Sources, book: &Book, request: &Request, job: &Job) -> Result<Forecast> {
    let (steps, targets) = (book.steps(), request.targets.len());
    let scoring = !request.observed.is_empty();
    let fitting = request.observed.len() == targets * steps && !book.closed;
    promised(!scoring || fitting, "`observed` does not fit an open book's targets")?;
    let mut trial = book.clone();
    sources[0].1.path(&mut trial, &mut stream(0, 0));
    let mut drafts = job.map(targets, |k| {
        // The total is scored alike, with or without its groups.
        let among = if scoring && k + 1 == targets { 1 } else { targets };
        let sources = sources.iter().map(|(share, source)| (*share, &**source)).collect();
        let budget = BUDGET.shared(among);
        Assembly { sources, book: &trial, request, job, budget, among }.target(k)
    })?;
    let known = if scoring { Some(vec![]) } else { mean_states(sources, steps) };
    let kind = sources[0].1.state_kind();
    let alike = sources.iter().all(|source| source.1.state_kind() == kind);
    let unknown = known.is_none() && request.cumulative && alike;
    let wanted = Wanted { request, states: if unknown { kind } else { StateKind::Absent } };
    let simulated = sample::complete(&mut drafts, sources, &trial, &wanted, job)?;
    let scores = drafts.iter().flat_map(|draft| &draft.scores);
    let ln_observed = scores.map(|score| score.unwrap_or(f64::NAN)).collect();
    let filled = |slots: Vec<Option<Distribution>>| slots.into_iter().flatten().collect();
    let (period, cumulative) =
        drafts.into_iter().map(|draft| (filled(draft.period), filled(draft.cumulative))).unzip();
    Ok(Forecast { period, cumulative, states: known.unwrap_or(simulated), ln_observed })
}

fn mean_states(sources: &Sources, steps: usize) -> Option<Vec<Vec<f64>>> {
    let mut mean: Vec<Vec<f64>> = vec![];
    for (share, source) in sources {
        let states = source.states(steps)?;
        mean.resize(steps, vec![0.0; states[0].len()]);
        if mean[0].len() != states[0].len() {
            return Some(vec![]);
        }
        let pairs = mean.iter_mut().flatten().zip(states.iter().flatten());
        pairs.for_each(|(sum, value)| *sum += share * value);
    }
    Some(mean)
}

impl Assembly<'_> {
    /// All that can be had without paths.
    fn target(&self, k: usize) -> Result<Draft> {
        let (groups, steps) = (&self.request.targets[k], self.book.steps());
        let observed = self.request.observed.chunks(steps).nth(k).unwrap_or_default();
        let mut draft = self.draft(groups, observed)?;
        let Some(batches) = self.request.batches else { return Ok(draft) };
        if draft.period.iter().chain(&draft.cumulative).all(Option::is_none) {
            return Ok(draft);
        }
        for members in batches.members() {
            let total: f64 = members.iter().map(|&i| self.sources[i].0).sum();
            let sources = members.iter().map(|&i| (self.sources[i].0 / total, self.sources[i].1));
            let own = Assembly { sources: sources.collect(), ..*self }.draft(groups, &[])?;
            let wholes = draft.period.iter_mut().chain(&mut draft.cumulative);
            let parts = own.period.into_iter().chain(own.cumulative);
            for (slot, (whole, part)) in wholes.zip(parts).enumerate() {
                let Some(whole) = whole else { continue };
                whole.batch_means.push(part.as_ref().map_or(f64::NAN, Distribution::mean));
                if slot >= steps && k + 1 == self.request.targets.len() {
                    whole.batches.push(part.unwrap_or(Distribution::of_draws([].into_iter())));
                }
            }
        }
        Ok(draft)
    }

    fn draft(&self, groups: &[usize], observed: &[f64]) -> Result<Draft> {
        let steps = self.book.steps();
        let mut draft = Draft {
            period: vec![None; steps],
            cumulative: vec![None; if self.request.cumulative { steps } else { 0 }],
            ..Draft::default()
        };
        let (mut mixtures, mut chains) = (vec![], None);
        if self.request.exact {
            mixtures = self.periods(groups, &mut draft)?;
            chains = self.running_totals(groups, &mut draft)?;
        }
        let tables = if self.request.cumulative { &draft.cumulative } else { &draft.period };
        let known = score::Known { sources: &self.sources, mixtures, chains };
        draft.scores = self.job.map(observed.len(), |step| {
            let first = if self.request.cumulative { 0 } else { step };
            known.score(tables[step].as_ref(), first..step + 1, observed[step], self.job)
        })?;
        Ok(draft)
    }

    /// Tabulates as many of the first periods as have mixtures, and returns those.
    fn periods(&self, groups: &[usize], draft: &mut Draft) -> Result<Mixtures> {
        // A closed cohort's exposure is known only in the first step.
        let steps = if self.book.closed { 1 } else { self.book.steps() };
        let mut found = self.pooled_mixtures(groups, steps)?;
        if found.is_none() {
            found = self.pooled_mixtures(groups, 1)?;
        }
        let (mixtures, method) = found.unwrap_or((vec![], Method::Simulation));
        let mut budget = self.budget.shared(mixtures.len().max(1));
        if mixtures.len() < steps && groups.len() == 1 && self.book.last[groups[0]].is_some() {
            budget = self.budget.shared(steps);
            if mixtures.is_empty() {
                budget.work = WORK_ON_RATES / (self.among * steps) as f64;
            }
            draft.from_rates = Some((mixtures.len()..steps, budget));
        }
        let tables = self.job.map(mixtures.len(), |step| {
            mixture::fits(&mixtures[step], budget)
                .then(|| mixture::mix(&mixtures[step], method, self.job))
                .transpose()
        })?;
        draft.period.splice(..tables.len(), tables);
        Ok(mixtures)
    }

    /// Returns the sources' chains, if they were needed and could be had.
    fn running_totals(&self, groups: &[usize], draft: &mut Draft) -> Result<Option<Vec<Chain>>> {
        let steps = draft.cumulative.len();
        if steps > 0 {
            draft.cumulative[0].clone_from(&draft.period[0]);
        }
        // The chains are held together, so a crowd of sources is left to simulation.
        if steps < 2 || self.sources.len() * steps * groups.len() >= 100_000 {
            return Ok(None);
        }
        let chains: Option<Vec<Chain>> =
            self.sources.iter().map(|source| source.1.chain(groups, steps)).collect();
        if let Some(chains) = &chains {
            if !(self.book.closed && self.by_occupancy(chains, draft)?) {
                self.by_running_total(chains, draft)?;
            }
        }
        Ok(chains)
    }

    fn pooled_mixtures(
        &self,
        groups: &[usize],
        steps: usize,
    ) -> Result<Option<(Mixtures, Method)>> {
        const CROWD: usize = 20_000;
        // A large book needs many points, which a crowd of sources leaves to simulation.
        let points = (MOST_COMPONENTS / 4 / self.sources.len()).max(1000);
        let (mut pooled, mut thin_at) = (vec![vec![]; steps], vec![CROWD; steps]);
        let (mut least_exact, mut made) = (Method::Exact, 0);
        for (seen, (share, source)) in self.sources.iter().enumerate() {
            self.job.check()?;
            let Some((mixtures, method)) = source.mixtures(groups, steps) else { return Ok(None) };
            least_exact = least_exact.max(method);
            made += mixtures.iter().map(Vec::len).sum::<usize>();
            if made > points * steps * (seen + 4) {
                return Ok(None);
            }
            for ((pool, most), mixture) in pooled.iter_mut().zip(&mut thin_at).zip(mixtures) {
                pool.extend(mixture.into_iter().map(|(weight, dists)| (share * weight, dists)));
                if seen > 0 && pool.len() > *most {
                    *pool = mixture::thin(std::mem::take(pool));
                    *most = CROWD + 2 * pool.len();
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

    fn by_occupancy(&self, chains: &[Chain], draft: &mut Draft) -> Result<bool> {
        let steps = self.book.steps();
        let mut pooled: Mixtures = vec![vec![]; 2 * steps];
        for (chain, (share, _)) in chains.iter().zip(&self.sources) {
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
            self.job.map(2 * steps, |k| mixture::mix(&pooled[k], Method::Exact, self.job))?;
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
        for (chain, (share, _)) in chains.iter().zip(&self.sources) {
            let Some(runs) = running_total::count(chain, self.book.closed, budget, self.job)?
            else {
                return Ok(());
            };
            for (tally, part) in tallies.iter_mut().flatten().zip(runs.iter().flatten()) {
                tally.add_grids(&part.grids, *share);
                tally.add_wide(&part.wide, *share);
            }
        }
        for (step, [period, cumulative]) in tallies.into_iter().enumerate() {
            draft.cumulative[step] = Some(cumulative.finish(Method::Exact));
            if self.book.closed {
                draft.period[step] = Some(period.finish(Method::Exact));
            }
        }
        Ok(())
    }
}
