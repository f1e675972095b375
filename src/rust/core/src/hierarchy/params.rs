//! One draw of the parameters and of the last state.

use super::counts::Belief;
use super::prior::*;
use super::process::State;
use super::real::{is_positive, vectorised, Adopt, Mask, Real};
use super::Spec;
use crate::error::Result;
use crate::math::lanes::Lanes;
use crate::math::special::normal_cdf;
use crate::model::{split, Block};
use crate::series::Series;

#[derive(Debug, Clone, Copy)]
pub struct Group<T = f64> {
    /// Its gap to the book's intercept.
    pub level: T,
    pub loading: T,
    /// The log of the factor on its own path and noise.
    pub volatility: T,
    /// The mean and variance of its own path over the book's periods.
    pub own: Belief<T>,
}

#[derive(Debug, Clone)]
pub struct Params<T = f64> {
    pub scales: Scales<T>,
    /// The intercept, the covariates' effects, and then the seasons'.
    pub effects: Vec<T>,
    pub groups: Vec<Group<T>>,
    /// The mean and variance of the drift over the book's periods.
    pub drift: Belief<T>,
}

impl<T: Real> Group<T> {
    /// The factor on the variances of its own path and noise.
    #[inline(always)]
    pub fn size(&self) -> T {
        (self.volatility * 2.0).exp()
    }
}

/// The mean and variance over time of a path.
pub fn range_of(mut path: impl ExactSizeIterator<Item = Lanes>) -> Belief<Lanes> {
    vectorised!({
        let (share, first) = (1.0 / path.len() as f64, path.next().unwrap_or(Lanes::ZERO));
        let (mut sum, mut squares) = (Lanes::ZERO, Lanes::ZERO);
        for value in path {
            (sum, squares) = (sum + (value - first), squares + (value - first).square());
        }
        Belief { mean: first + share * sum, variance: share * squares - (share * sum).square() }
    })
}

impl<T: Real> Params<T> {
    pub fn seasons(&self, spec: &Spec) -> &[T] {
        &self.effects[self.effects.len() - spec.seasons..]
    }

    /// The seasons' part of the factor in each period of a year, from the history's first period
    /// on. A single zero if there are none.
    pub fn year(&self, spec: &Spec) -> Vec<T> {
        let seasons = self.seasons(spec);
        if seasons.is_empty() {
            return vec![0.0.into()];
        }
        let mean = T::total(seasons.iter().copied()) / seasons.len() as f64;
        seasons.iter().map(|season| *season - mean).collect()
    }
}

/// What all groups' long-run PDs have in common. The slow paths range as they did in the book: it
/// says little of where else they might go in a century, and that guess would rule the mean.
struct LongRun<'a, T> {
    params: &'a Params<T>,
    /// Variances: of the seasons, of the rest of the factor, and of a typical group's noise.
    seasons: T,
    shared: T,
    noise: T,
}

impl<'a, T: Real> LongRun<'a, T> {
    #[inline(always)]
    fn new(params: &'a Params<T>, spec: &Spec) -> Self {
        let (scales, year) = (&params.scales, params.year(spec));
        Self {
            params,
            seasons: T::total(year.iter().map(|season| season.square())) / year.len() as f64,
            shared: variance(scales, CYCLE) + variance(scales, SHOCK) + params.drift.variance,
            noise: spec.own_variance(scales, NOISE),
        }
    }

    /// The probit of a group's long-run yearly PD, and the variance behind its asset correlation.
    #[inline(always)]
    fn of(&self, g: usize) -> [T; 2] {
        let Params { effects, groups, drift, .. } = self.params;
        let Group { level, loading, own, .. } = groups[g];
        let variance =
            loading.square() * self.shared + own.variance + groups[g].size() * self.noise;
        let mean = effects[0] + level + loading * drift.mean + own.mean;
        [mean / (variance + 1.0 + loading.square() * self.seasons).sqrt(), variance]
    }
}

impl Params<Lanes> {
    pub fn lane(&self, k: usize) -> Params {
        let range = |x: &Belief<Lanes>| Belief { mean: x.mean.0[k], variance: x.variance.0[k] };
        let group = |x: &Group<Lanes>| Group {
            level: x.level.0[k],
            loading: x.loading.0[k],
            volatility: x.volatility.0[k],
            own: range(&x.own),
        };
        Params {
            scales: self.scales.map(|x| x.0[k]),
            effects: self.effects.iter().map(|x| x.0[k]).collect(),
            groups: self.groups.iter().map(group).collect(),
            drift: range(&self.drift),
        }
    }

    /// Where the long-run PDs rise along `order`.
    pub fn is_ordered(&self, spec: &Spec, order: &[usize]) -> Mask {
        let Some((&first, rest)) = order.split_first() else { return Lanes::ONE };
        vectorised!({
            let long_run = LongRun::new(self, spec);
            let (mut last, mut rising) = (long_run.of(first)[0], Lanes::ONE);
            for &g in rest {
                let probit = long_run.of(g)[0];
                (last, rising) = (probit, rising * is_positive(probit - last));
            }
            rising
        })
    }
}

impl Adopt for Belief<Lanes> {
    #[inline(always)]
    fn adopt(&mut self, other: &Self, mask: Mask) {
        self.mean.adopt(&other.mean, mask);
        self.variance.adopt(&other.variance, mask);
    }
}

impl Adopt for Group<Lanes> {
    #[inline(always)]
    fn adopt(&mut self, other: &Self, mask: Mask) {
        self.level.adopt(&other.level, mask);
        self.loading.adopt(&other.loading, mask);
        self.volatility.adopt(&other.volatility, mask);
        self.own.adopt(&other.own, mask);
    }
}

impl Adopt for Params<Lanes> {
    fn adopt(&mut self, other: &Self, mask: Mask) {
        vectorised!({
            self.scales.adopt(&other.scales, mask);
            self.effects.adopt(&other.effects, mask);
            self.groups.adopt(&other.groups, mask);
            self.drift.adopt(&other.drift, mask);
        })
    }
}

impl Params {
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

    /// For each group: its long-run PD in a year, that in a period, and its asset correlation.
    pub fn long_run(&self, spec: &Spec) -> Vec<[f64; 3]> {
        let figures = |[probit, variance]: [f64; 2]| {
            [normal_cdf(probit), spec.period.rate(probit), variance / (1.0 + variance)]
        };
        let long_run = LongRun::new(self, spec);
        (0..self.groups.len()).map(|g| figures(long_run.of(g))).collect()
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
