//! One model on one series, with the workspace that fitting it needs.

use super::score::penalty;
use super::{Params, Spec};
use crate::error::Result;
use crate::job::Job;
use crate::markov::Posterior;
use crate::optimise::{Algorithm, Control, NOISE};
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
pub struct LocalFit {
    pub params: Params,
    /// As [`Problem::value`].
    pub value: f64,
    pub iterations: usize,
    pub converged: bool,
}

impl LocalFit {
    pub fn at(params: Params) -> Self {
        Self { params, value: f64::NEG_INFINITY, iterations: 0, converged: false }
    }

    /// `tol`, or the rounding error of the value where that is larger.
    pub fn noise(&self, tol: f64) -> f64 {
        tol.max(NOISE * self.value.abs())
    }
}

impl Problem<'_> {
    /// The log-likelihood less its constant and any penalty.
    pub fn value(&mut self, params: &Params) -> Result<f64> {
        self.job.check()?;
        Ok(self.posterior.update(self.spec, params, self.series)? - penalty(self.spec, params))
    }

    /// Goes on to the nearest maximum, within `control.max_iter` steps in all.
    pub fn fit_locally(&mut self, mut local: LocalFit, control: &Control) -> Result<LocalFit> {
        let Control { max_iter, tol, .. } = *control;
        local.converged = false;
        match control.method {
            Algorithm::Em => self.em(&mut local, max_iter, tol)?,
            Algorithm::Direct => self.direct(&mut local, max_iter, tol)?,
            Algorithm::Auto => {
                if self.spec.has_closed_update() {
                    let until = max_iter.min(local.iterations + EM_STEPS);
                    self.em(&mut local, until, tol)?;
                }
                if !local.converged {
                    self.direct(&mut local, max_iter, tol)?;
                }
            }
        }
        Ok(local)
    }
}
