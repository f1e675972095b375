//! The threshold estimators of the interactive HMM.

use crate::args::Args;
use crate::models::{self, control};
use crate::output::*;
use crate::watch::watched;
use credithmm_core::error::Result;
use credithmm_core::interactive::{self, simplex, thresholds, values, Factors};
use credithmm_core::model::Family;

pub fn bet(args: &Args) -> Result<Output> {
    let series = models::series(args, "series")?;
    let cuts = thresholds(values(&series), args.count("states")?);
    let (params, joint) = interactive::bet(&series, &cuts);
    Ok(record!(
        theta = params.flatten(),
        joint = joint + series.constant(Family::Binomial),
        thresholds = cuts
    ))
}

pub fn bilevel(args: &Args) -> Result<Output> {
    let (series, states, control) =
        (models::series(args, "series")?, args.count("states")?, control(args)?);
    let fit =
        watched(args, |job| interactive::bilevel(&series, values(&series), states, &control, job))?;
    Ok(record!(
        theta = fit.factors.flatten(),
        loglik = fit.factors.loglik(&series),
        q = fit.q,
        distance = fit.distance,
        thresholds = thresholds(values(&series), states),
        iterations = fit.iterations as f64,
        converged = fit.converged
    ))
}

/// The bilevel model's states before each count, and their joint probabilities with it.
pub fn states(args: &Args) -> Result<Output> {
    let series = models::series(args, "series")?;
    let factors = Factors::from_flat(args.count("states")?, &args.numbers("theta")?)?;
    let table =
        |row: &dyn Fn(usize) -> Vec<f64>| by_row(&(0..series.periods).map(row).collect::<Vec<_>>());
    Ok(record!(
        predicted = table(&|t| factors.predicted(&series, t)),
        joint = table(&|t| factors.joint(&series, t))
    ))
}

pub fn weights(args: &Args) -> Result<Output> {
    Ok(simplex::weights(args.matrix("q")?.view(), args.matrix("p")?.view()).into())
}
