//! The posterior of [`super::forgetting`], laid out by period.

use super::coded::Coded;
use super::forgetting::{blocks, smooth, Tile};
use super::scaled::Pass;
use super::Emissions;
use crate::math::lanes::{Lanes, LANES};
use crate::math::rows_mut;
use multiversion::multiversion;
use ndarray::{ArrayViewMut2, Axis};
use std::array::from_fn;
use std::cell::RefCell;

/// A block's columns of the tables of a [`Pass`].
struct Columns<'a> {
    first: usize,
    table: ArrayViewMut2<'a, f64>,
    /// Without rows if they are not wanted.
    pairs: ArrayViewMut2<'a, f64>,
}

/// Does what [`super::scaled::forward_backward`] does, by [`smooth`].
pub fn forward_backward(pass: Pass, emissions: &Coded) -> Option<f64> {
    let Pass { initial, transition, table, counts, pairs } = pass;
    let (s, periods, matrix) = (initial.len(), emissions.periods(), transition.at(0));
    let rows = if pairs.is_empty() { 0 } else { s * s };
    let mut pairs = ArrayViewMut2::from_shape((rows, periods - 1), pairs).ok()?;
    let table = ArrayViewMut2::from_shape((s, periods), table).ok()?;
    let (mut head, mut table) = table.split_at(Axis(1), 1);
    let mut parts = vec![];
    for block in blocks(periods) {
        let length = block.lanes() * block.rows;
        let (tables, moves) = (table.split_at(Axis(1), length), pairs.split_at(Axis(1), length));
        parts.push(Columns { first: block.first, table: tables.0, pairs: moves.0 });
        (table, pairs) = (tables.1, moves.1);
    }
    let visit = |columns: &mut Columns, tile: Tile| write(&matrix, columns, &tile);
    let (loglik, first) = smooth((initial, transition), emissions, counts, &mut parts, visit)?;
    head.iter_mut().zip(first).for_each(|(cell, prob)| *cell = prob);
    Some(loglik)
}

// A block's factors of its pairs wait here, because memory is quickest written in long rows.
thread_local!(static FACTORS: RefCell<Vec<f64>> = RefCell::default());

fn write(matrix: &[f64], columns: &mut Columns, tile: &Tile) {
    let ((s, length), at) = (columns.table.dim(), tile.stripes.first - columns.first);
    if columns.pairs.is_empty() {
        for (j, row) in rows_mut(&mut columns.table).enumerate() {
            unpack(tile, &tile.smoothed[j..], s, &mut row[at..]);
        }
        return;
    }
    FACTORS.with_borrow_mut(|factors| {
        factors.resize(factors.len().max(2 * s * length), 0.0);
        let (before, after) = factors.split_at_mut(s * length);
        for j in 0..s {
            unpack(tile, &tile.before[j..], s, &mut before[j * length + at..]);
            unpack(tile, &tile.after[j..], s, &mut after[j * length + at..]);
        }
        // Tiles come last to first.
        if at == 0 {
            multiply(matrix, before, after, columns);
        }
    });
}

/// Puts each `s`-th of the `cells` in its period of `row`, which starts with the tile.
#[multiversion(targets("x86_64+avx2"))]
fn unpack(tile: &Tile, cells: &[Lanes], s: usize, row: &mut [f64]) {
    const RUN: usize = 4;
    let (stride, rows) = (tile.stripes.stride, tile.stripes.rows);
    let whole = if stride > 0 { rows - rows % RUN } else { 0 };
    for from in (0..whole).step_by(RUN) {
        let run: [&Lanes; RUN] = from_fn(|k| &cells[(from + k) * s]);
        for lane in 0..LANES {
            let values = [run[0].0[lane], run[1].0[lane], run[2].0[lane], run[3].0[lane]];
            row[lane * stride + from..][..RUN].copy_from_slice(&values);
        }
    }
    for t in whole..rows {
        (0..tile.stripes.lanes()).for_each(|lane| row[lane * stride + t] = cells[t * s].0[lane]);
    }
}

/// Fills the pairs, and a state's smoothed probability as the sum of those that end in it.
#[multiversion(targets("x86_64+avx2"))]
fn multiply(matrix: &[f64], before: &[f64], after: &[f64], columns: &mut Columns) {
    // Rows that advance together wait for memory together.
    const RUN: usize = 16;
    let (s, length) = columns.table.dim();
    let mut pairs: Vec<_> = rows_mut(&mut columns.pairs).collect();
    let mut smoothed: Vec<_> = rows_mut(&mut columns.table).collect();
    let whole = length - length % RUN;
    for from in (0..whole).step_by(RUN) {
        multiply_run::<RUN>(matrix, [before, after], from, &mut pairs, &mut smoothed[..s]);
    }
    for t in whole..length {
        multiply_run::<1>(matrix, [before, after], t, &mut pairs, &mut smoothed[..s]);
    }
}

#[inline(always)]
fn multiply_run<const RUN: usize>(
    matrix: &[f64],
    [before, after]: [&[f64]; 2],
    from: usize,
    pairs: &mut [&mut [f64]],
    smoothed: &mut [&mut [f64]],
) {
    let (s, length) = (smoothed.len(), smoothed[0].len());
    for j in 0..s {
        let (after, mut sums) = (&after[j * length + from..][..RUN], [0.0; RUN]);
        for i in 0..s {
            let (before, chance) = (&before[i * length + from..][..RUN], matrix[i * s + j]);
            let products: [f64; RUN] = from_fn(|t| before[t] * after[t] * chance);
            (0..RUN).for_each(|t| sums[t] += products[t]);
            pairs[j * s + i][from..][..RUN].copy_from_slice(&products);
        }
        smoothed[j][from..][..RUN].copy_from_slice(&sums);
    }
}
