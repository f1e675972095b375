//! The most likely path of states.
//!
//! A long series under a constant chain is cut into stripes, which run side by side from
//! no knowledge of their past. Each one's start is then run again from the true scores,
//! until those differ from the guessed ones by a constant, which changes no choice.

use super::stripes::{Stripes, TILE};
use super::{log_space, Emissions, Posterior, IMPOSSIBLE, MAX_STATES};
use crate::error::{room_for, zeros, Error, Result};
use crate::job::LONG;
use crate::math::arg_max;
use crate::math::lanes::{Lanes, LANES};
use multiversion::multiversion;
use ndarray::ArrayViewMut2;
use std::array::from_fn;

impl Posterior {
    /// Ties go to the lower state.
    pub fn viterbi(&self, emissions: &dyn Emissions) -> Result<Vec<u8>> {
        let (s, periods) = (self.initial.len(), emissions.periods());
        let table = || {
            let mut table = zeros(s * periods)?;
            emissions.fill(&mut table);
            Ok(table)
        };
        room_for(periods / 4)?;
        let path = match (s, periods > LONG && self.transition.is_constant()) {
            (2, true) => in_stripes::<2>(self, emissions),
            (3, true) => in_stripes::<3>(self, emissions),
            (4, true) => in_stripes::<4>(self, emissions),
            (2, _) => run::<2>(self, &table()?, 2),
            (3, _) => run::<3>(self, &table()?, 3),
            (4, _) => run::<4>(self, &table()?, 4),
            _ => run::<MAX_STATES>(self, &table()?, s),
        };
        let Some(path) = path else {
            log_space::filter(&self.initial, &self.transition, &mut table()?)?;
            return Err(Error::Impossible(periods - 1));
        };
        Ok(path)
    }
}

/// One period. `logs` are those of the moves, at `[to][from]`.
#[inline(always)]
fn step<const CAP: usize>(
    logs: &[[f64; CAP]; CAP],
    score: &mut [f64; CAP],
    density: impl Fn(usize) -> f64,
    sources: &mut [u8],
) {
    let (before, s) = (*score, sources.len());
    for j in 0..s {
        let (mut best, mut source) = (before[0] + logs[j][0], 0);
        for i in 1..s {
            let value = before[i] + logs[j][i];
            source = if value > best { i as u8 } else { source };
            best = if value > best { value } else { best };
        }
        score[j] = best + density(j);
        sources[j] = source;
    }
}

/// The best state, unless none is possible.
fn leader(score: &[f64]) -> Option<usize> {
    Some(arg_max(score.iter().copied())).filter(|state| score[*state] > IMPOSSIBLE)
}

#[inline(always)]
fn run<const CAP: usize>(chain: &Posterior, table: &[f64], s: usize) -> Option<Vec<u8>> {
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
        step(&logs, &mut score, |j| table[j * periods + t], sources);
    }
    let mut state = leader(&score[..s])?;
    let mut path = vec![0; periods];
    for (step, sources) in path.iter_mut().zip(came_from.chunks_exact(s)).rev() {
        *step = state as u8;
        state = usize::from(sources[state]);
    }
    Some(path)
}

/// Until it is traced back, the path holds each period's sources, in two bits for each state.
fn in_stripes<const S: usize>(chain: &Posterior, emissions: &dyn Emissions) -> Option<Vec<u8>> {
    const RUN: usize = 16;
    let periods = emissions.periods();
    let rows = (periods - 1) / LANES;
    let stripes = Stripes { first: periods - rows * LANES, stride: rows, rows };
    let logs: [[f64; S]; S] = from_fn(|j| from_fn(|i| chain.transition.chance(0, i * S + j).ln()));
    let (mut path, mut ends) = (vec![0; periods], [Lanes::ZERO; S]);
    let (mut cells, mut words) = (vec![Lanes::ZERO; S * TILE], [[0; LANES]; TILE / 8]);
    for (_, tile) in stripes.tiles() {
        let cells = &mut cells[..S * tile.rows];
        emissions.side_by_side(tile, cells);
        step_lanes(&logs.map(|row| row.map(Lanes::from)), &mut ends, cells, &mut words);
        for lane in 0..LANES {
            let bytes = words.map(|words| words[lane].to_le_bytes());
            path[tile.period(lane, 0)..][..tile.rows]
                .copy_from_slice(&bytes.as_flattened()[..tile.rows]);
        }
    }

    let densities = |from: usize, count: usize| {
        let mut table = [[0.0; RUN]; S];
        let view = ArrayViewMut2::from(&mut table[..]).split_at(ndarray::Axis(1), count).0;
        emissions.log_densities(from, view);
        table
    };
    let advance = |score: &mut [f64; S], table: &[[f64; RUN]; S], t: usize| {
        let mut sources = [0; S];
        step(&logs, score, |j| table[j][t], &mut sources);
        sources.iter().rev().fold(0, |packed, source| packed << 2 | source)
    };
    let head = densities(0, stripes.first);
    let mut score = from_fn(|j| chain.initial[j].ln() + head[j][0]);
    (1..stripes.first).for_each(|t| path[t] = advance(&mut score, &head, t));
    for lane in 0..LANES {
        let (top, mut guess) = (score[leader(&score)?], [0.0; S]);
        score = score.map(|score| score - top);
        let own = stripes.period(lane, 0)..stripes.period(lane, rows);
        for (from, packed) in own.clone().step_by(RUN).zip(path[own].chunks_mut(RUN)) {
            let table = densities(from, packed.len());
            for (t, packed) in packed.iter_mut().enumerate() {
                advance(&mut guess, &table, t);
                *packed = advance(&mut score, &table, t);
            }
            if have_merged(&score, &guess, leader(&score)?) {
                score = ends.map(|end| end.0[lane]);
                break;
            }
        }
    }

    let mut shift = 2 * leader(&score)? as u32;
    for entry in path.iter_mut().rev() {
        (*entry, shift) = ((shift / 2) as u8, (2 * u32::from(*entry)) >> shift & 6);
    }
    Some(path)
}

/// Whether both sets of scores lie as far below that of `leader`, but for rounding.
fn have_merged(score: &[f64], guess: &[f64], leader: usize) -> bool {
    let rounding = 8.0 * f64::EPSILON * (score[leader].abs() + guess[leader].abs());
    score.iter().zip(guess).all(|(a, b)| {
        let lost = *a < IMPOSSIBLE && *b < IMPOSSIBLE;
        lost || ((a - score[leader]) - (b - guess[leader])).abs() <= rounding
    })
}

/// [`step`] in each lane, over a tile. Each word gets the packed sources of eight rows.
#[multiversion(targets("x86_64+avx512dq", "x86_64+avx2"))]
fn step_lanes<const S: usize>(
    logs: &[[Lanes; S]; S],
    scores: &mut [Lanes; S],
    densities: &[Lanes],
    words: &mut [[u64; LANES]],
) {
    let mut score = *scores;
    for (densities, words) in densities.chunks(8 * S).zip(words) {
        let mut packed = [0; LANES];
        for (row, density) in densities.chunks_exact(S).enumerate() {
            let (before, mut all) = (score, [0; LANES]);
            for j in 0..S {
                let (mut best, mut source) = (before[0] + logs[j][0], [0; LANES]);
                for i in 1..S {
                    let value = before[i] + logs[j][i];
                    for k in 0..LANES {
                        source[k] =
                            if value.0[k] > best.0[k] { (i as u64) << (2 * j) } else { source[k] };
                    }
                    best = value.max(best);
                }
                score[j] = best + density[j];
                for k in 0..LANES {
                    all[k] |= source[k];
                }
            }
            for k in 0..LANES {
                packed[k] |= all[k] << (8 * row);
            }
        }
        *words = packed;
    }
    *scores = score;
}
