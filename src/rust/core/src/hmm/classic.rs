//! Baum-Welch step for step as existing scripts expect it: one start, the
//! caller's order of states, and a stop on the last gain alone.

use super::em::update_from_sums;
use super::{Cells, Params, Spec};
use crate::error::{zeros, Result};
use crate::family::Family;
use crate::job::Job;
use crate::markov::coded::{Coded, Codes};
use crate::markov::log_space::{recursion, Recursion};
use crate::markov::{stationary, Emissions, Posterior, IMPOSSIBLE};
use crate::optimise::rounding;
use crate::series::Series;
use std::ops::Range;

/// One checked series of counts.
pub struct Counts {
    pub family: Family,
    /// A cell for each period or, if they are coded, for each value.
    pub series: Series,
    /// With each value's part of [`Counts::constant`].
    coded: Option<(Codes, Vec<f64>)>,
}

impl Counts {
    pub fn new(family: Family, series: Series) -> Result<Self> {
        series.check(family).map(|()| Self { family, series, coded: None })
    }

    /// For periods that all have one exposure.
    pub fn coded(family: Family, codes: Codes, exposure: f64) -> Result<Self> {
        let series = Series::new(codes.values.clone(), vec![exposure; codes.values.len()], 1)?;
        let values = Self::new(family, series)?;
        let constants = (0..codes.values.len()).map(|k| values.constant(k..k + 1)).collect();
        Ok(Self { coded: Some((codes, constants)), ..values })
    }

    pub fn periods(&self) -> usize {
        self.coded.as_ref().map_or(self.series.periods, |(codes, _)| codes.periods())
    }

    /// What [`Counts::emissions`] leave out of `periods`.
    pub fn constant(&self, periods: Range<usize>) -> f64 {
        let Self { family, series, coded } = self;
        match coded {
            Some((codes, constants)) => codes.total(constants, periods),
            None if periods.len() == series.periods => series.constant(*family),
            None => periods.map(|t| family.constant(series.defaults[t], series.exposure[t])).sum(),
        }
    }

    pub fn emissions<'a>(
        &'a self,
        spec: &'a Spec,
        params: &'a Params,
    ) -> Result<Box<dyn Emissions + 'a>> {
        let cells = Cells(spec, params, &self.series);
        Ok(match &self.coded {
            Some((codes, _)) => Box::new(Coded::new(codes, params.states(), &cells)?),
            None => Box::new(cells),
        })
    }

    fn columns(&self) -> [&[f64]; 2] {
        [&self.series.defaults, &self.series.exposure]
    }

    /// As [`Series::weigh`].
    fn weigh(&self, smoothed: &[f64]) -> Vec<[f64; 2]> {
        match &self.coded {
            Some((codes, _)) => codes.weigh(self.columns(), smoothed),
            None => self.series.weigh(0, smoothed),
        }
    }
}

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
/// `smoothed` and `pairs` are left as the last expectation step found them.
pub fn baum_welch(
    spec: &Spec,
    counts: &Counts,
    params: &mut Params,
    settings: &Settings,
    (smoothed, pairs): (&mut [f64], &mut [f64]),
    job: &Job,
) -> Result<(Vec<f64>, Stop)> {
    let mut posterior = Posterior::default();
    let mut trace = Vec::new();
    let (mut gain, mut next_gain) = (f64::INFINITY, f64::INFINITY);
    let finish = |trace: Vec<f64>, stop| {
        let constant = counts.constant(0..counts.periods());
        Ok((trace.into_iter().map(|kernel| kernel + constant).collect(), stop))
    };
    for step in 1..=settings.max_iter {
        job.check()?;
        // Only the last step's pairs are wanted. Gains shrink steadily, so it can be foreseen.
        let paired = step == settings.max_iter || next_gain < 2.0 * settings.tol;
        let wanted = if paired { &mut *pairs } else { &mut [] };
        posterior.set_chain(spec, params, &counts.series)?;
        let emissions = counts.emissions(spec, params)?;
        let coded = emissions.coded().filter(|_| !paired);
        let weighed = coded.and_then(|coded| coded.weigh(&mut posterior, counts.columns()));
        let kernel = match &weighed {
            Some(weighed) => weighed.loglik,
            None => posterior.smooth_into(&*emissions, smoothed, wanted)?,
        };
        let before =
            std::mem::replace(&mut gain, kernel - trace.last().unwrap_or(&f64::NEG_INFINITY));
        next_gain = gain * gain / before;
        trace.push(kernel);
        let fell = settings.stop_on_fall && gain < -rounding(kernel);
        if fell || gain < settings.tol {
            if !paired {
                posterior.smooth_into(&*emissions, smoothed, pairs)?;
            }
            let stop = if fell { Stop::Fell } else { Stop::Converged };
            return finish(trace, stop);
        }
        drop(emissions);
        let weigh = |_| weighed.as_ref().map_or_else(|| counts.weigh(smoothed), |x| x.sums.clone());
        let first = weighed.as_ref().map_or(&*smoothed, |weighed| &weighed.first);
        update_from_sums(spec, weigh, [first, &posterior.counts], params);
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
    emissions: &dyn Emissions,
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
