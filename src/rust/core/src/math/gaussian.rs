//! Normal distributions of a few dimensions, and the Gauss-Hermite rule.

use std::array::from_fn;

#[derive(Debug, Clone, Copy)]
pub struct Normal<const N: usize> {
    pub mean: [f64; N],
    pub covariance: [[f64; N]; N],
}

/// A small matrix times a vector.
#[inline]
pub fn times<const M: usize, const N: usize>(matrix: &[[f64; N]; M], x: [f64; N]) -> [f64; M] {
    matrix.map(|row| row.iter().zip(x).map(|(a, b)| a * b).sum())
}

impl<const N: usize> Normal<N> {
    pub fn standard() -> Self {
        Self { mean: [0.0; N], covariance: from_fn(|i| from_fn(|j| f64::from(i == j))) }
    }

    /// The distribution of a linear function.
    pub fn mapped<const M: usize>(&self, map: impl Fn([f64; N]) -> [f64; M]) -> Normal<M> {
        let half = self.covariance.map(&map);
        Normal { mean: map(self.mean), covariance: from_fn(|j| map(from_fn(|i| half[i][j]))) }
    }

    pub fn moved(self, by: [f64; N]) -> Self {
        Self { mean: from_fn(|i| self.mean[i] + by[i]), ..self }
    }

    /// The lower Cholesky factor. A coordinate that the earlier ones fix has a column of zeros.
    pub fn root(&self) -> [[f64; N]; N] {
        let mut root = [[0.0; N]; N];
        for i in 0..N {
            for j in 0..=i {
                let known: f64 = (0..j).map(|k| root[i][k] * root[j][k]).sum();
                let rest = self.covariance[i][j] - known;
                if i == j {
                    root[i][i] = rest.max(0.0).sqrt();
                } else if root[j][j] > 0.0 {
                    root[i][j] = rest / root[j][j];
                }
            }
        }
        root
    }

    /// The point that standard normal `scores` stand for, given [`Normal::root`].
    #[inline]
    pub fn at(&self, root: &[[f64; N]; N], scores: [f64; N]) -> [f64; N] {
        let gap = times(root, scores);
        from_fn(|i| self.mean[i] + gap[i])
    }
}

/// The nodes and weights that integrate polynomials below degree `2 * size` against the
/// standard normal. The nodes are the roots of a Hermite polynomial, found by Newton's method
/// from above with the larger roots divided out.
pub fn hermite_rule(size: usize) -> Vec<(f64, f64)> {
    // The orthonormal polynomials of the last two degrees.
    let last_two = |x: f64| {
        (0..size).fold((0.0, 1.0), |(before, now), k| {
            (now, (x * now - (k as f64).sqrt() * before) / (k as f64 + 1.0).sqrt())
        })
    };
    let mut rule: Vec<(f64, f64)> = vec![];
    for _ in 0..size {
        let mut x = rule.last().map_or(2.0 * (size as f64).sqrt(), |node| node.0 - 0.1);
        for _ in 0..200 {
            let (before, value) = last_two(x);
            let found: f64 = rule.iter().map(|node| 1.0 / (x - node.0)).sum();
            let step = value / ((size as f64).sqrt() * before - value * found);
            x -= step;
            if step.abs() < 1e-14 {
                break;
            }
        }
        rule.push((x, 1.0 / (size as f64 * last_two(x).0.powi(2))));
    }
    rule
}
