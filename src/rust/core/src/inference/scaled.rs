//! The fast forward-backward recursion, on probabilities.
//!
//! It rescales only when the forward vector grows small, which keeps divisions
//! and logs out of the loop. It gives up where underflow could matter, and
//! [`super::log_space`] takes over.

use crate::model::transition::Moves;

pub const MAX_STATES: usize = 64;

const RESCALE_BELOW: f64 = 1e-50;

// Densities under 1e-260 were flushed to zero. These two bounds keep what such a
// loss can grow to below 1e-30 of the likelihood.
const SMALLEST_SUM: f64 = 1e-130;
const LARGEST_BACKWARD: f64 = 1e100;

/// Tables are at `state * periods + period`.
pub struct Pass<'a> {
    pub first: &'a [f64],
    pub moves: &'a Moves,
    /// Densities on the way in, smoothed probabilities on the way out.
    pub table: &'a mut [f64],
    /// Filled with the filtered probabilities, up to a factor in each period.
    pub forward: &'a mut [f64],
    pub rescaled: &'a mut Vec<(usize, f64)>,
    /// Filled with the expected number of each move, at `from * states + to`.
    pub counts: &'a mut [f64],
    /// Empty, or filled with each period's share of `counts`, at
    /// `(to * states + from) * (periods - 1) + period`.
    pub pairs: &'a mut [f64],
}

/// The log-likelihood, or `None` where it cannot be trusted.
pub fn forward_backward(pass: Pass) -> Option<f64> {
    // A literal number of states lets the compiler unroll every loop.
    match pass.first.len() {
        1 => run::<1>(pass, 1),
        2 => run::<2>(pass, 2),
        3 => run::<3>(pass, 3),
        4 => run::<4>(pass, 4),
        5 => run::<5>(pass, 5),
        states => run::<MAX_STATES>(pass, states),
    }
}

#[inline(always)]
fn sum(terms: usize, term: impl Fn(usize) -> f64) -> f64 {
    (1..terms).fold(term(0), |total, k| total + term(k))
}

#[inline(always)]
fn run<const CAP: usize>(pass: Pass, s: usize) -> Option<f64> {
    let Pass { first, moves, table, forward, rescaled, counts, pairs } = pass;
    let periods = table.len() / s;
    let columns = |all| -> [&mut [f64]; CAP] {
        let mut columns = <[f64]>::chunks_exact_mut(all, periods);
        std::array::from_fn(|_| columns.next().unwrap_or_default())
    };
    let (table, forward) = (columns(table), columns(forward));
    assert!((0..s).all(|j| table[j].len() == periods && forward[j].len() == periods));
    rescaled.clear();

    let (mut loglik, mut total) = (0.0, 1.0);
    let (mut ahead, mut now) = ([0.0; CAP], [0.0; CAP]);
    ahead[..s].copy_from_slice(first);
    for t in 0..periods {
        for j in 0..s {
            now[j] = ahead[j] * table[j][t];
        }
        total = sum(s, |j| now[j]);
        if !(RESCALE_BELOW..=1.0 / RESCALE_BELOW).contains(&total) {
            if total < SMALLEST_SUM {
                return None;
            }
            let factor = 1.0 / total;
            now[..s].iter_mut().for_each(|x| *x *= factor);
            rescaled.push((t, factor));
            loglik += total.ln();
            total = 1.0;
        }
        let matrix = moves.at(t, s);
        for j in 0..s {
            forward[j][t] = now[j];
            ahead[j] = sum(s, |i| now[i] * matrix[i * s + j]);
        }
    }

    let mut backward = [1.0 / total; CAP];
    let mut moved = [[0.0; CAP]; CAP];
    let mut largest = 0.0;
    let mut next_rescaled = rescaled.pop().unwrap_or((0, 1.0));
    for t in (1..periods).rev() {
        for j in 0..s {
            ahead[j] = table[j][t] * backward[j];
            table[j][t] = forward[j][t] * backward[j];
        }
        if next_rescaled.0 == t {
            ahead[..s].iter_mut().for_each(|x| *x *= next_rescaled.1);
            next_rescaled = rescaled.pop().unwrap_or((0, 1.0));
        }
        let matrix = moves.at(t - 1, s);
        for i in 0..s {
            let before = forward[i][t - 1];
            for j in 0..s {
                now[j] = matrix[i * s + j] * ahead[j];
                moved[i][j] += before * now[j];
            }
            backward[i] = sum(s, |j| now[j]);
            if !pairs.is_empty() {
                for j in 0..s {
                    pairs[(j * s + i) * (periods - 1) + t - 1] = before * now[j];
                }
            }
        }
        largest += sum(s, |i| backward[i]);
    }
    for i in 0..s {
        table[i][0] = forward[i][0] * backward[i];
        counts[i * s..(i + 1) * s].copy_from_slice(&moved[i][..s]);
    }
    (largest < LARGEST_BACKWARD).then_some(loglik + total.ln())
}
