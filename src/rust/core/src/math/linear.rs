//! Dense systems of a few unknowns.

use ndarray::Array2;

/// Solves `a x = b` by elimination with row pivots. `None` if `a` is singular.
pub fn solve(mut a: Array2<f64>, mut b: Vec<f64>) -> Option<Vec<f64>> {
    let n = b.len();
    for k in 0..n {
        let pivot = k + super::arg_max((k..n).map(|i| a[[i, k]].abs()));
        for j in k..n {
            a.swap([k, j], [pivot, j]);
        }
        b.swap(k, pivot);
        for i in k + 1..n {
            let factor = a[[i, k]] / a[[k, k]];
            for j in k..n {
                a[[i, j]] -= factor * a[[k, j]];
            }
            b[i] -= factor * b[k];
        }
    }
    for k in (0..n).rev() {
        b[k] = (b[k] - (k + 1..n).map(|j| a[[k, j]] * b[j]).sum::<f64>()) / a[[k, k]];
    }
    b.iter().all(|x| x.is_finite()).then_some(b)
}

/// The inverse of the transpose of `lower`: a root of the inverse of `lower` times its transpose.
pub fn inverse_root(lower: &Array2<f64>) -> Array2<f64> {
    let mut root = Array2::<f64>::eye(lower.nrows());
    for (j, mut row) in root.outer_iter_mut().enumerate() {
        for i in j..row.len() {
            row[i] = (row[i] - (j..i).map(|k| lower[[i, k]] * row[k]).sum::<f64>()) / lower[[i, i]];
        }
    }
    root
}

/// The lower Cholesky factor. `None` unless `a` is positive definite.
pub fn cholesky(a: &Array2<f64>) -> Option<Array2<f64>> {
    let mut lower = Array2::<f64>::zeros(a.dim());
    for i in 0..a.nrows() {
        for j in 0..=i {
            let rest = a[[i, j]] - (0..j).map(|k| lower[[i, k]] * lower[[j, k]]).sum::<f64>();
            lower[[i, j]] = if i == j { rest.sqrt() } else { rest / lower[[j, j]] };
        }
    }
    lower.diag().iter().all(|x| *x > 0.0).then_some(lower)
}
