//! Puts estimates that are running toward a boundary exactly on it.

use super::{Climb, Problem};
use crate::error::{attempt, Result};
use crate::model::Params;

/// An event expected less often than this in the whole series is worth a trial.
const RARE: f64 = 0.02;

impl Problem<'_> {
    /// Keeps each change that costs no likelihood.
    pub fn snap(&mut self, climb: &mut Climb) -> Result<()> {
        let Problem { spec, series, .. } = *self;
        let s = spec.shape.states;
        self.settle_first(climb)?;
        let counts = self.posterior.counts.clone();
        let exposures: Vec<f64> = (0..series.groups)
            .flat_map(|g| series.weigh(g, &self.posterior.smoothed))
            .map(|[_, exposure]| exposure)
            .collect();
        let floor = climb.value - climb.noise(1e-9);
        let mut trial = |change: &dyn Fn(&mut Params)| -> Result<()> {
            let mut params = climb.params.clone();
            change(&mut params);
            if params == climb.params {
                return Ok(());
            }
            spec.impose(&mut params);
            if let Some(value) = attempt(self.value(&params))?.filter(|value| *value >= floor) {
                (climb.params, climb.value) = (params, value);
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
            if total < 1e-6 {
                // The data never leave this state. A flat row claims the least.
                trial(&|params| {
                    params.moves[i * s..(i + 1) * s].fill(1.0);
                    params
                        .slopes
                        .chunks_mut((s * spec.shape.move_terms).max(1))
                        .skip(i)
                        .take(1)
                        .for_each(|x| x.fill(0.0));
                })?;
                continue;
            }
            for j in
                (0..s).filter(|&j| spec.is_free_move(i * s + j) && row[j] < RARE * total.min(1.0))
            {
                trial(&|params| params.moves[i * s + j] = 0.0)?;
            }
        }
        Ok(())
    }
}
