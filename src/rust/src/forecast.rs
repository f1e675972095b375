//! Forecasts, simulations and refits, of any model.

use crate::convert::Fields;
use crate::guard::{tasks, Workers};
use crate::kinds;
use crate::output::{array, by_row, from_one, list, record, Output, Reply};
use credithmm_core::error::{room_for, Result};
use credithmm_core::forecast::{self as forecasts, sources, Batches, Component, Request};
use credithmm_core::model::Book;
use credithmm_core::resample::{self, Estimator, Refits, Scheme};
use credithmm_core::{job, series::Series};

impl From<Refits> for Output {
    fn from(Refits { draws, kernel, converged, degenerate, cause }: Refits) -> Self {
        let dim = [draws.width(), kernel.len()];
        record!(
            theta = array(draws.values, &dim),
            kernel = kernel,
            converged = converged,
            degenerate = degenerate,
            cause = cause
        )
    }
}

fn read_estimator(mut list: Fields, series: &Series) -> Result<Estimator> {
    let (model, _) = kinds::implementation(list.get("model")?, series)?;
    let (start, control, width) = (list.get("start")?, list.get("control")?, list.get("width")?);
    list.finish(&[]).map(|()| Estimator { model, start, control, width })
}

tasks!(
    mod forecast;

    fn forecast(
        components: Vec<Fields>,
        closed: bool,
        by_group: bool,
        cumulative: bool,
        exact: bool,
        paths: usize,
        seed: u64,
        observed: Option<Vec<f64>>,
        workers: Workers,
    ) -> Reply {
        let (components, observed) = (kinds::all(components)?, &observed.unwrap_or_default());
        let book = Book::new(components[0].setting.future_series(), closed);
        let each = (0..book.groups()).filter(|_| by_group && book.groups() > 1).map(|g| vec![g]);
        let targets = each.chain([(0..book.groups()).collect()]).collect();
        let batches = Batches::of(&components)?;
        let batches = batches.as_ref();
        let request = Request { targets, cumulative, exact, paths, seed, observed, batches };
        let found = workers
            .run(|job| forecasts::forecast(&sources(&components, job)?, &book, &request, job))?;
        Ok(record!(
            period = list(found.period.into_iter().map(list)),
            cumulative = list(found.cumulative.into_iter().map(list)),
            states = by_row(&found.states),
            ln_observed = found.ln_observed
        ))
    }

    /// A column for each path: counts, numbers at risk and rates by cell, then states by step.
    fn simulate(
        components: Vec<Fields>,
        closed: bool,
        paths: usize,
        seed: u64,
        workers: Workers,
    ) -> Reply {
        let components = kinds::all(components)?;
        let book = Book::new(components[0].setting.future_series(), closed);
        let keep = |book: &Book, kept: &mut Vec<f64>| {
            kept.extend(
                [&book.counts, &book.at_risk, &book.rates, &book.states].into_iter().flatten(),
            );
        };
        let values = workers.run(|job| {
            forecasts::simulate(&sources(&components, job)?, &book, (paths, seed), job, keep)
        })?;
        let dim = [values.len() / paths, paths];
        Ok(array(values, &dim))
    }

    /// For each path of `simulate`, its batch and its weight in that batch's mean.
    fn path_batches(components: Vec<Fields>, paths: usize) -> Reply {
        let Some(batches) = Batches::of(&kinds::all(components)?)? else { return Ok(().into()) };
        let (batch, weight): (Vec<_>, Vec<_>) = batches.of_paths(paths).into_iter().unzip();
        Ok(record!(batch = from_one(batch), weight = weight, count = batches.count))
    }

    fn one_step(components: Vec<Fields>, workers: Workers) -> Reply {
        let components = kinds::all(components)?;
        let sums = workers.run(|job| forecasts::one_step(&components, job))?;
        Ok(record!(ln_tails = by_row(&sums.ln_tails), moments = by_row(&sums.moments)))
    }

    /// Uniform draws that leave R's own stream alone.
    fn uniforms(seed: u64, count: usize) -> Result<Vec<f64>> {
        room_for(count).map(|()| job::uniforms(seed, count))
    }

    /// A table for each estimator, on replicates `from` to `to`.
    fn bootstrap(
        source: Fields,
        estimators: Vec<Fields>,
        block: Option<f64>,
        from: usize,
        to: usize,
        seed: u64,
        workers: Workers,
    ) -> Reply {
        let Component { model, draws, setting, .. } = kinds::component(source)?;
        let estimators = estimators.into_iter().map(|list| read_estimator(list, &setting.history));
        let estimators = estimators.collect::<Result<Vec<_>>>()?;
        Ok(list(workers.run(|job| {
            let future = model.future(draws.at(0), &setting, job)?;
            let scheme = block.map_or(Scheme::Parametric(&*future), Scheme::Block);
            resample::bootstrap(&setting.history, &scheme, &estimators, (from - 1..to, seed), job)
        })?))
    }

    fn segments(
        estimator: Fields,
        series: Series,
        lengths: Vec<f64>,
        workers: Workers,
    ) -> Result<Refits> {
        let estimator = read_estimator(estimator, &series)?;
        let lengths: Vec<usize> = lengths.into_iter().map(|length| length as usize).collect();
        workers.run(|job| estimator.segments(&series, &lengths, job))
    }
);
