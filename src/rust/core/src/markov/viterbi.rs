//! The most likely path of states.

use super::{log_space, Emissions, Posterior, IMPOSSIBLE, MAX_STATES};
use crate::error::{zeros, Error, Result};
use crate::math::arg_max;

impl Posterior {
    /// Ties go to the lower state.
    pub fn viterbi(&self, emissions: &impl Emissions) -> Result<Vec<u8>> {
        let mut table = zeros(self.initial.len() * emissions.periods())?;
        emissions.fill(&mut table);
        let (path, score) = match self.initial.len() {
            2 => run::<2>(self, &table, 2),
            3 => run::<3>(self, &table, 3),
            4 => run::<4>(self, &table, 4),
            states => run::<MAX_STATES>(self, &table, states),
        };
        if score > IMPOSSIBLE {
            return Ok(path);
        }
        let cause = log_space::filter(&self.initial, &self.transition, &mut table).err();
        Err(cause.unwrap_or(Error::Impossible(emissions.periods() - 1)))
    }
}

#[inline(always)]
fn run<const CAP: usize>(chain: &Posterior, table: &[f64], s: usize) -> (Vec<u8>, f64) {
    let periods = table.len() / s;
    let mut came_from = vec![0u8; periods * s];
    let mut logs = [[0.0; CAP]; CAP];
    let mut score = [0.0; CAP];
    for j in 0..s {
        score[j] = chain.initial[j].ln() + table[j * periods];
    }
    for (t, sources) in came_from.chunks_exact_mut(s).enumerate().skip(1) {
        if t == 1 || !chain.transition.is_constant() {
            for k in 0..s * s {
                logs[k % s][k / s] = chain.transition.chance(t - 1, k).ln();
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
