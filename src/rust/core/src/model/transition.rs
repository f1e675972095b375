//! Transition matrices, constant or a multinomial logit in covariates.

use super::Params;
use crate::math::normalise;
use crate::math::vector::exp_in_place;
use ndarray::ArrayView2;

/// The matrices of a series, each at `from * states + to`.
#[derive(Debug, Clone, Default)]
pub struct Moves {
    values: Vec<f64>,
    /// Zero when one matrix serves every period.
    stride: usize,
}

impl Moves {
    pub fn new(params: &Params, terms: ArrayView2<f64>) -> Self {
        let mut moves = Self::default();
        moves.fill(params, terms);
        moves
    }

    pub fn fill(&mut self, params: &Params, terms: ArrayView2<f64>) {
        let s = params.states();
        self.values.clear();
        if params.slopes.iter().all(|x| *x == 0.0) {
            self.stride = 0;
            self.values.extend_from_slice(&params.moves);
            return;
        }
        self.stride = s * s;
        self.values.resize(terms.nrows() * s * s, 0.0);
        let count = terms.ncols();
        for (k, weight) in params.moves.iter().enumerate() {
            let base = weight.ln().max(-1e200);
            self.values.chunks_exact_mut(s * s).for_each(|matrix| matrix[k] = base);
            for (slope, term) in params.slopes[k * count..].iter().zip(terms.columns()) {
                for (matrix, x) in self.values.chunks_exact_mut(s * s).zip(term) {
                    matrix[k] += slope * x;
                }
            }
        }
        for row in self.values.chunks_exact_mut(s) {
            let top = row.iter().copied().fold(f64::MIN, f64::max);
            row.iter_mut().for_each(|x| *x -= top);
        }
        exp_in_place(&mut self.values);
        self.values.chunks_exact_mut(s).for_each(|row| {
            normalise(row);
        });
    }

    pub fn is_constant(&self) -> bool {
        self.stride == 0
    }

    /// The matrix of the move from period `t` to `t + 1`.
    #[inline(always)]
    pub fn at(&self, t: usize, states: usize) -> &[f64] {
        &self.values[t * self.stride..][..states * states]
    }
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
