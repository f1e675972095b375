//! A regime model under the recursions. Its densities leave out [`Series::constant`].

use super::{Initial, Params, Spec};
use crate::error::{room_for, Result};
use crate::family::{CountDistribution, Density, PRECISIONS, RATES};
use crate::markov::{stationary, Emissions, Posterior, LN_ZERO};
use crate::math::lanes::{Lanes, LANES};
use crate::math::rows_mut;
use crate::series::Series;
use multiversion::multiversion;
use ndarray::ArrayViewMut2;
use std::{array::from_fn, ops::Range};

/// A series under a model and its parameters.
#[derive(Clone, Copy)]
pub struct Cells<'a>(pub &'a Spec, pub &'a Params, pub &'a Series);

impl Cells<'_> {
    #[inline]
    pub fn at(self, group: usize, t: usize, state: usize) -> CountDistribution {
        let (Self(spec, params, series), cell) = (self, group * self.2.periods + t);
        let rate = spec.rate(params, group, state, series.shift(cell, &params.effects));
        spec.distribution(params, series.exposure[cell], rate)
    }

    /// Visits each state's densities in a group, with the first of the periods in their lanes.
    /// `by_link` is on the model's link scale, and lanes beyond `periods` mean nothing.
    #[inline(always)]
    pub fn densities(
        self,
        group: usize,
        periods: Range<usize>,
        mut visit: impl FnMut(usize, usize, &Density),
    ) {
        // As many cells and states as a small table on the stack holds.
        const RUN: usize = 6;
        const STATES: usize = 4;
        let Self(spec, params, series) = self;
        let ((defaults, exposure), s) = (series.group(group), params.states());
        let family = spec.distribution(params, 1.0, 0.5).family;
        let shifted = params.effects.iter().any(|x| *x != 0.0);
        let within = |x: f64, [low, high]: [f64; 2]| (low..=high).contains(&x);
        let inside = |rate: &f64| within(*rate, RATES) && (*rate < 1.0 || !family.is_bounded());
        let usual = spec.link == family.link()
            && (params.precision.is_infinite() || within(params.precision, PRECISIONS));
        let (mut cells, mut rates) = ([[Lanes::ZERO; 2]; RUN], [Lanes::ZERO; RUN * STATES]);
        let mut table = [Density::ZERO; RUN * STATES];
        let last = periods.end - 1;
        for from in periods.clone().step_by(RUN * LANES) {
            let count = (periods.end - from).div_ceil(LANES).min(RUN);
            for (cell, t) in cells[..count].iter_mut().zip((from..).step_by(LANES)) {
                *cell = [Lanes::padded(&defaults[t..]), Lanes::padded(&exposure[t..])];
            }
            for first in (0..s).step_by(STATES) {
                let width = STATES.min(s - first);
                let place = |k: usize| (from + k / width * LANES, first + k % width);
                let rates = &mut rates[..if shifted { count * width } else { width }];
                for (k, rates) in rates.iter_mut().enumerate() {
                    let (t, j) = place(k);
                    *rates = match shifted {
                        true => Lanes(from_fn(|lane| self.at(group, last.min(t + lane), j).rate)),
                        false => params.rates[group * s + j].into(),
                    };
                }
                let table = &mut table[..count * width];
                if usual && rates.iter().flat_map(|rates| &rates.0).all(inside) {
                    family.densities(&cells[..count], rates, params.precision.into(), table);
                } else {
                    for (k, density) in table.iter_mut().enumerate() {
                        self.one_by_one(group, place(k), density);
                    }
                }
                for (k, density) in table.iter().enumerate() {
                    visit(place(k).0, place(k).1, density);
                }
            }
        }
    }

    /// For boundaries and other links.
    fn one_by_one(self, group: usize, (from, state): (usize, usize), density: &mut Density) {
        for (lane, &d) in self.2.group(group).0[from..].iter().take(LANES).enumerate() {
            let count = self.at(group, from + lane, state);
            let (by_rate, by_precision) = count.score(d);
            density.kernel.0[lane] = count.kernel(d).max(LN_ZERO);
            density.by_link.0[lane] = by_rate * self.0.link.slope(count.rate);
            density.by_precision.0[lane] = by_precision;
        }
    }
}

impl Emissions for Cells<'_> {
    fn periods(&self) -> usize {
        self.2.periods
    }

    fn log_densities(&self, from: usize, table: ArrayViewMut2<f64>) {
        fill_rows(self, from, table);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn fill_rows(all: &Cells, from: usize, mut table: ArrayViewMut2<f64>) {
    let Cells(spec, params, series) = *all;
    let s = params.states();
    let Some(linear) = spec.linear(params) else {
        let periods = from..from + table.ncols();
        table.fill(0.0);
        for g in 0..series.groups {
            all.densities(g, periods.clone(), |t, j, density| {
                for (t, kernel) in (t..periods.end).zip(density.kernel.0) {
                    table[[j, t - from]] += kernel;
                }
            });
        }
        return;
    };
    for (j, row) in rows_mut(&mut table).enumerate() {
        for g in 0..series.groups {
            let (defaults, exposure) = series.group(g);
            let cells = row.iter_mut().zip(&defaults[from..]).zip(&exposure[from..]);
            let earlier = |entry: f64| if g == 0 { 0.0 } else { entry };
            // Linear in the counts, so two logs serve the whole series.
            let [hit, miss, used] = linear(params.rates[g * s + j]).map(|x| x.max(LN_ZERO));
            for ((entry, d), n) in cells {
                *entry = earlier(*entry) + (d * hit + (n - used * d) * miss);
            }
        }
    }
}

impl Posterior {
    /// Sets `transition` and `initial` alone.
    pub fn set_chain(&mut self, spec: &Spec, params: &Params, series: &Series) -> Result<()> {
        let s = params.states();
        room_for(params.slopes.len().min(s * s) * series.periods)?;
        self.transition.fill(params.logit(), series.move_terms.view());
        match spec.initial {
            Initial::Stationary => self.initial = stationary(&self.transition.at(0), s)?,
            _ => self.initial.clone_from(&params.initial),
        }
        Ok(())
    }

    /// [`Posterior::smooth`], with pairs if the transitions have free slopes.
    pub fn update(&mut self, spec: &Spec, params: &Params, series: &Series) -> Result<f64> {
        self.set_chain(spec, params, series)?;
        self.smooth(&Cells(spec, params, series), spec.fixed.slopes.iter().any(|x| x.is_nan()))
    }

    pub fn filter(&mut self, spec: &Spec, params: &Params, series: &Series) -> Result<()> {
        self.set_chain(spec, params, series)?;
        self.forward(&Cells(spec, params, series))
    }

    pub fn decode(&mut self, spec: &Spec, params: &Params, series: &Series) -> Result<Vec<u8>> {
        self.set_chain(spec, params, series)?;
        self.viterbi(&Cells(spec, params, series))
    }
}
