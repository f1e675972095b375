//! The parameters, and the one-period matrix that they give.

use super::process::Process;
use super::regimes::Regimes;
use super::{Climate, Cycle, Migration, MOST_GRADES};
use crate::error::{promised, require, Result};
use crate::family::Link;
use crate::math::special::normal_cdf;
use crate::model::{split, Block};
use ndarray::Array2;
use std::ops::Range;

/// Where each block lies among the flat parameters, which have no bounds but the thresholds' order.
pub struct Places {
    pub thresholds: Range<usize>,
    pub effects: Range<usize>,
    pub precisions: Range<usize>,
    pub cycle: Range<usize>,
    pub drift: Range<usize>,
    pub gaps: Range<usize>,
    pub switches: Range<usize>,
    pub withdrawal: Range<usize>,
    pub withdrawal_precision: Range<usize>,
    pub size: usize,
}

impl Migration {
    /// * `thresholds`: for each starting grade, falling to that of default. They rise with the grade.
    /// * `precisions`, `withdrawal_precision`: logs.
    /// * `cycle`: the log of the loading, and the inverse tanh of the autocorrelation.
    /// * `drift`: the logs of the standard deviations of the level and the stretch.
    /// * `gaps`: the log of each regime's shift less that of the one before.
    /// * `switches`: for each regime, the log odds of each other regime against staying.
    /// * `withdrawal`: each grade's log odds.
    pub fn layout(&self, terms: usize) -> [Block; 9] {
        let (ar, drift, states) = match self.cycle {
            Cycle::Ar { drift } => (true, drift, 1),
            Cycle::Regimes(states) => (false, false, states),
        };
        let only = |present: bool, size: usize| vec![if present { size } else { 0 }];
        [
            ("thresholds", vec![self.grades, self.grades]),
            ("effects", vec![terms]),
            ("precisions", only(self.dispersion, self.grades)),
            ("cycle", only(ar, 2)),
            ("drift", only(drift, 2)),
            ("gaps", vec![states - 1]),
            ("switches", vec![states * (states - 1)]),
            ("withdrawal", only(self.absorb, self.grades)),
            ("withdrawal_precision", only(self.absorb && self.dispersion, 1)),
        ]
    }

    pub(super) fn places(&self, terms: usize) -> Places {
        let mut size = 0;
        let mut blocks = self.layout(terms).into_iter();
        let mut next = || {
            let start = size;
            size += blocks.next().map_or(0, |block| block.1.iter().product());
            start..size
        };
        Places {
            thresholds: next(),
            effects: next(),
            precisions: next(),
            cycle: next(),
            drift: next(),
            gaps: next(),
            switches: next(),
            withdrawal: next(),
            withdrawal_precision: next(),
            size,
        }
    }

    pub fn read(&self, terms: usize, flat: &[f64]) -> Result<Params> {
        promised((2..=MOST_GRADES).contains(&self.grades), "there are too few or many grades")?;
        let [thresholds, effects, precisions, cycle, drift, gaps, switches, withdrawal, last] =
            split(self.layout(terms), flat)?;
        require(flat.iter().all(|x| x.abs() < 100.0), "A parameter is out of range.")?;
        let precision = |logs: &[f64], k: usize| logs.get(k).map_or(f64::INFINITY, |x| x.exp());
        let each_grade = || 0..self.grades;
        Ok(Params {
            grades: self.grades,
            thresholds: thresholds.into(),
            effects: effects.into(),
            precisions: each_grade().map(|g| precision(precisions, g)).collect(),
            withdrawal: each_grade()
                .map(|g| withdrawal.get(g).map_or(0.0, |x| Link::Logit.rate(*x)))
                .collect(),
            withdrawal_precision: precision(last, 0),
            hidden: match self.cycle {
                Cycle::Ar { .. } => Hidden::Factor(Process::new(cycle, drift, self.per_year)),
                Cycle::Regimes(_) => Hidden::Regimes(Regimes::new(gaps, switches)?),
            },
        })
    }
}

pub enum Hidden {
    Factor(Process),
    Regimes(Regimes),
}

pub struct Params {
    pub grades: usize,
    /// At `from * grades + k`: that between grade `k` and the next worse state.
    pub thresholds: Vec<f64>,
    pub effects: Vec<f64>,
    /// Of each starting grade's Dirichlet distribution. Infinite without dispersion.
    pub precisions: Vec<f64>,
    pub withdrawal: Vec<f64>,
    pub withdrawal_precision: f64,
    pub hidden: Hidden,
}

/// A point on the probit scale with its nearer tail, so that rare moves keep their digits.
#[derive(Clone, Copy)]
pub struct Edge {
    pub x: f64,
    tail: f64,
}

impl Edge {
    pub const TOP: Self = Self { x: f64::INFINITY, tail: 0.0 };
    pub const BOTTOM: Self = Self { x: f64::NEG_INFINITY, tail: 0.0 };

    #[inline]
    pub fn at(x: f64) -> Self {
        Self { x, tail: normal_cdf(-x.abs()) }
    }

    /// The probability between this edge and a lower one.
    #[inline]
    pub fn down_to(self, lower: Self) -> f64 {
        let between = match (self.x > 0.0, lower.x > 0.0) {
            (true, true) => lower.tail - self.tail,
            (true, false) => 1.0 - self.tail - lower.tail,
            (false, _) => self.tail - lower.tail,
        };
        between.max(1e-300)
    }
}

/// Fills `row` with the probabilities of the states that lie between falling `edges`.
pub fn fill_between(edges: impl Iterator<Item = f64>, row: &mut [f64]) {
    let mut upper = Edge::TOP;
    for (prob, lower) in row.iter_mut().zip(edges.map(Edge::at).chain([Edge::BOTTOM])) {
        *prob = std::mem::replace(&mut upper, lower).down_to(lower);
    }
}

impl Params {
    pub fn thresholds_of(&self, grade: usize) -> &[f64] {
        &self.thresholds[grade * self.grades..][..self.grades]
    }

    /// A grade's probabilities of each grade and of default, for those not withdrawn.
    pub fn fill_row(&self, grade: usize, [shift, stretch]: Climate, row: &mut [f64]) {
        let scale = stretch.exp();
        fill_between(self.thresholds_of(grade).iter().map(|c| scale * c + shift), row);
    }

    /// Grades by grades, default and withdrawal. `fill` gives a grade's probabilities for those
    /// not withdrawn, and may change its probability of withdrawal.
    pub fn matrix(&self, mut fill: impl FnMut(usize, &mut [f64], &mut f64)) -> Array2<f64> {
        let width = self.grades + 2;
        let mut values = vec![0.0; self.grades * width];
        for (grade, row) in values.chunks_exact_mut(width).enumerate() {
            let (rated, mut withdrawn) = (&mut row[..width - 1], self.withdrawal[grade]);
            fill(grade, rated, &mut withdrawn);
            rated.iter_mut().for_each(|prob| *prob *= 1.0 - withdrawn);
            row[width - 1] = withdrawn;
        }
        Array2::from_shape_vec((self.grades, width), values).expect("the rows fit")
    }
}
