//! The plain forward-backward recursion, on logs. Slow, but no state is ever lost.

use super::scaled::Pass;
use super::{Transitions, IMPOSSIBLE};
use crate::error::{room_for, Error, Result};
use crate::math::log_sum_exp;

/// Logs are slow, and only a sum below this needs them.
const NEARLY_LOST: f64 = 1e-200;

/// Tables are at `state * periods + period`.
pub struct Recursion {
    /// Logs of the filtered probabilities.
    pub forward: Vec<f64>,
    /// Logs of the backward probabilities, less the later `steps`.
    pub backward: Vec<f64>,
    /// What each period adds to the log-likelihood.
    pub steps: Vec<f64>,
}

/// Sets `logs` to those of period `t`'s matrix, unless they already are.
fn update_logs(logs: &mut Vec<f64>, transition: &Transitions, t: usize) {
    if logs.is_empty() || !transition.is_constant() {
        *logs = transition.at(t);
        logs.iter_mut().for_each(|x| *x = x.ln());
    }
}

/// Turns log densities into [`Recursion::forward`], and returns its `steps`.
pub fn filter(initial: &[f64], transition: &Transitions, table: &mut [f64]) -> Result<Vec<f64>> {
    let s = initial.len();
    let periods = table.len() / s;
    let (mut steps, mut probs) = (vec![0.0; periods], vec![0.0; s]);
    for t in 0..periods {
        for j in 0..s {
            let chance = |i: usize| transition.chance(t - 1, i * s + j);
            table[j * periods + t] += match t {
                0 => initial[j].ln(),
                _ => match (0..s).map(|i| probs[i] * chance(i)).sum::<f64>() {
                    ahead if ahead > NEARLY_LOST => ahead.ln(),
                    _ => log_sum_exp((0..s).map(|i| table[i * periods + t - 1] + chance(i).ln())),
                },
            };
        }
        steps[t] = log_sum_exp((0..s).map(|j| table[j * periods + t]));
        if steps[t] < IMPOSSIBLE || steps[t].is_nan() {
            return Err(Error::Impossible(t));
        }
        for j in 0..s {
            table[j * periods + t] -= steps[t];
            probs[j] = table[j * periods + t].exp();
        }
    }
    Ok(steps)
}

/// `table` holds log densities.
pub fn recursion(initial: &[f64], transition: &Transitions, table: &[f64]) -> Result<Recursion> {
    room_for(2 * table.len())?;
    let mut forward = table.to_vec();
    let steps = filter(initial, transition, &mut forward)?;
    let (s, periods) = (initial.len(), steps.len());
    let (mut backward, mut logs) = (vec![0.0; table.len()], vec![]);
    for t in (1..periods).rev() {
        update_logs(&mut logs, transition, t - 1);
        for i in 0..s {
            let terms = (0..s).map(|j| {
                logs[i * s + j] + (table[j * periods + t] - steps[t]) + backward[j * periods + t]
            });
            backward[i * periods + t - 1] = log_sum_exp(terms);
        }
    }
    Ok(Recursion { forward, backward, steps })
}

/// Does what [`super::scaled::forward_backward`] does, from log densities.
pub fn forward_backward(pass: Pass) -> Result<f64> {
    let Pass { initial, transition, table, counts, pairs } = pass;
    let logs = recursion(initial, transition, table)?;
    let (s, periods) = (initial.len(), logs.steps.len());
    counts.fill(0.0);
    let mut weights = vec![];
    for t in 1..periods {
        update_logs(&mut weights, transition, t - 1);
        for (k, weight) in weights.iter().enumerate() {
            let (i, j) = (k / s, k % s);
            let after = (table[j * periods + t] - logs.steps[t]) + logs.backward[j * periods + t];
            let pair = (logs.forward[i * periods + t - 1] + weight + after).exp();
            counts[k] += pair;
            if !pairs.is_empty() {
                pairs[(j * s + i) * (periods - 1) + t - 1] = pair;
            }
        }
    }
    for k in 0..table.len() {
        table[k] = (logs.forward[k] + logs.backward[k]).exp().min(1.0);
    }
    Ok(logs.steps.iter().sum())
}
