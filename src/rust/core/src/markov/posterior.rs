//! A reusable workspace that holds the posterior of the states.

use super::scaled::Pass;
use super::{advance, forgetting, log_space, scaled, tables, Emissions, Transitions, IMPOSSIBLE};
use crate::error::{zeros, Result};
use crate::math::normalise;
use ndarray::ArrayViewMut2;

/// Set `initial` and `transition` before a recursion. See [`Pass`] for the layouts.
/// On a short series it allocates nothing after its first use.
#[derive(Default)]
pub struct Posterior {
    /// What [`Posterior::smooth`] last returned.
    pub loglik: f64,
    pub smoothed: Vec<f64>,
    pub counts: Vec<f64>,
    /// Empty unless asked for.
    pub pairs: Vec<f64>,
    pub transition: Transitions,
    pub initial: Vec<f64>,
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
    /// Forward and backward. Returns the log-likelihood, less what `emissions` leave out.
    pub fn smooth(&mut self, emissions: &dyn Emissions, paired: bool) -> Result<f64> {
        let (s, periods) = (self.initial.len(), emissions.periods());
        let mut pairs = std::mem::take(&mut self.pairs);
        let mut smoothed = std::mem::take(&mut self.smoothed);
        fit_length(&mut pairs, if paired { (periods - 1) * s * s } else { 0 })?;
        fit_length(&mut smoothed, periods * s)?;
        let loglik = self.smooth_into(emissions, &mut smoothed, &mut pairs);
        (self.smoothed, self.pairs) = (smoothed, pairs);
        self.loglik = loglik?;
        Ok(self.loglik)
    }

    /// As [`Posterior::smooth`], into the caller's tables.
    pub fn smooth_into(
        &mut self,
        emissions: &dyn Emissions,
        smoothed: &mut [f64],
        pairs: &mut [f64],
    ) -> Result<f64> {
        fit_length(&mut self.counts, self.initial.len().pow(2))?;
        let Self { initial, transition, counts, .. } = self;
        if let Some(coded) =
            emissions.coded().filter(|_| forgetting::suits(initial.len(), transition))
        {
            let pass = Pass { initial, transition, table: smoothed, counts, pairs };
            if let Some(loglik) = tables::forward_backward(pass, coded) {
                return Ok(loglik);
            }
        }
        let densities = |from: usize, table: ArrayViewMut2<f64>| emissions.weights(from, table);
        let pass = Pass { initial, transition, table: smoothed, counts, pairs };
        match scaled::forward_backward(pass, &densities) {
            Some(loglik) if loglik > IMPOSSIBLE && loglik.is_finite() => Ok(loglik),
            _ => {
                emissions.fill(smoothed);
                let pass = Pass { initial, transition, table: smoothed, counts, pairs };
                log_space::forward_backward(pass)
            }
        }
    }

    /// Prepares [`Posterior::filtered_at`] and [`Posterior::predicted_at`]. It works
    /// on logs: a state that the whole series rules out may still lead for a while.
    pub fn forward(&mut self, emissions: &dyn Emissions) -> Result<()> {
        fit_length(&mut self.filtered, emissions.periods() * self.initial.len())?;
        emissions.fill(&mut self.filtered);
        log_space::filter(&self.initial, &self.transition, &mut self.filtered)?;
        self.filtered.iter_mut().for_each(|x| *x = x.exp());
        Ok(())
    }

    fn row(&self, table: &[f64], t: usize) -> Vec<f64> {
        table.iter().skip(t).step_by(table.len() / self.initial.len()).copied().collect()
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
            0 => self.initial.clone(),
            _ => advance(&self.filtered_at(t - 1), &self.transition.at(t - 1)),
        }
    }
}
