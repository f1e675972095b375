//! Baum-Welch step for step as existing scripts expect it: one start, the
//! caller's order of states, and a stop on the last gain alone.

use super::em::closed_update;
use crate::error::Result;
use crate::inference::Posterior;
use crate::job::Job;
use crate::model::stationary::stationary;
use crate::model::{Params, Spec};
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

pub struct Run {
    /// The log-likelihood before each update, less its constant.
    pub trace: Vec<f64>,
    pub stop: Stop,
}

/// `smoothed` and `pairs`, which may be empty, are left as the last expectation step found them.
pub fn baum_welch(
    spec: &Spec,
    series: &Series,
    params: &mut Params,
    settings: &Settings,
    (smoothed, pairs): (&mut [f64], &mut [f64]),
    job: &Job,
) -> Result<Run> {
    let mut posterior = Posterior::default();
    let mut trace = Vec::new();
    let (mut gain, mut next_gain) = (f64::INFINITY, f64::INFINITY);
    for step in 1..=settings.max_iter {
        job.check()?;
        // Only the last step's pairs are wanted. Gains shrink steadily, so it can be foreseen.
        let paired = step == settings.max_iter || next_gain < 2.0 * settings.tol;
        let wanted = if paired { &mut *pairs } else { &mut [] };
        let kernel = posterior.update_into(spec, params, series, smoothed, wanted)?;
        let before =
            std::mem::replace(&mut gain, kernel - trace.last().unwrap_or(&f64::NEG_INFINITY));
        next_gain = gain * gain / before;
        trace.push(kernel);
        let fell = settings.stop_on_fall && gain < -(1e-9 + 1e-14 * kernel.abs());
        if fell || gain < settings.tol {
            if !paired && !pairs.is_empty() {
                posterior.update_into(spec, params, series, smoothed, pairs)?;
            }
            let stop = if fell { Stop::Fell } else { Stop::Converged };
            return Ok(Run { trace, stop });
        }
        closed_update(spec, series, smoothed, &posterior.counts, params);
        if settings.stationary {
            params.first = stationary(&params.moves, params.states())?;
        }
    }
    Ok(Run { trace, stop: Stop::MaxIter })
}
