//! One draw of the parameters and of the last state.

use super::counts::Belief;
use super::prior::*;
use super::process::State;
use super::Spec;
use crate::error::Result;
use crate::markov::smoother::Point;
use crate::math::special::normal_cdf;
use crate::model::{split, Block};
use crate::series::Series;

#[derive(Debug, Clone, Copy)]
pub struct Group {
    /// Its gap to the book's intercept.
    pub level: f64,
    pub loading: f64,
    /// The log of the factor on its own path and noise.
    pub volatility: f64,
    /// The mean and variance of its own path over the book's periods.
    pub own: Belief,
}

#[derive(Debug, Clone)]
pub struct Params {
    pub scales: Scales,
    /// The intercept, the covariates' effects, and then the seasons'.
    pub effects: Vec<f64>,
    pub groups: Vec<Group>,
    /// The mean and variance of the drift over the book's periods.
    pub drift: Belief,
}

/// The mean and variance over time of a path's first coordinate.
pub fn range_of<const N: usize>(path: &[Point<N>]) -> Belief {
    let count = path.len() as f64;
    let mean = path.iter().map(|point| point.state[0]).sum::<f64>() / count;
    let variance = path.iter().map(|point| (point.state[0] - mean).powi(2)).sum::<f64>() / count;
    Belief { mean, variance }
}

impl Params {
    pub fn seasons(&self, spec: &Spec) -> &[f64] {
        &self.effects[self.effects.len() - spec.seasons..]
    }

    /// The seasons' part of the factor, `t` periods after the history's first.
    pub fn season(&self, spec: &Spec, t: usize) -> f64 {
        let seasons = self.seasons(spec);
        let Some(k) = t.checked_rem(spec.seasons) else { return 0.0 };
        seasons[k] - seasons.iter().sum::<f64>() / spec.seasons as f64
    }

    /// A group's `eta` where the factor, its own path and its noise are zero.
    #[inline]
    pub fn base(&self, spec: &Spec, series: &Series, group: usize, t: usize) -> f64 {
        let covariates = &self.effects[1..self.effects.len() - spec.seasons];
        self.effects[0]
            + self.groups[group].level
            + series.shift(group * series.periods + t, covariates)
    }

    /// What lasts of a group's `eta` in `state`: all but covariates, season, shock and noise.
    pub fn lasting(&self, state: &State, g: usize) -> f64 {
        let Group { level, loading, .. } = self.groups[g];
        self.effects[0] + level + loading * (state.shared[0] + state.shared[1]) + state.own[g]
    }

    /// For each group, the probit of its long-run yearly PD, and the variance behind its asset
    /// correlation. The slow paths range as they did in the book: it says little of where else
    /// they might go in a century, and that guess would rule the mean.
    fn moments<'a>(&'a self, spec: &Spec) -> impl Iterator<Item = [f64; 2]> + 'a {
        let seasons: f64 = (0..spec.seasons).map(|t| self.season(spec, t).powi(2)).sum();
        let seasons = seasons / spec.seasons.max(1) as f64;
        let scales = &self.scales;
        let shared = variance(scales, CYCLE) + variance(scales, SHOCK) + self.drift.variance;
        let noise = f64::from(spec.groups > 1) * variance(scales, NOISE);
        self.groups.iter().map(move |&Group { level, loading, volatility, own }| {
            let variance =
                loading.powi(2) * shared + own.variance + (2.0 * volatility).exp() * noise;
            let mean = self.effects[0] + level + loading * self.drift.mean + own.mean;
            [mean / (1.0 + variance + loading.powi(2) * seasons).sqrt(), variance]
        })
    }

    /// For each group: its long-run PD in a year, that in a period, and its asset correlation.
    pub fn long_run(&self, spec: &Spec) -> Vec<[f64; 3]> {
        let figures = |[probit, variance]: [f64; 2]| {
            [normal_cdf(probit), spec.period.rate(probit), variance / (1.0 + variance)]
        };
        self.moments(spec).map(figures).collect()
    }

    /// Whether the long-run PDs rise along the spec's order.
    pub fn is_ordered(&self, spec: &Spec) -> bool {
        if spec.order.is_empty() {
            return true;
        }
        let probits: Vec<[f64; 2]> = self.moments(spec).collect();
        spec.order.windows(2).all(|pair| probits[pair[0]][0] < probits[pair[1]][0])
    }
}

/// A flat draw also says which candidate it is of.
pub fn layout(groups: usize, terms: usize, seasons: usize) -> [Block; 9] {
    [
        ("candidate", vec![1]),
        ("scales", vec![SCALES]),
        ("intercept", vec![1]),
        ("effects", vec![terms]),
        ("seasons", vec![seasons]),
        ("groups", vec![groups, 5]),
        ("drift", vec![2]),
        ("shared", vec![3]),
        ("own", vec![groups]),
    ]
}

pub fn flatten(candidate: usize, params: &Params, state: &State, flat: &mut Vec<f64>) {
    flat.push(candidate as f64);
    flat.extend(params.scales.iter().chain(&params.effects));
    flat.extend(params.groups.iter().flat_map(|group| {
        [group.level, group.loading, group.volatility, group.own.mean, group.own.variance]
    }));
    flat.extend([params.drift.mean, params.drift.variance]);
    flat.extend(state.shared.iter().chain(&state.own));
}

pub fn from_flat(layout: [Block; 9], flat: &[f64]) -> Result<(usize, Params, State)> {
    let [candidate, scales, intercept, effects, seasons, groups, drift, shared, own] =
        split(layout, flat)?;
    let range = |x: &[f64]| Belief { mean: x[0], variance: x[1] };
    let group =
        |x: &[f64]| Group { level: x[0], loading: x[1], volatility: x[2], own: range(&x[3..]) };
    let params = Params {
        scales: std::array::from_fn(|k| scales[k]),
        effects: [intercept, effects, seasons].concat(),
        groups: groups.chunks(5).map(group).collect(),
        drift: range(drift),
    };
    let state = State { shared: [shared[0], shared[1], shared[2]], own: own.to_vec() };
    Ok((candidate[0] as usize, params, state))
}
