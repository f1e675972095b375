//! Smooth functions as short polynomials, for loops that would call them millions of times.

use std::array::from_fn;
use std::f64::consts::PI;
use std::ops::Range;

const TERMS: usize = 8;

/// Pieces to a unit. A normal tail then keeps 11 digits at eight deviations, and 14 at three.
const PIECES: f64 = 16.0;

/// `N` functions of one number, each interpolated at Chebyshev's points in every piece.
#[derive(Debug, Clone)]
pub struct Piecewise<const N: usize> {
    start: f64,
    /// The coefficients of the powers of the place in the piece, which runs from -1 to 1.
    pieces: Vec<[[f64; N]; TERMS]>,
}

impl<const N: usize> Piecewise<N> {
    pub fn new(range: Range<f64>, functions: impl Fn(f64) -> [f64; N]) -> Self {
        let nodes: [f64; TERMS] = from_fn(|k| (PI * (k as f64 + 0.5) / TERMS as f64).cos());
        let piece = |index: usize| {
            let centre = range.start + (index as f64 + 0.5) / PIECES;
            let mut c = nodes.map(|node| functions(centre + 0.5 * node / PIECES));
            // Newton's divided differences, and then their expansion in powers.
            for order in 1..TERMS {
                for k in (order..TERMS).rev() {
                    c[k] = from_fn(|j| (c[k][j] - c[k - 1][j]) / (nodes[k] - nodes[k - order]));
                }
            }
            for (order, node) in nodes.iter().enumerate().rev() {
                for k in order..TERMS - 1 {
                    c[k] = from_fn(|j| c[k][j] - node * c[k + 1][j]);
                }
            }
            c
        };
        let count = ((range.end - range.start) * PIECES) as usize;
        Self { start: range.start, pieces: (0..count).map(piece).collect() }
    }

    /// `None` outside the range.
    #[inline]
    pub fn at(&self, x: f64) -> Option<[f64; N]> {
        let place = Some((x - self.start) * PIECES).filter(|place| *place >= 0.0)?;
        let c = self.pieces.get(place as u32 as usize)?;
        let u = 2.0 * (place - f64::from(place as u32)) - 1.0;
        let (square, fourth) = (u * u, (u * u) * (u * u));
        let four = |k: usize, j: usize| {
            (c[k][j] + u * c[k + 1][j]) + square * (c[k + 2][j] + u * c[k + 3][j])
        };
        Some(from_fn(|j| four(0, j) + fourth * four(4, j)))
    }
}
