//! One series under several sets of parameters at once, one in each lane.
//!
//! No move and no density is let vanish, so the recursion cannot underflow. That
//! changes only what is too unlikely to matter at a maximum.

use super::{Initial, Params, Spec};
use crate::family::{Cell, Density, RATES};
use crate::math::lanes::{dot, exponentiate, normalise, sum, Lanes};
use crate::series::Series;
use multiversion::multiversion;
use std::f64::consts::LN_2;

/// The log of the least chance of a move, and that chance.
const LN_RAREST: f64 = -60.0;
pub const RAREST: f64 = 1e-26;

/// Of a density relative to its period's largest. Any two moves cost less.
const LN_FAINTEST: f64 = -150.0;

/// Beyond so many entries a table would leave the cache, and lanes gain little.
const LARGEST: usize = 1 << 17;

pub struct Batch<'a> {
    pub spec: &'a Spec,
    pub series: &'a Series,
    pub params: Params<Lanes>,
    /// As [`super::score::score`].
    pub score: Params<Lanes>,
    /// The expected number of each move.
    pub counts: Vec<Lanes>,
    /// The expected defaults and exposure, laid out as the rates.
    pub sums: Vec<Cell>,
    /// The probabilities of the first period's state.
    pub first: Vec<Lanes>,
    /// Whether the kernel is linear in the counts, and whether the moves vary.
    linear: bool,
    varying: bool,
    /// The covariates of the moves, one after another.
    move_terms: Vec<f64>,
    /// These three hold a row for each period.
    densities: Vec<Lanes>,
    backward: Vec<Lanes>,
    chances: Vec<Lanes>,
    /// A linear kernel needs only one default and one obligor as cells.
    cells: Vec<Cell>,
    shifted_rates: Vec<Lanes>,
    table: Vec<Density>,
    spare: Vec<Lanes>,
}

impl<'a> Batch<'a> {
    /// Whether the chain and the rates are free, and the tables of modest size.
    pub fn suits(spec: &Spec, series: &Series) -> bool {
        let (s, fixed) = (spec.shape.states, &spec.fixed);
        let size = fixed.blocks().into_iter().flatten().filter(|x| x.is_nan()).count();
        s > 1
            && spec.initial == Initial::Estimated
            && spec.link == spec.family.link()
            && fixed.rates.iter().chain(&fixed.transition).all(|x| x.is_nan())
            && (0..s).all(|j| spec.tie[j] == j)
            && (size * size).max(series.periods * s * s.max(series.groups)) <= LARGEST
    }

    pub fn new(spec: &'a Spec, series: &'a Series) -> Self {
        let (s, periods, groups) = (spec.shape.states, series.periods, series.groups);
        let linear = spec.linear(&spec.fixed).is_some();
        let varying = spec.fixed.slopes.iter().any(|x| *x != 0.0);
        let shifted = spec.fixed.effects.iter().any(|x| *x != 0.0);
        let cells: Vec<Cell> = if linear {
            vec![[Lanes::ONE, Lanes::ZERO], [Lanes::ZERO, Lanes::ONE]]
        } else {
            let counts = series.defaults.iter().zip(&series.exposure);
            counts.map(|(&d, &n)| [d.into(), n.into()]).collect()
        };
        let zeros = |count: usize| vec![Lanes::ZERO; count];
        Self {
            spec,
            series,
            params: Params::filled(spec.shape, Lanes::ONE),
            score: Params::filled(spec.shape, Lanes::ZERO),
            counts: zeros(s * s),
            sums: vec![[Lanes::ZERO; 2]; groups * s],
            first: zeros(s),
            linear,
            varying,
            move_terms: series.move_terms.t().iter().copied().collect(),
            densities: zeros(periods * s),
            backward: zeros(periods * s),
            chances: zeros(s * s * if varying { periods } else { 1 }),
            table: vec![Density::ZERO; groups * s * if linear { 2 } else { periods }],
            cells,
            shifted_rates: zeros(if shifted { periods * s } else { 0 }),
            spare: zeros(s * s + 2 * s),
        }
    }

    pub fn top_rate(&self) -> f64 {
        if self.spec.family.is_bounded() {
            1.0 - 1e-15
        } else {
            RATES[1]
        }
    }

    /// As [`super::Problem::value`]. With `best_first` the chain starts in the state that
    /// suits it best, whatever `params.initial` says.
    pub fn evaluate(&mut self, best_first: bool) -> Lanes {
        fill_table(self);
        let loglik = match self.spec.shape.states {
            2 => pass::<2>(self, best_first),
            3 => pass::<3>(self, best_first),
            4 => pass::<4>(self, best_first),
            _ => pass::<0>(self, best_first),
        };
        loglik - self.penalise()
    }

    /// As [`super::score::penalty`], which it also takes from the score.
    fn penalise(&mut self) -> Lanes {
        let (s, terms) = (self.spec.shape.states, self.spec.shape.move_terms);
        let (slopes, mut total) = (&self.params.slopes, Lanes::ZERO);
        for start in (0..s * terms).filter(|_| self.spec.penalty > 0.0) {
            let row = (0..s).map(|j| (start / terms * s + j) * terms + start % terms);
            let mean = row.clone().fold(Lanes::ZERO, |sum, k| sum + slopes[k]) / s as f64;
            for k in row {
                let gap = slopes[k] - mean;
                total += self.spec.penalty * gap * gap;
                self.score.slopes[k] += -2.0 * self.spec.penalty * gap;
            }
        }
        total
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn fill_table(batch: &mut Batch) {
    let top = batch.top_rate();
    let Batch { spec, series, params, cells, shifted_rates, table, .. } = batch;
    let (s, periods) = (spec.shape.states, series.periods);
    let family = spec.distribution(&spec.fixed, 1.0, 0.5).family;
    let width = table.len() / series.groups;
    for (g, (table, rates)) in table.chunks_mut(width).zip(params.rates.chunks(s)).enumerate() {
        for (t, row) in shifted_rates.chunks_exact_mut(s).enumerate() {
            let mut shift = Lanes::ZERO;
            for (k, effect) in params.effects.iter().enumerate() {
                shift += *effect * series.rate_terms[[g * periods + t, k]];
            }
            let factor = shift.clamp(-300.0, 300.0).exp();
            for j in 0..s {
                let raised = rates[j] * factor;
                let rate = if top < 1.0 { raised / (1.0 - rates[j] + raised) } else { raised };
                row[j] = rate.clamp(RATES[0], top);
            }
        }
        let cells = if batch.linear { &cells[..] } else { &cells[g * periods..][..periods] };
        let rates = if shifted_rates.is_empty() { rates } else { &shifted_rates[..] };
        family.densities(cells, rates, params.precision, table);
    }
}

/// `S` is the number of states, or zero for any number.
#[multiversion(targets("x86_64+avx2"))]
fn pass<const S: usize>(batch: &mut Batch, best_first: bool) -> Lanes {
    let s = if S == 0 { batch.spec.shape.states } else { S };
    let taken = fill_densities(batch, s);
    fill_chances(batch, s);
    let scaled = sweep_back(batch, s);
    let (start, weights) = (&batch.backward[..s], &mut batch.first[..s]);
    weights.copy_from_slice(&batch.params.initial);
    if best_first {
        // Of equals, the earliest.
        let (mut best, mut left) = (Lanes::ZERO, Lanes::ONE);
        for j in 0..s {
            best = best.max(start[j]);
        }
        for j in 0..s {
            weights[j] = (best - start[j]).choose(Lanes::ZERO, left);
            left = left - weights[j];
        }
    }
    let total = dot(weights, start);
    for j in 0..s {
        batch.spare[j] = weights[j] / total;
        weights[j] = batch.spare[j] * start[j];
    }
    sweep_forward(batch, s);
    score_rates(batch, s);
    taken + (scaled + total.ln())
}

/// Returns the sum of the logs taken out.
#[inline(always)]
fn fill_densities(batch: &mut Batch, s: usize) -> Lanes {
    let Batch { series, densities, table, .. } = batch;
    densities.fill(Lanes::ZERO);
    for (g, table) in table.chunks_exact(table.len() / series.groups).enumerate() {
        let (defaults, exposure) = series.group(g);
        if batch.linear {
            let table = &table[..2 * s];
            for ((row, &d), &n) in densities.chunks_exact_mut(s).zip(defaults).zip(exposure) {
                for j in 0..s {
                    row[j] += d * table[j].kernel + n * table[s + j].kernel;
                }
            }
        } else {
            for (entry, density) in densities.iter_mut().zip(table) {
                *entry += density.kernel;
            }
        }
    }
    let mut taken = Lanes::ZERO;
    for row in densities.chunks_exact_mut(s) {
        taken += exponentiate(row, LN_FAINTEST);
    }
    taken
}

#[inline(always)]
fn fill_chances(batch: &mut Batch, s: usize) {
    let Batch { series, params, chances, spare, .. } = batch;
    if !batch.varying {
        for (chance, given) in chances.iter_mut().zip(&params.transition) {
            *chance = given.max(RAREST);
        }
        return;
    }
    let (logs, terms) = (&mut spare[..s * s], series.move_terms.ncols());
    for k in 0..s * s {
        logs[k] = params.transition[k].max(1e-300).ln();
    }
    // Each move's log-odds against its row's first, whose own place is left alone.
    let later = || (0..s * s).filter(move |k| k % s > 0);
    for (m, term) in batch.move_terms.chunks_exact(series.periods).enumerate() {
        for k in later() {
            let first = k - k % s;
            let slope = params.slopes[k * terms + m] - params.slopes[first * terms + m];
            let level = logs[k] - logs[first];
            for (matrix, &x) in chances.chunks_exact_mut(s * s).zip(term) {
                matrix[k] = if m == 0 { level } else { matrix[k] } + slope * x;
            }
        }
    }
    for row in chances.chunks_exact_mut(s) {
        row[0] = Lanes::ZERO;
        exponentiate(row, LN_RAREST);
        normalise(row);
    }
}

/// Sets `backward` to the chance of the counts from each period on, scaled by powers of two.
/// `densities` take each period's scale. Returns the log of what was scaled away.
#[inline(always)]
fn sweep_back(batch: &mut Batch, s: usize) -> Lanes {
    let Batch { series, densities, backward, chances, .. } = batch;
    let (last, stride) = (series.periods - 1, if batch.varying { s * s } else { 0 });
    backward[last * s..].copy_from_slice(&densities[last * s..]);
    let mut powers = Lanes::ZERO;
    for t in (0..last).rev() {
        let (now, next) = backward[t * s..][..2 * s].split_at_mut(s);
        let (matrix, densities) = (&chances[t * stride..][..s * s], &mut densities[t * s..][..s]);
        for i in 0..s {
            now[i] = densities[i] * dot(&matrix[i * s..][..s], next);
        }
        let (power, scale) = sum(now).magnitude();
        powers += power;
        for i in 0..s {
            (now[i], densities[i]) = (now[i] * scale, densities[i] * scale);
        }
    }
    powers * LN_2
}

/// From the first period's weights in `spare`. Counts and scores the moves, and turns
/// `backward` into the probabilities of the states.
#[inline(always)]
fn sweep_forward(batch: &mut Batch, s: usize) {
    let Batch { series, densities, backward, chances, counts, score, spare, .. } = batch;
    let (last, stride) = (series.periods - 1, if batch.varying { s * s } else { 0 });
    let (forward, leaving) = spare[..2 * s].split_at_mut(s);
    let counts = &mut counts[..s * s];
    counts.fill(Lanes::ZERO);
    for t in 0..last {
        let (now, next) = backward[t * s..][..2 * s].split_at_mut(s);
        let (matrix, densities) = (&mut chances[t * stride..][..s * s], &densities[t * s..][..s]);
        for i in 0..s {
            (now[i], leaving[i]) = (forward[i] * now[i], forward[i] * densities[i]);
        }
        for j in 0..s {
            let mut arriving = Lanes::ZERO;
            for i in 0..s {
                let (k, flow) = (i * s + j, leaving[i] * matrix[i * s + j]);
                let made = flow * next[j];
                arriving += flow;
                counts[k] += made;
                if batch.varying && j > 0 {
                    // The chance has served, and gives its place to the move's surplus.
                    matrix[k] = made - now[i] * matrix[k];
                }
            }
            forward[j] = arriving;
        }
    }
    for j in 0..s {
        backward[last * s + j] = forward[j] * backward[last * s + j];
    }
    if !batch.varying {
        for k in 0..s * s {
            score.transition[k] = counts[k] - sum(&counts[k / s * s..][..s]) * chances[k];
        }
        return;
    }
    let terms = series.move_terms.ncols();
    for (m, term) in batch.move_terms.chunks_exact(series.periods).enumerate() {
        for first in (0..s * s).step_by(s) {
            // A row's surpluses sum to zero.
            let [mut levels, mut slopes] = [Lanes::ZERO; 2];
            for k in first + 1..first + s {
                let [mut level, mut slope] = [Lanes::ZERO; 2];
                for (surplus, &x) in chances.chunks_exact(s * s).zip(&term[..last]) {
                    (level, slope) = (level + surplus[k], slope + surplus[k] * x);
                }
                (score.transition[k], score.slopes[k * terms + m]) = (level, slope);
                (levels, slopes) = (levels + level, slopes + slope);
            }
            (score.transition[first], score.slopes[first * terms + m]) = (-levels, -slopes);
        }
    }
}

#[inline(always)]
fn score_rates(batch: &mut Batch, s: usize) {
    let Batch { series, backward: smoothed, table, params, score, sums, .. } = batch;
    score.effects.fill(Lanes::ZERO);
    score.precision = Lanes::ZERO;
    for (g, table) in table.chunks_exact(table.len() / series.groups).enumerate() {
        let (defaults, exposure) = series.group(g);
        for j in 0..s {
            let [mut seen, mut exposed] = [Lanes::ZERO; 2];
            for ((row, &d), &n) in smoothed.chunks_exact(s).zip(defaults).zip(exposure) {
                (seen, exposed) = (seen + row[j] * d, exposed + row[j] * n);
            }
            sums[g * s + j] = [seen, exposed];
            if batch.linear {
                score.rates[g * s + j] = seen - exposed * params.rates[g * s + j];
                continue;
            }
            let mut total = Lanes::ZERO;
            for t in 0..series.periods {
                let (weight, density) = (smoothed[t * s + j], &table[t * s + j]);
                total += weight * density.by_link;
                score.precision += weight * density.by_precision;
                for (k, effect) in score.effects.iter_mut().enumerate() {
                    *effect +=
                        weight * density.by_link * series.rate_terms[[g * series.periods + t, k]];
                }
            }
            score.rates[g * s + j] = total;
        }
    }
}
