//! Stretches of a long series that are worked on side by side, one to a lane.

use super::Emissions;
use crate::math::lanes::{Lanes, LANES};
use ndarray::ArrayViewMut2;

/// The rows that are loaded at once, within the fastest cache.
pub const TILE: usize = 128;

/// The most states that are worked on in stripes.
pub const MOST_STATES: usize = 4;

/// Row `r` of lane `k` is period `first + k * stride + r`.
#[derive(Clone, Copy)]
pub struct Stripes {
    pub first: usize,
    /// Zero makes every lane a copy of the first.
    pub stride: usize,
    pub rows: usize,
}

impl Stripes {
    /// The lanes that are not copies.
    pub fn lanes(self) -> usize {
        if self.stride == 0 {
            1
        } else {
            LANES
        }
    }

    pub fn period(self, lane: usize, row: usize) -> usize {
        self.first + lane * self.stride + row
    }

    /// Each tile, with the row in which it starts.
    pub fn tiles(self) -> impl DoubleEndedIterator<Item = (usize, Self)> {
        (0..self.rows).step_by(TILE).map(move |row| {
            (row, Self { first: self.first + row, rows: TILE.min(self.rows - row), ..self })
        })
    }
}

/// What [`Emissions::side_by_side`] does unless it knows better: a lane at a time.
pub fn transpose(emissions: &(impl Emissions + ?Sized), tile: Stripes, cells: &mut [Lanes]) {
    let (s, mut room) = (cells.len() / tile.rows, [0.0; MOST_STATES * TILE]);
    for lane in 0..LANES {
        let table = ArrayViewMut2::from_shape((s, tile.rows), &mut room[..s * tile.rows]);
        emissions.log_densities(tile.period(lane, 0), table.expect("the tile fits"));
        for (j, values) in room.chunks_exact(tile.rows).take(s).enumerate() {
            for (row, value) in cells.chunks_exact_mut(s).zip(values) {
                row[j].0[lane] = *value;
            }
        }
    }
}
