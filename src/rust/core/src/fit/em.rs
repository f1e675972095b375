//! Baum-Welch.

use super::optimiser::maximise;
use super::score::{penalty, score};
use super::{Climb, Problem, Working};
use crate::error::Result;
use crate::math::{normalise, vector::dot};
use crate::model::emission::log_densities;
use crate::model::{First, Params, Spec};
use crate::series::Series;

/// The update in closed form, from smoothed probabilities and counts of moves.
/// It ignores covariates and overdispersion. A state that is never visited
/// keeps its values.
pub fn closed_update(
    spec: &Spec,
    series: &Series,
    smoothed: &[f64],
    counts: &[f64],
    params: &mut Params,
) {
    let s = params.states();
    for g in 0..series.groups {
        let sums = series.weigh(g, smoothed);
        for leader in (0..s).filter(|&j| spec.tie[j] == j && spec.fixed.rates[g * s + j].is_nan()) {
            let (mut d, mut n) = (0.0, 0.0);
            for j in (leader..s).filter(|&j| spec.tie[j] == leader) {
                (d, n) = (d + sums[j][0], n + sums[j][1]);
            }
            for j in (leader..s).filter(|&j| spec.tie[j] == leader && n > 0.0) {
                params.rates[g * s + j] = d / n;
            }
        }
    }
    for (i, row) in counts.chunks_exact(s).enumerate() {
        if (0..s).any(|j| row[j] > 0.0 && spec.is_free_move(i * s + j)) {
            spec.set_row(params, i, |j| row[j]);
        }
    }
    update_first(spec, smoothed, params);
}

fn update_first(spec: &Spec, smoothed: &[f64], params: &mut Params) {
    if spec.first == First::Estimated {
        let periods = smoothed.len() / params.states();
        params.first.iter_mut().enumerate().for_each(|(j, p)| *p = smoothed[j * periods]);
        normalise(&mut params.first);
    }
}

impl Problem<'_> {
    /// Steps until the gain that is left falls below `tol`.
    pub fn em(&mut self, climb: &mut Climb, max_iter: usize, tol: f64) -> Result<()> {
        let closed = self.spec.has_closed_update();
        climb.value = self.value(&climb.params)?;
        let mut last_gain = 0.0;
        while !climb.converged && climb.iterations < max_iter {
            if closed {
                closed_update(
                    self.spec,
                    self.series,
                    &self.posterior.smoothed,
                    &self.posterior.counts,
                    &mut climb.params,
                );
            } else {
                self.numerical_update(&mut climb.params, 0.1 * tol)?;
            }
            let before = std::mem::replace(&mut climb.value, self.value(&climb.params)?);
            let gain = climb.value - before;
            // Gains shrink geometrically, so a slow run has far more to come than its last.
            let ratio =
                if gain > 0.0 && gain < last_gain { (gain / last_gain).min(0.999) } else { 0.999 };
            climb.converged =
                last_gain != 0.0 && (gain < climb.noise(0.0) || gain / (1.0 - ratio) < tol);
            last_gain = gain.max(f64::MIN_POSITIVE);
            climb.iterations += 1;
        }
        Ok(())
    }

    /// Closed updates whether or not they are exact, as a cheap way into a basin.
    pub fn warm_up(&mut self, params: &mut Params, steps: usize) -> Result<()> {
        for _ in 0..steps {
            self.value(params)?;
            closed_update(
                self.spec,
                self.series,
                &self.posterior.smoothed,
                &self.posterior.counts,
                params,
            );
        }
        Ok(())
    }

    /// Raises the expected complete-data log-likelihood where no formula does.
    fn numerical_update(&mut self, params: &mut Params, tol: f64) -> Result<()> {
        let Problem { spec, series, job, .. } = *self;
        let posterior = &mut *self.posterior;
        update_first(spec, &posterior.smoothed, params);
        let working = Working::new(spec, params, series, posterior);
        let (s, steps) = (params.states(), series.periods - 1);
        let mut table = vec![0.0; posterior.smoothed.len()];
        let mut slopes = Params::filled(spec.shape, 0.0);
        let weighted_log =
            |weight: f64, p: f64| if weight > 0.0 { weight * p.max(1e-300).ln() } else { 0.0 };
        let mut expected = |x: &[f64], gradient: &mut [f64]| {
            job.check()?;
            let trial = working.params(x);
            posterior.set_chain(spec, &trial, series)?;
            log_densities(spec, &trial, series, &mut table);
            let mut value = dot(&table, &posterior.smoothed) - penalty(spec, &trial);
            for k in 0..s * s {
                value += match posterior
                    .pairs
                    .get((k % s * s + k / s) * steps..)
                    .filter(|_| !posterior.pairs.is_empty())
                {
                    Some(pairs) => (0..steps)
                        .map(|t| weighted_log(pairs[t], posterior.moves.chance(t, k)))
                        .sum(),
                    None => weighted_log(posterior.counts[k], trial.moves[k]),
                };
            }
            value += (0..s)
                .map(|j| weighted_log(posterior.smoothed[j * series.periods], posterior.first[j]))
                .sum::<f64>();
            score(spec, &trial, series, posterior, &mut slopes);
            working.gradient(&slopes, gradient);
            Ok(value)
        };
        *params = working.params(&maximise(&mut expected, working.size(), 6, tol)?.x);
        Ok(())
    }
}
