//! The distributions that a forecast stores, and what is read from them.

use crate::convert::{wrong, Fields, Read};
use crate::guard::{tasks, Workers};
use crate::output::{array, list, record, Output, Reply};
use credithmm_core::error::Result;
use credithmm_core::forecast::{Cdf, Distribution, Grids, Run, Wide};
use credithmm_core::model::Method;
use extendr_api::Robj;
use ndarray::Array2;

/// A wide count is a column of its weight and its cumulants.
const ROWS: usize = 9;

/// The table is stored as runs of consecutive counts, and coarse grids as a run for each level.
impl From<Distribution> for Output {
    fn from(distribution: Distribution) -> Self {
        let Distribution { table, wide, coarse, method, batch_means, batches } = distribution;
        let runs = || table.chunk_by(|a, b| a.0 + 1 == b.0);
        let method = match method {
            Method::Exact => "exact",
            Method::Quadrature => "quadrature",
            Method::Simulation => "simulation",
        };
        let mut names = vec!["first", "length", "probs", "method"];
        let mut values: Vec<Self> = vec![
            runs().map(|run| run[0].0 as f64).collect::<Vec<_>>().into(),
            runs().map(|run| run.len() as f64).collect::<Vec<_>>().into(),
            table.iter().map(|entry| entry.1).collect::<Vec<_>>().into(),
            method.into(),
        ];
        if !wide.is_empty() {
            let column = |wide: &Wide| [wide.weight].into_iter().chain(wide.cumulants);
            names.push("wide");
            values.push(array(wide.iter().flat_map(column).collect(), &[ROWS, wide.len()]));
        }
        if coarse.end() > 0 {
            let each = |of: fn(&Run) -> f64| coarse.0.iter().map(of).collect::<Vec<_>>();
            names.push("coarse");
            values.push(list([record!(
                first = each(|run| run.first as f64),
                length = each(|run| run.probs.len() as f64),
                probs = coarse.0.iter().flat_map(|run| &run.probs).copied().collect::<Vec<_>>()
            )]));
        }
        if !batch_means.is_empty() {
            names.extend(["batch_means", "batches"]);
            values.extend([batch_means.into(), list(batches)]);
        }
        Self::Record(names, values)
    }
}

/// Visits each run's position, first count and probabilities.
fn read_runs(list: &mut Fields, mut visit: impl FnMut(usize, u64, &[f64])) -> Result<()> {
    let (first, length): (Vec<f64>, Vec<f64>) = (list.get("first")?, list.get("length")?);
    let probs: Vec<f64> = list.get("probs")?;
    let mut rest = &probs[..];
    for (k, (first, length)) in first.into_iter().zip(length).enumerate() {
        let own = rest.split_off(..length as usize).ok_or_else(|| wrong("probs", "complete"))?;
        visit(k, first as u64, own);
    }
    Ok(())
}

impl Read for Distribution {
    fn read(name: &'static str, value: Robj) -> Result<Self> {
        let mut list = Fields::read(name, value)?;
        let mut table = vec![];
        read_runs(&mut list, |_, first, probs| table.extend((first..).zip(probs.iter().copied())))?;
        let wide = list.get::<Option<_>>("wide")?.unwrap_or_else(|| Array2::zeros((ROWS, 0)));
        let mut coarse = Grids::default();
        for mut part in list.get::<Option<Vec<Fields>>>("coarse")?.unwrap_or_default() {
            read_runs(&mut part, |level, first, probs| {
                coarse.add_run(level, &Run { first, probs: probs.into() }, 1.0);
            })?;
            part.finish(&[])?;
        }
        list.finish(&["method", "batch_means", "batches"])?;
        if wide.nrows() != ROWS {
            return Err(wrong("wide", "a weight and its cumulants"));
        }
        let wide = wide.columns().into_iter();
        let wide =
            wide.map(|x| Wide { weight: x[0], cumulants: std::array::from_fn(|r| x[r + 1]) });
        Ok(Self::new(table, wide.collect(), coarse, Method::Exact))
    }
}

tasks!(
    mod distribution;

    fn distribution_figures(runs: Distribution, probs: Vec<f64>, levels: Vec<f64>) -> Reply {
        let cdf = Cdf::new(&runs);
        Ok(record!(
            mean = cdf.mean,
            sd = cdf.sd,
            quantile = probs.iter().map(|prob| cdf.quantile(*prob) as f64).collect::<Vec<_>>(),
            shortfall = levels.iter().map(|level| cdf.shortfall(*level)).collect::<Vec<_>>()
        ))
    }

    fn distribution_table(runs: Distribution, workers: Workers) -> Result<Distribution> {
        workers.run(|job| runs.tabulated(job))
    }
);
