//! Least squares over probability vectors.

use crate::math::arg_max;
use crate::math::linear::solve;
use ndarray::{Array2, ArrayView2};

/// The weights `alpha`, with rows on the simplex, that bring `alpha p` nearest to `q`.
pub fn weights(q: ArrayView2<f64>, p: ArrayView2<f64>) -> Array2<f64> {
    let gram = p.dot(&p.t());
    let mut alpha = q.dot(&p.t());
    for mut row in alpha.rows_mut() {
        let best = minimise(&gram, &row.to_vec());
        row.iter_mut().zip(best).for_each(|(slot, x)| *slot = x);
    }
    alpha
}

/// Minimises `x' gram x / 2 - target' x` on the simplex, by an active set.
fn minimise(gram: &Array2<f64>, target: &[f64]) -> Vec<f64> {
    let m = target.len();
    // A slope smaller than this, relative to the largest entry, is rounding.
    const ROUNDING: f64 = 1e-13;
    let tolerance = ROUNDING * gram.diag().fold(0.0, |top: f64, x| top.max(*x));
    let mut support = vec![arg_max((0..m).map(|k| target[k] - 0.5 * gram[[k, k]]))];
    let mut x = vec![0.0; m];
    x[support[0]] = 1.0;
    for _ in 0..10 * m {
        let descent = |k: usize| target[k] - (0..m).map(|l| gram[[k, l]] * x[l]).sum::<f64>();
        let entering = arg_max((0..m).map(descent));
        if descent(entering) <= descent(support[0]) + tolerance || support.contains(&entering) {
            break;
        }
        support.push(entering);
        // Moves toward the best point of the face, dropping whatever reaches zero first.
        while let Some(goal) = best_on_face(gram, target, &support) {
            let room = |i: usize| {
                if goal[i] < 0.0 {
                    x[support[i]] / (x[support[i]] - goal[i])
                } else {
                    1.0
                }
            };
            let blocking = arg_max((0..support.len()).map(|i| -room(i)));
            let length = room(blocking);
            for (&k, goal) in support.iter().zip(&goal) {
                x[k] = (x[k] + length * (goal - x[k])).max(0.0);
            }
            if length >= 1.0 {
                break;
            }
            x[support.remove(blocking)] = 0.0;
        }
    }
    x
}

/// The minimum over weights on `support` that sum to one, of any sign.
fn best_on_face(gram: &Array2<f64>, target: &[f64], support: &[usize]) -> Option<Vec<f64>> {
    let k = support.len();
    let system = Array2::from_shape_fn((k + 1, k + 1), |(i, j)| match (i < k, j < k) {
        (true, true) => gram[[support[i], support[j]]],
        (false, false) => 0.0,
        _ => 1.0,
    });
    solve(system, support.iter().map(|&i| target[i]).chain([1.0]).collect())
}

/// Replaces `x` by the nearest point of the simplex.
pub fn project(x: &mut [f64]) {
    let mut sorted = x.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let (mut sum, mut cut) = (0.0, 0.0);
    for (rank, value) in sorted.iter().enumerate() {
        sum += value;
        let level = (sum - 1.0) / (rank + 1) as f64;
        if *value > level {
            cut = level;
        }
    }
    x.iter_mut().for_each(|value| *value = (*value - cut).max(0.0));
}
