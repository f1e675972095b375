//! A factor model's answers to the layers above, and its future.

use super::belief::Belief;
use super::filter::{filter, Step};
use super::gaussian::Gaussian;
use super::{fit, Counts, FactorFit, FactorParams, FactorSpec};
use crate::error::Result;
use crate::family::{CountDistribution, Family, Link};
use crate::job::{Job, Random};
use crate::math::normal;
use crate::math::vector::dot;
use crate::model::{
    Book, Estimate, Future, Method, Mixtures, Model, OneStep, Origin, Outlook, Rates, Refit,
    Setting,
};
use crate::series::Series;

impl Model for FactorSpec {
    fn future<'a>(&'a self, flat: &[f64], setting: &'a Setting, job: &Job) -> Outlook<'a> {
        let (link, series) = (self.link, &setting.history);
        let params = FactorParams::from_flat(series, flat)?;
        let counts = Counts { link, params: &params, series };
        let start = match &setting.origin {
            Origin::Filtered => filter(self, counts, 1.0, job, |_| ())?,
            Origin::Given(values) => Gaussian::known([values[0], values[values.len() - 1]]).into(),
            Origin::Initial | Origin::Stationary => Gaussian::stationary(&params).into(),
        };
        Ok(Box::new(FactorFuture { link, params, setting, start }))
    }

    fn one_step(&self, flat: &[f64], weight: f64, sums: &mut OneStep, job: &Job) -> Result<()> {
        let (params, series) = (&FactorParams::from_flat(sums.series, flat)?, sums.series);
        let counts = Counts { link: self.link, params, series };
        let add = |Step { period: t, predicted, .. }: Step| {
            let shared = (params.own_sd() == 0.0).then(|| predicted.points_for_counts(counts, t));
            for g in 0..series.groups {
                let rates = match &shared {
                    Some(points) => {
                        points.iter().map(|&(w, prob)| (counts.rate(g, t, w), prob)).collect()
                    }
                    None => predicted.rates_for_count(counts, g, t),
                };
                for (rate, prob) in rates {
                    let dist = CountDistribution::binomial(series.group(g).1[t], rate);
                    sums.add(g * series.periods + t, weight * prob, dist);
                }
            }
        };
        filter(self, counts, 1.0, job, add).map(drop)
    }

    fn filtered_rates(&self, flat: &[f64], series: &Series, visit: Rates, job: &Job) -> Result<()> {
        let params = &FactorParams::from_flat(series, flat)?;
        let counts = Counts { link: self.link, params, series };
        let show = |Step { period: t, filtered, .. }: Step| {
            for (w, prob) in filtered.points(0.0, f64::MAX) {
                visit(t, counts.rate(0, t, w), prob);
            }
        };
        filter(self, counts, 1.0, job, show).map(drop)
    }

    fn refit(&self, Refit { series, start, control, job, .. }: Refit) -> Result<Estimate> {
        let start = start.map(|flat| FactorParams::from_flat(series, flat)).transpose()?;
        let FactorFit { params, kernel, converged, .. } =
            fit(self, series, start.as_ref(), control, job)?;
        let degenerate = params.loadings.iter().all(|b| *b == 0.0);
        Ok(Estimate { flat: params.flatten(), kernel, converged, degenerate })
    }

    fn constant(&self, series: &Series) -> f64 {
        series.constant(Family::Binomial)
    }
}

struct FactorFuture<'a> {
    link: Link,
    params: FactorParams,
    setting: &'a Setting,
    /// The factor in the period before the first.
    start: Belief,
}

impl FactorFuture<'_> {
    fn counts(&self) -> Counts<'_> {
        Counts { link: self.link, params: &self.params, series: self.setting.future_series() }
    }

    fn each_step<T>(&self, steps: usize, describe: impl Fn(usize, &Belief) -> T) -> Vec<T> {
        let mut belief = self.start.clone();
        let step = |step: usize| {
            belief.advance(&self.params);
            self.setting.forced_at(step).into_iter().for_each(|value| belief.force(value));
            describe(step, &belief)
        };
        (0..steps).map(step).collect()
    }
}

impl Future for FactorFuture<'_> {
    fn path(&self, book: &mut Book, random: &mut Random) {
        let sd = self.params.innovation_variance().sqrt();
        let mut recent = self.start.sample(random);
        for step in 0..book.steps() {
            let free = dot(&self.params.phi, &recent) + sd * normal(random);
            recent = [self.setting.forced_at(step).unwrap_or(free), recent[0]];
            book.states[step] = recent[0];
            let w = recent[0]
                + if self.params.noise > 0.0 { self.params.noise * normal(random) } else { 0.0 };
            for g in 0..book.groups() {
                let cell = self.counts().cell(g, step);
                let own = if cell.noise > 0.0 { cell.noise * normal(random) } else { 0.0 };
                let rate = self.link.rate(cell.eta(w) + own);
                book.draw([g, step], CountDistribution::binomial(0.0, rate), random);
            }
        }
    }

    fn mixtures(&self, groups: &[usize], steps: usize) -> Option<(Mixtures, Method)> {
        let (counts, noisy) = (self.counts(), self.params.own_sd() != 0.0);
        // A sum over groups with their own shocks has too many dimensions for a grid.
        if noisy && groups.len() > 1 {
            return None;
        }
        let mixture = |step: usize, belief: &Belief| {
            if let (true, &[g]) = (noisy, groups) {
                let dist = |rate| CountDistribution::binomial(counts.series.group(g).1[step], rate);
                let rates = belief.rates_for_count(counts, g, step).into_iter();
                return rates.map(|(rate, weight)| (weight, vec![dist(rate)])).collect();
            }
            let dist = |g: usize, w: f64| {
                CountDistribution::binomial(counts.series.group(g).1[step], counts.rate(g, step, w))
            };
            let points = belief.points_for_counts(counts, step).into_iter();
            points
                .map(|(w, weight)| (weight, groups.iter().map(|&g| dist(g, w)).collect()))
                .collect()
        };
        Some((self.each_step(steps, mixture), Method::Quadrature))
    }

    fn states(&self, steps: usize) -> Option<Vec<Vec<f64>>> {
        Some(self.each_step(steps, |_, belief| belief.moments().to_vec()))
    }
}
