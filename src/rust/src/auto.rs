//! The automatic forecaster.

use crate::convert::Fields;
use crate::guard::{tasks, Workers};
use crate::kinds;
use crate::output::{by_row, list, record, Reply};
use credithmm_core::error::{Error, Result};
use credithmm_core::{auto::learn, forecast::filtered_rates, series::Series};

tasks!(
    mod auto;

    fn auto_learn(
        series: Series,
        models: Vec<Fields>,
        particles: usize,
        seed: u64,
        workers: Workers,
    ) -> Reply {
        let prior =
            |model| kinds::implementation(model, &series)?.1.ok_or(Error::Unsupported("prior"));
        let candidates = models.into_iter().map(prior).collect::<Result<Vec<_>>>()?;
        let learnt = workers.run(|job| learn(&candidates, &series, particles, seed, job))?;
        Ok(record!(
            weights = learnt.iter().map(|each| each.weight).collect::<Vec<_>>(),
            ln_forecasts = list(learnt.iter().map(|each| each.ln_forecasts.clone())),
            draws = list(learnt.into_iter().map(|each| each.draws.values))
        ))
    }

    fn auto_rates(components: Vec<Fields>, workers: Workers) -> Reply {
        let components = kinds::all(components)?;
        Ok(by_row(&workers.run(|job| filtered_rates(&components, job))?))
    }
);
