//! The fast forward-backward recursion, on probabilities.
//!
//! It gives up where underflow could matter, and [`super::log_space`] takes over.
//!
//! A long series is cut into blocks that stay in the cache. The sweeps first run
//! through to find their values at the blocks' edges. Blocks are then independent,
//! so threads may share them and change no bit.

use super::sweep::{edges, sweep, Sweeps, Trace, SMALLEST_PRODUCT};
use super::{Transitions, BLOCK, MAX_STATES};
use crate::job::share_out;
use crate::math::rows_mut;
use crate::math::vector::dot;
use multiversion::multiversion;
use ndarray::{ArrayViewMut2, Axis};
use std::cell::RefCell;

pub struct Pass<'a> {
    pub initial: &'a [f64],
    pub transition: &'a Transitions,
    /// Filled with the smoothed probabilities, at `state * periods + period`.
    pub table: &'a mut [f64],
    /// Filled with the expected number of each move, at `from * states + to`.
    pub counts: &'a mut [f64],
    /// Empty, or filled with each period's share of `counts`, at
    /// `(to * states + from) * (periods - 1) + period`.
    pub pairs: &'a mut [f64],
}

/// Fills a row for each state with the densities from a given period on, none
/// above one, and returns the log of the factor that they leave out.
pub type Densities<'a> = &'a (dyn Fn(usize, ArrayViewMut2<f64>) -> f64 + Sync);

/// The log-likelihood, or `None` where it cannot be trusted.
pub fn forward_backward(pass: Pass, densities: Densities) -> Option<f64> {
    let run = match (pass.initial.len(), pass.transition.is_constant()) {
        (1, true) => run::<1, true>,
        (2, true) => run::<2, true>,
        (3, true) => run::<3, true>,
        (4, true) => run::<4, true>,
        (5, true) => run::<5, true>,
        (2, false) => run::<2, false>,
        (3, false) => run::<3, false>,
        (..=12, true) => run::<12, true>,
        (..=12, false) => run::<12, false>,
        (_, true) => run::<MAX_STATES, true>,
        (_, false) => run::<MAX_STATES, false>,
    };
    run(pass, densities)
}

// One for each thread, since clearing a new one costs as much as a short pass.
thread_local!(static TRACE: RefCell<Trace> = RefCell::default());

struct Block<'a> {
    from: usize,
    table: ArrayViewMut2<'a, f64>,
    /// Without rows if they are not wanted.
    pairs: ArrayViewMut2<'a, f64>,
}

fn run<const CAP: usize, const CONSTANT: bool>(
    Pass { initial, transition, table, counts, pairs }: Pass,
    densities: Densities,
) -> Option<f64> {
    let (s, periods) = (initial.len(), table.len() / initial.len());
    let rows = if pairs.is_empty() { 0 } else { s * s };
    let mut table = ArrayViewMut2::from_shape((s, periods), table).ok()?;
    let mut pairs = ArrayViewMut2::from_shape((rows, periods - 1), pairs).ok()?;
    let smooth = |mut block: Block, start: &Sweeps<CAP>, counts: &mut [f64]| {
        TRACE.with_borrow_mut(|trace| {
            let place = [block.from, periods - 1];
            let loglik = sweep::<CAP, CONSTANT>(start, transition, place, &mut block.table, trace)?;
            combine(block, transition, trace, counts).then_some(loglik)
        })
    };
    if periods <= BLOCK {
        let taken = densities(0, table.view_mut());
        let block = Block { from: 0, table: table.view_mut(), pairs: pairs.view_mut() };
        return Some(taken + smooth(block, &Sweeps::new(initial), counts)?);
    }

    let blocks = table.axis_chunks_iter_mut(Axis(1), BLOCK).enumerate().collect();
    let taken = share_out(periods, blocks, |(k, block)| densities(k * BLOCK, block));
    let edges = edges::<CAP, CONSTANT>(initial, transition, &mut table)?;
    let mut pairs = pairs.axis_chunks_iter_mut(Axis(1), BLOCK);
    let blocks = table.axis_chunks_iter_mut(Axis(1), BLOCK).enumerate().map(|(k, table)| {
        // A last block of one period has no moves.
        let pairs = pairs.next().unwrap_or_else(|| ndarray::aview_mut2::<f64, 0>(&mut []));
        Block { from: k * BLOCK, table, pairs }
    });
    let found = share_out(periods, blocks.collect(), |block| {
        let (start, mut counts) = (&edges[block.from / BLOCK], vec![0.0; s * s]);
        Some((smooth(block, start, &mut counts)?, counts))
    });
    counts.fill(0.0);
    let mut loglik = 0.0;
    for block in found {
        let (so_far, moved) = block?;
        counts.iter_mut().zip(moved).for_each(|(count, more)| *count += more);
        loglik = so_far;
    }
    Some(taken.iter().sum::<f64>() + loglik)
}

/// Fills the block and its `counts` from its sweeps. False if they cannot be trusted.
#[multiversion(targets("x86_64+avx2"))]
fn combine(
    mut block: Block,
    transition: &Transitions,
    trace: &mut Trace,
    counts: &mut [f64],
) -> bool {
    let Trace { tracks, rescaled } = trace;
    let (s, periods, steps) = (tracks.len(), block.table.ncols(), block.pairs.ncols());

    // The product of the sweeps has the same sum from one rescaling to the next.
    rescaled.extend([0, periods]);
    rescaled.sort_unstable();
    rescaled.dedup();
    for stretch in rescaled.windows(2).map(|ends| ends[0]..ends[1]) {
        let t = stretch.start;
        let total: f64 = tracks.iter().map(|track| track.forward[t] * track.backward[t]).sum();
        if total < SMALLEST_PRODUCT {
            return false;
        }
        let scale = 1.0 / total;
        for (track, row) in tracks.iter_mut().zip(rows_mut(&mut block.table)) {
            let sweeps = track.forward[stretch.clone()].iter_mut().zip(&track.backward[t..]);
            for ((forward, backward), smoothed) in sweeps.zip(&mut row[t..]) {
                *forward *= scale;
                *smoothed = *forward * backward;
            }
        }
    }

    let mut rows = rows_mut(&mut block.pairs);
    for (j, i) in (0..s).flat_map(|j| (0..s).map(move |i| (j, i))) {
        let (before, after) = (&tracks[i].forward[..steps], &tracks[j].after[..steps]);
        let (pairs, count) = (rows.next(), &mut counts[i * s + j]);
        if let [chance] = transition.of(i * s + j) {
            *count = chance * dot(before, after);
            for ((pair, before), after) in
                pairs.unwrap_or_default().iter_mut().zip(before).zip(after)
            {
                *pair = before * after * chance;
            }
            continue;
        }
        let mut spare;
        let pairs = match pairs {
            Some(pairs) => pairs,
            None => {
                spare = [0.0; BLOCK];
                &mut spare[..steps]
            }
        };
        let cells = pairs.iter_mut().zip(before).zip(after);
        for (((pair, before), after), chance) in cells.zip(&transition.of(i * s + j)[block.from..])
        {
            *pair = before * after * chance;
        }
        *count = dot(pairs, &[1.0; BLOCK]);
    }
    true
}
