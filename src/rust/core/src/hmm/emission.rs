//! A regime model under the recursions. Its densities leave out [`Series::constant`].

use super::{Initial, Params, Spec};
use crate::error::{room_for, Result};
use crate::family::CountDistribution;
use crate::markov::{stationary, Emissions, Posterior, LN_ZERO};
use crate::math::rows_mut;
use crate::series::Series;
use multiversion::multiversion;
use ndarray::ArrayViewMut2;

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
    let (s, linear) = (params.states(), spec.linear(params));
    for (j, row) in rows_mut(&mut table).enumerate() {
        for g in 0..series.groups {
            let (defaults, exposure) = series.group(g);
            let cells = row.iter_mut().zip(&defaults[from..]).zip(&exposure[from..]);
            let earlier = |entry: f64| if g == 0 { 0.0 } else { entry };
            if let Some(linear) = linear {
                // Linear in the counts, so two logs serve the whole series.
                let [hit, miss, used] = linear(params.rates[g * s + j]).map(|x| x.max(LN_ZERO));
                for ((entry, d), n) in cells {
                    *entry = earlier(*entry) + (d * hit + (n - used * d) * miss);
                }
            } else {
                for (t, ((entry, &d), _)) in (from..).zip(cells) {
                    *entry = earlier(*entry) + all.at(g, t, j).kernel(d).max(LN_ZERO);
                }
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
