//! What a regime model is, apart from the values of its parameters.

use super::{Params, Shape};
use crate::error::Result;
use crate::family::{CountDistribution, Family, Link};
use crate::markov::MAX_STATES;
use crate::math::normalise;
use crate::series::Series;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Initial {
    Estimated,
    /// The stationary distribution of the first period's transition matrix.
    Stationary,
    Given,
}

/// The one transition covariate is the period's own default rate, standardised.
#[derive(Debug, Clone, Copy)]
pub struct Feedback {
    pub centre: f64,
    pub scale: f64,
}

impl Feedback {
    /// A missing period stands at the centre.
    pub fn term(&self, d: f64, n: f64) -> f64 {
        if n > 0.0 {
            (d / n - self.centre) / self.scale
        } else {
            0.0
        }
    }
}

#[derive(Debug, Clone)]
pub struct Spec {
    pub shape: Shape,
    pub family: Family,
    pub link: Link,
    pub initial: Initial,
    /// NaN where a parameter is free.
    pub fixed: Params,
    /// For each state, the first state that shares its rates.
    pub tie: Vec<usize>,
    /// State `r * regimes + q` is regime `r` after regime `q`.
    pub second_order: bool,
    /// The weight of a ridge on the transitions' slopes.
    pub penalty: f64,
    pub feedback: Option<Feedback>,
}

impl Spec {
    /// A model with every parameter free.
    pub fn new(shape: Shape, family: Family) -> Self {
        let mut fixed = Params::filled(shape, f64::NAN);
        if family.facts().limit == family {
            fixed.precision = f64::INFINITY;
        }
        Self {
            shape,
            family,
            link: family.link(),
            initial: Initial::Estimated,
            fixed,
            tie: (0..shape.states).collect(),
            second_order: false,
            penalty: 0.0,
            feedback: None,
        }
    }

    /// Checked parameters from their flat form.
    pub fn read(&self, flat: &[f64]) -> Result<Params> {
        Params::from_flat(self.shape, flat)?.checked(self.family.is_bounded())
    }

    /// A draw was fitted to other counts, and may give `series` no chance at all
    /// unless it is moved off its boundaries.
    pub fn read_draw(&self, flat: &[f64], series: &Series, drawn: bool) -> Result<Params> {
        // Enough to be possible, too little to show.
        const NUDGE: f64 = 1e-10;
        let params = self.read(flat)?;
        Ok(if drawn { self.move_off_boundary(&params, series, NUDGE) } else { params })
    }

    /// A rate, shifted on the link scale.
    #[inline]
    pub fn rate(&self, params: &Params, group: usize, state: usize, shift: f64) -> f64 {
        let mut rate = params.rates[group * self.shape.states + state];
        if shift != 0.0 && rate > 0.0 {
            let raised = rate * shift.clamp(-300.0, 300.0).exp();
            rate = match self.link {
                Link::Logit => raised / (1.0 - rate + raised),
                _ if self.family.is_bounded() => raised.min(1.0),
                _ => raised,
            };
        }
        rate
    }

    pub fn distribution(&self, params: &Params, n: f64, rate: f64) -> CountDistribution {
        CountDistribution::new(self.family, n, rate, params.precision)
    }

    /// The family's linear form, if it has one under `params`.
    pub fn linear(&self, params: &Params) -> Option<fn(f64) -> [f64; 3]> {
        self.family.facts().limit.facts().linear.filter(|_| params.has_plain_emissions())
    }

    /// Whether Baum-Welch's update has a closed form.
    pub fn has_closed_update(&self) -> bool {
        self.initial != Initial::Stationary && self.is_plain() && self.linear(&self.fixed).is_some()
    }

    /// Whether there is neither a covariate nor overdispersion.
    pub fn is_plain(&self) -> bool {
        self.fixed.has_plain_emissions() && self.fixed.slopes.iter().all(|x| *x == 0.0)
    }

    /// The nested model without covariates and overdispersion.
    pub fn plain(&self) -> Self {
        let mut plain = self.clone();
        plain.fixed.effects.fill(0.0);
        plain.fixed.slopes.fill(0.0);
        plain.fixed.precision = f64::INFINITY;
        plain
    }

    /// The states that share the rates of `leader`.
    pub fn tied(&self, leader: usize) -> impl Iterator<Item = usize> + '_ {
        (leader..self.tie.len()).filter(move |&j| self.tie[j] == leader)
    }

    pub fn is_free_move(&self, index: usize) -> bool {
        self.fixed.transition[index].is_nan()
    }

    /// Shares out what a row's fixed moves leave, in proportion to `weights`.
    /// Weights that are all zero share it equally.
    pub fn set_row(&self, params: &mut Params, from: usize, weights: impl Fn(usize) -> f64) {
        let s = self.shape.states;
        let fixed = &self.fixed.transition[from * s..(from + 1) * s];
        let free = || (0..s).filter(|&j| fixed[j].is_nan());
        let left = (1.0 - fixed.iter().filter(|p| !p.is_nan()).sum::<f64>()).max(0.0);
        let total: f64 = free().map(&weights).sum();
        for j in 0..s {
            params.transition[from * s + j] = if !fixed[j].is_nan() {
                fixed[j]
            } else if total > 0.0 {
                left * (weights(j) / total)
            } else {
                left / free().count() as f64
            };
        }
    }

    /// Makes `params` obey the fixed values and ties.
    pub fn impose(&self, params: &mut Params) {
        let s = self.shape.states;
        let overwrite = |values: &mut [f64], fixed: &[f64]| {
            values.iter_mut().zip(fixed).filter(|(_, f)| !f.is_nan()).for_each(|(v, f)| *v = *f);
        };
        for group in params.rates.chunks_mut(s) {
            (0..s).for_each(|j| group[j] = group[self.tie[j]]);
        }
        overwrite(&mut params.rates, &self.fixed.rates);
        overwrite(&mut params.effects, &self.fixed.effects);
        overwrite(&mut params.slopes, &self.fixed.slopes);
        overwrite(&mut params.initial, &self.fixed.initial);
        overwrite(std::slice::from_mut(&mut params.precision), &[self.fixed.precision]);
        let mut row = [0.0; MAX_STATES];
        for i in 0..s {
            row[..s].copy_from_slice(&params.transition[i * s..][..s]);
            self.set_row(params, i, |j| row[j]);
        }
    }

    /// Moves free parameters off their boundaries, which no optimiser can leave.
    /// `share` is the weight given to a flat chain.
    pub fn move_off_boundary(&self, params: &Params, series: &Series, share: f64) -> Params {
        let s = self.shape.states;
        let mut moved = params.clone();
        for (g, rates) in moved.rates.chunks_mut(s).enumerate() {
            let margin = share * s as f64 / series.group(g).1.iter().sum::<f64>().max(1.0);
            let top =
                if self.family.is_bounded() { 1.0 - margin.clamp(1e-15, 0.4) } else { f64::MAX };
            rates.iter_mut().for_each(|rate| *rate = rate.clamp(margin.min(0.4), top));
        }
        // With covariates a tiny weight at zero may be a large one elsewhere.
        let varying = params.slopes.iter().any(|x| *x != 0.0);
        let open = moved.transition.iter_mut().filter(|p| !varying || **p == 0.0);
        open.chain(&mut moved.initial).for_each(|p| *p = p.max(share));
        normalise(&mut moved.initial);
        self.impose(&mut moved);
        moved
    }

    /// The order of states that sorts them by their rate over all groups.
    pub fn rate_order(&self, params: &Params, series: &Series) -> Vec<usize> {
        let s = self.shape.states;
        let mut levels = vec![0.0; s];
        for (g, rates) in params.rates.chunks(s).enumerate() {
            let weight = if series.groups > 1 { series.group(g).1.iter().sum() } else { 1.0 };
            levels.iter_mut().zip(rates).for_each(|(level, rate)| *level += weight * rate);
        }
        let regimes = if self.second_order { s.isqrt() } else { s };
        let mut order: Vec<usize> = (0..regimes).collect();
        let stride = s / regimes;
        order.sort_by(|&i, &j| levels[i * stride].total_cmp(&levels[j * stride]));
        if !self.second_order {
            return order;
        }
        order.iter().flat_map(|r| order.iter().map(move |q| r * regimes + q)).collect()
    }

    /// The same model, with old state `order[k]` as state `k`.
    pub fn permuted(&self, order: &[usize]) -> Self {
        let leader =
            |j: usize| (0..j).find(|&i| self.tie[order[i]] == self.tie[order[j]]).unwrap_or(j);
        Self {
            fixed: self.fixed.permuted(order),
            tie: (0..order.len()).map(leader).collect(),
            ..self.clone()
        }
    }

    /// Whether the constraints read the same after the states are reordered.
    pub fn allows(&self, order: &[usize]) -> bool {
        let same = |(a, b): (f64, f64)| a == b || (a.is_nan() && b.is_nan());
        let other = self.permuted(order);
        other.tie == self.tie
            && other.fixed.flatten().into_iter().zip(self.fixed.flatten()).all(same)
    }
}
