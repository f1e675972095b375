//! The layer for existing scripts. States keep the caller's order.

use crate::args::{array, by_row, from_one, shaped, Args};
use crate::memory::unfilled;
use crate::watch::{watched, watched_if_long};
use crate::{dthmm, off_heap};
use credithmm_core::error::{Error, Result};
use credithmm_core::fit::classic::{self, Stop};
use credithmm_core::inference::{self, log_space, Posterior};
use credithmm_core::job::both;
use credithmm_core::mixtures;
use credithmm_core::model::{Family, Link, Params, Spec};
use credithmm_core::series::Series;
use extendr_api::{list, Robj};

type Task = fn(&Args, &Spec, Params, &Series) -> Result<Robj>;

/// NULL if the model is declined.
pub fn on_model(args: &Args, task: Task) -> Result<Robj> {
    match dthmm::read(args)? {
        Some((spec, params, series)) => task(args, &spec, params, &series),
        None => Ok(().into()),
    }
}

/// Arrays for the smoothed probabilities and those of pairs of states. Every entry
/// must be written before R sees them.
fn tables(series: &Series, states: usize) -> Result<(Robj, Robj)> {
    if series.periods * states * states > 200_000_000 {
        return Err(Error::Limit(
            "Periods times squared states exceeds the limit of 200,000,000 cells.".into(),
        ));
    }
    // The first stays on R's heap, so that R collects garbage in step with the second.
    let (periods, steps) = (series.periods, series.periods - 1);
    let smoothed = shaped(unfilled(periods * states), &[periods, states]);
    Ok((smoothed, shaped(off_heap::large(steps * states * states), &[steps, states, states])))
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
        let (kernel, constant) =
            both(|| pass(&mut Posterior::default()), || series.constant(spec.family));
        Ok(kernel? + constant)
    })
}

pub fn loglik(args: &Args, spec: &Spec, params: Params, series: &Series) -> Result<Robj> {
    match one_pass(args, spec, series, |posterior| posterior.update(spec, &params, series)) {
        Err(Error::Impossible(_)) => Ok(f64::NEG_INFINITY.into()),
        loglik => Ok(loglik?.into()),
    }
}

pub fn viterbi(_: &Args, spec: &Spec, params: Params, series: &Series) -> Result<Robj> {
    Ok(from_one(inference::viterbi(spec, &params, series)?.into_iter().map(usize::from)))
}

pub fn estep(args: &Args, spec: &Spec, params: Params, series: &Series) -> Result<Robj> {
    let (mut u, mut v) = tables(series, params.states())?;
    let (smoothed, pairs) = (cells(&mut u), cells(&mut v));
    let loglik = one_pass(args, spec, series, |posterior| {
        posterior.update_into(spec, &params, series, smoothed, pairs)
    })?;
    Ok(list!(u = u, v = v, LL = loglik).into())
}

pub fn forwardback(_: &Args, spec: &Spec, params: Params, series: &Series) -> Result<Robj> {
    let (logs, dim) =
        (log_space::unscaled(spec, &params, series)?, [series.periods, params.states()]);
    Ok(list!(
        logalpha = array(&logs.forward, &dim),
        logbeta = array(&logs.backward, &dim),
        LL = logs.steps.iter().sum::<f64>()
    )
    .into())
}

pub fn baum_welch(args: &Args, spec: &Spec, mut params: Params, series: &Series) -> Result<Robj> {
    let Some(settings) = dthmm::settings(args) else { return Ok(().into()) };
    let states = params.states();
    let (mut u, mut v) = tables(series, states)?;
    let outputs = (cells(&mut u), cells(&mut v));
    let per_period = states * states * settings.max_iter;
    let (trace, stop) = watched_if_long(args, series.periods, per_period, |job| {
        classic::baum_welch(spec, series, &mut params, &settings, outputs, job)
    })?;
    let loglik = trace[trace.len() - 1];
    let status = match stop {
        Stop::Converged => "converged",
        Stop::MaxIter => "max_iter",
        Stop::Fell => "fell",
    };
    Ok(list!(
        Pi = by_row(&params.moves.chunks(states).collect::<Vec<_>>()),
        delta = params.first,
        u = u,
        v = v,
        LL = loglik,
        iter = trace.len() as i32,
        diff = trace.len().checked_sub(2).map_or(f64::INFINITY, |before| loglik - trace[before]),
        rates = params.rates,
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
