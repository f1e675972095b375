//! Baum-Welch step for step as existing scripts expect it: one start, the
//! caller's order of states, and a stop on the last gain alone.

use super::em::closed_update;
use super::{Cells, Params, Spec};
use crate::error::{zeros, Result};
use crate::job::Job;
use crate::markov::log_space::{recursion, Recursion};
use crate::markov::{stationary, Emissions, Posterior, IMPOSSIBLE};
use crate::optimise::rounding;
use crate::series::Series;

pub struct Settings {
    pub max_iter: usize,
    pub tol: f64,
    /// Each update sets the first state to the stationary distribution. That is
    /// not a true EM step, so the likelihood may fall.
    pub stationary: bool,
    pub stop_on_fall: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stop {
    Converged,
    MaxIter,
    Fell,
}

/// Returns the log-likelihood before each update, and why it stopped.
/// `smoothed` and `pairs`, which may be empty, are left as the last expectation step found them.
pub fn baum_welch(
    spec: &Spec,
    series: &Series,
    params: &mut Params,
    settings: &Settings,
    (smoothed, pairs): (&mut [f64], &mut [f64]),
    job: &Job,
) -> Result<(Vec<f64>, Stop)> {
    let mut posterior = Posterior::default();
    let mut trace = Vec::new();
    let (mut gain, mut next_gain) = (f64::INFINITY, f64::INFINITY);
    let finish = |trace: Vec<f64>, stop| {
        let constant = series.constant(spec.family);
        Ok((trace.into_iter().map(|kernel| kernel + constant).collect(), stop))
    };
    for step in 1..=settings.max_iter {
        job.check()?;
        // Only the last step's pairs are wanted. Gains shrink steadily, so it can be foreseen.
        let paired = step == settings.max_iter || next_gain < 2.0 * settings.tol;
        let wanted = if paired { &mut *pairs } else { &mut [] };
        posterior.set_chain(spec, params, series)?;
        let kernel = posterior.smooth_into(&Cells(spec, params, series), smoothed, wanted)?;
        let before =
            std::mem::replace(&mut gain, kernel - trace.last().unwrap_or(&f64::NEG_INFINITY));
        next_gain = gain * gain / before;
        trace.push(kernel);
        let fell = settings.stop_on_fall && gain < -rounding(kernel);
        if fell || gain < settings.tol {
            if !paired && !pairs.is_empty() {
                posterior.smooth_into(&Cells(spec, params, series), smoothed, pairs)?;
            }
            let stop = if fell { Stop::Fell } else { Stop::Converged };
            return finish(trace, stop);
        }
        closed_update(spec, series, [smoothed, &posterior.counts], params);
        if settings.stationary {
            params.initial = stationary(&params.transition, params.states())?;
        }
    }
    finish(trace, Stop::MaxIter)
}

/// The recursion with the `steps` put back, and each period's `constant` that `emissions`
/// leave out: `forward` is then the log probability of the state and the counts so far, and
/// `backward` that of the later counts given the state.
pub fn unscaled(
    chain: &Posterior,
    emissions: &impl Emissions,
    constant: impl Fn(usize) -> f64,
) -> Result<Recursion> {
    let periods = emissions.periods();
    let mut table = zeros(chain.initial.len() * periods)?;
    emissions.fill(&mut table);
    let mut logs = recursion(&chain.initial, &chain.transition, &table)?;
    logs.steps.iter_mut().enumerate().for_each(|(t, step)| *step += constant(t));
    let restore = |value: &mut f64, sum: f64| {
        *value = if *value < IMPOSSIBLE { f64::NEG_INFINITY } else { *value + sum }
    };
    let (mut so_far, mut later) = (0.0, 0.0);
    for (t, back) in (0..periods).zip((0..periods).rev()) {
        so_far += logs.steps[t];
        logs.forward.iter_mut().skip(t).step_by(periods).for_each(|value| restore(value, so_far));
        logs.backward[back..].iter_mut().step_by(periods).for_each(|value| restore(value, later));
        later += logs.steps[back];
    }
    Ok(logs)
}
