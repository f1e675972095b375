//! The forward and the backward recursion, on probabilities.
//!
//! Each period of a sweep waits for the last, so the two run side by side, in the
//! two lanes of a vector. A sweep rescales only when its sum grows small, which
//! keeps divisions and logs out of the loop.
//!
//! Densities under 1e-260 are flushed to zero, so the forward sweep can only lose
//! paths. The backward one adds [`MARGIN`], so it can only gain them. The truth
//! lies between, and the bounds below keep the two within rounding of each other.

use super::Transitions;
use crate::math::rows_mut;
use multiversion::multiversion;
use ndarray::ArrayViewMut2;
use std::array::from_fn;
use std::ops::Range;
use wide::{f64x2, CmpGe, CmpLe};

pub const MAX_STATES: usize = 64;

/// The most periods that are swept at once.
pub const BLOCK: usize = 512;

const FORWARD: usize = 0;
const BACKWARD: usize = 1;

const RESCALE_BELOW: f64 = 1e-30;
const RESCALE_ABOVE: f64 = 1e4;
const SMALLEST_SUM: f64 = 1e-110;

/// More than a flushed density can become by one rescaling.
const MARGIN: f64 = 1e-145;

/// The least that the product of the two sweeps may sum to.
pub const SMALLEST_PRODUCT: f64 = 1e-122;

/// What the sweeps held for one state, in each period of a block. The spare room
/// keeps the rows from lying a power of two apart, where they would compete for the cache.
pub struct Track {
    /// The forward sweep, with the period's density.
    pub forward: [f64; BLOCK + 8],
    /// The backward sweep, without it.
    pub backward: [f64; BLOCK + 8],
    /// The backward sweep in the next period, with that period's density.
    pub after: [f64; BLOCK + 8],
}

#[derive(Default)]
pub struct Trace {
    pub tracks: Vec<Track>,
    /// The periods in which either sweep has another scale than in the one before.
    pub rescaled: Vec<usize>,
}

/// `CAP` is room for the states.
#[derive(Clone, Copy)]
pub struct Sweeps<const CAP: usize> {
    /// In the last period seen, with its density.
    now: [f64x2; CAP],
    /// In the next period, without.
    next: [f64x2; CAP],
    /// The log of what rescaling took out of the forward sweep.
    taken: f64,
}

impl<const CAP: usize> Sweeps<CAP> {
    /// At the two ends of a series.
    pub fn new(initial: &[f64]) -> Self {
        let next = from_fn(|j| f64x2::new([initial.get(j).copied().unwrap_or(0.0), 1.0]));
        Self { now: [f64x2::ZERO; CAP], next, taken: 0.0 }
    }

    /// Takes over one sweep of `other`.
    fn adopt(&mut self, other: Self, lane: usize) {
        let mine = self.now.iter_mut().chain(&mut self.next);
        for (mine, theirs) in mine.zip(other.now.into_iter().chain(other.next)) {
            let mut lanes = mine.to_array();
            lanes[lane] = theirs.to_array()[lane];
            *mine = f64x2::new(lanes);
        }
        if lane == FORWARD {
            self.taken = other.taken;
        }
    }

    /// Takes in period `t` going forward, and `back` going backward from `last`.
    /// Returns whether it rescaled.
    #[inline(always)]
    fn step<const CONSTANT: bool>(
        &mut self,
        s: usize,
        [t, back, last]: [usize; 3],
        densities: impl Fn(usize) -> [f64; 2],
        matrices: &Matrices<CAP, CONSTANT>,
    ) -> Option<bool> {
        for j in 0..s {
            self.now[j] = self.next[j] * f64x2::new(densities(j));
        }
        // Sums hardly rise, so a look now and then misses no underflow. Each sweep
        // counts its own steps, and so is the same beside any stretch of the other.
        let due = [t % 4 == 0, (last - back) % 4 == 0];
        let rescale =
            (due[FORWARD] || due[BACKWARD]) && !is_in_range(sum(s, |j| self.now[j])).all();
        if rescale {
            let (factors, log) = rescaling(sum(s, |j| self.now[j]), due)?;
            (0..s).for_each(|j| self.now[j] *= factors);
            self.taken += log;
        }
        for j in 0..s {
            let term = |i: usize| self.now[i] * matrices.at([t, back.saturating_sub(1)], i, j);
            // Added in this order, the margin does not lengthen the wait.
            let rest = term(s - 1) + f64x2::new([0.0, MARGIN]);
            self.next[j] = if s > 1 { sum(s - 1, term) + rest } else { rest };
        }
        Some(rescale)
    }
}

#[inline(always)]
fn sum(terms: usize, term: impl Fn(usize) -> f64x2) -> f64x2 {
    (1..terms).fold(term(0), |total, k| total + term(k))
}

#[inline(always)]
fn is_in_range(totals: f64x2) -> f64x2 {
    totals.cmp_ge(f64x2::splat(RESCALE_BELOW)) & totals.cmp_le(f64x2::splat(RESCALE_ABOVE))
}

/// The factor for each sweep, and the log that the forward one takes out.
#[cold]
#[inline(never)]
fn rescaling(totals: f64x2, due: [bool; 2]) -> Option<(f64x2, f64)> {
    let totals = f64x2::new(from_fn(|lane| if due[lane] { totals.to_array()[lane] } else { 1.0 }));
    let divisors = is_in_range(totals).blend(f64x2::ONE, totals);
    let sound = totals.cmp_ge(f64x2::splat(SMALLEST_SUM)).all();
    sound.then(|| (f64x2::ONE / divisors, divisors.to_array()[FORWARD].ln()))
}

/// Each move for the forward sweep, beside its reverse for the backward one.
struct Matrices<'a, const CAP: usize, const CONSTANT: bool> {
    constant: [[f64x2; CAP]; CAP],
    varying: [[&'a [f64]; CAP]; CAP],
}

impl<'a, const CAP: usize, const CONSTANT: bool> Matrices<'a, CAP, CONSTANT> {
    #[inline(always)]
    fn new(transition: &'a Transitions, s: usize) -> Self {
        let varying: [[&[f64]; CAP]; CAP] = from_fn(|i| {
            from_fn(|j| if i < s && j < s { transition.of(i * s + j) } else { &[0.0] })
        });
        let constant = from_fn(|i| from_fn(|j| f64x2::new([varying[i][j][0], varying[j][i][0]])));
        Self { constant, varying }
    }

    #[inline(always)]
    fn at(&self, [t, back]: [usize; 2], from: usize, to: usize) -> f64x2 {
        if CONSTANT {
            self.constant[from][to]
        } else {
            f64x2::new([self.varying[from][to][t], self.varying[to][from][back]])
        }
    }
}

/// The number of states, and their rows. Up to five states `CAP` is their number,
/// and so the compiler unrolls every loop.
#[inline(always)]
fn rows<'a, const CAP: usize>(table: &'a mut ArrayViewMut2<f64>) -> (usize, [&'a [f64]; CAP]) {
    let (s, periods) = (if CAP <= 5 { CAP } else { table.nrows() }, table.ncols());
    let mut rows = rows_mut(table);
    (s, from_fn(|j| if j < s { &rows.next().unwrap_or_default()[..periods] } else { &[] }))
}

/// The sweeps as they enter each block of a whole table of `densities`.
pub fn edges<const CAP: usize, const CONSTANT: bool>(
    initial: &[f64],
    transition: &Transitions,
    densities: &mut ArrayViewMut2<f64>,
) -> Option<Vec<Sweeps<CAP>>> {
    let (periods, mut sweeps, mut t) = (densities.ncols(), Sweeps::new(initial), 0);
    let mut edges = vec![sweeps; periods.div_ceil(BLOCK)];
    while t < periods {
        let left = periods - t;
        if t % BLOCK == 0 {
            edges[t / BLOCK].adopt(sweeps, FORWARD);
        }
        if left % BLOCK == 0 {
            edges[left / BLOCK - 1].adopt(sweeps, BACKWARD);
        }
        let until = t + (BLOCK - t % BLOCK).min((left - 1) % BLOCK + 1);
        (sweeps, t) = (advance::<CAP, CONSTANT>(&sweeps, transition, t..until, densities)?, until);
    }
    Some(edges)
}

#[multiversion(targets("x86_64+avx2"))]
fn advance<const CAP: usize, const CONSTANT: bool>(
    start: &Sweeps<CAP>,
    transition: &Transitions,
    steps: Range<usize>,
    densities: &mut ArrayViewMut2<f64>,
) -> Option<Sweeps<CAP>> {
    let periods = densities.ncols();
    let (s, table) = rows::<CAP>(densities);
    let (matrices, mut sweeps) = (Matrices::<CAP, CONSTANT>::new(transition, s), *start);
    for (t, back) in steps.map(|t| (t, periods - 1 - t)) {
        sweeps.step(s, [t, back, periods - 1], |j| [table[j][t], table[j][back]], &matrices)?;
    }
    // Returned whole, `sweeps` would live in memory and not in registers.
    Some(Sweeps { now: from_fn(|j| sweeps.now[j]), next: from_fn(|j| sweeps.next[j]), ..sweeps })
}

/// Fills `trace` for a block that starts in period `from`, of a series that ends in
/// `last`. Returns the log-likelihood up to the block's end.
#[multiversion(targets("x86_64+avx2"))]
pub fn sweep<const CAP: usize, const CONSTANT: bool>(
    start: &Sweeps<CAP>,
    transition: &Transitions,
    [from, last]: [usize; 2],
    densities: &mut ArrayViewMut2<f64>,
    trace: &mut Trace,
) -> Option<f64> {
    let periods = densities.ncols();
    assert!(periods <= BLOCK);
    let (s, table) = rows::<CAP>(densities);
    let matrices = Matrices::<CAP, CONSTANT>::new(transition, s);
    let blank = || [0.0; BLOCK + 8];
    trace.tracks.resize_with(s, || Track { forward: blank(), backward: blank(), after: blank() });
    trace.rescaled.clear();
    let (tracks, mut sweeps) = (&mut trace.tracks[..s], *start);
    for (t, back) in (0..periods).zip((0..periods).rev()) {
        for j in 0..s {
            tracks[j].after[back] = sweeps.now[j].to_array()[BACKWARD];
            tracks[j].backward[back] = sweeps.next[j].to_array()[BACKWARD];
        }
        if sweeps.step(
            s,
            [from + t, from + back, last],
            |j| [table[j][t], table[j][back]],
            &matrices,
        )? {
            trace.rescaled.extend([t, back]);
        }
        for j in 0..s {
            tracks[j].forward[t] = sweeps.now[j].to_array()[FORWARD];
        }
    }
    Some(sweeps.taken + sum(s, |j| sweeps.now[j]).to_array()[FORWARD].ln())
}
