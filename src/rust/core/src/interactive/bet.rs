//! The binomial expansion estimator, which takes the threshold states as given.

use super::{classify, thresholds, values};
use crate::error::Result;
use crate::family::CountDistribution;
use crate::hmm::{Params, Spec};
use crate::job::Job;
use crate::math::normalise;
use crate::model::{Estimate, Model, OneStep, Outlook, Refit, Setting};
use crate::series::Series;

/// The closed-form maximum, as a chain whose rows all equal the states' shares,
/// and the joint log-likelihood of the counts and those states, less its constant.
/// A state without periods takes the rate of the state below it.
pub fn bet(series: &Series, thresholds: &[f64]) -> (Params, f64) {
    let states = thresholds.len();
    let (mut visits, mut defaults, mut exposure) =
        (vec![0.0; states], vec![0.0; states], vec![0.0; states]);
    for (&d, &n) in series.defaults.iter().zip(&series.exposure).filter(|(_, n)| **n > 0.0) {
        let state = classify(thresholds, d);
        visits[state] += 1.0;
        defaults[state] += d;
        exposure[state] += n;
    }
    let mut shares = visits.clone();
    normalise(&mut shares);
    let (mut rates, mut joint) = (vec![0.0; states], 0.0);
    for k in 0..states {
        if visits[k] == 0.0 {
            rates[k] = rates[k.saturating_sub(1)];
            continue;
        }
        rates[k] = defaults[k] / exposure[k];
        joint += visits[k] * shares[k].ln()
            + CountDistribution::binomial(exposure[k], rates[k]).kernel(defaults[k]);
    }
    (Params::plain(rates, shares.repeat(states), shares), joint)
}

/// A regime model in all but its estimator.
pub struct Bet(pub Spec);

impl Model for Bet {
    fn future<'a>(&'a self, flat: &[f64], setting: &'a Setting, job: &Job) -> Outlook<'a> {
        self.0.future(flat, setting, job)
    }

    fn one_step(&self, flat: &[f64], weight: f64, sums: &mut OneStep, job: &Job) -> Result<()> {
        self.0.one_step(flat, weight, sums, job)
    }

    fn refit(&self, Refit { series, posterior, .. }: Refit) -> Result<Estimate> {
        let (params, _) = bet(series, &thresholds(values(series), self.0.shape.states));
        let kernel = posterior.update(&self.0, &params, series)?;
        let degenerate = params.initial.contains(&0.0);
        Ok(Estimate { flat: params.flatten(), kernel, converged: true, degenerate })
    }

    fn constant(&self, series: &Series) -> f64 {
        self.0.constant(series)
    }
}
