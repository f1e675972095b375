//! Unconstrained coordinates around a factor model, scaled to a curvature near one.

use super::{FactorParams, FactorSpec};
use crate::series::Series;

/// The largest partial autocorrelation. Grids grow without bound toward one.
pub const MOST_PERSISTENT: f64 = 0.99999;

/// Beyond this the likelihood is too flat to give a standard error.
const AT_LIMIT: f64 = 0.9999;

#[derive(Clone, Copy)]
enum Slot {
    Level(usize),
    /// One group's loading, or every group's.
    Loading(Option<usize>),
    Effect(usize),
    Partial(usize),
    OwnNoise,
}

pub struct Working {
    origin: FactorParams,
    slots: Vec<(Slot, f64)>,
    live: Vec<bool>,
}

/// A group with no defaults, or nothing else, has its rate on the boundary.
pub fn is_live(series: &Series, group: usize) -> bool {
    let (d, n) = series.group(group);
    d.iter().any(|d| *d > 0.0) && d != n
}

impl Working {
    /// Without `factor` the loadings and the autoregression stay as they are.
    /// So does a noise of zero, which is on the boundary.
    pub fn new(spec: &FactorSpec, origin: &FactorParams, series: &Series, factor: bool) -> Self {
        let periods = series.periods as f64;
        let live: Vec<bool> = (0..series.groups).map(|g| is_live(series, g)).collect();
        let groups = || (0..series.groups).filter(|&g| live[g]);
        // A group's own shocks make its defaults worth fewer.
        let defaults = |g: usize| {
            let count = series.group(g).0.iter().sum::<f64>();
            count / (1.0 + count * origin.own_sd().powi(2) / periods)
        };
        let all: f64 = groups().map(defaults).sum();
        let loading = origin.loadings.iter().fold(0.0, |top: f64, b| top.max(b.abs()));
        // Counts say no more about a parameter than the factor's own noise lets through.
        let capped = |defaults: f64, cap: f64| 1.0 / (1.0 / defaults + loading * loading / cap);
        let lag = origin.partials()[0].abs();
        let independent = 1.0 + periods * (1.0 - lag) / (1.0 + lag);
        let mut slots = Vec::new();
        let mut add = |slot: Slot, information: f64| slots.push((slot, (information + 1.0).sqrt()));
        let alone = groups().count() == 1;
        for g in groups() {
            let contrast = (defaults(g) * (1.0 - defaults(g) / all)).sqrt();
            add(Slot::Level(g), capped(defaults(g), independent) + contrast);
            if factor && !spec.common_loading {
                let cap = if alone { independent } else { periods };
                add(Slot::Loading(Some(g)), capped(defaults(g), cap) + contrast);
            }
        }
        if all > 0.0 {
            (0..origin.effects.len()).for_each(|k| add(Slot::Effect(k), capped(all, periods)));
            if origin.own_sd() != 0.0 {
                add(Slot::OwnNoise, all);
            }
            if factor && spec.common_loading {
                add(Slot::Loading(None), capped(all, independent));
            }
            if factor {
                (0..spec.order).for_each(|k| {
                    add(Slot::Partial(k), 0.2 * periods * (1.0 - origin.partials()[k].powi(2)))
                });
            }
        }
        Self { origin: origin.clone(), slots, live }
    }

    /// Leaves out partial autocorrelations that have reached their limit.
    pub fn inside_limits(mut self) -> Self {
        let partials = self.origin.partials();
        self.slots
            .retain(|(slot, _)| !matches!(slot, Slot::Partial(k) if partials[*k].abs() > AT_LIMIT));
        self
    }

    pub fn size(&self) -> usize {
        self.slots.len()
    }

    fn sharing(&self, group: Option<usize>) -> impl Iterator<Item = usize> + '_ {
        (0..self.live.len()).filter(move |&g| self.live[g] && group.is_none_or(|only| only == g))
    }

    pub fn params(&self, x: &[f64]) -> FactorParams {
        let mut params = self.origin.clone();
        let mut partials = params.partials();
        for (&(slot, scale), x) in self.slots.iter().zip(x) {
            let shift = x / scale;
            match slot {
                Slot::Level(g) => params.levels[g] += shift,
                Slot::Loading(group) => {
                    self.sharing(group).for_each(|g| params.loadings[g] += shift)
                }
                Slot::Effect(k) => params.effects[k] += shift,
                Slot::OwnNoise => params.own_noise = params.own_noise.map(|sd| sd + shift),
                Slot::Partial(k) => {
                    let angle =
                        (partials[k] / MOST_PERSISTENT).clamp(-1.0 + 1e-12, 1.0 - 1e-12).atanh();
                    partials[k] = MOST_PERSISTENT * (angle + shift).tanh();
                }
            }
        }
        params.set_partials(partials);
        params
    }

    /// The gradient in these coordinates, for order 1 or less.
    pub fn gradient(&self, params: &FactorParams, score: &FactorParams, gradient: &mut [f64]) {
        for (&(slot, scale), slope) in self.slots.iter().zip(gradient) {
            let natural = match slot {
                Slot::Level(g) => score.levels[g],
                Slot::Loading(group) => self.sharing(group).map(|g| score.loadings[g]).sum(),
                Slot::Effect(k) => score.effects[k],
                Slot::OwnNoise => score.own_noise.unwrap_or(0.0),
                Slot::Partial(_) => {
                    score.phi[0] * (MOST_PERSISTENT - params.phi[0].powi(2) / MOST_PERSISTENT)
                }
            };
            *slope = natural / scale;
        }
    }
}
