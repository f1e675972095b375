//! The factor and the rates through time, with bands.

use super::counts::Cell;
use super::filter::filter;
use super::mode::Mode;
use super::quadrature::Quadrature;
use super::shock::{Table, SPACING};
use super::{importance, Counts, FactorSpec, Integral};
use crate::error::Result;
use crate::family::Link;
use crate::job::Job;
use crate::model::Given;

/// Grids this many times finer than the likelihood needs, for the quantiles' sake.
const DENSITY: f64 = 3.0;

/// Each entry is a mean, a lower and an upper quantile.
pub struct Paths {
    /// For each period.
    pub factor: Vec<[f64; 3]>,
    /// For each cell.
    pub rates: Vec<[f64; 3]>,
}

/// The bands hold `level` of the probability, with the parameters taken as known.
pub fn paths(
    spec: &FactorSpec,
    counts: Counts,
    given: Given,
    level: f64,
    job: &Job,
) -> Result<Paths> {
    let (periods, groups) = (counts.series.periods, counts.series.groups);
    let mut paths =
        Paths { factor: vec![[0.0; 3]; periods], rates: vec![[0.0; 3]; periods * groups] };
    let mut record = |t: usize, mut points: Vec<(f64, f64)>| {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let probs = [0.5 - 0.5 * level, 0.5 + 0.5 * level];
        let ends = probs.map(|p| quantile(&points, p));
        paths.factor[t] = [points.iter().map(|(w, weight)| w * weight).sum(), ends[0], ends[1]];
        for g in 0..groups {
            let cell = counts.cell(g, t);
            if cell.noise != 0.0 {
                let cell = if given == Given::Predicted { cell.unseen() } else { cell };
                paths.rates[g * periods + t] = with_shock(&cell, counts.link, &points, probs);
                continue;
            }
            let [a, b] = ends.map(|w| counts.rate(g, t, w));
            let mean = points.iter().map(|&(w, weight)| weight * counts.rate(g, t, w)).sum();
            paths.rates[g * periods + t] = [mean, a.min(b), a.max(b)];
        }
    };
    match (given, spec.integral) {
        (Given::Smoothed, Integral::Quadrature) => {
            let mut rule = Quadrature::default();
            rule.density = DENSITY;
            rule.integrate(counts, job)?;
            let mut nodes = vec![];
            for t in 0..periods {
                let weights = rule.smoothed(t, &mut nodes);
                record(t, nodes.iter().copied().zip(weights.iter().copied()).collect());
            }
        }
        (Given::Smoothed, Integral::Importance { pairs, seed }) => {
            let mut mode = Mode::default();
            let weights = importance::sample(&mut mode, counts, pairs, seed, job)?.weights;
            importance::draw(&mode, pairs, seed, job, |t, values| {
                record(t, values.iter().copied().zip(weights.iter().copied()).collect());
            })?;
        }
        _ => {
            filter(spec, counts, DENSITY, job, |step| {
                let (belief, noise) = match given {
                    Given::Predicted => (step.predicted, counts.params.noise),
                    _ => (step.filtered, 0.0),
                };
                let sd = belief.components[0].1.variance[0].sqrt().hypot(noise);
                record(step.period, belief.points(noise, 0.2 * sd));
            })?;
        }
    }
    Ok(paths)
}

/// The mean and two quantiles of a rate that has a shock of its own, from evenly spaced
/// `points` of the factor.
fn with_shock(cell: &Cell, link: Link, points: &[(f64, f64)], probs: [f64; 2]) -> [f64; 3] {
    let gap = points.get(1).map_or(0.0, |next| next.0 - points[0].0);
    // Each is a place on the link scale, its weight, and the width over which that is spread.
    let mut slabs = vec![];
    for &(w, weight) in points.iter().filter(|point| point.1 > 1e-12) {
        let table = Table::new(cell, w, SPACING / DENSITY);
        // The shock's posterior variance is also the share of a move in the factor that the rate follows.
        let followed = gap * cell.loading.abs() * table.integral().variance;
        let width = followed.max(cell.noise * table.spacing);
        let scale = weight / table.terms.iter().sum::<f64>();
        let eta = |k: usize| cell.eta(w) + cell.noise * (table.first + k as f64 * table.spacing);
        let all = table.terms.iter().enumerate().map(|(k, term)| [eta(k), scale * term, width]);
        slabs.extend(all.filter(|slab| slab[1] > 1e-14));
    }
    let span =
        slabs.iter().fold([f64::MAX, f64::MIN], |[a, b], slab| [a.min(slab[0]), b.max(slab[0])]);
    let [lower, upper] = probs.map(|p| {
        let [mut low, mut high] = span;
        for _ in 0..20 {
            let x = 0.5 * (low + high);
            let below = |&[eta, weight, width]: &[f64; 3]| {
                weight * ((x - eta) / width + 0.5).clamp(0.0, 1.0)
            };
            *(if slabs.iter().map(below).sum::<f64>() < p { &mut low } else { &mut high }) = x;
        }
        link.rate(0.5 * (low + high))
    });
    [slabs.iter().map(|&[eta, weight, _]| weight * link.rate(eta)).sum(), lower, upper]
}

/// Of sorted points, each with half its weight on either side.
fn quantile(points: &[(f64, f64)], p: f64) -> f64 {
    let mut below = 0.5 * points[0].1;
    for pair in points.windows(2) {
        let between = 0.5 * (pair[0].1 + pair[1].1);
        if below + between >= p && between > 0.0 {
            return pair[0].0 + (pair[1].0 - pair[0].0) * ((p - below) / between).max(0.0);
        }
        below += between;
    }
    points[points.len() - 1].0
}
