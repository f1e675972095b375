//! The threshold estimators of the interactive HMM.

use crate::args::{by_row, matrix, Args};
use crate::models::{self, control};
use crate::watch::watched;
use credithmm_core::error::Result;
use credithmm_core::interactive::{self, simplex, thresholds, values, Factors};
use credithmm_core::model::Family;
use extendr_api::{list, Robj};

pub fn bet(args: &Args) -> Result<Robj> {
    let series = models::series(args, "series")?;
    let cuts = thresholds(values(&series), args.count("states")?);
    let (params, joint) = interactive::bet(&series, &cuts);
    Ok(list!(
        theta = params.flatten(),
        joint = joint + series.constant(Family::Binomial),
        thresholds = cuts
    )
    .into())
}

pub fn bilevel(args: &Args) -> Result<Robj> {
    let (series, states, control) =
        (models::series(args, "series")?, args.count("states")?, control(args)?);
    let fit =
        watched(args, |job| interactive::bilevel(&series, values(&series), states, &control, job))?;
    Ok(list!(
        theta = fit.factors.flatten(),
        loglik = fit.factors.loglik(&series),
        q = matrix(&fit.q),
        distance = fit.distance,
        thresholds = thresholds(values(&series), states),
        iterations = fit.iterations as f64,
        converged = fit.converged
    )
    .into())
}

/// The bilevel model's states before each count, and their joint probabilities with it.
pub fn states(args: &Args) -> Result<Robj> {
    let series = models::series(args, "series")?;
    let factors = Factors::from_flat(args.count("states")?, &args.numbers("theta")?)?;
    let table =
        |row: &dyn Fn(usize) -> Vec<f64>| by_row(&(0..series.periods).map(row).collect::<Vec<_>>());
    Ok(list!(
        predicted = table(&|t| factors.predicted(&series, t)),
        joint = table(&|t| factors.joint(&series, t))
    )
    .into())
}

pub fn weights(args: &Args) -> Result<Robj> {
    Ok(matrix(&simplex::weights(args.matrix("q")?.view(), args.matrix("p")?.view())))
}
