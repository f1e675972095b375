//! Puts estimates that are running toward a boundary exactly on it.

use super::{LocalFit, Params, Problem};
use crate::error::{attempt, Result};

/// An event expected less often than this in the whole series is worth a trial.
const RARE: f64 = 0.02;

/// A loss of log-likelihood that counts as none.
const FREE: f64 = 1e-9;

/// A state left less often than this says nothing of its row.
const NEVER: f64 = 1e-6;

impl Problem<'_> {
    /// Keeps each change that costs no likelihood.
    pub fn snap(&mut self, local: &mut LocalFit) -> Result<()> {
        let Problem { spec, series, .. } = *self;
        let s = spec.shape.states;
        self.settle_initial(local)?;
        let counts = self.posterior.counts.clone();
        let sums = (0..series.groups).flat_map(|g| series.weigh(g, &self.posterior.smoothed));
        let exposures: Vec<f64> = sums.map(|[_, exposure]| exposure).collect();
        let floor = local.value - local.noise(FREE);
        let mut trial = |change: &dyn Fn(&mut Params)| -> Result<()> {
            let mut params = local.params.clone();
            change(&mut params);
            if params == local.params {
                return Ok(());
            }
            spec.impose(&mut params);
            if let Some(value) = attempt(self.value(&params))?.filter(|value| *value >= floor) {
                (local.params, local.value) = (params, value);
            }
            Ok(())
        };

        for (k, n) in
            exposures.into_iter().enumerate().filter(|(k, _)| spec.fixed.rates[*k].is_nan())
        {
            trial(&|params| {
                let rate = &mut params.rates[k];
                if n * *rate < RARE && (n > RARE || series.group(k / s).0.iter().all(|d| *d == 0.0))
                {
                    *rate = 0.0;
                } else if spec.family.is_bounded() && n * (1.0 - *rate) < RARE && n > RARE {
                    *rate = 1.0;
                }
            })?;
        }
        if spec.fixed.precision.is_nan() {
            trial(&|params| params.precision = f64::INFINITY)?;
        }
        for (i, row) in counts.chunks(s).enumerate() {
            let total: f64 = row.iter().sum();
            if total < NEVER {
                // The data never leave this state. A flat row claims the least.
                trial(&|params| {
                    params.transition[i * s..(i + 1) * s].fill(1.0);
                    let width = s * spec.shape.move_terms;
                    params.slopes[i * width..][..width].fill(0.0);
                })?;
                continue;
            }
            for j in
                (0..s).filter(|&j| spec.is_free_move(i * s + j) && row[j] < RARE * total.min(1.0))
            {
                trial(&|params| params.transition[i * s + j] = 0.0)?;
            }
        }
        Ok(())
    }
}
