//! Unconstrained coordinates around a regime model, for the optimiser.
//!
//! Each coordinate is a shift of one free parameter on its link scale, times the
//! root of its complete-data information. Rates known to a millionth and
//! transitions known to a tenth then look alike. Parameters on a boundary stay there.

use super::{Params, Spec};
use crate::markov::Posterior;
use crate::math::arg_max;
use crate::math::vector::dot;
use crate::series::Series;

#[derive(Clone, Copy)]
enum Slot {
    Rate { group: usize, leader: usize },
    Effect(usize),
    Precision,
    Move(usize),
    Slope(usize),
}

pub struct Working<'a> {
    spec: &'a Spec,
    origin: Params,
    slots: Vec<(Slot, f64)>,
}

impl<'a> Working<'a> {
    /// `posterior` is that of `origin`.
    pub fn new(spec: &'a Spec, origin: &Params, series: &Series, posterior: &Posterior) -> Self {
        let (s, terms, periods) = (spec.shape.states, spec.shape.move_terms, series.periods);
        let mut slots = Vec::new();
        let mut add = |slot: Slot, information: f64| slots.push((slot, (information + 1.0).sqrt()));

        let mut on_rates = 0.0;
        for group in 0..series.groups {
            for leader in (0..s).filter(|&j| spec.tie[j] == j) {
                let rate = origin.rates[group * s + leader];
                let tied = spec.tied(leader).map(|j| &posterior.smoothed[j * periods..][..periods]);
                let (visits, exposure) = tied.fold((0.0, 0.0), |(v, n), weights| {
                    (v + weights.iter().sum::<f64>(), n + dot(weights, series.group(group).1))
                });
                let dist = spec.distribution(origin, (exposure / visits).max(1e-300), rate);
                let information =
                    visits * (dist.n * spec.link.slope(rate)).powi(2) / dist.variance();
                let information = if information.is_finite() { information } else { 0.0 };
                on_rates += information;
                if spec.fixed.rates[group * s + leader].is_nan()
                    && spec.link.apply(rate).is_finite()
                {
                    add(Slot::Rate { group, leader }, information);
                }
            }
        }
        for k in (0..origin.effects.len()).filter(|&k| spec.fixed.effects[k].is_nan()) {
            add(Slot::Effect(k), on_rates);
        }
        if spec.fixed.precision.is_nan() && origin.precision.is_finite() {
            add(Slot::Precision, 0.1 * series.defaults.len() as f64);
        }
        for i in 0..s {
            let open: Vec<usize> = (i * s..(i + 1) * s)
                .filter(|&k| spec.is_free_move(k) && origin.transition[k] > 0.0)
                .collect();
            let total: f64 = open.iter().map(|&k| posterior.counts[k]).sum();
            // The commonest move is the baseline, since it is far from the boundary.
            let baseline = arg_max(open.iter().map(|&k| posterior.counts[k]));
            for (_, &k) in open.iter().enumerate().filter(|(rank, _)| *rank != baseline) {
                let count = posterior.counts[k];
                let information = count * (1.0 - count / total.max(1e-300));
                add(Slot::Move(k), information);
                for slope in (k * terms..(k + 1) * terms).filter(|&m| spec.fixed.slopes[m].is_nan())
                {
                    add(Slot::Slope(slope), information + spec.penalty);
                }
            }
        }
        Self { spec, origin: origin.clone(), slots }
    }

    pub fn size(&self) -> usize {
        self.slots.len()
    }

    pub fn params(&self, x: &[f64]) -> Params {
        let (spec, origin) = (self.spec, &self.origin);
        let s = spec.shape.states;
        let mut params = origin.clone();
        let mut weights = origin.transition.clone();
        // The clamps keep a long step from landing exactly on a boundary.
        let top = if spec.family.is_bounded() { 1.0 - 1e-15 } else { 1e100 };
        for (&(slot, scale), x) in self.slots.iter().zip(x) {
            let shift = x / scale;
            match slot {
                Slot::Rate { group, leader } => {
                    let rate = spec.rate(origin, group, leader, shift).clamp(1e-100, top);
                    spec.tied(leader).for_each(|j| params.rates[group * s + j] = rate);
                }
                Slot::Effect(k) => params.effects[k] += shift,
                Slot::Precision => {
                    params.precision = (origin.precision * shift.exp()).clamp(1e-4, 1e15)
                }
                Slot::Move(k) => weights[k] = (weights[k] * shift.exp()).clamp(1e-150, 1e150),
                Slot::Slope(k) => params.slopes[k] += shift,
            }
        }
        (0..s).for_each(|i| spec.set_row(&mut params, i, |j| weights[i * s + j]));
        params
    }

    /// The gradient in these coordinates, from [`super::score::score`].
    pub fn gradient(&self, score: &Params, gradient: &mut [f64]) {
        let s = self.spec.shape.states;
        for (&(slot, scale), slope) in self.slots.iter().zip(gradient) {
            let natural = match slot {
                Slot::Rate { group, leader } => {
                    self.spec.tied(leader).map(|j| score.rates[group * s + j]).sum()
                }
                Slot::Effect(k) => score.effects[k],
                Slot::Precision => score.precision,
                Slot::Move(k) => score.transition[k],
                Slot::Slope(k) => score.slopes[k],
            };
            *slope = natural / scale;
        }
    }
}
