//! The gradient of the log-likelihood, by Fisher's identity: it is the expected
//! gradient of the complete-data log-likelihood.

use super::{Cells, Initial, Params, Spec};
use crate::markov::{pseudo_counts, Posterior, Transitions};
use crate::math::lanes::LANES;
use crate::series::Series;
use ndarray::{aview1, Axis};

/// A state this unlikely adds nothing to the score of its period.
const NEGLIGIBLE: f64 = 1e-30;

/// The derivatives in the rates' link scale, the effects, the log
/// precision, the logs of the moves' weights, and the slopes.
///
/// `posterior` may come from other parameters, as in an EM step, but its `transition`
/// and `initial` must be those of `params`.
pub fn score(cells: Cells, posterior: &Posterior) -> Params {
    let Cells(spec, params, series) = cells;
    let mut score = Params::filled(spec.shape, 0.0);
    emission_score(cells, posterior, &mut score);
    transition_score(spec, series, posterior, &mut score);
    for_each_penalised(spec, params, |k, gap| score.slopes[k] -= 2.0 * spec.penalty * gap);
    score
}

/// The ridge on the slopes. For two states it is `penalty * slope^2 / 2`.
pub fn penalty(spec: &Spec, params: &Params) -> f64 {
    let mut total = 0.0;
    for_each_penalised(spec, params, |_, gap| total += spec.penalty * gap * gap);
    total
}

/// Visits each slope's gap to the mean of its row, so no baseline is favoured.
fn for_each_penalised(spec: &Spec, params: &Params, mut visit: impl FnMut(usize, f64)) {
    let (s, terms) = (spec.shape.states, spec.shape.move_terms);
    if spec.penalty == 0.0 {
        return;
    }
    for (i, term) in (0..s).flat_map(|i| (0..terms).map(move |term| (i, term))) {
        let row = (i * s..(i + 1) * s).filter(|&k| spec.is_free_move(k)).map(|k| k * terms + term);
        let mean = row.clone().map(|k| params.slopes[k]).sum::<f64>() / row.clone().count() as f64;
        row.for_each(|k| visit(k, params.slopes[k] - mean));
    }
}

fn emission_score(cells: Cells, posterior: &Posterior, score: &mut Params) {
    let Cells(spec, params, series) = cells;
    let (s, periods) = (params.states(), series.periods);
    for g in 0..series.groups {
        if spec.linear(&spec.fixed).is_some() {
            for (j, [d, n]) in series.weigh(g, &posterior.smoothed).into_iter().enumerate() {
                let dist = spec.distribution(params, n, params.rates[g * s + j]);
                score.rates[g * s + j] = dist.score(d).0 * spec.link.slope(dist.rate);
            }
            continue;
        }
        cells.densities(g, 0..periods, |from, j, density| {
            let weights = posterior.smoothed[j * periods..][from..periods].iter().take(LANES);
            for (lane, weight) in weights.enumerate().filter(|(_, w)| **w > NEGLIGIBLE) {
                let by_link = weight * density.by_link.0[lane];
                score.rates[g * s + j] += by_link;
                score.precision += weight * density.by_precision.0[lane];
                for (k, effect) in score.effects.iter_mut().enumerate() {
                    *effect += by_link * series.rate_terms[[g * periods + from + lane, k]];
                }
            }
        });
    }
}

fn transition_score(spec: &Spec, series: &Series, posterior: &Posterior, score: &mut Params) {
    let Posterior { transition, initial, counts, pairs, .. } = posterior;
    if pairs.is_empty() {
        add_first_matrix(spec, series, (transition, counts), score);
    } else {
        add_each_matrix(spec, series, posterior, score);
    }
    if spec.initial == Initial::Stationary {
        let counts = pseudo_counts(&transition.at(0), initial, &posterior.smoothed_at(0));
        add_first_matrix(spec, series, (transition, &counts), score);
    }
}

/// Adds the score of counts of moves, all made under the first period's matrix.
fn add_first_matrix(spec: &Spec, series: &Series, of: (&Transitions, &[f64]), score: &mut Params) {
    let (s, terms) = (spec.shape.states, spec.shape.move_terms);
    let (chance, counts) = (|k: usize| of.0.chance(0, k), of.1);
    for i in 0..s {
        let free = (i * s..(i + 1) * s).filter(|&k| spec.is_free_move(k));
        let (total, mass) =
            free.clone().fold((0.0, 0.0), |(c, m), k| (c + counts[k], m + chance(k)));
        let expected = if mass > 0.0 { total / mass } else { 0.0 };
        for k in free {
            let surplus = counts[k] - expected * chance(k);
            score.transition[k] += surplus;
            for term in 0..terms {
                score.slopes[k * terms + term] += surplus * series.move_terms[[0, term]];
            }
        }
    }
}

/// Adds the score of each period's moves under its own matrix. Beside covariates
/// a fixed move is never made, so the free ones share a state's whole probability.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn add_each_matrix(spec: &Spec, series: &Series, posterior: &Posterior, score: &mut Params) {
    let (s, terms, steps) = (spec.shape.states, spec.shape.move_terms, series.periods - 1);
    let mut surplus = vec![0.0; steps];
    for k in (0..s * s).filter(|&k| spec.is_free_move(k)) {
        let pairs = &posterior.pairs[(k % s * s + k / s) * steps..];
        let cells =
            surplus.iter_mut().zip(pairs).zip(&posterior.smoothed[k / s * series.periods..]);
        match posterior.transition.of(k) {
            [chance] => cells.for_each(|((x, pair), there)| *x = pair - there * chance),
            chances => cells
                .zip(chances)
                .for_each(|(((x, pair), there), chance)| *x = pair - there * chance),
        }
        let surplus = aview1(&surplus);
        score.transition[k] += surplus.sum();
        for (slope, term) in score.slopes[k * terms..].iter_mut().zip(series.move_terms.columns()) {
            *slope += surplus.dot(&term.split_at(Axis(0), steps).0);
        }
    }
}
