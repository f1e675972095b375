//! The plain forward-backward recursion, on logs. Slow, but no state is ever lost.

use super::scaled::Pass;
use crate::error::{room_for, zeros, Error, Result};
use crate::math::log_sum_exp;
use crate::model::emission::{log_densities, IMPOSSIBLE};
use crate::model::transition::Moves;
use crate::model::{Params, Spec};
use crate::series::{cell_constant, Series};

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
fn update_logs(logs: &mut Vec<f64>, moves: &Moves, t: usize) {
    if logs.is_empty() || !moves.is_constant() {
        *logs = moves.at(t);
        logs.iter_mut().for_each(|x| *x = x.ln());
    }
}

/// Turns log densities into [`Recursion::forward`], and returns its `steps`.
pub fn filter(first: &[f64], moves: &Moves, table: &mut [f64]) -> Result<Vec<f64>> {
    let s = first.len();
    let periods = table.len() / s;
    let (mut steps, mut probs) = (vec![0.0; periods], vec![0.0; s]);
    for t in 0..periods {
        for j in 0..s {
            let chance = |i: usize| moves.chance(t - 1, i * s + j);
            // Logs are slow, and only a sum that is nearly lost needs them.
            table[j * periods + t] += match t {
                0 => first[j].ln(),
                _ => match (0..s).map(|i| probs[i] * chance(i)).sum::<f64>() {
                    ahead if ahead > 1e-200 => ahead.ln(),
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
fn recursion(first: &[f64], moves: &Moves, table: &[f64]) -> Result<Recursion> {
    room_for(2 * table.len())?;
    let mut forward = table.to_vec();
    let steps = filter(first, moves, &mut forward)?;
    let (s, periods) = (first.len(), steps.len());
    let (mut backward, mut logs) = (vec![0.0; table.len()], vec![]);
    for t in (1..periods).rev() {
        update_logs(&mut logs, moves, t - 1);
        for i in 0..s {
            let terms = (0..s).map(|j| {
                logs[i * s + j] + (table[j * periods + t] - steps[t]) + backward[j * periods + t]
            });
            backward[i * periods + t - 1] = log_sum_exp(terms);
        }
    }
    Ok(Recursion { forward, backward, steps })
}

/// The recursion with the constants and the `steps` put back: `forward` is then
/// the log probability of the state and the counts so far, and `backward` that of
/// the later counts given the state. For one group.
pub fn unscaled(spec: &Spec, params: &Params, series: &Series) -> Result<Recursion> {
    let periods = series.periods;
    let mut table = zeros(params.states() * periods)?;
    log_densities(spec, params, series, &mut table);
    let mut logs = recursion(&params.first, &Moves::new(params, series.move_terms.view()), &table)?;
    for (t, step) in logs.steps.iter_mut().enumerate() {
        *step += cell_constant(spec.family, series.defaults[t], series.exposure[t]);
    }
    let restore = |value: &mut f64, sum: f64| {
        *value = if *value < IMPOSSIBLE { f64::NEG_INFINITY } else { *value + sum }
    };
    let (mut so_far, mut later) = (0.0, 0.0);
    for (t, back) in (0..periods).zip((0..periods).rev()) {
        so_far += logs.steps[t];
        logs.forward.iter_mut().skip(t).step_by(periods).for_each(|value| restore(value, so_far));
        logs.backward
            .iter_mut()
            .skip(back)
            .step_by(periods)
            .for_each(|value| restore(value, later));
        later += logs.steps[back];
    }
    Ok(logs)
}

/// Does what [`super::scaled::forward_backward`] does, from log densities.
pub fn forward_backward(pass: Pass) -> Result<f64> {
    let Pass { first, moves, table, counts, pairs } = pass;
    let logs = recursion(first, moves, table)?;
    let (s, periods) = (first.len(), logs.steps.len());
    counts.fill(0.0);
    let mut weights = vec![];
    for t in 1..periods {
        update_logs(&mut weights, moves, t - 1);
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
