//! Direct maximisation of the likelihood, with analytic gradients.

use super::score::score;
use super::{Cells, Initial, LocalFit, Params, Problem, Working};
use crate::error::Result;
use crate::math::arg_max;
use crate::optimise::{maximise, Information, Side, STEP};

/// The scales of the coordinates go stale as the search moves, so it renews them.
const LEG: usize = 100;

impl Problem<'_> {
    /// The value and its gradient at a point of `working`.
    pub fn slope(&mut self, working: &Working, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let params = working.params(x);
        let value = self.value(&params)?;
        working.gradient(&score(Cells(self.spec, &params, self.series), self.posterior), gradient);
        Ok(value)
    }

    pub fn direct(&mut self, local: &mut LocalFit, max_iter: usize, tol: f64) -> Result<()> {
        local.value = self.value(&local.params)?;
        if local.iterations >= max_iter {
            return Ok(());
        }
        self.settle_initial(local)?;
        while !local.converged && local.iterations < max_iter {
            let working = Working::new(self.spec, &local.params, self.series, self.posterior);
            let steps = LEG.min(max_iter - local.iterations);
            let mut objective = |x: &[f64], gradient: &mut [f64]| self.slope(&working, x, gradient);
            let optimum = maximise(&mut objective, working.size(), steps, local.noise(tol))?;
            let before = local.value;
            (local.params, local.value) = (working.params(&optimum.x), optimum.value);
            local.iterations += optimum.iterations;
            self.settle_initial(local)?;
            local.converged = optimum.converged && local.value - optimum.value <= local.noise(tol);
            if local.value - before <= local.noise(tol) {
                break;
            }
        }
        Ok(())
    }

    /// The likelihood is linear in the first state's distribution, so an estimate
    /// of it puts all its mass on one state. Leaves the posterior up to date.
    pub fn settle_initial(&mut self, local: &mut LocalFit) -> Result<()> {
        if self.spec.initial == Initial::Estimated {
            let s = local.params.states();
            local.params.initial.fill(1.0 / s as f64);
            self.value(&local.params)?;
            let best = arg_max(self.posterior.smoothed_at(0).into_iter());
            local.params.initial = (0..s).map(|j| f64::from(j == best)).collect();
        }
        local.value = self.value(&local.params)?;
        Ok(())
    }

    pub fn information(&mut self, params: &Params) -> Result<Information> {
        self.value(params)?;
        let working = Working::new(self.spec, params, self.series, self.posterior);
        let mut objective = |x: &[f64], gradient: &mut [f64]| self.slope(&working, x, gradient);
        let flat = |x: &[f64]| working.params(x).flatten();
        let mut side = |step| Side::at(step, &mut objective, working.size(), flat);
        Ok(Information::between(side(STEP)?, side(-STEP)?))
    }
}
