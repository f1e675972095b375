//! The most likely path of states.

use super::sweep::MAX_STATES;
use super::{log_space, Posterior};
use crate::error::{zeros, Error, Result};
use crate::math::arg_max;
use crate::model::emission::{log_densities, IMPOSSIBLE};
use crate::model::{Params, Spec};
use crate::series::Series;

/// Ties go to the lower state.
pub fn viterbi(spec: &Spec, params: &Params, series: &Series) -> Result<Vec<u8>> {
    let mut chain = Posterior::default();
    chain.set_chain(spec, params, series)?;
    let mut table = zeros(params.states() * series.periods)?;
    log_densities(spec, params, series, &mut table);
    let (path, score) = match params.states() {
        2 => run::<2>(&chain, &table, 2),
        3 => run::<3>(&chain, &table, 3),
        4 => run::<4>(&chain, &table, 4),
        states => run::<MAX_STATES>(&chain, &table, states),
    };
    if score > IMPOSSIBLE {
        return Ok(path);
    }
    let cause = log_space::filter(&chain.first, &chain.moves, &mut table).err();
    Err(cause.unwrap_or(Error::Impossible(series.periods - 1)))
}

#[inline(always)]
fn run<const CAP: usize>(chain: &Posterior, table: &[f64], s: usize) -> (Vec<u8>, f64) {
    let periods = table.len() / s;
    let mut came_from = vec![0u8; periods * s];
    let mut logs = [[0.0; CAP]; CAP];
    let mut score = [0.0; CAP];
    for j in 0..s {
        score[j] = chain.first[j].ln() + table[j * periods];
    }
    for (t, sources) in came_from.chunks_exact_mut(s).enumerate().skip(1) {
        if t == 1 || !chain.moves.is_constant() {
            for k in 0..s * s {
                logs[k % s][k / s] = chain.moves.chance(t - 1, k).ln();
            }
        }
        let before = score;
        for j in 0..s {
            let (mut best, mut source) = (before[0] + logs[j][0], 0);
            for i in 1..s {
                let value = before[i] + logs[j][i];
                source = if value > best { i as u8 } else { source };
                best = if value > best { value } else { best };
            }
            score[j] = best + table[j * periods + t];
            sources[j] = source;
        }
    }
    let mut state = arg_max(score[..s].iter().copied());
    let best = score[state];
    let mut path = vec![0; periods];
    for (step, sources) in path.iter_mut().zip(came_from.chunks_exact(s)).rev() {
        *step = state as u8;
        state = usize::from(sources[state]);
    }
    (path, best)
}
