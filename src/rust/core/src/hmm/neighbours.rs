//! Starts near a good maximum, across the kinds of ridge that part it from others.

use super::starts::{favour_initial, Levels};
use super::Params;
use crate::job::Random;
use crate::math::normal;
use rand::Rng;

/// What is changed. Most changes are to one state.
#[derive(Clone, Copy)]
enum Change {
    /// All moves are drawn afresh.
    Chain,
    /// It becomes the first.
    First,
    /// It takes any other level.
    Move,
    /// It leaves its level, and shares the periods of another state.
    Split,
    /// It leaves its level, and takes the most extreme periods from their state.
    Outlier,
    /// It mostly leads to one state.
    Redirect,
    /// Its moves get new slopes of this size.
    Tilt(f64),
}

use Change::{Chain, First, Move, Outlier, Redirect, Split, Tilt};

/// Each comes about as often as it has found a higher maximum, in real and simulated series.
const CHANGES: [[Change; ROUND]; 2] = [
    [Chain, First, Move, Split, Outlier, Split, Move, Redirect],
    [Tilt(10.0), Chain, Move, Tilt(4.0), Split, Tilt(10.0), Outlier, Tilt(1.5)],
];

/// So many neighbours in a row hold every change.
pub const ROUND: usize = 8;

/// Log-odds per standard deviation to which steps are softened, so that they can move.
const GENTLE: f64 = 3.0;

/// Neighbour 0 only leaves the boundaries.
pub fn neighbour(levels: &Levels, best: &Params, index: usize, random: &mut Random) -> Params {
    let Levels { spec, series, .. } = *levels;
    if index == 0 {
        return spec.move_off_boundary(best, series, 1e-3);
    }
    let (s, sloped) = (spec.shape.states, spec.fixed.slopes.iter().any(|x| x.is_nan()));
    let mut params = spec.move_off_boundary(best, series, 0.05);
    if sloped && !index.is_multiple_of(3) {
        soften(&mut params);
    }
    let state = random.random_range(0..s);
    match CHANGES[usize::from(sloped)][index % ROUND] {
        Chain => params.transition = levels.draw(index, random).transition,
        First => favour_initial(&mut params, index / ROUND % s),
        Move => {
            let (fresh, other) = (levels.draw(index, random), random.random_range(0..s));
            for (rates, new) in params.rates.chunks_mut(s).zip(fresh.rates.chunks(s)) {
                rates[spec.tie[state]] = new[other];
            }
            for k in (0..s).flat_map(|j| [state * s + j, j * s + state]) {
                params.transition[k] = fresh.transition[k];
            }
            params.initial = fresh.initial;
        }
        Split => {
            let other = (state + random.random_range(1..s)) % s;
            let shift = 0.15 * normal(random);
            for g in 0..series.groups {
                params.rates[g * s + spec.tie[state]] = spec.rate(best, g, other, shift);
            }
            share_moves(&mut params, [other, state], 1.0, random);
        }
        Outlier => {
            let high = random.random_bool(0.7);
            let mut others = spec.rate_order(best, series).into_iter().filter(|&j| j != state);
            let other = if high { others.next_back() } else { others.next() }.unwrap_or(state);
            let (level, period) = levels.extreme(high, random);
            levels.set_rates(&mut params, state, level, Some(period));
            share_moves(&mut params, [other, state], 0.2, random);
        }
        Redirect => params.transition[state * s + random.random_range(0..s)] += 10.0,
        Tilt(size) => {
            params.transition[state * s..][..s].fill(1.0);
            levels.tilt(&mut params, state, size, random);
        }
    }
    spec.move_off_boundary(&params, series, 1e-6)
}

fn soften(params: &mut Params) {
    let s = params.states();
    let width = params.slopes.len() / s;
    for (row, slopes) in params.transition.chunks_mut(s).zip(params.slopes.chunks_mut(width)) {
        let share = GENTLE / slopes.iter().fold(GENTLE, |top, x| top.max(x.abs()));
        slopes.iter_mut().for_each(|x| *x *= share);
        row.iter_mut().for_each(|p| *p = p.powf(share).max(1e-4));
    }
}

/// The twin leaves as the state does, and takes up to `most` of each move into it.
fn share_moves(params: &mut Params, [state, twin]: [usize; 2], most: f64, random: &mut Random) {
    let s = params.states();
    params.transition.copy_within(state * s..(state + 1) * s, twin * s);
    for row in params.transition.chunks_mut(s) {
        row[twin] = most * random.random::<f64>() * row[state];
        row[state] -= row[twin];
        row.iter_mut().for_each(|p| *p = (*p + 0.01) * normal(random).exp());
    }
    params.initial.fill(1.0 / s as f64);
}
