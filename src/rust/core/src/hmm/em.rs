//! Baum-Welch.

use super::score::{penalty, score};
use super::{Cells, Initial, LocalFit, Params, Problem, Spec, Working};
use crate::error::Result;
use crate::markov::{Emissions, Posterior};
use crate::math::normalise;
use crate::math::vector::dot;
use crate::optimise::maximise;
use crate::series::Series;

/// The ratio of one gain to the last that is assumed at worst.
const SLOWEST: f64 = 0.999;

/// Gains shrink geometrically, so a slow run has far more to come than its last.
pub fn gain_left(gain: f64, last_gain: f64) -> f64 {
    let shrinks = gain > 0.0 && gain < last_gain;
    gain / (1.0 - if shrinks { (gain / last_gain).min(SLOWEST) } else { SLOWEST })
}

/// The update in closed form, from smoothed probabilities and counts of moves.
/// It ignores covariates and overdispersion. A state that is never visited
/// keeps its values.
pub fn closed_update(spec: &Spec, series: &Series, expected: [&[f64]; 2], params: &mut Params) {
    update_from_sums(spec, |g| series.weigh(g, expected[0]), expected, params);
}

/// [`closed_update`], where `weigh` stands for [`Series::weigh`]. The smoothed probabilities
/// may end after the first period.
pub fn update_from_sums(
    spec: &Spec,
    weigh: impl Fn(usize) -> Vec<[f64; 2]>,
    [smoothed, counts]: [&[f64]; 2],
    params: &mut Params,
) {
    let s = params.states();
    for g in 0..spec.shape.groups {
        let sums = weigh(g);
        for leader in (0..s).filter(|&j| spec.tie[j] == j && spec.fixed.rates[g * s + j].is_nan()) {
            let [d, n] = [0, 1].map(|k| spec.tied(leader).map(|j| sums[j][k]).sum::<f64>());
            spec.tied(leader).filter(|_| n > 0.0).for_each(|j| params.rates[g * s + j] = d / n);
        }
    }
    for (i, row) in counts.chunks_exact(s).enumerate() {
        if (0..s).any(|j| row[j] > 0.0 && spec.is_free_move(i * s + j)) {
            spec.set_row(params, i, |j| row[j]);
        }
    }
    update_initial(spec, smoothed, params);
}

fn update_initial(spec: &Spec, smoothed: &[f64], params: &mut Params) {
    if spec.initial == Initial::Estimated {
        let periods = smoothed.len() / params.states();
        params.initial.iter_mut().enumerate().for_each(|(j, p)| *p = smoothed[j * periods]);
        normalise(&mut params.initial);
    }
}

impl Problem<'_> {
    /// Steps until the gain that is left falls below `tol`.
    pub fn em(&mut self, local: &mut LocalFit, max_iter: usize, tol: f64) -> Result<()> {
        let closed = self.spec.has_closed_update();
        local.value = self.value(&local.params)?;
        let mut last_gain = 0.0;
        while !local.converged && local.iterations < max_iter {
            if closed {
                self.closed_update(&mut local.params);
            } else {
                self.numerical_update(&mut local.params, 0.1 * tol)?;
            }
            let before = std::mem::replace(&mut local.value, self.value(&local.params)?);
            let gain = local.value - before;
            local.converged =
                last_gain != 0.0 && (gain < local.noise(0.0) || gain_left(gain, last_gain) < tol);
            last_gain = gain.max(f64::MIN_POSITIVE);
            local.iterations += 1;
        }
        Ok(())
    }

    fn closed_update(&self, params: &mut Params) {
        let Posterior { smoothed, counts, .. } = &*self.posterior;
        closed_update(self.spec, self.series, [smoothed, counts], params);
    }

    /// Closed updates whether or not they are exact, as a cheap way into a basin.
    pub fn warm_up(&mut self, params: &mut Params, steps: usize) -> Result<()> {
        for _ in 0..steps {
            self.value(params)?;
            self.closed_update(params);
        }
        Ok(())
    }

    /// Raises the expected complete-data log-likelihood where no formula does.
    fn numerical_update(&mut self, params: &mut Params, tol: f64) -> Result<()> {
        let Problem { spec, series, job, .. } = *self;
        let posterior = &mut *self.posterior;
        update_initial(spec, &posterior.smoothed, params);
        let working = Working::new(spec, params, series, posterior);
        let (s, steps) = (params.states(), series.periods - 1);
        let mut table = vec![0.0; posterior.smoothed.len()];
        let weighted_log =
            |weight: f64, p: f64| if weight > 0.0 { weight * p.max(1e-300).ln() } else { 0.0 };
        let mut expected = |x: &[f64], gradient: &mut [f64]| {
            job.check()?;
            let trial = working.params(x);
            posterior.set_chain(spec, &trial, series)?;
            Cells(spec, &trial, series).fill(&mut table);
            let mut value = dot(&table, &posterior.smoothed) - penalty(spec, &trial);
            for k in 0..s * s {
                let chance = |t: usize| posterior.transition.chance(t, k);
                value += if posterior.pairs.is_empty() {
                    weighted_log(posterior.counts[k], trial.transition[k])
                } else {
                    let pairs = &posterior.pairs[(k % s * s + k / s) * steps..];
                    (0..steps).map(|t| weighted_log(pairs[t], chance(t))).sum()
                };
            }
            value += (0..s)
                .map(|j| weighted_log(posterior.smoothed[j * series.periods], posterior.initial[j]))
                .sum::<f64>();
            working.gradient(&score(Cells(spec, &trial, series), posterior), gradient);
            Ok(value)
        };
        *params = working.params(&maximise(&mut expected, working.size(), 6, tol)?.x);
        Ok(())
    }
}
