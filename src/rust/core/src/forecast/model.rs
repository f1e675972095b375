//! From a model and its history to its future.

use super::one_step::OneStep;
use super::{Counting, Factor, Future, Regimes};
use crate::continuous::{
    counts::Counts, filter::filter, gaussian::Gaussian, FactorParams, FactorSpec,
};
use crate::error::{require, Result};
use crate::inference::Posterior;
use crate::interactive::Factors;
use crate::job::Job;
use crate::model::stationary::stationary;
use crate::model::transition::advance;
use crate::model::{Link, Spec};
use crate::series::Series;

/// A kind of model. Its parameters come as a flat vector.
pub enum Model {
    Regimes(Box<Spec>),
    Factor(FactorSpec),
    /// The bilevel model, with its number of states.
    Counting(usize),
}

/// Where the hidden state starts.
#[derive(Clone)]
pub enum Origin {
    /// The first period is the model's own first period.
    First,
    /// The period before the first is the last of the history.
    Filtered,
    Stationary,
    /// In the period before the first: state probabilities, or the factor's last two values.
    Given(Vec<f64>),
}

/// What a future needs besides parameters.
pub struct Setting<'a> {
    pub history: &'a Series,
    pub origin: &'a Origin,
    pub plan: &'a Series,
    pub forced: &'a [f64],
    /// A draw of the parameters was fitted to other counts, and may give the
    /// history no chance at all unless it is moved off its boundaries.
    pub drawn: bool,
}

/// A draw's weight on a flat chain: enough to be possible, too little to show.
pub const NUDGE: f64 = 1e-10;

impl Model {
    pub fn future<'a>(
        &'a self,
        flat: &[f64],
        setting: &Setting<'a>,
        job: &Job,
    ) -> Result<Box<dyn Future + 'a>> {
        let Setting { history, origin, plan, forced, .. } = *setting;
        Ok(match self {
            Self::Regimes(spec) => Box::new(Regimes::after(spec, flat, setting)?),
            Self::Factor(spec) => {
                let params = FactorParams::from_flat(history, flat)?;
                let start = match origin {
                    Origin::Filtered => filter(
                        spec,
                        Counts { link: spec.link, params: &params, series: history },
                        1.0,
                        job,
                        |_| (),
                    )?,
                    Origin::Given(values) => {
                        Gaussian::known([values[0], values[values.len() - 1]]).into()
                    }
                    _ => Gaussian::stationary(&params).into(),
                };
                Box::new(Factor { link: spec.link, params, plan, forced, start })
            }
            Self::Counting(states) => {
                let factors = Factors::from_flat(*states, flat)?;
                let matrix: Vec<f64> = factors.p.dot(&factors.alpha).into_iter().collect();
                let first = match origin {
                    Origin::First => factors.first.to_vec(),
                    Origin::Filtered => factors.predicted(history, history.periods),
                    Origin::Stationary => stationary(&matrix, *states)?,
                    Origin::Given(probs) => advance(probs, &matrix),
                };
                Box::new(Counting { factors, forced, first })
            }
        })
    }

    /// Adds this model's one-step forecasts of `series` to `sums`.
    pub fn one_step(
        &self,
        flat: &[f64],
        share: f64,
        series: &Series,
        sums: &mut OneStep,
        job: &Job,
    ) -> Result<()> {
        match self {
            Self::Regimes(spec) => sums.add_regimes(share, spec, &spec.read(flat)?, job),
            Self::Factor(spec) => {
                let params = &FactorParams::from_flat(series, flat)?;
                sums.add_factor(share, spec, Counts { link: spec.link, params, series }, job)
            }
            Self::Counting(states) => {
                Factors::from_flat(*states, flat).map(|factors| sums.add_counting(share, &factors))
            }
        }
    }

    /// For each period of one group, given the counts up to it: the mean rate,
    /// and the mean and mean square of its logit.
    pub fn filtered_rates(
        &self,
        flat: &[f64],
        series: &Series,
        job: &Job,
    ) -> Result<Vec<[f64; 3]>> {
        let describe = |points: &mut dyn Iterator<Item = (f64, f64)>| {
            points.fold([0.0; 3], |sum, (rate, weight)| {
                let logit = Link::Logit.apply(rate.clamp(1e-300, 1.0 - 1e-16));
                [sum[0] + weight * rate, sum[1] + weight * logit, sum[2] + weight * logit * logit]
            })
        };
        let mut moments = Vec::with_capacity(series.periods);
        match self {
            Self::Regimes(spec) => {
                let (params, mut posterior) = (spec.read(flat)?, Posterior::default());
                posterior.filter(spec, &params, series)?;
                for t in 0..series.periods {
                    let rate = |state: usize| {
                        spec.law(&params, 0, state, series.shift(t, &params.effects), 1.0).rate
                    };
                    moments.push(describe(
                        &mut (0..params.states()).map(rate).zip(posterior.filtered_at(t)),
                    ));
                }
            }
            Self::Factor(spec) => {
                let params = &FactorParams::from_flat(series, flat)?;
                let counts = Counts { link: spec.link, params, series };
                filter(spec, counts, 1.0, job, |step| {
                    let points = step.filtered.points(0.0, f64::MAX).into_iter();
                    moments.push(describe(
                        &mut points.map(|(w, weight)| (counts.rate(0, step.period, w), weight)),
                    ));
                })?;
            }
            Self::Counting(_) => require(false, "The bilevel model has no rates.")?,
        }
        Ok(moments)
    }
}

impl<'a> Regimes<'a> {
    pub fn after(spec: &'a Spec, flat: &[f64], setting: &Setting<'a>) -> Result<Self> {
        let Setting { history, origin, plan, forced, drawn } = *setting;
        let mut params = spec.read(flat)?;
        if drawn {
            params = spec.soften(&params, history, NUDGE);
        }
        let (s, last) = (params.states(), history.periods - 1);
        let mut posterior = Posterior::default();
        posterior.set_chain(spec, &params, history)?;
        let entry = posterior.moves.at(last);
        let start = match origin {
            Origin::First => {
                return Ok(Self::new(spec, params, plan, forced, posterior.first, None))
            }
            Origin::Filtered => {
                posterior.update(spec, &params, history).map(|_| posterior.smoothed_at(last))?
            }
            Origin::Stationary => stationary(&entry, s)?,
            Origin::Given(probs) => probs.clone(),
        };
        Ok(Self::new(spec, params, plan, forced, start, Some(entry)))
    }
}
