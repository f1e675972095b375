//! Any of the estimators, reduced to what a replicate or a segment needs.

use crate::continuous::{self, FactorParams, FactorSpec};
use crate::error::Result;
use crate::fit::{self, diagnose, Climb, Control, Problem};
use crate::inference::Posterior;
use crate::interactive::{bet, bilevel, thresholds, values};
use crate::job::Job;
use crate::model::{First, Params, Spec};
use crate::series::Series;
use ndarray::Array2;
use std::borrow::Cow;

pub enum Estimator {
    Regimes { spec: Box<Spec>, start: Option<Params>, control: Control },
    Factor { spec: FactorSpec, start: Option<FactorParams>, control: Control },
    Bet { spec: Box<Spec> },
    Bilevel { states: usize, values: f64, control: Control },
}

#[derive(Debug, Clone)]
pub struct Estimate {
    /// The flat parameters, with states ordered by rate.
    pub flat: Vec<f64>,
    /// The log-likelihood less its constant; whole for the bilevel model, which has none.
    pub kernel: f64,
    pub converged: bool,
    /// States coincide or are unvisited, or the factor is switched off.
    pub degenerate: bool,
}

impl Estimator {
    pub fn estimate(
        &self,
        series: &Series,
        posterior: &mut Posterior,
        job: &Job,
    ) -> Result<Estimate> {
        match self {
            Self::Regimes { spec, start, control } => {
                let series = &*with_feedback(spec, series);
                regimes(Problem { spec, series, job, posterior }, start.as_ref(), control)
            }
            Self::Factor { spec, start, control } => {
                let fit = continuous::fit(spec, series, start.as_ref(), control, job)?;
                let degenerate = fit.params.loadings.iter().all(|b| *b == 0.0);
                Ok(Estimate {
                    flat: fit.params.flatten(),
                    kernel: fit.kernel,
                    converged: fit.converged,
                    degenerate,
                })
            }
            Self::Bet { spec } => {
                let (params, _) = bet(series, &thresholds(values(series), spec.shape.states));
                let kernel = posterior.update(spec, &params, series)?;
                Ok(Estimate {
                    flat: params.flatten(),
                    kernel,
                    converged: true,
                    degenerate: params.first.contains(&0.0),
                })
            }
            Self::Bilevel { states, values, control } => {
                let fit = bilevel(series, *values, *states, control, job)?;
                let degenerate = fit.factors.first.iter().any(|share| *share == 0.0);
                Ok(Estimate {
                    flat: fit.factors.flatten(),
                    kernel: fit.factors.loglik(series),
                    converged: fit.converged,
                    degenerate,
                })
            }
        }
    }
}

/// Under feedback the transitions' covariate follows from the new counts.
fn with_feedback<'a>(spec: &Spec, series: &'a Series) -> Cow<'a, Series> {
    let move_terms = match spec.feedback {
        Some(feedback) => Array2::from_shape_fn((series.periods, 1), |(t, _)| {
            feedback.term(series.defaults[t], series.exposure[t])
        }),
        None => return Cow::Borrowed(series),
    };
    Cow::Owned(Series { move_terms, ..series.clone() })
}

fn regimes(mut problem: Problem, start: Option<&Params>, control: &Control) -> Result<Estimate> {
    let Problem { spec, series, job, .. } = problem;
    let (climb, ordered) = match start
        .filter(|start| control.starts.is_none() && is_inside(spec, start))
    {
        // A replicate lies near the estimate, so one climb from there will do.
        Some(start) => {
            let mut params = spec.soften(start, series, 1e-3);
            if spec.first == First::Estimated {
                params.first.fill(1.0 / spec.shape.states as f64);
            }
            let climb = problem.climb(Climb::at(params), control)?;
            let mut ordered = climb.params.clone();
            ordered.first.clone_from(&problem.posterior.first);
            (climb, ordered.permuted(&spec.rate_order(&ordered, series)))
        }
        None => {
            let fit = fit::fit(spec, series, start, control, job)?;
            let params = fit.unordered();
            problem.value(&params)?;
            (
                Climb { params, value: 0.0, iterations: fit.iterations, converged: fit.converged },
                fit.params,
            )
        }
    };
    let degenerate =
        diagnose(spec, &climb.params, series, &problem.posterior.smoothed).is_degenerate();
    Ok(Estimate {
        flat: ordered.flatten(),
        kernel: problem.posterior.loglik,
        converged: climb.converged,
        degenerate,
    })
}

/// Softening cannot bring back overdispersion that the start lacks.
fn is_inside(spec: &Spec, start: &Params) -> bool {
    start.precision.is_finite() || !spec.fixed.precision.is_nan()
}
