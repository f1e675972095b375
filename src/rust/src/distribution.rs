//! The distributions that a forecast stores, and what is read from those with wide counts.

use crate::convert::{wrong, Fields, Read};
use crate::guard::{tasks, Workers};
use crate::output::{array, list, record, Output, Reply};
use credithmm_core::error::Result;
use credithmm_core::forecast::{Distribution, Wide};
use credithmm_core::model::Method;
use extendr_api::Robj;
use ndarray::Array2;

/// A wide count is a column of its weight and its cumulants.
const ROWS: usize = 9;

/// The table is stored as runs of consecutive counts.
impl From<Distribution> for Output {
    fn from(Distribution { table, wide, method, batch_means, batches }: Distribution) -> Self {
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
        if !batch_means.is_empty() {
            names.extend(["batch_means", "batches"]);
            values.extend([batch_means.into(), list(batches)]);
        }
        Self::Record(names, values)
    }
}

impl Read for Distribution {
    fn read(name: &'static str, value: Robj) -> Result<Self> {
        let mut list = Fields::read(name, value)?;
        let (first, length): (Vec<f64>, Vec<f64>) = (list.get("first")?, list.get("length")?);
        let (probs, wide): (Vec<f64>, Array2<f64>) = (list.get("probs")?, list.get("wide")?);
        list.finish(&["method", "batch_means", "batches"])?;
        if wide.nrows() != ROWS {
            return Err(wrong("wide", "a weight and its cumulants"));
        }
        let counts = first.iter().zip(length).flat_map(|(&a, n)| a as u64..(a + n) as u64);
        let wide = wide.columns().into_iter();
        let wide =
            wide.map(|x| Wide { weight: x[0], cumulants: std::array::from_fn(|r| x[r + 1]) });
        Ok(Self::new(counts.zip(probs).collect(), wide.collect(), Method::Exact))
    }
}

tasks!(
    mod distribution;

    /// The quantiles at `probs`, and the mean of what exceeds each.
    fn distribution_tail(runs: Distribution, probs: Vec<f64>) -> Reply {
        let cuts: Vec<u64> = probs.iter().map(|prob| runs.quantile(*prob)).collect();
        Ok(record!(
            quantile = cuts.iter().map(|cut| *cut as f64).collect::<Vec<_>>(),
            excess = cuts.iter().map(|cut| runs.excess(*cut)).collect::<Vec<_>>()
        ))
    }

    fn distribution_table(runs: Distribution, workers: Workers) -> Result<Distribution> {
        workers.run(|job| runs.tabulated(job))
    }
);
