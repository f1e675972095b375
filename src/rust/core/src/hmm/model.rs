//! A regime model's answers to the layers above.

use super::{diagnose, fit, Cells, Initial, LocalFit, Params, Problem, RegimeFuture, Spec};
use crate::error::Result;
use crate::job::Job;
use crate::markov::Posterior;
use crate::model::{Estimate, Model, OneStep, Outlook, Rates, Refit, Setting};
use crate::series::Series;
use ndarray::Array2;
use std::borrow::Cow;

impl Model for Spec {
    fn future<'a>(&'a self, flat: &[f64], setting: &'a Setting, _: &Job) -> Outlook<'a> {
        Ok(Box::new(RegimeFuture::new(self, flat, setting)?))
    }

    fn one_step(&self, flat: &[f64], weight: f64, sums: &mut OneStep, job: &Job) -> Result<()> {
        let (params, series, mut posterior) = (self.read(flat)?, sums.series, Posterior::default());
        posterior.filter(self, &params, series)?;
        for t in 0..series.periods {
            for (state, prob) in posterior.predicted_at(t).into_iter().enumerate() {
                job.check()?;
                for g in 0..series.groups {
                    let count = Cells(self, &params, series).at(g, t, state);
                    sums.add(g * series.periods + t, weight * prob, count);
                }
            }
        }
        Ok(())
    }

    fn filtered_rates(&self, flat: &[f64], series: &Series, visit: Rates, _: &Job) -> Result<()> {
        let (params, mut posterior) = (self.read(flat)?, Posterior::default());
        posterior.filter(self, &params, series)?;
        for t in 0..series.periods {
            for (state, prob) in posterior.filtered_at(t).into_iter().enumerate() {
                visit(t, Cells(self, &params, series).at(0, t, state).rate, prob);
            }
        }
        Ok(())
    }

    fn refit(&self, Refit { series, start, control, posterior, job }: Refit) -> Result<Estimate> {
        let mut series = Cow::Borrowed(series);
        // Under feedback the transitions' covariate follows from the new counts.
        if let Some(feedback) = self.feedback {
            let term = |(t, _)| feedback.term(series.defaults[t], series.exposure[t]);
            series.to_mut().move_terms = Array2::from_shape_fn((series.periods, 1), term);
        }
        let (series, start) = (&*series, start.map(|flat| self.read(flat)).transpose()?);
        let mut problem = Problem { spec: self, series, job, posterior };
        // One search cannot bring back overdispersion that the start lacks.
        let inside =
            |start: &&Params| start.precision.is_finite() || !self.fixed.precision.is_nan();
        let (params, ordered, converged) = match start.as_ref().filter(inside) {
            // A replicate lies near the estimate, so one search from there will do.
            Some(start) if control.starts.is_none() => {
                let mut params = self.move_off_boundary(start, series, 1e-3);
                if self.initial == Initial::Estimated {
                    params.initial.fill(1.0 / self.shape.states as f64);
                }
                let LocalFit { mut params, converged, .. } =
                    problem.fit_locally(LocalFit::at(params), control)?;
                params.initial.clone_from(&problem.posterior.initial);
                let ordered = params.permuted(&self.rate_order(&params, series));
                (params, ordered, converged)
            }
            _ => {
                let found = fit(self, series, start.as_ref(), control, job)?;
                problem.value(&found.unordered())?;
                (found.unordered(), found.params, found.converged)
            }
        };
        let degenerate = diagnose(self, &params, series, &posterior.smoothed).is_degenerate();
        Ok(Estimate { flat: ordered.flatten(), kernel: posterior.loglik, converged, degenerate })
    }

    fn constant(&self, series: &Series) -> f64 {
        series.constant(self.family)
    }
}
