//! Forecasts and simulations.

use crate::args::Args;
use crate::output::*;
use crate::parts::{parts, sources};
use crate::watch::watched;
use credithmm_core::error::Result;
use credithmm_core::forecast::one_step::OneStep;
use credithmm_core::forecast::simulation::simulate;
use credithmm_core::forecast::{forecast, Book, Distribution, Request, Way};

pub fn distributions(args: &Args) -> Result<Output> {
    let parts = parts(args, "parts")?;
    let book = Book::new(parts[0].plan(), args.flag("closed"));
    let each =
        (0..book.groups()).filter(|_| book.groups() > 1 && args.flag("by_group")).map(|g| vec![g]);
    let request = Request {
        targets: each.chain([(0..book.groups()).collect()]).collect(),
        cumulative: args.flag("cumulative"),
        exact: args.flag("exact"),
        paths: args.count("paths")?,
        seed: args.seed()?,
        observed: &args.optional("observed", Args::numbers)?.unwrap_or_default(),
    };
    let result = watched(args, |job| forecast(&sources(&parts, job)?, &book, &request, job))?;
    let by_target = |targets: Vec<Vec<Distribution>>| {
        list(targets.into_iter().map(|steps| list(steps.into_iter().map(runs))))
    };
    Ok(record!(
        period = by_target(result.period),
        cumulative = by_target(result.cumulative),
        states = by_row(&result.states),
        ln_observed = result.ln_observed
    ))
}

fn runs(Distribution { runs, way }: Distribution) -> Output {
    let way = match way {
        Way::Exact => "exact",
        Way::Quadrature => "quadrature",
        Way::Simulation => "simulation",
    };
    record!(
        first = runs.iter().map(|run| run.first as f64).collect::<Vec<_>>(),
        length = runs.iter().map(|run| run.probs.len() as f64).collect::<Vec<_>>(),
        probs = runs.iter().flat_map(|run| &run.probs).copied().collect::<Vec<_>>(),
        way = way
    )
}

/// A matrix with a column for each path: counts, numbers at risk and rates by
/// cell, then states by step.
pub fn paths(args: &Args) -> Result<Output> {
    let parts = parts(args, "parts")?;
    let (book, paths, seed) =
        (Book::new(parts[0].plan(), args.flag("closed")), args.count("paths")?, args.seed()?);
    let keep = |book: &Book, kept: &mut Vec<f64>| {
        [&book.counts, &book.at_risk, &book.rates, &book.states]
            .into_iter()
            .for_each(|values| kept.extend(values));
    };
    let values =
        watched(args, |job| simulate(&sources(&parts, job)?, &book, (paths, seed), job, keep))?;
    let dim = [values.len() / paths, paths];
    Ok(array(values, &dim))
}

pub fn one_step(args: &Args) -> Result<Output> {
    let parts = parts(args, "parts")?;
    let mut sums = OneStep::new(&parts[0].history);
    watched(args, |job| {
        let mut draws =
            parts.iter().flat_map(|part| part.draws.iter().map(move |flat| (part, flat)));
        draws.try_for_each(|(part, flat)| {
            part.model.one_step(flat, part.share, &part.history, &mut sums, job)
        })
    })?;
    Ok(record!(ln_tails = by_row(&sums.ln_tails), moments = by_row(&sums.moments)))
}

/// Uniform draws that leave R's own stream alone.
pub fn uniforms(args: &Args) -> Result<Output> {
    Ok(credithmm_core::job::uniforms(args.seed()?, args.count("count")?).into())
}
