//! Direct maximisation of the likelihood, with analytic gradients.

use super::information::{observed, Information};
use super::optimiser::maximise;
use super::score::score;
use super::{Climb, Problem, Working};
use crate::error::Result;
use crate::math::arg_max;
use crate::model::{First, Params};

/// The scales of the coordinates go stale as the search moves, so it renews them.
const LEG: usize = 100;

impl Problem<'_> {
    /// The value and its gradient at a point of `working`.
    pub fn slope(&mut self, working: &Working, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let params = working.params(x);
        let value = self.value(&params)?;
        let mut slopes = Params::filled(self.spec.shape, 0.0);
        score(self.spec, &params, self.series, self.posterior, &mut slopes);
        working.gradient(&slopes, gradient);
        Ok(value)
    }

    pub fn direct(&mut self, climb: &mut Climb, max_iter: usize, tol: f64) -> Result<()> {
        climb.value = self.value(&climb.params)?;
        if climb.iterations >= max_iter {
            return Ok(());
        }
        self.settle_first(climb)?;
        while !climb.converged && climb.iterations < max_iter {
            let working = Working::new(self.spec, &climb.params, self.series, self.posterior);
            let steps = LEG.min(max_iter - climb.iterations);
            let mut objective = |x: &[f64], gradient: &mut [f64]| self.slope(&working, x, gradient);
            let summit = maximise(&mut objective, working.size(), steps, climb.noise(tol))?;
            let before = climb.value;
            (climb.params, climb.value) = (working.params(&summit.x), summit.value);
            climb.iterations += summit.iterations;
            self.settle_first(climb)?;
            climb.converged = summit.converged && climb.value - summit.value <= climb.noise(tol);
            if climb.value - before <= climb.noise(tol) {
                break;
            }
        }
        Ok(())
    }

    /// The likelihood is linear in the first state's distribution, so an estimate
    /// of it puts all its mass on one state. Leaves the posterior up to date.
    pub fn settle_first(&mut self, climb: &mut Climb) -> Result<()> {
        if self.spec.first == First::Estimated {
            let s = climb.params.states();
            climb.params.first.fill(1.0 / s as f64);
            self.value(&climb.params)?;
            let best = arg_max(self.posterior.smoothed_at(0).into_iter());
            climb.params.first = (0..s).map(|j| f64::from(j == best)).collect();
        }
        climb.value = self.value(&climb.params)?;
        Ok(())
    }

    pub fn information(&mut self, params: &Params) -> Result<Information> {
        self.value(params)?;
        let working = Working::new(self.spec, params, self.series, self.posterior);
        let mut objective = |x: &[f64], gradient: &mut [f64]| self.slope(&working, x, gradient);
        observed(&mut objective, working.size(), |x| working.params(x).flatten())
    }
}
