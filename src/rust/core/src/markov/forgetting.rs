//! Forward-backward on a coded series, for a constant chain that can make every move.
//!
//! Such a chain forgets. The few periods beyond a stripe's edges settle, to rounding, all
//! that the rest of the series says about it, so stripes can run side by side. And since
//! each state is fed in each period, none is lost to underflow. The periods near an edge
//! are visited twice, which pays only where densities are looked up.

use super::coded::Coded;
use super::stripes::{Stripes, MOST_STATES, TILE};
use super::{Emissions, Transitions, IMPOSSIBLE};
use crate::job::share_out;
use crate::math::lanes::{dot, sum, Lanes, LANES};
use crate::math::normalise;
use multiversion::multiversion;
use ndarray::ArrayViewMut2;
use std::array::from_fn;
use std::cell::RefCell;
use std::f64::consts::LN_2;

/// The rows of a block. Longer stripes have fewer edges, and shorter ones stay in the cache.
const ROWS: usize = 1024;

const RAREST_MOVE: f64 = 1e-30;

/// A chain that remembers more periods than this is quicker to sweep from end to end.
const MEMORY: usize = 512;

/// The relative difference that counts as forgotten.
const FORGOTTEN: f64 = 1e-14;

type Matrix<const S: usize> = [[f64; S]; S];

/// Whether [`smooth`] is worth a try.
pub fn suits(states: usize, transition: &Transitions) -> bool {
    (2..=MOST_STATES).contains(&states)
        && transition.is_constant()
        && transition.at(0).iter().all(|chance| (RAREST_MOVE..=2.0).contains(chance))
}

/// The blocks that cover all periods but the first. They do not depend on the threads.
pub fn blocks(periods: usize) -> Vec<Stripes> {
    let (all, spare) = ((periods - 1) / LANES, (periods - 1) % LANES);
    let block = |done: usize| {
        let rows = ROWS.min(all - done);
        Stripes { first: 1 + done * LANES, stride: rows, rows }
    };
    let last = (spare > 0).then_some(Stripes { first: periods - spare, stride: 0, rows: spare });
    (0..all).step_by(ROWS).map(block).chain(last).collect()
}

/// The posterior in some rows, each at `row * states + state`.
pub struct Tile<'a> {
    pub stripes: Stripes,
    pub smoothed: &'a [Lanes],
    /// A move into the row's period has its chance, times `before` of the state that it
    /// leaves, times `after` of the state that it enters.
    pub before: &'a [Lanes],
    pub after: &'a [Lanes],
}

/// Shows a block's tiles to `visit`, last to first, with the block's entry of `parts`. Fills
/// `counts`, and returns the log-likelihood and the first period's smoothed probabilities.
/// `None` if the chain does not forget soon enough, or the counts are impossible.
pub fn smooth<P: Send>(
    (initial, transition): (&[f64], &Transitions),
    emissions: &Coded,
    counts: &mut [f64],
    parts: &mut [P],
    visit: impl Fn(&mut P, Tile) + Sync,
) -> Option<(f64, Vec<f64>)> {
    let (s, periods, matrix) = (initial.len(), emissions.periods(), transition.at(0));
    let mut first = vec![0.0; s];
    let taken = emissions.weights(0, ArrayViewMut2::from_shape((s, 1), &mut first).ok()?);
    first.iter_mut().zip(initial).for_each(|(weight, chance)| *weight *= chance);
    let total = Some(normalise(&mut first)).filter(|total| *total > RAREST_MOVE)?;
    let run = [run_block::<2>, run_block::<3>, run_block::<4>][s - 2];
    let found =
        share_out(periods, blocks(periods).into_iter().zip(parts).collect(), |(block, part)| {
            run(&first, &matrix, emissions, block, &mut |tile| visit(part, tile))
        });
    let found: Vec<Block> = found.into_iter().collect::<Option<_>>()?;
    for (k, count) in counts.iter_mut().enumerate() {
        *count = matrix[k] * found.iter().map(|block| block.moves[k]).sum::<f64>();
    }
    let loglik = taken + total.ln() + found.iter().map(|block| block.loglik).sum::<f64>();
    (loglik > IMPOSSIBLE && loglik.is_finite()).then(|| (loglik, found[0].preceding.clone()))
}

struct Block {
    loglik: f64,
    /// The counts of moves, over their chances.
    moves: Vec<f64>,
    /// The smoothed probabilities of the period before the block.
    preceding: Vec<f64>,
}

// One for each thread, since clearing a new one costs as much as a pass.
thread_local!(static ROOM: RefCell<Vec<Lanes>> = RefCell::default());

fn run_block<const S: usize>(
    first: &[f64],
    matrix: &[f64],
    emissions: &Coded,
    block: Stripes,
    visit: &mut dyn FnMut(Tile),
) -> Option<Block> {
    let matrix: Matrix<S> = from_fn(|i| from_fn(|j| matrix[i * S + j]));
    let (mut entering, mut later) = ([Lanes::ONE; S], [Lanes::ONE; S]);
    for lane in 0..block.lanes() {
        let past = edge::<S, true>(&matrix, emissions, block.period(lane, 0), first)?;
        let future =
            edge::<S, false>(&matrix, emissions, block.period(lane, block.rows), &[1.0; S])?;
        (0..S).for_each(|j| (entering[j].0[lane], later[j].0[lane]) = (past[j], future[j]));
    }
    let matrix = matrix.map(|row| row.map(Lanes::from));
    let (mut logs, mut powers, mut moves) = (Lanes::ZERO, Lanes::ZERO, [[Lanes::ZERO; S]; S]);
    ROOM.with_borrow_mut(|room| {
        room.resize((TILE + 2 * ROWS + 1) * S, Lanes::ZERO);
        let (smoothed, room) = room.split_at_mut(TILE * S);
        let (weights, filtered) = room.split_at_mut(ROWS * S);
        filtered[..S].copy_from_slice(&entering);
        for (row, tile) in block.tiles() {
            let weights = &mut weights[row * S..][..tile.rows * S];
            logs += emissions.weights_side_by_side::<S>(tile, weights);
            powers += forward(&matrix, weights, &mut filtered[row * S..]);
        }
        let last = &filtered[block.rows * S..][..S];
        let (total, scale) = (sum(last), 1.0 / dot(last, &later));
        logs += powers * LN_2 + Lanes(total.0.map(f64::ln));
        later = later.map(|later| later * scale);
        for (row, stripes) in block.tiles().rev() {
            let (before, after) =
                (&filtered[row * S..], &mut weights[row * S..][..stripes.rows * S]);
            let smoothed = &mut smoothed[..after.len()];
            backward(&matrix, &mut later, before, after, smoothed);
            count_moves(before, after, &mut moves);
            visit(Tile { stripes, smoothed, before, after });
        }
    });
    let total = |lanes: &Lanes| lanes.0[..block.lanes()].iter().sum();
    Some(Block {
        loglik: total(&logs),
        moves: moves.as_flattened().iter().map(total).collect(),
        preceding: (0..S).map(|j| (entering[j].0[0] * later[j].0[0]).min(1.0)).collect(),
    })
}

/// What the periods before `period` (`PAST`), or those from it on, say of the state just
/// before it. `end` is what holds at that end of the series. The product of the periods'
/// matrices grows outward until its rows are in proportion, and `end` no longer matters.
fn edge<const S: usize, const PAST: bool>(
    matrix: &Matrix<S>,
    emissions: &Coded,
    period: usize,
    end: &[f64],
) -> Option<[f64; S]> {
    const RUN: usize = 16;
    let beyond = if PAST { period - 1 } else { emissions.periods() - period };
    let mut product: Matrix<S> = from_fn(|i| from_fn(|j| f64::from(i == j)));
    let (mut done, mut room) = (0, [0.0; MOST_STATES * RUN]);
    while done < beyond && !has_rank_one(&product) {
        let count = RUN.min(beyond - done);
        let from = if PAST { period - done - count } else { period + done };
        let table = ArrayViewMut2::from_shape((S, count), &mut room[..S * count]).ok()?;
        emissions.weights(from, table);
        for step in 0..count {
            let t = if PAST { count - 1 - step } else { step };
            let factor = |i: usize, k: usize| match PAST {
                true => matrix[i][k] * room[k * count + t],
                false => matrix[k][i] * room[i * count + t],
            };
            product = from_fn(|i| combine(&from_fn::<_, S, _>(|k| factor(i, k)), &product));
            if step % 4 == 3 || step + 1 == count {
                let scale = 1.0 / product.as_flattened().iter().sum::<f64>();
                product.as_flattened_mut().iter_mut().for_each(|x| *x *= scale);
            }
        }
        done = Some(done + count).filter(|done| *done <= MEMORY)?;
    }
    let mut found = combine(end, &product);
    normalise(&mut found);
    Some(found)
}

/// The sum of the `rows`, by their `weights`.
#[inline(always)]
fn combine<const S: usize>(weights: &[f64], rows: &Matrix<S>) -> [f64; S] {
    let mut total = rows[0].map(|x| weights[0] * x);
    for k in 1..S {
        (0..S).for_each(|j| total[j] += weights[k] * rows[k][j]);
    }
    total
}

fn has_rank_one<const S: usize>(matrix: &Matrix<S>) -> bool {
    // No run of moves makes up for so little.
    const NOTHING: f64 = 1e-200;
    let columns = combine(&[1.0; S], matrix);
    let total: f64 = columns.iter().sum();
    matrix.iter().all(|row| {
        let share = row.iter().sum::<f64>() / total;
        let near = |(x, column): (&f64, f64)| (x - share * column).abs() <= FORGOTTEN * x + NOTHING;
        row.iter().zip(columns).all(near)
    })
}

/// Fills the rows of `filtered` after its first. Each row of `weights` is scaled by a power
/// of two that keeps them in range, and the sum of the powers taken out is returned.
#[multiversion(targets("x86_64+avx512dq", "x86_64+avx2"))]
fn forward<const S: usize>(
    matrix: &[[Lanes; S]; S],
    weights: &mut [Lanes],
    filtered: &mut [Lanes],
) -> Lanes {
    let (first, filtered) = filtered.split_at_mut(S);
    let (mut now, mut powers): ([Lanes; S], _) = (from_fn(|j| first[j]), Lanes::ZERO);
    for (weights, filtered) in weights.chunks_exact_mut(S).zip(filtered.chunks_exact_mut(S)) {
        let (before, (power, scale)) = (now, sum(&now).magnitude());
        powers += power;
        for j in 0..S {
            let mut ahead = before[0] * matrix[0][j];
            for i in 1..S {
                ahead += before[i] * matrix[i][j];
            }
            weights[j] = weights[j] * scale;
            now[j] = ahead * weights[j];
            filtered[j] = now[j];
        }
    }
    powers
}

/// Carries `later` from the last row to the period before the first, and turns `weights`
/// into [`Tile::after`]. They are scaled so that the two sweeps' product sums to one.
#[multiversion(targets("x86_64+avx512dq", "x86_64+avx2"))]
fn backward<const S: usize>(
    matrix: &[[Lanes; S]; S],
    later: &mut [Lanes; S],
    filtered: &[Lanes],
    weights: &mut [Lanes],
    smoothed: &mut [Lanes],
) {
    let (mut now, filtered) = (*later, filtered[S..][..weights.len()].chunks_exact(S));
    let rows = weights.chunks_exact_mut(S).zip(filtered).zip(smoothed.chunks_exact_mut(S));
    for ((weights, filtered), smoothed) in rows.rev() {
        let mut after = now;
        for j in 0..S {
            smoothed[j] = filtered[j] * now[j];
            after[j] = weights[j] * now[j];
            weights[j] = after[j];
        }
        for i in 0..S {
            now[i] = dot(&matrix[i], &after);
        }
    }
    *later = now;
}

#[multiversion(targets("x86_64+avx512dq", "x86_64+avx2"))]
fn count_moves<const S: usize>(before: &[Lanes], after: &[Lanes], moves: &mut [[Lanes; S]; S]) {
    // A state at a time, so that the sums stay in registers.
    for (i, moves) in moves.iter_mut().enumerate() {
        let mut sums = *moves;
        for (before, after) in before.chunks_exact(S).zip(after.chunks_exact(S)) {
            for j in 0..S {
                sums[j] += before[i] * after[j];
            }
        }
        *moves = sums;
    }
}
