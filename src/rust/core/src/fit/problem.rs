//! One model on one series, with the workspace that fitting it needs.

use super::score::penalty;
use super::{Control, Method};
use crate::error::Result;
use crate::inference::Posterior;
use crate::job::Job;
use crate::model::{Params, Spec};
use crate::series::Series;

/// Baum-Welch steps after which direct maximisation is usually the faster.
const EM_STEPS: usize = 40;

pub struct Problem<'a> {
    pub spec: &'a Spec,
    pub series: &'a Series,
    pub job: &'a Job,
    /// That of the parameters last evaluated.
    pub posterior: &'a mut Posterior,
}

/// Where a local search has got to.
#[derive(Debug, Clone)]
pub struct Climb {
    pub params: Params,
    /// As [`Problem::value`].
    pub value: f64,
    pub iterations: usize,
    pub converged: bool,
}

impl Climb {
    pub fn at(params: Params) -> Self {
        Self { params, value: f64::NEG_INFINITY, iterations: 0, converged: false }
    }

    /// `tol`, or the rounding error of the value where that is larger.
    pub fn noise(&self, tol: f64) -> f64 {
        tol.max(4e-15 * self.value.abs())
    }
}

impl Problem<'_> {
    /// The log-likelihood less its constant and any penalty.
    pub fn value(&mut self, params: &Params) -> Result<f64> {
        self.job.check()?;
        Ok(self.posterior.update(self.spec, params, self.series)? - penalty(self.spec, params))
    }

    /// Goes on to the nearest maximum, within `control.max_iter` steps in all.
    pub fn climb(&mut self, mut climb: Climb, control: &Control) -> Result<Climb> {
        let Control { max_iter, tol, .. } = *control;
        climb.converged = false;
        match control.method {
            Method::Em => self.em(&mut climb, max_iter, tol)?,
            Method::Direct => self.direct(&mut climb, max_iter, tol)?,
            Method::Auto => {
                if self.spec.has_closed_update() {
                    let until = max_iter.min(climb.iterations + EM_STEPS);
                    self.em(&mut climb, until, tol)?;
                }
                if !climb.converged {
                    self.direct(&mut climb, max_iter, tol)?;
                }
            }
        }
        Ok(climb)
    }
}
