//! One series under several sets of parameters at once, one in each lane.
//!
//! No move and no density is let vanish, so the recursion cannot underflow. That
//! changes only what is too unlikely to matter at a maximum.

use super::{Initial, Params, Spec};
use crate::family::{Cell, Density, RATES};
use crate::math::lanes::{dot, exponentiate, keep_apart, normalise, sum, Lanes};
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
const MOST_STATES: usize = 18;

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
    /// The covariates of the moves, by period.
    move_terms: Vec<f64>,
    /// Each move's log-odds against its row's first, and then their slopes on each term.
    odds: Vec<Lanes>,
    /// These three hold a row for each period.
    densities: Vec<Lanes>,
    backward: Vec<Lanes>,
    chances: Vec<Lanes>,
    /// A linear kernel needs only one default and one obligor as cells.
    cells: Vec<Cell>,
    shifted_rates: Vec<Lanes>,
    table: Vec<Density>,
}

impl<'a> Batch<'a> {
    /// Whether the chain and the rates are free, and the tables of modest size.
    pub fn suits(spec: &Spec, series: &Series) -> bool {
        let (s, fixed) = (spec.shape.states, &spec.fixed);
        let size = fixed.blocks().into_iter().flatten().filter(|x| x.is_nan()).count();
        (2..=MOST_STATES).contains(&s)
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
            move_terms: series.move_terms.iter().copied().collect(),
            odds: zeros(s * s * (1 + spec.shape.move_terms)),
            densities: zeros(periods * s),
            backward: zeros(periods * s),
            chances: zeros(s * s * if varying { periods } else { 1 }),
            table: vec![Density::ZERO; groups * s * if linear { 2 } else { periods }],
            cells,
            shifted_rates: zeros(if shifted { periods * s } else { 0 }),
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
            _ => pass::<MOST_STATES>(self, best_first),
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

/// Room for the states of one period, which stays in registers if `N` is small.
type Row<const N: usize> = [Lanes; N];

/// `N` is the number of states, or [`MOST_STATES`] for any number.
#[multiversion(targets("x86_64+avx512dq", "x86_64+avx2"))]
fn pass<const N: usize>(batch: &mut Batch, best_first: bool) -> Lanes {
    let s = if N == MOST_STATES { batch.spec.shape.states } else { N };
    let taken = fill_densities::<N>(batch, s);
    fill_chances::<N>(batch, s);
    let scaled = sweep_back::<N>(batch, s);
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
    let (total, mut forward) = (dot(weights, start), [Lanes::ZERO; N]);
    for j in 0..s {
        forward[j] = weights[j] / total;
        weights[j] = forward[j] * start[j];
    }
    match batch.varying {
        true => sweep_forward::<N, true>(batch, s, forward),
        false => sweep_forward::<N, false>(batch, s, forward),
    }
    score_rates::<N>(batch, s);
    taken + (scaled + total.ln())
}

/// Returns the sum of the logs taken out.
#[inline(always)]
fn fill_densities<const N: usize>(batch: &mut Batch, s: usize) -> Lanes {
    let Batch { series, densities, table, .. } = batch;
    let (table, defaults, exposure) = (&table[..], &series.defaults[..], &series.exposure[..]);
    let (periods, groups) = (series.periods, series.groups);
    let (mut taken, mut logs): (_, Row<N>) = (Lanes::ZERO, [Lanes::ZERO; N]);
    for (t, row) in densities.chunks_exact_mut(s).enumerate() {
        logs[..s].fill(Lanes::ZERO);
        for g in 0..groups {
            let cell = g * periods + t;
            if batch.linear {
                let (d, n, table) = (defaults[cell], exposure[cell], &table[2 * g * s..][..2 * s]);
                for j in 0..s {
                    logs[j] += d * table[j].kernel + n * table[s + j].kernel;
                    keep_apart();
                }
            } else {
                let table = &table[cell * s..][..s];
                for j in 0..s {
                    logs[j] += table[j].kernel;
                    keep_apart();
                }
            }
        }
        taken += exponentiate(&mut logs[..s], LN_FAINTEST);
        row.copy_from_slice(&logs[..s]);
    }
    taken
}

#[inline(always)]
fn fill_chances<const N: usize>(batch: &mut Batch, s: usize) {
    let Batch { series, params, chances, move_terms, odds, .. } = batch;
    if !batch.varying {
        for (chance, given) in chances.iter_mut().zip(&params.transition) {
            *chance = given.max(RAREST);
            keep_apart();
        }
        return;
    }
    let (terms, odds) = (series.move_terms.ncols(), &mut odds[..]);
    for first in (0..s * s).step_by(s) {
        let base = params.transition[first].max(1e-300).ln();
        for k in first + 1..first + s {
            odds[k] = params.transition[k].max(1e-300).ln() - base;
            for m in 0..terms {
                odds[(1 + m) * s * s + k] =
                    params.slopes[k * terms + m] - params.slopes[first * terms + m];
            }
        }
    }
    let (levels, slopes) = odds.split_at(s * s);
    let mut logs: [Row<N>; N] = [[Lanes::ZERO; N]; N];
    for (matrix, terms) in chances.chunks_exact_mut(s * s).zip(move_terms.chunks_exact(terms)) {
        for i in 0..s {
            logs[i][0] = Lanes::ZERO;
            logs[i][1..s].copy_from_slice(&levels[i * s + 1..][..s - 1]);
        }
        for (slopes, &x) in slopes.chunks_exact(s * s).zip(terms) {
            for i in 0..s {
                for j in 1..s {
                    logs[i][j] += slopes[i * s + j] * x;
                    keep_apart();
                }
            }
        }
        for i in 0..s {
            exponentiate(&mut logs[i][..s], LN_RAREST);
            normalise(&mut logs[i][..s]);
            matrix[i * s..][..s].copy_from_slice(&logs[i][..s]);
        }
    }
}

/// Sets `backward` to the chance of the counts from each period on, scaled by powers of two.
/// `densities` take each period's scale. Returns the log of what was scaled away.
#[inline(always)]
fn sweep_back<const N: usize>(batch: &mut Batch, s: usize) -> Lanes {
    let Batch { series, densities, backward, chances, .. } = batch;
    let (last, stride) = (series.periods - 1, if batch.varying { s * s } else { 0 });
    let (chances, mut next, mut now) = (&chances[..], [Lanes::ZERO; N], [Lanes::ZERO; N]);
    next[..s].copy_from_slice(&densities[last * s..]);
    backward[last * s..].copy_from_slice(&next[..s]);
    let mut powers = Lanes::ZERO;
    let rows = backward[..last * s].chunks_exact_mut(s).zip(densities.chunks_exact_mut(s));
    for (t, (backward, densities)) in rows.enumerate().rev() {
        // The scale lags by a period, so that the recursion need not wait for it.
        let (matrix, (power, scale)) =
            (&chances[t * stride..][..s * s], sum(&next[..s]).magnitude());
        powers += power;
        for i in 0..s {
            densities[i] = densities[i] * scale;
            now[i] = densities[i] * dot(&matrix[i * s..][..s], &next[..s]);
        }
        next[..s].copy_from_slice(&now[..s]);
        backward.copy_from_slice(&now[..s]);
    }
    powers * LN_2
}

/// From the first period's weights. Counts and scores the moves, and turns `backward` into
/// the probabilities of the states.
#[inline(always)]
fn sweep_forward<const N: usize, const VARYING: bool>(
    batch: &mut Batch,
    s: usize,
    mut forward: Row<N>,
) {
    let Batch { series, densities, backward, chances, move_terms, counts, score, .. } = batch;
    let (last, terms) = (series.periods - 1, series.move_terms.ncols());
    let (backward, chances, move_terms) = (&mut backward[..], &chances[..], &move_terms[..]);
    let [mut leaving, mut smoothed]: [Row<N>; 2] = [[Lanes::ZERO; N]; 2];
    // A move's surplus is its count, less what its chance would make of the visits.
    let [mut made, mut surplus, mut surpluses] = [[[Lanes::ZERO; N]; N]; 3];
    let slopes = &mut score.slopes[..];
    slopes.fill(Lanes::ZERO);
    for (t, densities) in densities.chunks_exact(s).take(last).enumerate() {
        let (now, next) = backward[t * s..][..2 * s].split_at_mut(s);
        let matrix = &chances[if VARYING { t * s * s } else { 0 }..][..s * s];
        for i in 0..s {
            (smoothed[i], leaving[i]) = (forward[i] * now[i], forward[i] * densities[i]);
            now[i] = smoothed[i];
        }
        for j in 0..s {
            for i in 0..s {
                let flow = leaving[i] * matrix[i * s + j];
                forward[j] = if i == 0 { flow } else { forward[j] + flow };
                made[i][j] += flow * next[j];
                if VARYING && j > 0 {
                    surplus[i][j] = flow * next[j] - smoothed[i] * matrix[i * s + j];
                    surpluses[i][j] += surplus[i][j];
                }
            }
        }
        if VARYING {
            for (m, &x) in move_terms[t * terms..][..terms].iter().enumerate() {
                for i in 0..s {
                    for j in 1..s {
                        slopes[(i * s + j) * terms + m] += surplus[i][j] * x;
                    }
                }
            }
        }
    }
    for i in 0..s {
        backward[last * s + i] = forward[i] * backward[last * s + i];
        counts[i * s..][..s].copy_from_slice(&made[i][..s]);
        let row = &mut score.transition[i * s..][..s];
        if !VARYING {
            for j in 0..s {
                row[j] = made[i][j] - sum(&made[i][..s]) * chances[i * s + j];
            }
            continue;
        }
        // A row's surpluses sum to zero.
        row.copy_from_slice(&surpluses[i][..s]);
        row[0] = -sum(&surpluses[i][1..s]);
        for m in 0..terms {
            for j in 1..s {
                let first = i * s * terms + m;
                slopes[first] = slopes[first] - slopes[first + j * terms];
            }
        }
    }
}

#[inline(always)]
fn score_rates<const N: usize>(batch: &mut Batch, s: usize) {
    let Batch { series, backward: smoothed, table, params, score, sums, .. } = batch;
    score.effects.fill(Lanes::ZERO);
    score.precision = Lanes::ZERO;
    for (g, table) in table.chunks_exact(table.len() / series.groups).enumerate() {
        let (defaults, exposure) = series.group(g);
        let [mut seen, mut exposed]: [Row<N>; 2] = [[Lanes::ZERO; N]; 2];
        for ((row, &d), &n) in smoothed.chunks_exact(s).zip(defaults).zip(exposure) {
            for j in 0..s {
                (seen[j], exposed[j]) = (seen[j] + row[j] * d, exposed[j] + row[j] * n);
                keep_apart();
            }
        }
        for j in 0..s {
            sums[g * s + j] = [seen[j], exposed[j]];
            score.rates[g * s + j] = seen[j] - exposed[j] * params.rates[g * s + j];
        }
        for j in (0..s).filter(|_| !batch.linear) {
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
