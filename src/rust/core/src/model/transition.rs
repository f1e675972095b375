//! Transition matrices, constant or a multinomial logit in covariates.

use super::emission::LN_ZERO;
use super::Params;
use crate::math::normalise;
use crate::math::relative::exponentiate;
use crate::math::vector::{exp_in_place, larger, RUN};
use multiversion::multiversion;
use ndarray::{aview_mut1, ArrayView2, ArrayViewMut2};

/// The matrices of a series. Move `k` is `from * states + to`, and its chance in
/// period `t` is that of making it between `t` and `t + 1`.
#[derive(Debug, Clone, Default)]
pub struct Moves {
    /// At `k * periods + t`.
    values: Vec<f64>,
    /// One when a matrix serves every period.
    periods: usize,
}

impl Moves {
    pub fn new(params: &Params, terms: ArrayView2<f64>) -> Self {
        let mut moves = Self::default();
        moves.fill(params, terms);
        moves
    }

    pub fn fill(&mut self, params: &Params, terms: ArrayView2<f64>) {
        if params.slopes.iter().all(|x| *x == 0.0) {
            self.periods = 1;
            self.values.clone_from(&params.moves);
            return;
        }
        self.periods = terms.nrows();
        self.values.resize(params.moves.len() * self.periods, 0.0);
        for (from, row) in self.values.chunks_exact_mut(params.states() * self.periods).enumerate()
        {
            match params.states() {
                2 => fill_row_of_two(params, terms, from, row),
                _ => fill_row(params, terms, from, row),
            }
        }
    }

    pub fn is_constant(&self) -> bool {
        self.periods == 1
    }

    /// The chances of move `k`: one for each period, or one for all.
    #[inline(always)]
    pub fn of(&self, k: usize) -> &[f64] {
        &self.values[k * self.periods..][..self.periods]
    }

    #[inline(always)]
    pub fn chance(&self, t: usize, k: usize) -> f64 {
        self.of(k)[if self.is_constant() { 0 } else { t }]
    }

    /// The matrix of period `t`.
    pub fn at(&self, t: usize) -> Vec<f64> {
        (0..self.values.len() / self.periods).map(|k| self.chance(t, k)).collect()
    }
}

/// The chances of the moves out of one state, at `to * periods + t`.
#[multiversion(targets("x86_64+avx2"))]
fn fill_row(params: &Params, terms: ArrayView2<f64>, from: usize, row: &mut [f64]) {
    let (s, (periods, count)) = (params.states(), terms.dim());
    let mut table = ArrayViewMut2::from_shape((s, periods), &mut *row).expect("the row fits");
    for (k, mut logs) in (from * s..).zip(table.rows_mut()) {
        logs.fill(log_weight(params, k));
        for (slope, term) in params.slopes[k * count..].iter().zip(terms.columns()) {
            if *slope != 0.0 {
                logs.scaled_add(*slope, &term);
            }
        }
    }
    exponentiate(table);
    for start in (0..periods).step_by(RUN) {
        let mut totals = [0.0; RUN];
        let totals = &mut totals[..RUN.min(periods - start)];
        for weights in row.chunks_exact(periods) {
            totals.iter_mut().zip(&weights[start..]).for_each(|(total, weight)| *total += weight);
        }
        for weights in row.chunks_exact_mut(periods) {
            weights[start..].iter_mut().zip(&*totals).for_each(|(weight, total)| *weight /= total);
        }
    }
}

/// As [`fill_row`]. Two moves have one set of odds.
#[multiversion(targets("x86_64+avx2"))]
fn fill_row_of_two(params: &Params, terms: ArrayView2<f64>, from: usize, row: &mut [f64]) {
    let ((periods, count), k) = (terms.dim(), 2 * from);
    let (first, second) = row.split_at_mut(periods);
    first.fill(log_weight(params, k) - log_weight(params, k + 1));
    for (m, term) in (k * count..).zip(terms.columns()) {
        aview_mut1(first).scaled_add(params.slopes[m] - params.slopes[m + count], &term);
    }
    second.iter_mut().zip(&*first).for_each(|(x, log_odds)| *x = -log_odds.abs());
    exp_in_place(second);
    for (first, second) in first.iter_mut().zip(second) {
        let likelier = 1.0 / (1.0 + *second);
        let (rarer, leads) = (*second * likelier, f64::from(*first > 0.0));
        (*first, *second) =
            (larger(leads * likelier, rarer), larger((1.0 - leads) * likelier, rarer));
    }
}

fn log_weight(params: &Params, k: usize) -> f64 {
    params.moves[k].ln().max(LN_ZERO)
}

/// The distribution one step after `probs`.
pub fn advance(probs: &[f64], matrix: &[f64]) -> Vec<f64> {
    let s = probs.len();
    (0..s).map(|j| (0..s).map(|i| probs[i] * matrix[i * s + j]).sum()).collect()
}

/// The matrix of `steps` steps, by repeated squaring.
pub fn power(matrix: &[f64], states: usize, steps: u64) -> Vec<f64> {
    let times = |a: &[f64], b: &[f64]| -> Vec<f64> {
        let mut product: Vec<f64> = a.chunks(states).flat_map(|row| advance(row, b)).collect();
        product.chunks_mut(states).for_each(|row| {
            normalise(row);
        });
        product
    };
    let mut result: Vec<f64> =
        (0..states * states).map(|k| f64::from(k % (states + 1) == 0)).collect();
    let mut square = matrix.to_vec();
    for bit in 0..u64::BITS - steps.leading_zeros() {
        if steps >> bit & 1 == 1 {
            result = times(&result, &square);
        }
        square = times(&square, &square);
    }
    result
}
