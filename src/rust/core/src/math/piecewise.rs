//! Smooth functions as short polynomials, for loops that would call them millions of times.

use super::lanes::{Lanes, LANES};
use std::array::from_fn;
use std::f64::consts::PI;
use std::hint::black_box;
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

    /// The number of the piece that holds `x`, if there is such a piece, and the place in it.
    #[inline(always)]
    fn locate(&self, x: f64) -> (u64, f64) {
        // Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
        const ROUND: f64 = 6_755_399_441_055_744.0;
        let place = (x - self.start) * PIECES - 0.5;
        let shifted = place + ROUND;
        (shifted.to_bits().wrapping_sub(ROUND.to_bits()), 2.0 * (place - (shifted - ROUND)))
    }

    #[inline(always)]
    fn piece(&self, number: u64) -> Option<&[[f64; N]; TERMS]> {
        self.pieces.get(usize::try_from(number).ok()?)
    }

    /// `None` outside the range.
    #[inline(always)]
    pub fn at(&self, x: f64) -> Option<[f64; N]> {
        let (number, u) = self.locate(x);
        let c = self.piece(number)?;
        let (square, fourth) = (u * u, (u * u) * (u * u));
        let four = |k: usize, j: usize| {
            (c[k][j] + u * c[k + 1][j]) + square * (c[k + 2][j] + u * c[k + 3][j])
        };
        Some(from_fn(|j| four(0, j) + fourth * four(4, j)))
    }

    /// The same in each lane, for one, two or four functions. `outside` gives them beyond the range.
    #[inline(always)]
    pub fn in_lanes(&self, x: Lanes, outside: impl Fn(f64) -> [f64; N]) -> [Lanes; N] {
        const WIDTH: usize = 4;
        let (mut numbers, mut u) = ([0; LANES], x);
        for k in 0..LANES {
            (numbers[k], u.0[k]) = self.locate(x.0[k]);
        }
        let stride = [u * u * (u * u), u * u, u][N / 2];
        // Each lane has a piece of its own, so vectors first run along that piece's coefficients,
        // and only then across the lanes. The compiler keeps the two apart only if it is made to.
        let mut parts = [[0.0; WIDTH]; LANES];
        let (numbers, stride, parts) = black_box((&numbers, &stride, &mut parts));
        for k in 0..LANES {
            let Some(piece) = self.piece(numbers[k]) else {
                parts[k][..N].copy_from_slice(&outside(x.0[k]));
                continue;
            };
            let (c, mut part) = (piece.as_flattened(), [0.0; WIDTH]);
            for j in 0..WIDTH {
                part[j] = c[c.len() - WIDTH + j];
                for row in (0..c.len() / WIDTH - 1).rev() {
                    part[j] = c[row * WIDTH + j] + stride.0[k] * part[j];
                }
            }
            parts[k] = part;
        }
        let (parts, mut values) = (black_box(parts), [Lanes::ZERO; N]);
        for j in (0..WIDTH).rev() {
            let mut column = Lanes::ZERO;
            for k in 0..LANES {
                column.0[k] = parts[k][j];
            }
            values[j % N] = if j + N < WIDTH { column + u * values[j % N] } else { column };
        }
        values
    }
}
