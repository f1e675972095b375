//! The binomial expansion estimator, which takes the threshold states as given.

use super::classify;
use crate::math::normalise;
use crate::model::{Law, Params};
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
        joint +=
            visits[k] * shares[k].ln() + Law::binomial(exposure[k], rates[k]).kernel(defaults[k]);
    }
    (Params::plain(rates, shares.repeat(states), shares), joint)
}
