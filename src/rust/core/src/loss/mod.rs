//! The losses of a portfolio of unequal loans, from any model's [`Future`].
//!
//! Many paths of the cycle are run, and the loans are drawn mostly on those near the tail.
//! Large obligors are drawn one by one, and the mass of small ones from its cumulants.

mod cycle;
mod draw;
mod histogram;
mod large;
mod loans;
mod mass;
mod means;
mod plan;
mod shares;
mod simulation;
mod tail;

pub use cycle::{Defaults, Downturn};
pub use loans::{Loan, Repayment};
pub use tail::Tail;

use crate::error::{promised, Result};
use crate::forecast::{sources, Batches, Component};
use crate::job::Job;
use crate::model::Future;
use cycle::Cycle;
use draw::Horizon;
use loans::Portfolio;
use means::{add_means, Parts};
use simulation::Simulation;
use tail::Losses;

/// The job advances so many times.
const TICKS: usize = 1000;

/// The most paths that are run for means alone.
const MEAN_PATHS: usize = 200_000;

/// A scenario.
pub struct Case<'a> {
    pub weight: f64,
    pub groups: usize,
    pub sources: Vec<(f64, Box<dyn Future + 'a>)>,
    /// Each source's batch, or empty.
    pub batches: Vec<usize>,
    /// The same sources without their rare shocks, which would leave the means of the best
    /// grades to a few paths. From one random stream both must draw one cycle.
    pub calm: Option<Box<Self>>,
}

impl<'a> Case<'a> {
    pub fn new(weight: f64, components: &'a [Component], job: &Job) -> Result<Self> {
        let (sources, mut batches) = (sources(components, job)?, vec![]);
        for (batch, members) in
            Batches::of(components)?.iter().flat_map(Batches::members).enumerate()
        {
            batches.resize(sources.len(), 0);
            members.into_iter().for_each(|source| batches[source] = batch);
        }
        let groups = components[0].setting.future_series().groups;
        Ok(Self { weight, groups, sources, batches, calm: None })
    }
}

pub struct Request<'a> {
    pub loans: &'a [Loan],
    /// Each loan's group and obligor.
    pub owners: &'a [[usize; 2]],
    pub cases: &'a [Case<'a>],
    pub downturn: Option<Downturn<'a>>,
    /// The horizons in periods, longest first.
    pub ends: &'a [f64],
    pub level: f64,
    /// For each case and horizon. `None` takes as many as the tail needs.
    pub paths: Option<usize>,
    pub seed: u64,
}

/// Of one group or of the portfolio, in one case or in their mixture.
pub struct Figures {
    pub expected_loss: f64,
    pub loss_error: f64,
    pub tail: Tail,
    /// If every loan were split among infinitely many obligors.
    pub granular: Tail,
    /// Rising losses with their probabilities, and then the granular ones.
    pub distributions: [Vec<[f64; 2]>; 2],
    pub paths: usize,
}

/// What is found for one horizon.
pub struct Outcome {
    /// For each case, and then for their mixture if there are several. Each has the groups that
    /// hold loans, if there are several, and then the portfolio.
    pub figures: Vec<Vec<Figures>>,
    /// For each loan, in the mixture.
    pub expected_losses: Vec<f64>,
    pub shares: Vec<f64>,
    pub share_errors: Vec<f64>,
    pub sampler_error: Option<f64>,
    pub defaults: Defaults,
    /// The share of paths on which a rate was above one.
    pub capped: f64,
}

/// A stretch of the job's ticks.
#[derive(Clone, Copy)]
struct Progress<'a> {
    job: &'a Job,
    first: f64,
    length: f64,
}

impl Progress<'_> {
    fn part(self, k: usize, count: usize) -> Self {
        let length = self.length / count as f64;
        Self { first: self.first + k as f64 * length, length, ..self }
    }

    fn show(&self, done: f64) {
        let ticks = (self.first + self.length * done.min(1.0)) as usize;
        (self.job.done()..ticks).for_each(|_| self.job.advance());
    }
}

pub fn portfolio_loss(request: &Request, job: &Job) -> Result<Vec<Outcome>> {
    let Request { loans, owners, cases, ends, .. } = *request;
    let known = |case: &Case| owners.iter().all(|owner| owner[0] < case.groups);
    promised(!cases.is_empty() && cases.iter().all(known), "a loan is of no group")?;
    promised(!ends.is_empty() && ends.is_sorted_by(|a, b| a > b && *b > 0.0), "no horizon")?;
    let portfolio = &Portfolio::new(loans, owners, ends[0], f64::from(request.downturn.is_some()))?;
    let cells = ends[0].ceil() as usize * cases[0].groups;
    promised(request.downturn.is_none_or(|x| x.long_run.len() == cells), "a rate is missing")?;
    let (progress, mut means) = (Progress { job, first: 0.0, length: 0.97 * TICKS as f64 }, vec![]);
    let outcome = |(k, &end): (usize, &f64)| {
        let horizon = Horizon::new(portfolio, end, job)?;
        over(&horizon, request, &mut means, progress.part(k, ends.len()))
    };
    ends.iter().enumerate().map(outcome).collect()
}

/// The longest horizon leaves its `means` to the others, so that no loan's expected loss can
/// fall as the horizon grows.
fn over(
    horizon: &Horizon,
    request: &Request,
    means: &mut Vec<Parts>,
    progress: Progress,
) -> Result<Outcome> {
    let (Horizon { portfolio, end, .. }, job, cases) = (horizon, progress.job, request.cases);
    let (mut simulations, mut figures) = (vec![], vec![]);
    let (mut mixed, mut mixed_means) = (Vec::<[Losses; 2]>::new(), vec![]);
    for (k, case) in cases.iter().enumerate() {
        let cycle = |case| {
            Cycle::new((case, k), portfolio, request.downturn, horizon.steps(), request.seed)
        };
        let (simulation, losses) =
            Simulation::run(horizon, cycle(case)?, request, progress.part(k, cases.len()))?;
        if means.len() == k {
            means.push(match &case.calm {
                Some(calm) => cycle(calm)?.means(request.paths.unwrap_or(MEAN_PATHS), job)?,
                None => {
                    simulation.cycle.exact_means(job)?.unwrap_or_else(|| simulation.sums.clone())
                }
            });
        }
        let expected = means[k].estimate(|means| horizon.expected_losses(means));
        figures.push(describe(&losses, expected, request.level, simulation.paths()));
        add_means(&mut mixed_means, case.weight, &means[k].means());
        mixed.resize(losses.len(), Default::default());
        let parts = mixed.iter_mut().flatten().zip(losses.iter().flatten());
        parts.for_each(|(mixed, part)| mixed.mix_in(case.weight, part));
        simulations.push(simulation);
    }
    let paths = simulations.iter().map(Simulation::paths).sum();
    if cases.len() > 1 {
        let expected = |target: usize| {
            let add = |[mean, error]: [f64; 2], (case, own): (&Case, &Vec<Figures>)| {
                let Figures { expected_loss, loss_error, .. } = own[target];
                [mean + case.weight * expected_loss, error.hypot(case.weight * loss_error)]
            };
            cases.iter().zip(&figures).fold([0.0; 2], add)
        };
        let expected = (0..mixed.len()).map(expected).collect();
        figures.push(describe(&mixed, expected, request.level, paths));
    }
    let steps = mixed_means.len() / portfolio.groups.len();
    let expected = portfolio.by_loan(*end, job, |g, obligor, spells, losses| {
        let chance = |k: usize| mixed_means[g * steps + spells[k].step];
        portfolio.mean_losses(obligor, spells, chance, losses);
    })?;
    let last = mixed.len() - 1;
    let tail = (&mixed[last][0], figures[figures.len() - 1][last].tail, &expected[..]);
    let found = shares::shares(horizon, &simulations, tail, (request.level, request.seed), job)?;
    Ok(Outcome {
        figures,
        expected_losses: portfolio.in_given_order(&expected),
        shares: portfolio.in_given_order(&found.shares),
        share_errors: portfolio.in_given_order(&found.errors),
        sampler_error: found.sampler_error,
        defaults: simulations[0].cycle.defaults,
        capped: simulations.iter().map(|one| one.capped).sum::<usize>() as f64 / paths as f64,
    })
}

/// `expected` has each target's expected loss and its error.
fn describe(
    losses: &[[Losses; 2]],
    expected: Vec<[f64; 2]>,
    level: f64,
    paths: usize,
) -> Vec<Figures> {
    let describe = |(losses, [expected_loss, loss_error]): (&[Losses; 2], [f64; 2])| {
        let tails = losses.each_ref().map(|losses| losses.tail(level));
        let distributions = [0, 1].map(|k| {
            let bins = losses[k].coarse(0.004, tails[k].bin);
            bins.iter().rev().map(|bin| [bin.loss(), bin.weight]).collect()
        });
        let [mut tail, mut granular] = tails;
        if tail.value_at_risk == 0.0 {
            // Every loss lies in the tail, so the mean tells more than the few that were drawn.
            [tail.shortfall, tail.shortfall_error] =
                [expected_loss, loss_error].map(|x| x / (1.0 - level));
        }
        // Only noise could put it outside these.
        granular.shortfall = granular.shortfall.max(expected_loss).min(tail.shortfall);
        Figures { expected_loss, loss_error, tail, granular, distributions, paths }
    };
    losses.iter().zip(expected).map(describe).collect()
}
