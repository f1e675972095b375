//! A reusable workspace that holds the posterior of the states.

use super::log_space;
use super::scaled::{self, Pass};
use crate::error::{room_for, zeros, Result};
use crate::math::{normalise, relative::exponentiate};
use crate::model::emission::{log_densities, log_densities_from, IMPOSSIBLE};
use crate::model::stationary::stationary;
use crate::model::transition::{advance, Moves};
use crate::model::{First, Params, Spec};
use crate::series::Series;
use ndarray::ArrayViewMut2;

/// See [`Pass`] for the layouts. On a short series it allocates nothing after its first use.
#[derive(Default)]
pub struct Posterior {
    /// What [`Posterior::update`] last returned.
    pub loglik: f64,
    pub smoothed: Vec<f64>,
    pub counts: Vec<f64>,
    /// Kept when the transitions have free slopes.
    pub pairs: Vec<f64>,
    pub moves: Moves,
    pub first: Vec<f64>,
    filtered: Vec<f64>,
}

/// Sizes a buffer whose contents will be overwritten. Fresh zeroed pages cost
/// nothing until then, while `resize` would write them twice.
fn fit_length(buffer: &mut Vec<f64>, length: usize) -> Result<()> {
    if buffer.len() != length {
        *buffer = zeros(length)?;
    }
    Ok(())
}

impl Posterior {
    /// Runs the recursions. Returns the log-likelihood less [`Series::constant`].
    pub fn update(&mut self, spec: &Spec, params: &Params, series: &Series) -> Result<f64> {
        let s = params.states();
        let sloped = spec.fixed.slopes.iter().any(|x| x.is_nan());
        let mut pairs = std::mem::take(&mut self.pairs);
        let mut smoothed = std::mem::take(&mut self.smoothed);
        fit_length(&mut pairs, if sloped { (series.periods - 1) * s * s } else { 0 })?;
        fit_length(&mut smoothed, series.periods * s)?;
        let loglik = self.update_into(spec, params, series, &mut smoothed, &mut pairs);
        (self.smoothed, self.pairs) = (smoothed, pairs);
        self.loglik = loglik?;
        Ok(self.loglik)
    }

    /// As [`Posterior::update`], into the caller's tables.
    pub fn update_into(
        &mut self,
        spec: &Spec,
        params: &Params,
        series: &Series,
        smoothed: &mut [f64],
        pairs: &mut [f64],
    ) -> Result<f64> {
        self.set_chain(spec, params, series)?;
        fit_length(&mut self.counts, params.moves.len())?;
        let Self { first, moves, counts, .. } = self;
        let densities = |from: usize, mut table: ArrayViewMut2<f64>| {
            log_densities_from(spec, params, series, from, table.view_mut());
            exponentiate(table)
        };
        let pass = Pass { first, moves, table: smoothed, counts, pairs };
        match scaled::forward_backward(pass, &densities) {
            Some(loglik) if loglik > IMPOSSIBLE && loglik.is_finite() => Ok(loglik),
            _ => {
                log_densities(spec, params, series, smoothed);
                log_space::forward_backward(Pass { first, moves, table: smoothed, counts, pairs })
            }
        }
    }

    /// Prepares [`Posterior::filtered_at`] and [`Posterior::predicted_at`]. It works
    /// on logs: a state that the whole series rules out may still lead for a while.
    pub fn filter(&mut self, spec: &Spec, params: &Params, series: &Series) -> Result<()> {
        self.set_chain(spec, params, series)?;
        fit_length(&mut self.filtered, series.periods * params.states())?;
        log_densities(spec, params, series, &mut self.filtered);
        log_space::filter(&self.first, &self.moves, &mut self.filtered)?;
        self.filtered.iter_mut().for_each(|x| *x = x.exp());
        Ok(())
    }

    /// Sets `moves` and `first` alone.
    pub fn set_chain(&mut self, spec: &Spec, params: &Params, series: &Series) -> Result<()> {
        let s = params.states();
        room_for(params.slopes.len().min(s * s) * series.periods)?;
        self.moves.fill(params, series.move_terms.view());
        match spec.first {
            First::Stationary => self.first = stationary(&self.moves.at(0), s)?,
            _ => self.first.clone_from(&params.first),
        }
        Ok(())
    }

    fn row(&self, table: &[f64], t: usize) -> Vec<f64> {
        table.iter().skip(t).step_by(table.len() / self.first.len()).copied().collect()
    }

    pub fn smoothed_at(&self, t: usize) -> Vec<f64> {
        self.row(&self.smoothed, t)
    }

    pub fn filtered_at(&self, t: usize) -> Vec<f64> {
        let mut probs = self.row(&self.filtered, t);
        normalise(&mut probs);
        probs
    }

    pub fn predicted_at(&self, t: usize) -> Vec<f64> {
        match t {
            0 => self.first.clone(),
            _ => advance(&self.filtered_at(t - 1), &self.moves.at(t - 1)),
        }
    }
}
