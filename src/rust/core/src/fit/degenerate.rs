//! Signs that a fit has fewer states than it was asked for.

use crate::model::{Params, Spec};
use crate::series::Series;

#[derive(Debug, Clone, Default)]
pub struct Diagnosis {
    /// Pairs of states whose rates the whole series could not tell apart.
    pub coinciding: Vec<(usize, usize)>,
    /// States in which the series spends next to no time.
    pub unvisited: Vec<usize>,
}

impl Diagnosis {
    pub fn is_degenerate(&self) -> bool {
        !self.coinciding.is_empty() || !self.unvisited.is_empty()
    }
}

/// `smoothed` holds the state probabilities under `params`. Tied states count as one.
pub fn diagnose(spec: &Spec, params: &Params, series: &Series, smoothed: &[f64]) -> Diagnosis {
    let s = params.states();
    let leaders = || (0..s).filter(|&j| spec.tie[j] == j);
    let exposures: Vec<f64> = (0..series.groups).map(|g| series.group(g).1.iter().sum()).collect();
    // The squared gap in standard errors, on the scale that makes those constant.
    let gap = |i: usize, j: usize| -> f64 {
        let groups = params.rates.chunks(s).zip(&exposures);
        groups.map(|(rates, n)| 4.0 * n * (rates[i].sqrt() - rates[j].sqrt()).powi(2)).sum()
    };
    let visits = |leader: usize| -> f64 {
        let columns = smoothed.chunks(series.periods).zip(&spec.tie);
        columns
            .filter(|(_, &tie)| tie == leader)
            .map(|(column, _)| column.iter().sum::<f64>())
            .sum()
    };
    Diagnosis {
        coinciding: leaders()
            .flat_map(|i| leaders().filter(move |&j| j > i).map(move |j| (i, j)))
            .filter(|&(i, j)| gap(i, j) < 0.01)
            .collect(),
        unvisited: leaders().filter(|&j| visits(j) < 0.1).collect(),
    }
}
