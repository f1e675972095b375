//! Counts, exposures and covariates on consecutive periods.

use crate::error::{promised, require, Error, Result};
use crate::family::Family;
use crate::job::{by_stretch, LONG};
use crate::math::special::ln_factorial;
use crate::math::vector::dot;
use ndarray::{Array2, ArrayViewMut1, Axis};
use std::ops::Range;

/// A cell is one group in one period, at `group * periods + period`.
/// A missing cell has no defaults and no exposure, so it says nothing.
#[derive(Debug, Clone)]
pub struct Series {
    pub periods: usize,
    pub groups: usize,
    pub defaults: Vec<f64>,
    pub exposure: Vec<f64>,
    /// Covariates of the rates: a row for each cell.
    pub rate_terms: Array2<f64>,
    /// Covariates of the transitions: row `t` drives the move to `t + 1`.
    pub move_terms: Array2<f64>,
    /// Where groups are grades: each cell's obligors by their grade at the period's end, then
    /// those that defaulted, then those withdrawn. Otherwise it has no columns.
    pub migrations: Array2<f64>,
}

impl Series {
    /// A series without covariates. NaN in `defaults` marks a missing cell.
    pub fn new(mut defaults: Vec<f64>, mut exposure: Vec<f64>, groups: usize) -> Result<Self> {
        let cells = defaults.len();
        require(cells > 0 && groups > 0, "The series is empty.")?;
        let even = exposure.len() == cells && cells.is_multiple_of(groups);
        promised(even, "counts and exposures differ in length")?;
        if defaults.iter().fold(false, |missing, d| missing | d.is_nan()) {
            for (d, n) in defaults.iter_mut().zip(&mut exposure).filter(|(d, _)| d.is_nan()) {
                (*d, *n) = (0.0, 0.0);
            }
        }
        let periods = cells / groups;
        let [rate_terms, move_terms, migrations] =
            [cells, periods, cells].map(|rows| Array2::zeros((rows, 0)));
        Ok(Self { periods, groups, defaults, exposure, rate_terms, move_terms, migrations })
    }

    pub fn with_migrations(self, migrations: Array2<f64>) -> Result<Self> {
        let even = migrations.dim() == (self.defaults.len(), self.groups + 2);
        promised(even, "the migrations do not have a row for each cell")?;
        Ok(Self { migrations, ..self })
    }

    pub fn with_terms(mut self, rate_terms: Array2<f64>, move_terms: Array2<f64>) -> Result<Self> {
        let even = rate_terms.nrows() == self.defaults.len() && move_terms.nrows() == self.periods;
        promised(even, "the covariates do not have a row for each period")?;
        let finite = rate_terms.iter().chain(&move_terms).all(|x| x.is_finite());
        require(finite, "A covariate is not finite.")?;
        (self.rate_terms, self.move_terms) = (rate_terms, move_terms);
        Ok(self)
    }

    /// Refuses counts that `family` cannot give, and names the first such row.
    pub fn check(&self, family: Family) -> Result<()> {
        // Adding 2^52 rounds to a whole number, without a call or a branch.
        const ROUND: f64 = 4_503_599_627_370_496.0;
        let whole = |x: f64| (0.0..=1e15).contains(&x) & (x + ROUND - ROUND == x);
        let all = 0..self.defaults.len();
        let unbounded = !family.is_bounded();
        let fits = |d: f64, n: f64| (d <= n) | (unbounded & (n > 0.0));
        let sound = |cells| {
            self.cells(cells).fold(true, |sound, (d, n)| sound & whole(d) & whole(n) & fits(d, n))
        };
        if by_stretch(all.clone(), &sound, |a, b| a & b) {
            return Ok(());
        }
        for (cell, (d, n)) in self.cells(all).enumerate() {
            let cause = if !whole(d) {
                "counts must be whole numbers from 0"
            } else if family.is_bounded() && !whole(n) {
                "the number at risk must be a whole number from 0"
            } else if !(0.0..=1e15).contains(&n) {
                "the exposure must be a finite number from 0"
            } else if d > n && (family.is_bounded() || n == 0.0) {
                "there cannot be more defaults than obligors"
            } else {
                continue;
            };
            return Err(Error::Input(format!(
                "In row {} the count is {d} and the exposure {n}, but {cause}.",
                cell + 1
            )));
        }
        Ok(())
    }

    fn cells(&self, cells: Range<usize>) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.defaults[cells.clone()].iter().copied().zip(self.exposure[cells].iter().copied())
    }

    /// The defaults and the exposure of a group, weighted by each row of `weights`.
    pub fn weigh(&self, group: usize, weights: &[f64]) -> Vec<[f64; 2]> {
        let (defaults, exposure) = self.group(group);
        let leaf = |periods: Range<usize>| {
            let rows = weights.chunks_exact(self.periods).map(|row| &row[periods.clone()]);
            rows.map(|row| {
                [dot(row, &defaults[periods.start..]), dot(row, &exposure[periods.start..])]
            })
            .collect()
        };
        by_stretch(0..self.periods, &leaf, |early: Vec<[f64; 2]>, late| {
            early.iter().zip(late).map(|(a, b)| [a[0] + b[0], a[1] + b[1]]).collect()
        })
    }

    /// The counts and exposures of one group.
    pub fn group(&self, group: usize) -> (&[f64], &[f64]) {
        let cells = group * self.periods..(group + 1) * self.periods;
        (&self.defaults[cells.clone()], &self.exposure[cells])
    }

    /// The shift of one cell's rate on the link scale.
    #[inline]
    pub fn shift(&self, cell: usize, effects: &[f64]) -> f64 {
        effects.iter().enumerate().map(|(k, effect)| effect * self.rate_terms[[cell, k]]).sum()
    }

    /// A group's overall rate, kept just inside the boundary.
    pub fn pooled_rate(&self, group: usize) -> f64 {
        let (d, n) = self.group(group);
        let (d, n) = (d.iter().sum::<f64>(), n.iter().sum::<f64>());
        if n == 0.0 {
            return 0.01;
        }
        let rate = d.max(0.25) / n;
        if rate == 1.0 {
            1.0 - 0.25 / n.max(1.0)
        } else {
            rate
        }
    }

    /// The given periods, in the given order, with their covariates.
    pub fn select(&self, periods: &[usize]) -> Self {
        let cells: Vec<usize> = (0..self.groups)
            .flat_map(|g| periods.iter().map(move |t| g * self.periods + t))
            .collect();
        let rows = |terms: &Array2<f64>, rows: &[usize]| match terms.ncols() {
            0 => Array2::zeros((rows.len(), 0)),
            _ => terms.select(Axis(0), rows),
        };
        Self {
            periods: periods.len(),
            groups: self.groups,
            defaults: cells.iter().map(|&c| self.defaults[c]).collect(),
            exposure: cells.iter().map(|&c| self.exposure[c]).collect(),
            rate_terms: rows(&self.rate_terms, &cells),
            move_terms: rows(&self.move_terms, periods),
            migrations: rows(&self.migrations, &cells),
        }
    }

    /// The part of the log-likelihood that no parameter touches.
    pub fn constant(&self, family: Family) -> f64 {
        // On a long series a table of factorials is cheaper than logs per period.
        let count = self.defaults.len();
        let tabled = family.facts().limit == Family::Binomial && count > LONG;
        let size = if tabled { (count / 16).min(200_000) } else { 0 };
        let table: Vec<f64> = (0..size).map(|k| ln_factorial(k as f64)).collect();
        let term = |(d, n): (f64, f64)| match table.get(n as u32 as usize) {
            Some(whole) => whole - table[(n - d) as u32 as usize] - table[d as u32 as usize],
            None => family.constant(d, n),
        };
        by_stretch(0..count, &|cells| self.cells(cells).map(term).sum(), |a, b| a + b)
    }
}

/// Gives a covariate mean zero and variance one, and returns what they were, the second as
/// its root. That is zero for a covariate that is constant to rounding.
pub fn standardise(mut values: ArrayViewMut1<f64>) -> (f64, f64) {
    let (count, first) = (values.len() as f64, values.first().copied().unwrap_or(0.0));
    // From the first value, so that a large level costs no digits.
    let centre = first + values.iter().map(|x| (x - first) / count).sum::<f64>();
    // Dividing by a typical size first keeps the squares from overflowing.
    let size = values.iter().map(|x| (x - centre).abs() / count).sum::<f64>();
    if size <= 4e-16 * centre.abs() {
        return (centre, 0.0);
    }
    let squares = values.iter().map(|x| ((x - centre) / size).powi(2)).sum::<f64>();
    let scale = size * (squares / count).sqrt();
    values.mapv_inplace(|x| (x - centre) / scale);
    (centre, scale)
}
