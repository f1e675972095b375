//! A long series that repeats a few values, whose densities are found once for each.

use super::stripes::{Stripes, TILE};
use super::{forgetting, Emissions, Posterior};
use crate::error::{zeros, Result};
use crate::job::LONG;
use crate::math::lanes::{Lanes, LANES};
use crate::math::vector::{dot, larger};
use crate::math::{relative::exponentiate, rows_mut};
use multiversion::multiversion;
use ndarray::{Array2, ArrayViewMut2};
use std::array::from_fn;
use std::ops::Range;

/// The position of each period's value among `values`.
pub struct Codes {
    codes: Vec<u16>,
    /// NaN, for a missing period, and then each whole number from the least to the largest.
    pub values: Vec<f64>,
}

impl Codes {
    /// `None` unless the series is long, and its values are whole numbers in a narrow range.
    pub fn of<T: Copy>(series: &[T], value: impl Fn(T) -> f64) -> Option<Self> {
        let (least, largest) = (series.len() > LONG).then(|| range(series, &value))?;
        let widest = (series.len() / 8).min(usize::from(u16::MAX) - 1) as f64;
        if !(0.0..widest).contains(&(largest - least)) || least < 0.0 || largest > 1e15 {
            return None;
        }
        let mut codes = vec![];
        codes.try_reserve_exact(series.len()).ok()?;
        codes.resize(series.len(), 0);
        let whole = (0..=(largest - least) as u16).map(|k| least + f64::from(k));
        let values = std::iter::once(f64::NAN).chain(whole).collect();
        encode(series, &value, least, &mut codes).then_some(Self { codes, values })
    }

    pub fn periods(&self) -> usize {
        self.codes.len()
    }

    /// The sum over `periods` of what `table` holds for each value.
    pub fn total(&self, table: &[f64], periods: Range<usize>) -> f64 {
        let (runs, mut sums) = (self.codes[periods].chunks_exact(4), [0.0; 4]);
        let rest: f64 = runs.remainder().iter().map(|&code| table[usize::from(code)]).sum();
        for run in runs {
            (0..4).for_each(|k| sums[k] += table[usize::from(run[k])]);
        }
        sums.iter().sum::<f64>() + rest
    }

    /// For each row of `weights`, its weighted sums of what the `tables` hold for each value.
    pub fn weigh(&self, tables: [&[f64]; 2], weights: &[f64]) -> Vec<[f64; 2]> {
        let (mut sums, mut room) = (vec![[0.0; 2]; weights.len() / self.periods()], [0.0; TILE]);
        for from in (0..self.periods()).step_by(TILE) {
            let values = &mut room[..TILE.min(self.periods() - from)];
            for (k, table) in tables.iter().enumerate() {
                self.look_up(table, from, values);
                for (sums, row) in sums.iter_mut().zip(weights.chunks_exact(self.periods())) {
                    sums[k] += dot(values, &row[from..]);
                }
            }
        }
        sums
    }

    fn look_up(&self, table: &[f64], from: usize, row: &mut [f64]) {
        row.iter_mut()
            .zip(&self.codes[from..])
            .for_each(|(x, &code)| *x = table[usize::from(code)]);
    }

    /// Fills `cells`, at `row * N + table`. Returns each lane's sum of what `summed` holds.
    #[inline(always)]
    fn gather<const N: usize>(
        &self,
        tables: [&[f64]; N],
        summed: Option<&[f64]>,
        tile: Stripes,
        cells: &mut [Lanes],
    ) -> Lanes {
        let count = self.values.len();
        let (tables, summed) = (tables.map(|table| &table[..count]), summed.map(|x| &x[..count]));
        let codes: [&[u16]; LANES] = from_fn(|k| &self.codes[tile.period(k, 0)..][..tile.rows]);
        let mut sums = Lanes::ZERO;
        for (row, cells) in (0..tile.rows).zip(cells.chunks_exact_mut(N)) {
            let codes: [usize; LANES] = from_fn(|lane| usize::from(codes[lane][row]));
            for j in 0..N {
                cells[j] = Lanes(from_fn(|lane| tables[j][codes[lane]]));
            }
            if let Some(summed) = summed {
                sums += Lanes(from_fn(|lane| summed[codes[lane]]));
            }
        }
        sums
    }
}

/// The least and the largest value that is not NaN.
#[multiversion(targets("x86_64+avx512dq", "x86_64+avx2"))]
fn range<T: Copy, F: Fn(T) -> f64>(series: &[T], value: &F) -> (f64, f64) {
    let (runs, mut below, mut above) =
        (series.chunks_exact(LANES), Lanes::from(f64::MIN), Lanes::from(f64::MIN));
    // The last run overlaps the others, and so is whole.
    for run in runs.chain(series.rchunks_exact(LANES).take(1)) {
        let values = Lanes(from_fn(|k| value(run[k])));
        (below, above) = ((-values).max(below), values.max(above));
    }
    let top = |lanes: Lanes| std::hint::black_box(lanes).0.into_iter().fold(f64::MIN, larger);
    (-top(below), top(above))
}

/// False if a value is not whole.
#[multiversion(targets("x86_64+avx512dq", "x86_64+avx2"))]
fn encode<T: Copy, F: Fn(T) -> f64>(
    series: &[T],
    value: &F,
    least: f64,
    codes: &mut [u16],
) -> bool {
    // Adding 2^52 rounds to a whole number and leaves it in the low bits.
    const ROUND: f64 = 4_503_599_627_370_496.0;
    let mut errors = 0;
    for (code, &x) in codes.iter_mut().zip(series) {
        let x = larger(value(x), least - 1.0);
        errors |= (x + ROUND - ROUND - x).to_bits();
        *code = (x - (least - 1.0) + ROUND).to_bits() as u16;
    }
    errors == 0
}

/// The densities of a coded series. Each table has a column for each value.
pub struct Coded<'a> {
    codes: &'a Codes,
    logs: Array2<f64>,
    weights: Array2<f64>,
    /// The logs that `weights` leave out.
    tops: Vec<f64>,
}

impl<'a> Coded<'a> {
    /// `values` has a period for each of the values of `codes`.
    pub fn new(codes: &'a Codes, states: usize, values: &dyn Emissions) -> Result<Self> {
        let logs =
            Array2::from_shape_vec((states, values.periods()), zeros(states * values.periods())?);
        let mut logs = logs.expect("the table fits");
        values.log_densities(0, logs.view_mut());
        let tops =
            logs.columns().into_iter().map(|logs| logs.fold(f64::MIN, |a, b| a.max(*b))).collect();
        let mut weights = logs.clone();
        exponentiate(weights.view_mut());
        Ok(Self { codes, logs, weights, tops })
    }

    fn look_up(&self, tables: &Array2<f64>, from: usize, mut table: ArrayViewMut2<f64>) {
        for (j, row) in rows_mut(&mut table).enumerate() {
            self.codes.look_up(row_of(tables, j), from, row);
        }
    }

    /// As [`Emissions::side_by_side`], for [`Emissions::weights`].
    pub fn weights_side_by_side<const S: usize>(
        &self,
        tile: Stripes,
        cells: &mut [Lanes],
    ) -> Lanes {
        self.codes.gather::<S>(from_fn(|j| row_of(&self.weights, j)), Some(&self.tops), tile, cells)
    }

    /// What [`Codes::weigh`] makes of the smoothed probabilities, without a table of them.
    /// Sets the chain's `counts`. `None` if the chain does not suit.
    pub fn weigh(&self, chain: &mut Posterior, tables: [&[f64]; 2]) -> Option<Weighed> {
        let Posterior { initial, transition, counts, .. } = chain;
        let s = Some(initial.len()).filter(|s| forgetting::suits(*s, transition))?;
        let mut parts = vec![vec![[0.0; 2]; s]; forgetting::blocks(self.periods()).len()];
        let visit = |sums: &mut Vec<[f64; 2]>, tile: forgetting::Tile| {
            let mut values = [Lanes::ZERO; 2 * TILE];
            self.codes.gather(tables, None, tile.stripes, &mut values);
            weigh_tile(&tile, &values, sums);
        };
        counts.resize(s * s, 0.0);
        let (loglik, first) =
            forgetting::smooth((initial, transition), self, counts, &mut parts, visit)?;
        let sum = |j: usize, k: usize| {
            first[j] * self.codes.total(tables[k], 0..1)
                + parts.iter().map(|part| part[j][k]).sum::<f64>()
        };
        Some(Weighed { loglik, sums: (0..s).map(|j| [sum(j, 0), sum(j, 1)]).collect(), first })
    }
}

pub struct Weighed {
    pub loglik: f64,
    pub sums: Vec<[f64; 2]>,
    /// The first period's smoothed probabilities.
    pub first: Vec<f64>,
}

#[multiversion(targets("x86_64+avx512dq", "x86_64+avx2"))]
fn weigh_tile(tile: &forgetting::Tile, values: &[Lanes], sums: &mut [[f64; 2]]) {
    let s = sums.len();
    for (j, sums) in sums.iter_mut().enumerate() {
        let mut lanes = [Lanes::ZERO; 2];
        for (smoothed, values) in tile.smoothed.chunks_exact(s).zip(values.chunks_exact(2)) {
            lanes[0] += smoothed[j] * values[0];
            lanes[1] += smoothed[j] * values[1];
        }
        // Through memory, or the compiler would split the vectors for the sums below.
        for (sum, lanes) in sums.iter_mut().zip(std::hint::black_box(lanes)) {
            *sum += lanes.0[..tile.stripes.lanes()].iter().sum::<f64>();
        }
    }
}

fn row_of(table: &Array2<f64>, row: usize) -> &[f64] {
    &table.as_slice().expect("the rows lie in order")[row * table.ncols()..]
}

impl Emissions for Coded<'_> {
    fn periods(&self) -> usize {
        self.codes.periods()
    }

    fn log_densities(&self, from: usize, table: ArrayViewMut2<f64>) {
        self.look_up(&self.logs, from, table);
    }

    fn weights(&self, from: usize, table: ArrayViewMut2<f64>) -> f64 {
        let periods = from..from + table.ncols();
        self.look_up(&self.weights, from, table);
        self.codes.total(&self.tops, periods)
    }

    fn coded(&self) -> Option<&Coded<'_>> {
        Some(self)
    }

    fn side_by_side(&self, tile: Stripes, cells: &mut [Lanes]) {
        let row = |j| row_of(&self.logs, j);
        match self.logs.nrows() {
            2 => self.codes.gather::<2>(from_fn(row), None, tile, cells),
            3 => self.codes.gather::<3>(from_fn(row), None, tile, cells),
            _ => self.codes.gather::<4>(from_fn(row), None, tile, cells),
        };
    }
}
