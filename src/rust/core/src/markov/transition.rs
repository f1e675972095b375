//! Transition matrices, constant or a multinomial logit in covariates.

use super::LN_ZERO;
use crate::math::normalise;
use crate::math::relative::exponentiate;
use crate::math::vector::{exp_in_place, larger, RUN};
use multiversion::multiversion;
use ndarray::{aview_mut1, ArrayView2, ArrayViewMut2};

/// A matrix at covariates of zero, and the shifts of the log of each move's weight.
#[derive(Clone, Copy)]
pub struct Logit<'a> {
    pub states: usize,
    pub transition: &'a [f64],
    /// At `(from * states + to) * terms + term`. Empty for a constant matrix.
    pub slopes: &'a [f64],
}

/// The matrices of a series. Move `k` is `from * states + to`, and its chance in
/// period `t` is that of making it between `t` and `t + 1`.
#[derive(Debug, Clone, Default)]
pub struct Transitions {
    /// At `k * periods + t`.
    values: Vec<f64>,
    /// One when a matrix serves every period.
    periods: usize,
}

impl Transitions {
    pub fn new(logit: Logit, terms: ArrayView2<f64>) -> Self {
        let mut transition = Self::default();
        transition.fill(logit, terms);
        transition
    }

    pub fn fill(&mut self, logit: Logit, terms: ArrayView2<f64>) {
        if logit.slopes.iter().all(|x| *x == 0.0) {
            self.periods = 1;
            logit.transition.clone_into(&mut self.values);
            return;
        }
        self.periods = terms.nrows();
        self.values.resize(logit.transition.len() * self.periods, 0.0);
        for (from, row) in self.values.chunks_exact_mut(logit.states * self.periods).enumerate() {
            match logit.states {
                2 => fill_row_of_two(logit, terms, from, row),
                _ => fill_row(logit, terms, from, row),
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
fn fill_row(logit: Logit, terms: ArrayView2<f64>, from: usize, row: &mut [f64]) {
    let (s, (periods, count)) = (logit.states, terms.dim());
    let mut table = ArrayViewMut2::from_shape((s, periods), &mut *row).expect("the row fits");
    for (k, mut logs) in (from * s..).zip(table.rows_mut()) {
        logs.fill(log_weight(logit, k));
        for (slope, term) in logit.slopes[k * count..].iter().zip(terms.columns()) {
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
fn fill_row_of_two(logit: Logit, terms: ArrayView2<f64>, from: usize, row: &mut [f64]) {
    let ((periods, count), k) = (terms.dim(), 2 * from);
    let (first, second) = row.split_at_mut(periods);
    first.fill(log_weight(logit, k) - log_weight(logit, k + 1));
    for (m, term) in (k * count..).zip(terms.columns()) {
        aview_mut1(first).scaled_add(logit.slopes[m] - logit.slopes[m + count], &term);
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

fn log_weight(logit: Logit, k: usize) -> f64 {
    logit.transition[k].ln().max(LN_ZERO)
}

/// The distribution one step after `probs`.
pub fn advance(probs: &[f64], matrix: &[f64]) -> Vec<f64> {
    let s = probs.len();
    (0..s).map(|j| (0..s).map(|i| probs[i] * matrix[i * s + j]).sum()).collect()
}

pub fn identity(states: usize) -> Vec<f64> {
    (0..states * states).map(|k| f64::from(k % (states + 1) == 0)).collect()
}

/// The matrix of `steps` steps, by repeated squaring.
pub fn power(matrix: &[f64], states: usize, steps: u64) -> Vec<f64> {
    let times = |a: &[f64], b: &[f64]| -> Vec<f64> {
        let mut product: Vec<f64> = a.chunks(states).flat_map(|row| advance(row, b)).collect();
        product.chunks_mut(states).for_each(|row| _ = normalise(row));
        product
    };
    let mut result = identity(states);
    let mut square = matrix.to_vec();
    for bit in 0..u64::BITS - steps.leading_zeros() {
        if steps >> bit & 1 == 1 {
            result = times(&result, &square);
        }
        square = times(&square, &square);
    }
    result
}
