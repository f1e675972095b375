//! The candidates and their priors.
//!
//! A candidate's parameters are a map of independent standard normals, so the
//! map is the prior. The priors are wide, and none looks at the data.

use super::lanes::{self, LANES};
use crate::continuous::{counts::Counts, gaussian::Gaussian, FactorParams};
use crate::math::normalise;
use crate::math::vector::exp;
use crate::model::stationary::stationary;
use crate::model::{Law, Link, Params};
use crate::series::Series;

const MOST_STATES: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Candidate {
    /// A stationary chain of one to three regimes.
    Regimes(usize),
    /// An autoregression of order 1 or 2, with noise in each period.
    Factor(usize),
}

/// One draw of the parameters, with its filter.
#[derive(Clone)]
pub enum Tracker {
    Regimes { params: Params, logs: [[f64; 2]; MOST_STATES], ahead: [f64; MOST_STATES] },
    Factor { params: FactorParams, ahead: Gaussian },
}

impl Candidate {
    /// Names its random stream, so that it is the same in any company.
    pub fn id(self) -> usize {
        match self {
            Self::Regimes(states) => states,
            Self::Factor(order) => MOST_STATES + order,
        }
    }

    pub fn size(self, series: &Series) -> usize {
        series.rate_terms.ncols()
            + match self {
                Self::Regimes(states) => states * states,
                Self::Factor(order) => 3 + order,
            }
    }

    pub fn tracker(self, normals: &[f64], series: &Series) -> Tracker {
        let mut normals = normals.iter();
        let mut next =
            |mean: f64, sd: f64| mean + sd * normals.next().map_or(0.0, |z| z.clamp(-8.0, 8.0));
        let level = next(-4.5, 3.0);
        let effects: Vec<f64> = (0..series.rate_terms.ncols()).map(|_| next(0.0, 0.5)).collect();
        match self {
            Self::Factor(order) => {
                let loadings = vec![next(-0.5, 0.9).exp().min(30.0)];
                let partials = match order {
                    1 => [next(1.0, 0.9), 0.0],
                    _ => [next(2.0, 0.9), next(-0.7, 0.7)],
                };
                let noise = next(-2.0, 1.0).exp();
                let mut params =
                    FactorParams { levels: vec![level], loadings, effects, phi: [0.0; 2], noise };
                params.set_partials(partials.map(|angle| 0.99999 * angle.tanh()));
                Tracker::Factor { ahead: Gaussian::stationary(&params), params }
            }
            Self::Regimes(s) => {
                let mut logits = vec![0.0; s];
                (1..s).for_each(|j| logits[j] = logits[j - 1] + next(-0.1, 0.7).exp());
                let shift = level - 0.5 * logits[s - 1];
                let rates: Vec<f64> = logits
                    .iter()
                    .map(|x| Link::Logit.rate((x + shift).clamp(-200.0, 30.0)))
                    .collect();
                let leaving = -1.8 - (s as f64 - 1.0).max(1.0).ln();
                let mut moves: Vec<f64> = (0..s * s)
                    .map(|k| if k / s == k % s { 1.0 } else { next(leaving, 1.3).exp() })
                    .collect();
                moves.chunks_mut(s).for_each(|row| {
                    normalise(row);
                });
                let first = stationary(&moves, s).unwrap_or_else(|_| vec![1.0 / s as f64; s]);
                let logs = std::array::from_fn(|j| {
                    rates.get(j).map_or([0.0; 2], |p| [p.ln(), (-p).ln_1p()])
                });
                let ahead = std::array::from_fn(|j| first.get(j).copied().unwrap_or(0.0));
                Tracker::Regimes {
                    params: Params { effects, ..Params::plain(rates, moves, first) },
                    logs,
                    ahead,
                }
            }
        }
    }
}

/// [`Tracker::observe`] for trackers of one candidate, with factors side by side
/// in vector lanes.
pub fn observe_all(trackers: &mut [Tracker], series: &Series, t: usize, logliks: &mut [f64]) {
    let (d, n) = (series.defaults[t], series.exposure[t]);
    for (trackers, logliks) in trackers.chunks_mut(LANES).zip(logliks.chunks_mut(LANES)) {
        if n == 0.0 || matches!(trackers[0], Tracker::Regimes { .. }) {
            trackers
                .iter_mut()
                .zip(logliks)
                .for_each(|(tracker, loglik)| *loglik = tracker.observe(series, t));
            continue;
        }
        let (mut means, mut variances) = ([0.0; LANES], [1.0; LANES]);
        for k in 0..LANES {
            if let Tracker::Factor { params, ahead } = &trackers[k.min(trackers.len() - 1)] {
                let ([mean, variance], b) = (ahead.with_noise(params), params.loadings[0]);
                (means[k], variances[k]) =
                    (params.offset(series, 0, t) + b * mean, b * b * variance);
            }
        }
        let found = lanes::update(d, n, &means, &variances);
        for (k, tracker) in trackers.iter_mut().enumerate() {
            if let Tracker::Factor { params, ahead } = tracker {
                let (prior, scale) = (ahead.with_noise(params), 1.0 / params.loadings[0]);
                ahead.learn(
                    prior,
                    [
                        prior[0] + (found.means[k] - means[k]) * scale,
                        found.variances[k] * scale * scale,
                    ],
                );
                *ahead = ahead.advance(params);
                logliks[k] = found.logliks[k];
            }
        }
    }
}

impl Tracker {
    /// Takes in period `t`, and returns its log-likelihood less the constant.
    pub fn observe(&mut self, series: &Series, t: usize) -> f64 {
        match self {
            Self::Factor { params, ahead } => {
                let (loglik, _) = ahead.observe(Counts { link: Link::Logit, params, series }, t);
                *ahead = ahead.advance(params);
                loglik
            }
            Self::Regimes { params, logs, ahead } => {
                let (s, d, n) = (params.states(), series.defaults[t], series.exposure[t]);
                let shift = series.shift(t, &params.effects);
                let mut now = [f64::MIN; MOST_STATES];
                for (value, [hit, miss]) in now.iter_mut().zip(*logs).take(s) {
                    *value = match shift {
                        0.0 => d * hit + (n - d) * miss,
                        _ => Law::binomial(
                            n,
                            Link::Logit.rate((hit - miss + shift).clamp(-200.0, 30.0)),
                        )
                        .kernel(d),
                    };
                }
                if s == 1 {
                    return now[0];
                }
                let top = now.into_iter().fold(f64::MIN, f64::max);
                (0..s).for_each(|j| now[j] = ahead[j] * exp(now[j] - top));
                let total: f64 = now[..s].iter().sum();
                (0..s).for_each(|j| {
                    ahead[j] = (0..s).map(|i| now[i] * params.moves[i * s + j]).sum::<f64>() / total
                });
                top + total.ln()
            }
        }
    }

    pub fn flatten(&self) -> Vec<f64> {
        match self {
            Self::Regimes { params, .. } => params.flatten(),
            Self::Factor { params, .. } => params.flatten(),
        }
    }
}
