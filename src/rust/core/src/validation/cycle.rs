//! A fitted model's distribution of rates, moved to have a given mean.

use crate::error::Result;
use crate::family::CountDistribution;
use crate::forecast::{sources, Component, Sources};
use crate::job::{stream, Job};
use crate::math::normalise;
use crate::math::search::root;
use crate::math::special::{normal_cdf, normal_quantile};
use crate::model::{Book, Future};
use std::collections::BTreeMap;

/// Parameter draws beyond this number are thinned.
const MOST_DRAWS: usize = 250;

/// Probits this close are merged.
const BIN: f64 = 5e-4;

/// Each is a weight and the probit of a rate.
type Points = Vec<(f64, f64)>;

/// One group's rates over all the future's periods, for each weighted parameter draw.
pub struct Cycle {
    draws: Vec<(f64, Points)>,
    /// Whether the rates come from simulated paths.
    pub simulated: bool,
}

impl Cycle {
    /// Of each of `groups`. The future's exposures must be of the usual size.
    pub fn of(components: &mut [Component], groups: &[usize], job: &Job) -> Result<Vec<Self>> {
        let series = components[0].setting.future_series().clone();
        // A model spaces its nodes for the book's size. Several draws fill each other's gaps.
        let single = components.len() == 1 && components[0].draws.weights.len() == 1;
        set_exposure(components, &vec![if single { 1e7 } else { 1e4 }; series.exposure.len()]);
        if series.periods == 1 {
            let all = sources(components, job)?;
            let draws = thinned(&all);
            let found = job.map(groups.len(), |k| Ok(Self::tabulated(&draws, groups[k])))?;
            if let Some(cycles) = found.into_iter().collect() {
                return Ok(cycles);
            }
        }
        set_exposure(components, &series.exposure);
        let all = sources(components, job)?;
        // A cohort migrates only in a closed book, but counts that move rates are the market's.
        let closed = !all[0].1.has_feedback();
        Self::simulated(&thinned(&all), Book::new(&series, closed), groups, job)
    }

    fn tabulated(draws: &[(f64, &dyn Future)], group: usize) -> Option<Self> {
        let points = |future: &dyn Future| {
            let mixture = future.mixtures(&[group], 1)?.0.remove(0).into_iter();
            let rates = mixture.map(|(weight, dists)| {
                dists[0].precision.is_infinite().then(|| (weight, probit(dists[0].rate)))
            });
            rates.collect::<Option<Points>>().map(binned)
        };
        let draws = draws.iter().map(|(weight, future)| Some((*weight, points(*future)?)));
        Some(Self { draws: draws.collect::<Option<_>>()?, simulated: false })
    }

    fn simulated(
        draws: &[(f64, &dyn Future)],
        book: Book,
        groups: &[usize],
        job: &Job,
    ) -> Result<Vec<Self>> {
        let paths = (20_000_000 / book.rates.len()).clamp(50_000, 500_000) / draws.len();
        let mut each = job.map(draws.len(), |draw| {
            let (mut book, random) = (book.clone(), &mut stream(1, draw));
            let mut points = vec![vec![]; groups.len()];
            for _ in 0..paths {
                job.check()?;
                draws[draw].1.path(&mut book, random);
                for (&group, points) in groups.iter().zip(&mut points) {
                    let rates =
                        (0..book.steps()).map(|step| match book.distribution(group, step) {
                            // An overdispersed count hides a further draw, which a vast book shows.
                            Some(dist @ CountDistribution { precision: ..f64::INFINITY, .. }) => {
                                dist.on(1e12).sample(random) / 1e12
                            }
                            _ => book.rates[group * book.steps() + step],
                        });
                    let rate = rates.fold(0.0, |sum, rate| sum + (1.0 - sum) * rate.min(1.0));
                    points.push((1.0, probit(rate)));
                }
            }
            Ok(points.into_iter().map(binned).collect::<Vec<_>>())
        })?;
        let cycle = |k: usize| {
            let own = draws.iter().zip(&mut each);
            let draws = own.map(|(draw, points)| (draw.0, std::mem::take(&mut points[k])));
            Self { draws: draws.collect(), simulated: true }
        };
        Ok((0..groups.len()).map(cycle).collect())
    }

    /// Weights and rates whose mean is `pd`. Each draw is shifted on its own, since doubt
    /// about the long-run rate has no place under the hypothesis that it is `pd`.
    pub fn with_mean(&self, pd: f64) -> Result<Vec<(f64, f64)>> {
        let (mut pooled, aim) = (vec![], normal_quantile(pd));
        for (share, points) in &self.draws {
            let gap = |shift: f64| {
                let mean: f64 = points.iter().map(|(w, x)| w * normal_cdf(x + shift)).sum();
                Ok(normal_quantile(mean.clamp(1e-300, 1.0 - 1e-16)) - aim)
            };
            let shift = root(gap, 0.0, 1.0, 1e-10)?;
            pooled.extend(points.iter().map(|(weight, x)| (share * weight, x + shift)));
        }
        Ok(binned(pooled).into_iter().map(|(weight, x)| (weight, normal_cdf(x))).collect())
    }
}

fn set_exposure(components: &mut [Component], exposure: &[f64]) {
    for series in components.iter_mut().flat_map(|each| &mut each.setting.future_series) {
        series.exposure.copy_from_slice(exposure);
    }
}

/// Evenly spaced by their weights.
fn thinned<'a>(all: &'a Sources) -> Vec<(f64, &'a dyn Future)> {
    let (most, mut passed) = (MOST_DRAWS as f64, 0.5_f64);
    let draws = all.iter().map(|(weight, future)| {
        let before = passed.floor();
        passed += weight * most;
        (if all.len() > MOST_DRAWS { (passed.floor() - before) / most } else { *weight }, &**future)
    });
    draws.filter(|draw| draw.0 > 0.0).collect()
}

/// Finite, so that some shift reaches any mean.
fn probit(rate: f64) -> f64 {
    normal_quantile(rate.clamp(1e-100, 1.0 - 1e-15))
}

/// With weights that sum to one.
fn binned(points: Points) -> Points {
    let mut bins = BTreeMap::<i64, (f64, f64)>::new();
    for (weight, x) in points.into_iter().filter(|point| point.0 > 1e-200) {
        let bin = bins.entry((x / BIN).floor() as i64).or_default();
        *bin = (bin.0 + weight, bin.1 + weight * x);
    }
    let mut weights: Vec<f64> = bins.values().map(|bin| bin.0).collect();
    normalise(&mut weights);
    weights.into_iter().zip(bins.values().map(|bin| bin.1 / bin.0)).collect()
}
