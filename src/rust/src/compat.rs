//! The layer for existing scripts. States keep the caller's order.

use crate::args::{array, by_row, from_one, new_array, shaped, Args};
use crate::models::free_spec;
use crate::regimes::square;
use crate::watch::watched;
use credithmm_core::error::{require, Error, Result};
use credithmm_core::fit::classic::{self, Settings, Stop};
use credithmm_core::inference::{self, log_space, Posterior};
use credithmm_core::job::Job;
use credithmm_core::mixtures;
use credithmm_core::model::{Family, Link, Params, Spec};
use credithmm_core::series::Series;
use extendr_api::{list, Robj};

/// Work of fewer multiply-adds ends well within a second, and spares the threads' cost.
const BRIEF: usize = 100_000_000;

fn setup(args: &Args) -> Result<(Spec, Params, Series)> {
    let (counts, size) = (args.numbers("x")?, args.optional("size", Args::numbers)?);
    let family = if size.is_some() { Family::Binomial } else { Family::Poisson };
    let exposure = match size.unwrap_or(vec![1.0]) {
        size if size.len() == 1 => vec![size[0]; counts.len()],
        size => size,
    };
    let series = Series::new(counts, exposure, 1)?;
    series.check(family)?;
    let ((moves, states), rates, first) =
        (square(args)?, args.numbers("rates")?, args.numbers("initial")?);
    require(
        rates.len() == states && first.len() == states,
        "There must be a rate and a first probability for each state.",
    )?;
    Ok((
        free_spec(&series, states, family)?,
        Params::plain(rates, moves, first).checked(family.is_bounded())?,
        series,
    ))
}

/// Empty arrays for the smoothed probabilities and those of pairs of states.
fn tables(series: &Series, states: usize) -> Result<(Robj, Robj)> {
    if series.periods * states * states > 200_000_000 {
        return Err(Error::Limit(
            "Periods times squared states exceeds the limit of 200,000,000 cells.".into(),
        ));
    }
    Ok((new_array(&[series.periods, states]), new_array(&[series.periods - 1, states, states])))
}

fn cells(array: &mut Robj) -> &mut [f64] {
    array.as_real_slice_mut().unwrap_or_default()
}

pub fn loglik(args: &Args) -> Result<Robj> {
    let (spec, params, series) = setup(args)?;
    match Posterior::default().update(&spec, &params, &series) {
        Err(Error::Impossible(_)) => Ok(f64::NEG_INFINITY.into()),
        kernel => Ok((kernel? + series.constant(spec.family)).into()),
    }
}

pub fn viterbi(args: &Args) -> Result<Robj> {
    let (spec, params, series) = setup(args)?;
    Ok(from_one(inference::viterbi(&spec, &params, &series)?.into_iter().map(usize::from)))
}

pub fn estep(args: &Args) -> Result<Robj> {
    let (spec, params, series) = setup(args)?;
    let (mut u, mut v) = tables(&series, params.states())?;
    let kernel =
        Posterior::default().update_into(&spec, &params, &series, cells(&mut u), cells(&mut v))?;
    Ok(list!(u = u, v = v, LL = kernel + series.constant(spec.family)).into())
}

pub fn forwardback(args: &Args) -> Result<Robj> {
    let (spec, params, series) = setup(args)?;
    let (logs, dim) =
        (log_space::unscaled(&spec, &params, &series)?, [series.periods, params.states()]);
    Ok(list!(
        logalpha = array(&logs.forward, &dim),
        logbeta = array(&logs.backward, &dim),
        LL = logs.steps.iter().sum::<f64>()
    )
    .into())
}

pub fn baum_welch(args: &Args) -> Result<Robj> {
    let (spec, mut params, series) = setup(args)?;
    let settings = Settings {
        max_iter: args.count("max_iter")?.max(1),
        tol: args.number("tol")?,
        stationary: args.flag("stationary"),
        stop_on_fall: args.flag("posdiff"),
    };
    let states = params.states();
    let (mut u, mut v) = tables(&series, states)?;
    let outputs = (cells(&mut u), cells(&mut v));
    let run = |job: &Job| classic::baum_welch(&spec, &series, &mut params, &settings, outputs, job);
    let brief = (series.periods * states * states).saturating_mul(settings.max_iter) < BRIEF;
    let (trace, stop) = if brief { run(&Job::default()) } else { watched(args, run) }?;
    let loglik = trace[trace.len() - 1];
    let status = match stop {
        Stop::Converged => "converged",
        Stop::MaxIter => "max_iter",
        Stop::Fell => "fell",
    };
    Ok(list!(
        transition = by_row(&params.moves.chunks(states).collect::<Vec<_>>()),
        rates = params.rates,
        initial = params.first,
        u = u,
        v = v,
        LL = loglik,
        iter = trace.len() as i32,
        diff = trace.len().checked_sub(2).map_or(f64::INFINITY, |before| loglik - trace[before]),
        trace = trace,
        status = status
    )
    .into())
}

pub fn static_mixture(args: &Args) -> Result<Robj> {
    let series = Series::new(args.numbers("defaults")?, args.numbers("exposure")?, 1)?;
    series.check(Family::Binomial)?;
    let link = args.choice(
        "kind",
        &[("beta", None), ("probitnorm", Some(Link::Probit)), ("logitnorm", Some(Link::Logit))],
    )?;
    let fit = watched(args, |job| {
        link.map_or_else(
            || mixtures::beta(&series, job),
            |link| mixtures::normal(&series, link, job),
        )
    })?;
    let covariance: Vec<Option<f64>> =
        fit.covariance.iter().map(|x| x.is_finite().then_some(*x)).collect();
    Ok(list!(
        par = fit.par.to_vec(),
        loglik = fit.kernel,
        pi = fit.chances[0],
        pi2 = fit.chances[1],
        vcov = shaped(covariance.into(), &[2, 2]),
        converged = fit.converged
    )
    .into())
}
