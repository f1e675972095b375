//! The continuous state.

use crate::args::Args;
use crate::models::{self, control, factor_spec, LINKS};
use crate::output::*;
use crate::watch::watched;
use credithmm_core::continuous::paths::Given;
use credithmm_core::continuous::{self, counts::Counts, FactorParams};
use credithmm_core::error::{attempt, Result};
use credithmm_core::mixtures::rate_moments;
use credithmm_core::model::Family;

pub fn fit(args: &Args) -> Result<Output> {
    let (spec, series, control) =
        (factor_spec(&args.list("model")?)?, models::series(args, "series")?, control(args)?);
    let start = args
        .optional("start", Args::numbers)?
        .map(|flat| FactorParams::from_flat(&series, &flat))
        .transpose()?;
    let informed = args.flag("information");
    let (fit, information) = watched(args, |job| {
        let fit = continuous::fit(&spec, &series, start.as_ref(), &control, job)?;
        let information = if informed {
            attempt(continuous::information(&spec, &series, &fit.params, job))?
        } else {
            None
        };
        Ok((fit, information))
    })?;
    let theta = fit.params.flatten();
    Ok(record!(
        information = models::information(information, theta.len()),
        theta = theta,
        loglik = fit.kernel + series.constant(Family::Binomial),
        error = fit.error,
        iterations = fit.iterations as f64,
        converged = fit.converged
    ))
}

pub fn paths(args: &Args) -> Result<Output> {
    let (spec, series) = (factor_spec(&args.list("model")?)?, models::series(args, "series")?);
    let params = FactorParams::from_flat(&series, &args.numbers("theta")?)?;
    let types = [
        ("smoothed", Given::Smoothed),
        ("filtered", Given::Filtered),
        ("predicted", Given::Predicted),
    ];
    let (given, level) = (args.choice("type", &types)?, args.number("level")?);
    let counts = Counts { link: spec.link, params: &params, series: &series };
    let paths = watched(args, |job| continuous::paths::paths(&spec, counts, given, level, job))?;
    Ok(record!(factor = by_row(&paths.factor), rates = by_row(&paths.rates)))
}

/// The mean rate for each mean and standard deviation on the link scale.
pub fn long_run(args: &Args) -> Result<Output> {
    let link = args.choice("link", &LINKS)?;
    let pairs = args.numbers("mean")?.into_iter().zip(args.numbers("sd")?);
    Ok(pairs.map(|(mean, sd)| rate_moments(link, [mean, sd])[0]).collect::<Vec<_>>().into())
}
