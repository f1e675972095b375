//! How likely each period's counts are in each state.
//!
//! Tables are at `state * periods + period`, and leave out [`Series::constant`].

use super::{Params, Spec};
use crate::math::rows_mut;
use crate::series::Series;
use multiversion::multiversion;
use ndarray::ArrayViewMut2;

/// Stands for the log of zero where zero times infinity must not arise.
pub const LN_ZERO: f64 = -1e200;

/// A log-likelihood below this holds a factor of zero.
pub const IMPOSSIBLE: f64 = -1e150;

/// The log densities of the whole series.
pub fn log_densities(spec: &Spec, params: &Params, series: &Series, table: &mut [f64]) {
    let table = ArrayViewMut2::from_shape((params.states(), series.periods), table);
    log_densities_from(spec, params, series, 0, table.expect("the table fits the series"));
}

/// Fills a row for each state with the log densities from period `from` on.
#[multiversion(targets("x86_64+avx2"))]
pub fn log_densities_from(
    spec: &Spec,
    params: &Params,
    series: &Series,
    from: usize,
    mut table: ArrayViewMut2<f64>,
) {
    let (s, periods) = (params.states(), series.periods);
    let plain = params.has_plain_emissions();
    let bounded = spec.family.is_bounded();
    for (j, row) in rows_mut(&mut table).enumerate() {
        for g in 0..series.groups {
            let (defaults, exposure) = series.group(g);
            let cells = row.iter_mut().zip(&defaults[from..]).zip(&exposure[from..]);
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
                    let shift = series.shift(g * periods + from + t, &params.effects);
                    *entry =
                        earlier(*entry) + spec.law(params, g, j, shift, n).kernel(d).max(LN_ZERO);
                }
            }
        }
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
