//! The layer for existing scripts. States keep the caller's order.

use crate::args::Args;
use crate::output::*;
use crate::watch::{watched, watched_if_long};
use crate::{dthmm, shield};
use credithmm_core::error::{Error, Result};
use credithmm_core::fit::classic::{self, Run, Stop};
use credithmm_core::inference::{self, log_space, Posterior};
use credithmm_core::mixtures;
use credithmm_core::model::{Family, Link, Params, Spec};
use credithmm_core::series::Series;
use extendr_api::{CanBeNA, Robj};

type Task = fn(&Args, Spec, Params, Series) -> Result<Output>;

/// NULL if the model is declined.
pub fn on_model(args: &Args, task: Task) -> Result<Output> {
    match dthmm::read(args)? {
        Some((spec, params, series)) => task(args, spec, params, series),
        None => Ok(().into()),
    }
}

/// The extents of `u`, the smoothed probabilities, and of `v`, those of pairs of states.
fn extents(series: &Series, states: usize) -> Result<([usize; 2], [usize; 3])> {
    if series.periods * states * states > 200_000_000 {
        return Err(Error::Limit(
            "Periods times squared states exceeds the limit of 200,000,000 cells.".into(),
        ));
    }
    Ok(([series.periods, states], [series.periods - 1, states, states]))
}

fn new_array(dim: &[usize]) -> Result<Robj> {
    shield::numbers(dim.iter().product(), |_| 0.0)
}

fn shaped(values: Robj, dim: &[usize]) -> Output {
    Output::Array(Box::new(Output::Made(values)), dim.to_vec())
}

fn cells(array: &mut Robj) -> &mut [f64] {
    array.as_real_slice_mut().unwrap_or_default()
}

/// The log-likelihood. `pass` gives it without its constant.
fn one_pass(
    args: &Args,
    spec: &Spec,
    series: &Series,
    pass: impl FnOnce(&mut Posterior) -> Result<f64> + Send,
) -> Result<f64> {
    watched_if_long(args, series.periods, spec.shape.states.pow(2), |_| {
        Ok(pass(&mut Posterior::default())? + series.constant(spec.family))
    })
}

pub fn loglik(args: &Args, spec: Spec, params: Params, series: Series) -> Result<Output> {
    match one_pass(args, &spec, &series, |posterior| posterior.update(&spec, &params, &series)) {
        Err(Error::Impossible(_)) => Ok(f64::NEG_INFINITY.into()),
        loglik => Ok(loglik?.into()),
    }
}

pub fn viterbi(_: &Args, spec: Spec, params: Params, series: Series) -> Result<Output> {
    Ok(from_one(inference::viterbi(&spec, &params, &series)?.into_iter().map(usize::from)))
}

pub fn estep(args: &Args, spec: Spec, params: Params, series: Series) -> Result<Output> {
    let (of_u, of_v) = extents(&series, params.states())?;
    let (mut v, mut u) = (new_array(&of_v)?, new_array(&of_u)?);
    let (smoothed, pairs) = (cells(&mut u), cells(&mut v));
    let loglik = one_pass(args, &spec, &series, |posterior| {
        posterior.update_into(&spec, &params, &series, smoothed, pairs)
    })?;
    Ok(record!(u = shaped(u, &of_u), v = shaped(v, &of_v), LL = loglik))
}

pub fn forwardback(_: &Args, spec: Spec, params: Params, series: Series) -> Result<Output> {
    let (logs, dim) =
        (log_space::unscaled(&spec, &params, &series)?, [series.periods, params.states()]);
    Ok(record!(
        logalpha = array(logs.forward, &dim),
        logbeta = array(logs.backward, &dim),
        LL = logs.steps.iter().sum::<f64>()
    ))
}

pub fn baum_welch(args: &Args, spec: Spec, mut params: Params, series: Series) -> Result<Output> {
    let Some(settings) = dthmm::settings(args) else { return Ok(().into()) };
    let states = params.states();
    let (of_u, of_v) = extents(&series, states)?;
    let (mut v, mut u) = (new_array(&of_v)?, new_array(&of_u)?);
    let outputs = (cells(&mut u), cells(&mut v));
    let per_period = states * states * settings.max_iter;
    let Run { trace, stop } = watched_if_long(args, series.periods, per_period, |job| {
        let mut run = classic::baum_welch(&spec, &series, &mut params, &settings, outputs, job)?;
        let constant = series.constant(spec.family);
        run.trace.iter_mut().for_each(|kernel| *kernel += constant);
        Ok(run)
    })?;
    let loglik = trace[trace.len() - 1];
    let status = match stop {
        Stop::Converged => "converged",
        Stop::MaxIter => "max_iter",
        Stop::Fell => "fell",
    };
    Ok(record!(
        Pi = by_row(&params.moves.chunks(states).collect::<Vec<_>>()),
        delta = params.first,
        u = shaped(u, &of_u),
        v = shaped(v, &of_v),
        LL = loglik,
        iter = Output::Integers(vec![trace.len() as i32]),
        diff = trace.len().checked_sub(2).map_or(f64::INFINITY, |before| loglik - trace[before]),
        rates = params.rates,
        trace = trace,
        status = status
    ))
}

pub fn static_mixture(args: &Args) -> Result<Output> {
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
    let covariance = fit.covariance.map(|x| if x.is_finite() { x } else { f64::na() });
    Ok(record!(
        par = fit.par.to_vec(),
        loglik = fit.kernel,
        pi = fit.chances[0],
        pi2 = fit.chances[1],
        vcov = array(covariance.into(), &[2, 2]),
        converged = fit.converged
    ))
}
