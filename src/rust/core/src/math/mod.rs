//! Small numerical tools.

pub mod gaussian;
pub mod lanes;
pub mod legendre;
pub mod linear;
pub mod piecewise;
pub mod relative;
pub mod search;
pub mod special;
pub mod vector;

use ndarray::{ArrayViewMut1, ArrayViewMut2};
use rand::Rng;

/// The rows of a table that keeps each row together in memory.
#[inline]
pub fn rows_mut<'a>(table: &'a mut ArrayViewMut2<f64>) -> impl Iterator<Item = &'a mut [f64]> {
    let whole = |row| ArrayViewMut1::into_slice(row).expect("each row lies together");
    table.outer_iter_mut().map(whole)
}

/// The log of a sum of exponentials, without overflow.
pub fn log_sum_exp(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    if top == f64::NEG_INFINITY {
        return top;
    }
    top + terms.map(|x| (x - top).exp()).sum::<f64>().ln()
}

/// Scales weights to sum to one, if they can, and returns their former sum.
pub fn normalise(weights: &mut [f64]) -> f64 {
    let total: f64 = weights.iter().sum();
    if total > 0.0 {
        weights.iter_mut().for_each(|w| *w /= total);
    }
    total
}

/// The position of the first largest value.
pub fn arg_max(values: impl Iterator<Item = f64>) -> usize {
    let mut best = (0, f64::NEG_INFINITY);
    for (index, value) in values.enumerate() {
        if value > best.1 {
            best = (index, value);
        }
    }
    best.0
}

/// Draws a position with the given probabilities.
pub fn pick(probs: impl IntoIterator<Item = f64>, random: &mut impl Rng) -> usize {
    let mut left: f64 = random.random();
    let mut last = 0;
    for (index, p) in probs.into_iter().enumerate().filter(|(_, p)| *p > 0.0) {
        last = index;
        left -= p;
        if left < 0.0 {
            break;
        }
    }
    last
}

pub fn normal(random: &mut impl Rng) -> f64 {
    random.sample(rand_distr::StandardNormal)
}
