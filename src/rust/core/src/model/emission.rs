//! How likely each period's counts are in each state.
//!
//! Tables are at `state * periods + period`, and leave out [`Series::constant`].

use super::{Params, Spec};
use crate::math::vector::{exp, larger};
use crate::series::Series;
use multiversion::multiversion;

/// Stands for the log of zero where zero times infinity must not arise.
const LN_ZERO: f64 = -1e200;

/// A log-likelihood below this holds a factor of zero.
pub const IMPOSSIBLE: f64 = -1e150;

/// Periods that are worked on together, within the fastest cache.
const BLOCK: usize = 256;

/// Fills `table` with log densities.
#[multiversion(targets("x86_64+avx2"))]
pub fn log_densities(spec: &Spec, params: &Params, series: &Series, table: &mut [f64]) {
    let (s, periods) = (params.states(), series.periods);
    let plain = params.has_plain_emissions();
    let bounded = spec.family.is_bounded();
    for (j, column) in table.chunks_exact_mut(periods).enumerate() {
        for g in 0..series.groups {
            let (defaults, exposure) = series.group(g);
            let cells = column.iter_mut().zip(defaults).zip(exposure);
            let earlier = |entry: f64| if g == 0 { 0.0 } else { entry };
            if plain {
                // Linear in the counts, so two logs serve the whole series.
                let rate = params.rates[g * s + j];
                let hit = rate.ln().max(LN_ZERO);
                let (miss, used) =
                    if bounded { ((-rate).ln_1p().max(LN_ZERO), 1.0) } else { (-rate, 0.0) };
                for ((entry, d), n) in cells {
                    *entry = earlier(*entry) + (d * hit + (n - used * d) * miss);
                }
            } else {
                for (t, ((entry, &d), &n)) in cells.enumerate() {
                    let shift = series.shift(g * periods + t, &params.effects);
                    *entry =
                        earlier(*entry) + spec.law(params, g, j, shift, n).kernel(d).max(LN_ZERO);
                }
            }
        }
    }
}

/// Turns log densities into densities whose largest in each period is one, so
/// that an unlikely period does not underflow. Returns the sum of the logs taken out.
#[multiversion(targets("x86_64+avx2"))]
pub fn exponentiate(table: &mut [f64], periods: usize) -> f64 {
    let mut taken = 0.0;
    for from in (0..periods).step_by(BLOCK) {
        let block = from..periods.min(from + BLOCK);
        let mut tops = [f64::MIN; BLOCK];
        let tops = &mut tops[..block.len()];
        for column in table.chunks_exact(periods) {
            for (top, value) in tops.iter_mut().zip(&column[block.clone()]) {
                *top = larger(*value, *top);
            }
        }
        let mut columns = table.chunks_exact_mut(periods).map(|column| &mut column[block.clone()]);
        match (columns.len(), [columns.next(), columns.next(), columns.next()]) {
            (2, [Some(a), Some(b), _]) => exp_of_two(a, b),
            (3, [Some(a), Some(b), Some(c)]) => exp_of_three(a, b, c, tops),
            (_, first) => {
                for column in first.into_iter().flatten().chain(columns) {
                    column
                        .iter_mut()
                        .zip(&*tops)
                        .for_each(|(value, top)| *value = exp(*value - top));
                }
            }
        }
        taken += crate::math::vector::dot(tops, &[1.0; BLOCK]);
    }
    taken
}

// The likeliest state's density is one, which saves an exponential in each period.

#[inline(always)]
fn exp_of_two(first: &mut [f64], second: &mut [f64]) {
    for (a, b) in first.iter_mut().zip(second) {
        let other = exp(-(*a - *b).abs());
        (*a, *b) = if *a > *b { (1.0, other) } else { (other, 1.0) };
    }
}

#[inline(always)]
fn exp_of_three(first: &mut [f64], second: &mut [f64], third: &mut [f64], tops: &[f64]) {
    // Three simple loops, which the compiler vectorises where it would not do one.
    let (mut left, mut right) = ([0.0; BLOCK], [0.0; BLOCK]);
    let n = tops.len().min(BLOCK);
    let (first, second, third) = (&mut first[..n], &mut second[..n], &mut third[..n]);
    for t in 0..n {
        let (a, b, c) = (first[t], second[t], third[t]);
        let (low, high) = if a < b { (a, b) } else { (b, a) };
        left[t] = low - tops[t];
        right[t] = if high < c { high } else { c } - tops[t];
    }
    left[..n].iter_mut().for_each(|x| *x = exp(*x));
    right[..n].iter_mut().for_each(|x| *x = exp(*x));
    for t in 0..n {
        let (a, b, c, top) = (first[t], second[t], third[t], tops[t]);
        let (low, middle) = (left[t], right[t]);
        let high = if larger(a, b) == top { 1.0 } else { middle };
        first[t] = if a < b { low } else { high };
        second[t] = if a < b { high } else { low };
        third[t] = if c == top { 1.0 } else { middle };
    }
}

/// The rate of every cell in every state, at `state * cells + cell`.
pub fn state_rates(spec: &Spec, params: &Params, series: &Series) -> Vec<f64> {
    let cells = series.defaults.len();
    let rate = |j: usize, cell: usize| {
        spec.law(params, cell / series.periods, j, series.shift(cell, &params.effects), 1.0).rate
    };
    (0..params.states() * cells).map(|k| rate(k / cells, k % cells)).collect()
}
