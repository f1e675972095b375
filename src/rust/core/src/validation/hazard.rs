//! The Laplace transform of the hazard that an AR(1) factor adds up over several periods.
//!
//! The factor's range is cut into panels about as wide as its innovation. What the other
//! periods contribute is smooth on that scale, and is kept at each panel's nodes. A period's
//! own term may be far sharper, so it is integrated finely against the nodes' polynomials.

use crate::error::Result;
use crate::job::Job;
use crate::math::legendre::{legendre, ORDER};
use crate::math::search::peak;
use crate::math::special::{ln_normal_cdf, normal_density};
use crate::math::vector::larger;
use ndarray::{linalg::general_mat_mul, Array2};
use num_complex::Complex64;
use std::array::from_fn;

/// Terms this far down on the log scale are left out.
const NEGLIGIBLE: f64 = 45.0;

#[derive(Clone, Copy)]
pub struct Hazard {
    pub threshold: f64,
    pub rho: f64,
    /// From -1, and below 1.
    pub phi: f64,
    pub periods: usize,
    /// The normal score of the smallest probability that matters.
    pub depth: f64,
}

/// Where a transform is wanted. All have a positive real part.
pub struct Arguments {
    pub values: Vec<Complex64>,
    /// If they climb a vertical line in even steps, which spares exponentials.
    pub step: Option<f64>,
}

impl Arguments {
    pub fn least_real(&self) -> f64 {
        self.values.iter().fold(f64::MAX, |least, s| s.re.min(least))
    }
}

/// A row for each node of a panel, in units of `exp(ln_scale)`. The columns are the real
/// and the imaginary part at each argument in turn.
#[derive(Clone)]
struct Block {
    ln_scale: f64,
    values: Array2<f64>,
}

impl Block {
    fn times(&self, other: &Self) -> Self {
        let (mut values, mut size) = (self.values.clone(), f64::MIN_POSITIVE);
        let whole = "a block lies together in memory";
        let pairs = values.as_slice_mut().expect(whole).chunks_exact_mut(2);
        for (a, b) in pairs.zip(other.values.as_slice().expect(whole).chunks_exact(2)) {
            (a[0], a[1]) = (a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]);
            size = larger(size, a[0].abs() + a[1].abs());
        }
        Self { ln_scale: self.ln_scale + other.ln_scale + size.ln(), values: values * size.recip() }
    }
}

struct Panel {
    nodes: [f64; ORDER],
    /// Each node's weight in an integral against one period's `exp(-s hazard)`.
    weights: Block,
}

impl Hazard {
    /// Of one period. At `phi = -1` the factor only changes its sign, and this is of them all.
    fn at(&self, z: f64) -> f64 {
        let one = |z: f64| {
            -ln_normal_cdf(-(self.threshold + self.rho.sqrt() * z) / (1.0 - self.rho).sqrt()).0
        };
        match self.phi == -1.0 {
            true => self.periods.div_ceil(2) as f64 * one(z) + (self.periods / 2) as f64 * one(-z),
            false => one(z),
        }
    }

    fn innovation(&self) -> f64 {
        ((1.0 - self.phi) * (1.0 + self.phi)).sqrt()
    }

    /// Normal draws beyond this are left out.
    fn reach(&self) -> f64 {
        self.depth.hypot(7.5)
    }

    /// The hazard is monotone within each. Those where it exceeds `most` are left out.
    fn panels(&self, s: &Arguments, most: f64) -> Vec<Panel> {
        let reach = self.reach();
        let (origin, width) = match self.phi == -1.0 {
            true => (peak(|z| -self.at(z), [-reach, reach]), 1.0),
            false => (0.0, self.innovation() * (7.0 / self.depth).min(2.5)),
        };
        let [first, last] = [-reach, reach].map(|end| ((end - origin) / width).floor() as i32);
        let edge = |k: i32| origin + f64::from(k) * width;
        (first..=last).filter_map(|k| self.panel([edge(k), edge(k + 1)], s, most)).collect()
    }

    fn panel(&self, [from, to]: [f64; 2], s: &Arguments, most: f64) -> Option<Panel> {
        let least = self.at(from).min(self.at(to));
        if least > most {
            return None;
        }
        let nodes = legendre(from, to).map(|node| node.0);
        let product = |j: usize, z: f64| {
            (0..ORDER).filter(|i| *i != j).map(|i| z - nodes[i]).product::<f64>()
        };
        let heights: [f64; ORDER] = from_fn(|j| product(j, nodes[j]));
        let (real, fastest) =
            (s.least_real(), s.values.iter().fold(0.0, |top, s| s.norm().max(top)));
        let mut values = Array2::zeros((ORDER, 2 * s.values.len()));
        let (mut terms, mut pieces) = (values.clone(), vec![(from, to)]);
        while let Some((from, to)) = pieces.pop() {
            let ends = [self.at(from), self.at(to)];
            let (low, high) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
            if real * (low - least) > NEGLIGIBLE || low > most {
                continue;
            }
            let smooth = high <= 100.0 * low || fastest * high < 1e-13;
            if !(smooth && fastest * (high - low) <= 16.0) && to - from > 1e-13 {
                let middle = 0.5 * (from + to);
                pieces.extend([(from, middle), (middle, to)]);
                continue;
            }
            let fine = legendre(from, to);
            for (&(z, weight), mut row) in fine.iter().zip(terms.rows_mut()) {
                let hazard = self.at(z);
                let direct = |k: usize| weight * (real * least - s.values[k] * hazard).exp();
                let (turn, mut term) =
                    (s.step.map(|step| Complex64::cis(-step * hazard)), direct(0));
                for k in 0..s.values.len() {
                    if k > 0 {
                        term = turn.map_or_else(|| direct(k), |turn| term * turn);
                    }
                    (row[2 * k], row[2 * k + 1]) = (term.re, term.im);
                }
            }
            let basis =
                Array2::from_shape_fn((ORDER, ORDER), |(j, i)| product(j, fine[i].0) / heights[j]);
            general_mat_mul(1.0, &basis, &terms, 1.0, &mut values);
        }
        Some(Panel { nodes, weights: Block { ln_scale: -real * least, values } })
    }

    /// For each panel, the panels that the factor can move to, and the density of each move.
    fn moves(&self, panels: &[Panel]) -> Vec<Vec<(usize, Array2<f64>)>> {
        let (sd, reach) = (self.innovation(), self.reach());
        let from_panel = |from: &Panel| {
            let ends = [0, ORDER - 1].map(|i| self.phi * from.nodes[i]);
            let (low, high) =
                (ends[0].min(ends[1]) - reach * sd, ends[0].max(ends[1]) + reach * sd);
            let first = panels.partition_point(|to| to.nodes[ORDER - 1] < low);
            let density = |to: usize| {
                Array2::from_shape_fn((ORDER, ORDER), |(i, j)| {
                    normal_density((panels[to].nodes[j] - self.phi * from.nodes[i]) / sd) / sd
                })
            };
            let last = panels.partition_point(|to| to.nodes[0] < high);
            (first..last).map(|to| (to, density(to))).collect()
        };
        panels.iter().map(from_panel).collect()
    }

    /// The log of `E exp(-s H)` at each argument, without the paths whose hazard `H`
    /// surely exceeds `most`.
    pub fn ln_transform(&self, s: &Arguments, most: f64, job: &Job) -> Result<Vec<Complex64>> {
        job.check()?;
        let panels = self.panels(s, most);
        let (others, moves) =
            if self.phi == -1.0 { (0, vec![]) } else { (self.periods - 1, self.moves(&panels)) };
        let shape = (ORDER, 2 * s.values.len());
        let ones = Array2::from_shape_fn(shape, |(_, k)| f64::from(k % 2 == 0));
        // The factor looks the same backward, so the middle period meets two like halves.
        let mut after = vec![Block { ln_scale: 0.0, values: ones }; panels.len()];
        let mut before = after.clone();
        for step in 1..=others.div_ceil(2) {
            job.check()?;
            let next: Vec<Block> = panels
                .iter()
                .zip(&after)
                .map(|(panel, later)| panel.weights.times(later))
                .collect();
            for (block, moves) in after.iter_mut().zip(&moves) {
                block.ln_scale = moves.iter().fold(-1e300, |top, to| next[to.0].ln_scale.max(top));
                block.values.fill(0.0);
                for (to, density) in moves {
                    let share = (next[*to].ln_scale - block.ln_scale).exp();
                    if share > 1e-100 {
                        general_mat_mul(share, density, &next[*to].values, 1.0, &mut block.values);
                    }
                }
            }
            if step == others / 2 {
                before.clone_from(&after);
            }
        }
        let whole: Vec<Block> = (0..panels.len())
            .map(|k| panels[k].weights.times(&before[k]).times(&after[k]))
            .collect();
        let top = whole.iter().fold(-1e300, |top, block| block.ln_scale.max(top));
        let mut sums = vec![Complex64::ZERO; s.values.len()];
        for (panel, block) in panels.iter().zip(&whole) {
            for (z, row) in panel.nodes.iter().zip(block.values.rows()) {
                let weight = normal_density(*z) * (block.ln_scale - top).exp();
                for (k, sum) in sums.iter_mut().enumerate() {
                    *sum += weight * Complex64::new(row[2 * k], row[2 * k + 1]);
                }
            }
        }
        Ok(sums.into_iter().map(|sum| sum.ln() + top).collect())
    }
}
