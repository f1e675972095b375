//! Signs that a fit has fewer states than it was asked for.

use super::{Params, Spec};
use crate::series::Series;

/// Rates a tenth of a standard error apart coincide. This is its square.
const COINCIDING: f64 = 0.01;

/// Expected periods in a state, below which it is unvisited.
const UNVISITED: f64 = 0.1;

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
    let time_in = |j: usize| smoothed[j * series.periods..][..series.periods].iter().sum::<f64>();
    let visits = |leader: usize| spec.tied(leader).map(time_in).sum::<f64>();
    Diagnosis {
        coinciding: leaders()
            .flat_map(|i| leaders().filter(move |&j| j > i).map(move |j| (i, j)))
            .filter(|&(i, j)| gap(i, j) < COINCIDING)
            .collect(),
        unvisited: leaders().filter(|&j| visits(j) < UNVISITED).collect(),
    }
}
