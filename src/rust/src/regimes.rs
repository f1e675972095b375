//! Regime models.

use crate::args::Args;
use crate::models::{self, control, regime_spec};
use crate::output::*;
use crate::watch::{watched, watched_if_long};
use credithmm_core::error::{attempt, require, zeros, Result};
use credithmm_core::fit::{self, diagnose, Method, Problem};
use credithmm_core::forecast::NUDGE;
use credithmm_core::inference::{self, Posterior};
use credithmm_core::model::{self, emission, transition, Law, Params, Spec};
use credithmm_core::series::Series;

fn setup(args: &Args) -> Result<(Spec, Series)> {
    let series = models::series(args, "series")?;
    Ok((regime_spec(&args.list("model")?, &series)?, series))
}

fn fitted(args: &Args) -> Result<(Spec, Params, Series)> {
    let (spec, series) = setup(args)?;
    let params = spec.read(&args.numbers("theta")?)?;
    Ok((spec, params, series))
}

pub fn fit(args: &Args) -> Result<Output> {
    let ((spec, series), control) = (setup(args)?, control(args)?);
    let start = args.optional("start", Args::numbers)?.map(|flat| spec.read(&flat)).transpose()?;
    let informed = args.flag("information");
    // One climb on plain counts has a known cost, and nothing for threads to share.
    let alone = start.is_some() && control.starts.unwrap_or(1) == 1;
    let known = alone && spec.fixed.has_plain_emissions() && control.method != Method::Em;
    let size = spec.fixed.flatten().len();
    let per_period = if known { 2 * size * (control.max_iter + size) } else { usize::MAX };
    let (fit, ordered, diagnosis, information) =
        watched_if_long(args, series.periods, per_period, |job| {
            let fit = fit::fit(&spec, &series, start.as_ref(), &control, job)?;
            let ordered = spec.permuted(&fit.order);
            let mut problem = Problem {
                spec: &ordered,
                series: &series,
                job,
                posterior: &mut Posterior::default(),
            };
            problem.value(&fit.params)?;
            let diagnosis = diagnose(&ordered, &fit.params, &series, &problem.posterior.smoothed);
            let information =
                if informed { attempt(problem.information(&fit.params))? } else { None };
            Ok((fit, ordered, diagnosis, information))
        })?;
    let theta = fit.params.flatten();
    Ok(record!(
        information = models::information(information, theta.len()),
        theta = theta,
        loglik = fit.kernel + series.constant(spec.family),
        iterations = fit.iterations as f64,
        converged = fit.converged,
        starts = fit.starts as f64,
        reached = fit.reached as f64,
        renumbered = !spec.allows(&fit.order),
        fixed = ordered.fixed.flatten(),
        tie = from_one(ordered.tie),
        coinciding = from_one(diagnosis.coinciding.into_iter().flat_map(|(i, j)| [i, j])),
        unvisited = from_one(diagnosis.unvisited)
    ))
}

/// A periods x states x draws array.
pub fn states(args: &Args) -> Result<Output> {
    type Row = fn(&Posterior, usize) -> Vec<f64>;
    let rows: [(&str, (Row, bool)); 3] = [
        ("smoothed", (Posterior::smoothed_at, true)),
        ("filtered", (Posterior::filtered_at, false)),
        ("predicted", (Posterior::predicted_at, false)),
    ];
    let ((spec, series), (row, smoothed)) = (setup(args)?, args.choice("type", &rows)?);
    let (draws, drawn) = (args.columns("theta")?, args.flag("drawn"));
    let (s, periods) = (spec.shape.states, series.periods);
    let probs = watched(args, |job| {
        let mut probs = zeros(periods * s * draws.len())?;
        let mut posterior = Posterior::default();
        for (flat, table) in draws.iter().zip(probs.chunks_mut(periods * s)) {
            let params = spec.read(flat)?;
            let params = if drawn { spec.soften(&params, &series, NUDGE) } else { params };
            if smoothed {
                posterior.update(&spec, &params, &series)?;
            } else {
                posterior.filter(&spec, &params, &series)?;
            }
            for t in 0..periods {
                job.check()?;
                row(&posterior, t)
                    .into_iter()
                    .enumerate()
                    .for_each(|(j, prob)| table[j * periods + t] = prob.min(1.0));
            }
        }
        Ok(probs)
    })?;
    Ok(array(probs, &[periods, s, draws.len()]))
}

pub fn viterbi(args: &Args) -> Result<Output> {
    let (spec, params, series) = fitted(args)?;
    Ok(from_one(inference::viterbi(&spec, &params, &series)?.into_iter().map(usize::from)))
}

/// A cells x states matrix.
pub fn rates(args: &Args) -> Result<Output> {
    let (spec, params, series) = fitted(args)?;
    Ok(array(
        emission::state_rates(&spec, &params, &series),
        &[series.defaults.len(), params.states()],
    ))
}

/// A to x from x periods array.
pub fn moves(args: &Args) -> Result<Output> {
    let (_, params, series) = fitted(args)?;
    let (moves, s) = (transition::Moves::new(&params, series.move_terms.view()), params.states());
    let values: Vec<f64> = (0..series.periods).flat_map(|t| moves.at(t)).collect();
    Ok(array(values, &[s, s, series.periods]))
}

/// The entries of `transition` by row, and its number of states.
pub fn square(args: &Args) -> Result<(Vec<f64>, usize)> {
    let matrix = args.matrix("transition")?;
    require(matrix.is_square() && !matrix.is_empty(), "The transition matrix must be square.")?;
    require(
        matrix.iter().all(|p| p.is_finite() && *p >= 0.0),
        "A transition probability is missing or negative.",
    )?;
    Ok((matrix.iter().copied().collect(), matrix.nrows()))
}

pub fn stationary(args: &Args) -> Result<Output> {
    let (matrix, states) = square(args)?;
    Ok(model::stationary::stationary(&matrix, states)?.into())
}

pub fn power(args: &Args) -> Result<Output> {
    let (matrix, states) = square(args)?;
    Ok(by_row(
        &transition::power(&matrix, states, args.number("steps")? as u64)
            .chunks(states)
            .collect::<Vec<_>>(),
    ))
}

pub fn moments(args: &Args) -> Result<Output> {
    let (bounded, n, precision) =
        (models::family(args)?.is_bounded(), args.number("exposure")?, args.number("precision")?);
    let laws: Vec<Law> = args
        .numbers("rates")?
        .into_iter()
        .map(|rate| Law { bounded, n, rate, precision })
        .collect();
    let moments = model::moments::count_moments(&square(args)?.0, &laws, args.count("lags")?)?;
    Ok(record!(
        mean = moments.mean,
        variance = moments.variance,
        autocovariance = moments.autocovariance
    ))
}
