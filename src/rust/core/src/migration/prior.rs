//! The penalty that smooths the matrix and keeps every estimate finite.

use super::params::{fill_between, Hidden, Params, Places};
use super::table::Tables;
use super::{Cycle, Migration};
use crate::error::{require, Result};
use crate::math::special::{normal_quantile, LN_ROOT_TAU};
use ndarray::Array2;

/// A move of `d` grades gets this share of one obligor, over `d^2`.
const NEXT_GRADE: f64 = 0.25;

/// Default gets at least this share, since fraud and scandal jump the whole scale.
const SUDDEN_DEFAULT: f64 = 0.05;

/// The barrier that keeps each threshold above that of the better grade: its weight in obligors,
/// and the gap on the probit scale over which it fades.
const BARRIER: [f64; 2] = [0.25, 0.05];

/// The standard deviation of the grades' log precisions around their mean.
const PRECISION_SPREAD: f64 = 1.0;

/// Pseudo-counts of each move between regimes, and of the withdrawn and the others.
const HALF: f64 = 0.5;

/// The thresholds on either side of a move, each with a slope.
type Sides = [(usize, f64); 2];

pub struct Prior {
    grades: usize,
    /// At `from * (grades + 1) + to`.
    pseudo_counts: Vec<f64>,
    /// The observed counts, in the same places.
    pooled: Vec<f64>,
    /// The position, mean and standard deviation of each parameter with a normal prior.
    pub normals: Vec<(usize, f64, f64)>,
    /// The mean and standard deviation of the mean log precision.
    pub precision: [f64; 2],
}

impl Prior {
    pub fn new(model: &Migration, places: &Places, tables: &Tables) -> Self {
        let (grades, width) = (model.grades, model.grades + 1);
        let mut pooled = vec![0.0; grades * width];
        for row in tables.rows.iter().flatten() {
            row.moves.iter().for_each(|(to, count)| pooled[row.grade * width + to] += count);
        }
        // Staying gets as much as leaves a grade without obligors as mobile as the whole book,
        // and leaves one that is more mobile as it is.
        let stayed: f64 = pooled.iter().step_by(width + 1).sum();
        let odds = (stayed + 1.0) / (pooled.iter().sum::<f64>() - stayed + 1.0);
        let mut pseudo_counts = vec![0.0; grades * width];
        for (from, row) in pseudo_counts.chunks_mut(width).enumerate() {
            for to in (0..width).filter(|to| *to != from) {
                row[to] = NEXT_GRADE / from.abs_diff(to).pow(2) as f64;
            }
            row[grades] = row[grades].max(SUDDEN_DEFAULT);
            let own = &pooled[from * width..][..width];
            let own_odds = (own[from] + 1.0) / (own.iter().sum::<f64>() - own[from]);
            row[from] = odds.min(own_odds) * row.iter().sum::<f64>();
        }
        let autocorrelation = 0.4_f64.powf(1.0 / model.per_year).atanh();
        let cycle = places.cycle.clone().zip([(0.15_f64.ln(), 1.5), (autocorrelation, 1.0)]);
        let normals = cycle
            .chain(places.drift.clone().map(|at| (at, (0.05_f64.ln(), 1.0))))
            .chain(places.gaps.clone().map(|at| (at, (0.3_f64.ln(), 1.5))))
            .chain(places.effects.clone().map(|at| (at, (0.0, 2.0))))
            .chain(places.withdrawal_precision.clone().map(|at| (at, (100_f64.ln(), 3.0))))
            .map(|(at, (mean, sd))| (at, mean, sd));
        let precision = [(300.0 * model.per_year).ln(), 3.0];
        let mut prior =
            Self { grades, pseudo_counts, pooled, normals: normals.collect(), precision };
        if model.cycle == (Cycle::Ar { drift: true }) {
            prior.balance_stretch();
        }
        prior
    }

    /// The tables hardly tell the thresholds' scale from the stretch's mean, so the pseudo-counts
    /// of far moves would settle it, and inflate every long-run PD. More stays cancel their pull.
    fn balance_stretch(&mut self) {
        let (c, stays) = (self.starting_thresholds(), self.grades + 2);
        let mut pulls = [0.0; 2];
        for (cell, _, sides) in self.cells(&c) {
            let slope: f64 = sides.iter().map(|&(at, slope)| slope * c[at]).sum();
            pulls[usize::from(cell % stays == 0)] += self.pseudo_counts[cell] * slope;
        }
        let multiple = if pulls[1] > 0.0 { (-pulls[0] / pulls[1]).clamp(1.0, 4.0) } else { 1.0 };
        self.pseudo_counts.iter_mut().step_by(stays).for_each(|count| *count *= multiple);
    }

    /// The log of the prior, less a constant. Adds its gradient.
    pub fn scored(
        &self,
        (flat, params, places): (&[f64], &Params, &Places),
        gradient: &mut [f64],
    ) -> Result<f64> {
        let mut value = self.of_thresholds(params, gradient)?;
        for &(at, mean, sd) in &self.normals {
            value -= 0.5 * ((flat[at] - mean) / sd).powi(2);
            gradient[at] -= (flat[at] - mean) / (sd * sd);
        }
        let logs = &flat[places.precisions.clone()];
        let ([centre, sd], mean) = (self.precision, logs.iter().sum::<f64>() / self.grades as f64);
        for at in places.precisions.clone() {
            let own = (flat[at] - mean) / PRECISION_SPREAD;
            let shared = (mean - centre) / (sd * sd * self.grades as f64);
            value -= 0.5 * (own * own + shared * (mean - centre));
            gradient[at] -= own / PRECISION_SPREAD + shared;
        }
        for (at, rate) in places.withdrawal.clone().zip(&params.withdrawal) {
            value += HALF * (rate * (1.0 - rate)).ln();
            gradient[at] += HALF * (1.0 - 2.0 * rate);
        }
        if let Hidden::Regimes(regimes) = &params.hidden {
            value += HALF * regimes.transition.iter().map(|prob| prob.ln()).sum::<f64>();
            let counts = vec![HALF; regimes.transition.len()];
            regimes.add_switches(&counts, &mut gradient[places.switches.clone()]);
        }
        Ok(value)
    }

    fn of_thresholds(&self, params: &Params, gradient: &mut [f64]) -> Result<f64> {
        let (c, grades, mut value) = (&params.thresholds, self.grades, 0.0);
        let falling = c.chunks(grades).all(|row| row.is_sorted_by(|a, b| a > b));
        let rising = c.iter().zip(&c[grades..]).all(|(better, worse)| better < worse);
        require(falling && rising, "The thresholds are out of order.")?;
        for (cell, prob, sides) in self.cells(c) {
            value += self.pseudo_counts[cell] * prob.ln();
            sides.iter().for_each(|&(at, slope)| gradient[at] += self.pseudo_counts[cell] * slope);
        }
        for at in grades..c.len() {
            let [own, slope, _] = barrier(c[at] - c[at - grades]);
            value += own;
            gradient[at] += slope;
            gradient[at - grades] -= slope;
        }
        Ok(value)
    }

    /// Each move with its probability in a neutral climate, and the slopes of that probability's
    /// log in the thresholds on either side.
    fn cells(&self, thresholds: &[f64]) -> Vec<(usize, f64, Sides)> {
        let (grades, mut cells) = (self.grades, vec![]);
        let mut row = vec![0.0; grades + 1];
        for (from, own) in thresholds.chunks(grades).enumerate() {
            fill_between(own.iter().copied(), &mut row);
            for (to, &prob) in row.iter().enumerate() {
                let side = |k: usize, sign: f64| {
                    let Some(c) = own.get(k) else { return (0, 0.0) };
                    (from * grades + k, sign * (-0.5 * c * c - LN_ROOT_TAU).exp() / prob)
                };
                cells.push((cells.len(), prob, [side(to.wrapping_sub(1), 1.0), side(to, -1.0)]));
            }
        }
        cells
    }

    /// Roughly the curvature in the thresholds, where the counts are `worth` so many moves.
    pub fn curvature(&self, params: &Params, worth: &[f64]) -> Array2<f64> {
        let (c, grades) = (&params.thresholds, self.grades);
        let mut curvature = Array2::zeros((c.len(), c.len()));
        let mut add = |weight: f64, sides: Sides| {
            for ((i, a), (j, b)) in sides.into_iter().flat_map(|a| sides.map(|b| (a, b))) {
                curvature[[i, j]] += weight * a * b;
            }
        };
        let weight = |cell: usize| worth[cell] + self.pseudo_counts[cell];
        let totals: Vec<f64> = (0..grades)
            .map(|from| (0..=grades).map(|to| weight(from * (grades + 1) + to)).sum())
            .collect();
        for (cell, prob, sides) in self.cells(c) {
            // A move that was expected and not seen bends the likelihood too.
            add(weight(cell).max(prob * totals[cell / (grades + 1)]), sides);
        }
        for at in grades..c.len() {
            add(barrier(c[at] - c[at - grades])[2], [(at, 1.0), (at - grades, -1.0)]);
        }
        curvature
    }

    /// Those of the pooled counts, moved as far as their order needs.
    pub fn starting_thresholds(&self) -> Vec<f64> {
        let (grades, width) = (self.grades, self.grades + 1);
        let counts: Vec<f64> =
            self.pooled.iter().zip(&self.pseudo_counts).map(|x| x.0 + x.1).collect();
        let mut c = vec![0.0; grades * grades];
        for (at, threshold) in c.iter_mut().enumerate() {
            let (better, worse) = counts[at / grades * width..][..width].split_at(at % grades + 1);
            let [better, worse] = [better, worse].map(|side| side.iter().sum::<f64>());
            let tail = normal_quantile(better.min(worse) / (better + worse));
            *threshold = if worse < better { tail } else { -tail };
        }
        // The mean of the nearest ordered tables from above and from below.
        let ordered = |mut c: Vec<f64>| {
            for at in (0..grades).rev().flat_map(|from| from * grades..(from + 1) * grades) {
                let left = if at % grades > 0 { c[at - 1] } else { f64::INFINITY };
                let worse = c.get(at + grades).copied().unwrap_or(f64::INFINITY);
                c[at] = c[at].min(left - 1e-3).min(worse - BARRIER[1]);
            }
            c
        };
        let turned = |c: Vec<f64>| c.into_iter().rev().map(|x| -x).collect::<Vec<_>>();
        let (low, high) = (ordered(c.clone()), turned(ordered(turned(c))));
        low.iter().zip(high).map(|(low, high)| 0.5 * (low + high)).collect()
    }
}

/// Its value at a gap, its slope, and minus its second derivative.
fn barrier(gap: f64) -> [f64; 3] {
    let [weight, reach] = BARRIER;
    let (left, odds) = (-(-gap / reach).exp_m1(), 1.0 / (gap / reach).exp_m1());
    [weight * left.ln(), weight * odds / reach, weight * odds / (left * reach * reach)]
}
