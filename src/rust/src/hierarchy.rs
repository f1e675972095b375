//! The hierarchical model of a whole book.

use crate::convert::{wrong, Fields};
use crate::guard::{tasks, Workers};
use crate::output::{array, by_row, positions, record, Reply};
use credithmm_core::error::{promised, Result};
use credithmm_core::hierarchy::{
    self, belief, Curves, Hierarchy, Period, Prior, Spec, Sums, Tails,
};
use credithmm_core::hierarchy::{NAMES, REPLICATES, SCALES};
use credithmm_core::{model::Draws, series::Series};
use ndarray::Array2;
use std::sync::Arc;

fn pair(list: &mut Fields, name: &'static str) -> Result<[f64; 2]> {
    list.get::<Vec<f64>>(name)?.try_into().map_err(|_| wrong(name, "two numbers"))
}

fn prior(mut list: Fields) -> Result<Prior> {
    let mut scales = [[0.0; 2]; SCALES];
    for (normal, name) in scales.iter_mut().zip(NAMES) {
        *normal = pair(&mut list, name)?;
    }
    let mut tails = |name| pair(&mut list, name).map(|[growth, rarity]| Tails::new(growth, rarity));
    let prior = Prior {
        scales,
        jumps: tails("jumps")?,
        spikes: tails("spikes")?,
        level: pair(&mut list, "level")?,
        effect: list.get("effect")?,
        loading: list.get("loading")?,
        volatility: list.get("volatility")?,
    };
    list.finish(&[]).map(|()| prior)
}

pub fn spec(mut model: Fields) -> Result<Hierarchy> {
    let (period, groups) = (Period(model.get("period")?), model.get("groups")?);
    let (seasons, curves) = (model.get("seasons")?, Arc::new(Curves::new(period)));
    let order: Vec<usize> = model.get::<Vec<f64>>("order")?.iter().map(|&g| g as usize).collect();
    promised(order.iter().all(|g| (1..=groups).contains(g)), "`order` is not of the groups")?;
    let candidate = |mut list: Fields| {
        let (momentum, prior) = (list.get("momentum")?, prior(list.get("prior")?)?);
        let (order, curves) = (order.iter().map(|g| g - 1).collect(), curves.clone());
        list.finish(&[]).map(|()| Spec { period, curves, groups, seasons, order, momentum, prior })
    };
    let candidates = model.get::<Vec<Fields>>("candidates")?.into_iter().map(candidate);
    let candidates = candidates.collect::<Result<_>>()?;
    model.finish(&["kind", "family"]).map(|()| Hierarchy { candidates })
}

fn sums(cells: &Array2<f64>) -> Vec<Sums> {
    cells.rows().into_iter().map(|row| std::array::from_fn(|k| row[k])).collect()
}

tasks!(
    mod hierarchy;

    fn hierarchy_layout(groups: usize, terms: usize, seasons: usize) -> Reply {
        let scales: Vec<String> = NAMES.map(String::from).into();
        let blocks = positions(hierarchy::layout(groups, terms, seasons));
        Ok(record!(blocks = blocks, scales = scales, replicates = REPLICATES))
    }

    fn hierarchy_sample(
        model: Fields,
        series: Series,
        draws: usize,
        seed: u64,
        workers: Workers,
    ) -> Reply {
        let model = spec(model)?;
        let found = workers.run(|job| model.sample(&series, draws, seed, job))?;
        let dim = [found.draws.len() / (draws * REPLICATES), draws * REPLICATES];
        Ok(record!(
            draws = array(found.draws, &dim),
            weights = found.weights,
            scores = by_row(&found.scores),
            loglik = found.loglik,
            logliks = found.logliks,
            cells = by_row(&found.cells),
            factor = by_row(&found.factor)
        ))
    }

    /// By group and draw: the long-run PD in a year and in a period, the asset correlation, and
    /// the probit of the last period's PD apart from what passes.
    fn hierarchy_groups(model: Fields, terms: usize, theta: Draws) -> Reply {
        let (model, count) = (spec(model)?, theta.weights.len());
        let mut figures = vec![];
        for k in 0..count {
            let (spec, params, state) = model.read(terms, theta.at(k))?;
            for (g, long_run) in params.long_run(spec).into_iter().enumerate() {
                figures.extend(long_run.into_iter().chain([params.lasting(&state, g)]));
            }
        }
        Ok(array(figures, &[4, model.candidates[0].groups, count]))
    }

    /// Each cell's mean rate, and that `reach` deviations below and above. `given` picks the
    /// pair of sums.
    fn hierarchy_rates(period: f64, cells: Array2<f64>, given: usize, reach: f64) -> Reply {
        let row = |sums: Sums| {
            let (period, belief) = (Period(period), belief(&sums[2 * given..]));
            let end = |side: f64| period.rate(belief.mean + side * reach * belief.variance.sqrt());
            [belief.mean_rate(period), end(-1.0), end(1.0)]
        };
        Ok(by_row(&sums(&cells).into_iter().map(row).collect::<Vec<_>>()))
    }

    fn hierarchy_one_step(
        model: Fields,
        series: Series,
        cells: Array2<f64>,
        workers: Workers,
    ) -> Reply {
        let (model, cells) = (spec(model)?, sums(&cells));
        let found =
            workers.run(|job| hierarchy::one_step(&model.candidates[0], &series, &cells, job))?;
        Ok(record!(ln_tails = by_row(&found.ln_tails), moments = by_row(&found.moments)))
    }

    fn hierarchy_logit_slope(period: f64, rate: f64) -> Result<f64> {
        Ok(Period(period).logit_slope(rate))
    }
);
