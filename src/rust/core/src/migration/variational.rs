//! The Gaussian distribution of the hidden path that lies nearest to its posterior.
//!
//! Each period's table is replaced by a site: a quadratic in the climate, whose slope and
//! curvature are the table's own, averaged over what is believed of that climate. The smoother
//! turns sites into beliefs, and the two steps repeat. They raise a lower bound on the
//! likelihood, whose gradient at the top needs no derivative of the sites.

use super::params::{Params, Places};
use super::process::{Process, State};
use super::table::{Score, Tables};
use super::Climate;
use crate::error::{Error, Result};
use crate::markov::smoother::{Dynamics, Point, Smoother};
use crate::math::gaussian::{hermite_rule, times, Normal};
use std::array::from_fn;
use std::sync::LazyLock;

const MOST_SWEEPS: usize = 200;

/// Standard normal scores of the shift and the stretch, with their weights.
pub type Rule = Vec<(Climate, f64)>;

pub fn product_rule(shifts: usize, stretches: usize) -> Rule {
    let (first, second) = (hermite_rule(shifts), hermite_rule(stretches));
    first.iter().flat_map(|a| second.iter().map(move |b| ([a.0, b.0], a.1 * b.1))).collect()
}

/// Without a stretch, and with one.
static RULES: LazyLock<[Rule; 2]> = LazyLock::new(|| [product_rule(4, 1), product_rule(2, 2)]);

/// Its log density at a climate `u` is `slopes . u - u' curvature u / 2`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Site {
    slopes: Climate,
    curvature: [Climate; 2],
}

impl Site {
    fn blend(&self, own: f64, other: &Self, share: f64) -> Self {
        let mix = |a: Climate, b: Climate| from_fn(|k| own * a[k] + share * b[k]);
        let curvature = from_fn(|k| mix(self.curvature[k], other.curvature[k]));
        Self { slopes: mix(self.slopes, other.slopes), curvature }
    }

    fn slopes_at(&self, climate: Climate) -> Climate {
        let bent = times(&self.curvature, climate);
        from_fn(|k| self.slopes[k] - bent[k])
    }

    pub fn value(&self, climate: Climate) -> f64 {
        let slopes = self.slopes_at(climate);
        (0..2).map(|k| 0.5 * (self.slopes[k] + slopes[k]) * climate[k]).sum()
    }

    fn mean_value(&self, belief: &Normal<2>) -> f64 {
        let spread: f64 = (0..2).map(|k| times(&self.curvature, belief.covariance[k])[k]).sum();
        self.value(belief.mean) - 0.5 * spread
    }

    /// How far it would move `belief`, as twice a divergence.
    fn size(&self, belief: &Normal<2>) -> f64 {
        let slopes = self.slopes_at(belief.mean);
        let bend = belief.covariance.map(|column| times(&self.curvature, column));
        let moved = times(&belief.covariance, slopes);
        let of_mean = slopes[0] * moved[0] + slopes[1] * moved[1];
        of_mean + 0.5 * (bend[0][0].powi(2) + bend[1][1].powi(2)) + bend[0][1] * bend[1][0]
    }

    /// The principal axes of the curvature, as two readings for the smoother.
    fn axes(&self) -> [Climate; 2] {
        let [[a, b], [_, c]] = self.curvature;
        let (sin, cos) = (0.5 * (2.0 * b).atan2(a - c)).sin_cos();
        [[cos, sin], [-sin, cos]]
    }
}

/// The smoother takes one reading at a time, so each period is two of its steps.
struct Readings {
    process: Process,
    loadings: Vec<State>,
}

impl Dynamics<3> for Readings {
    fn advance(&self, step: usize, state: State) -> State {
        if step.is_multiple_of(2) {
            self.process.decay(state)
        } else {
            state
        }
    }

    fn retreat(&self, step: usize, slopes: State) -> State {
        self.advance(step, slopes)
    }

    fn variances(&self, step: usize) -> State {
        match step {
            0 => [1.0; 3],
            _ if step.is_multiple_of(2) => self.process.innovation_variances(),
            _ => [0.0; 3],
        }
    }

    fn loadings(&self, step: usize) -> State {
        self.loadings[step]
    }

    fn noise_variance(&self, _: usize) -> f64 {
        0.0
    }
}

/// The stationary process, given sites.
pub struct Smoothed {
    readings: Readings,
    smoother: Smoother<3>,
    /// The log of the sites' mean density over paths.
    pub evidence: f64,
}

impl Smoothed {
    pub fn new(process: Process, sites: &[Site]) -> Self {
        let (mut loadings, mut precisions, mut shifts) = (vec![], vec![], vec![]);
        for site in sites {
            let slopes = site.slopes_at(process.offset);
            for axis in site.axes() {
                let along = |x: Climate| x[0] * axis[0] + x[1] * axis[1];
                loadings.push(from_fn(|j| along(process.loadings.map(|row| row[j]))));
                precisions.push(along(times(&site.curvature, axis)));
                shifts.push(along(slopes));
            }
        }
        let (readings, mut smoother) = (Readings { process, loadings }, Smoother::default());
        let at_offset: f64 = sites.iter().map(|site| site.value(process.offset)).sum();
        let evidence = at_offset + smoother.fit(&readings, &precisions, &shifts);
        Self { readings, smoother, evidence }
    }

    /// In each period.
    pub fn states(&self) -> Option<Vec<Normal<3>>> {
        let steps = self.smoother.moments(&self.readings).filter(|_| self.evidence.is_finite())?;
        Some(steps.into_iter().step_by(2).collect())
    }

    /// The path that standard normal `scores` of each period stand for.
    pub fn path(&self, scores: impl Iterator<Item = State>) -> Vec<Climate> {
        let point = |state| [Point { state, noise: 0.0 }, Point::ZERO];
        let mut path: Vec<_> = scores.flat_map(point).collect();
        self.smoother.colour(&self.readings, &mut path);
        path.iter().step_by(2).map(|point| self.readings.process.climate(point.state)).collect()
    }
}

/// What one pass over the tables finds under some sites.
pub struct Sweep<'a> {
    pub bound: f64,
    pub states: Vec<Normal<3>>,
    /// Of the tables. The process's own is that of [`Smoothed::evidence`].
    pub score: Score<'a>,
    better: Vec<Site>,
    unsettled: f64,
}

/// Consecutive periods from `first` on, under a process that is stationary in the first.
pub struct Span<'a, 'b> {
    pub tables: &'a Tables<'a>,
    pub params: &'a Params,
    pub places: &'b Places,
    pub process: Process,
    pub first: usize,
    /// Sites have settled when their next step is worth less than this, in log-likelihood.
    pub settled: f64,
}

impl<'b> Span<'_, 'b> {
    /// Improves `sites`, one for each period, until they settle.
    pub fn settle(&self, sites: &mut Vec<Site>) -> Result<Sweep<'b>> {
        let mut best = self.sweep(sites).or_else(|| {
            sites.fill(Site::default());
            self.sweep(sites)
        });
        let mut share = 1.0_f64;
        for _ in 0..MOST_SWEEPS {
            let Some(last) = best.as_ref().filter(|x| x.unsettled > self.settled && share > 1e-9)
            else {
                break;
            };
            let steps = sites.iter().zip(&last.better);
            let trial: Vec<Site> =
                steps.map(|(old, new)| old.blend(1.0 - share, new, share)).collect();
            // Close to the top, rounding hides the bound's gain but not that of the steps.
            let gains = |next: &Sweep| match (next.bound - last.bound) / (1.0 + last.bound.abs()) {
                gain if gain.abs() < 1e-12 => next.unsettled < last.unsettled,
                gain => gain > 0.0,
            };
            match self.sweep(&trial).filter(gains) {
                Some(next) => (best, *sites, share) = (Some(next), trial, (2.0 * share).min(1.0)),
                None if last.unsettled < 1e-6 && share < 0.1 => break,
                None => share *= 0.3,
            }
        }
        best.ok_or_else(|| Error::Numerical("The cycle cannot be estimated.".into()))
    }

    fn sweep(&self, sites: &[Site]) -> Option<Sweep<'b>> {
        let smoothed = Smoothed::new(self.process, sites);
        let (states, mut score) = (smoothed.states()?, Score::new(self.places));
        let (mut bound, mut better, mut unsettled) = (smoothed.evidence, vec![], 0.0);
        for (t, (site, state)) in (self.first..).zip(sites.iter().zip(&states)) {
            let belief = self.process.climates(state);
            let (value, new) = self.site(t, &belief, &mut score);
            bound += value - site.mean_value(&belief);
            unsettled += new.blend(1.0, site, -1.0).size(&belief);
            better.push(new);
        }
        (bound + unsettled).is_finite().then_some(Sweep { bound, states, score, better, unsettled })
    }

    /// The table's mean kernel under `belief`, and the site that has the derivatives of that mean.
    fn site(&self, t: usize, belief: &Normal<2>, score: &mut Score) -> (f64, Site) {
        let root @ [[a, _], [b, c]] = belief.root();
        let (mut mean, mut slopes, mut turns) = (0.0, [0.0; 2], [[0.0; 2]; 2]);
        for &(scores, weight) in &RULES[usize::from(self.process.is_stretched())] {
            let climate = belief.at(&root, scores);
            let (value, own) = self.tables.scored(self.params, (t, climate), weight, score);
            mean += weight * value;
            for k in 0..2 {
                slopes[k] += weight * own[k];
                turns[k] = from_fn(|j| turns[k][j] + weight * own[k] * scores[j]);
            }
        }
        // Stein's identity gives the curvature in the scores, from slopes alone.
        let (first, cross) = (a * turns[0][0] + b * turns[1][0], c * turns[1][0]);
        let in_scores = [[-first, -cross], [-cross, -c * turns[1][1]]];
        let back = if c > 0.0 { 1.0 / c } else { 0.0 };
        let inverse = [[1.0 / a, -b * back / a], [0.0, back]];
        let bent = Normal { mean: [0.0; 2], covariance: in_scores }.mapped(|x| times(&inverse, x));
        let at_mean = times(&bent.covariance, belief.mean);
        (mean, Site { slopes: from_fn(|k| slopes[k] + at_mean[k]), curvature: bent.covariance })
    }
}
