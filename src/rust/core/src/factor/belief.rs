//! What is known of the factor in one period.

use super::gaussian::Gaussian;
use super::{Counts, FactorParams};
use crate::family::Link;
use crate::job::Random;
use crate::math::vector::exp_in_place;
use crate::math::{normal, normalise, pick};

/// Standard deviations beyond which a normal holds less than rounding.
const REACH: f64 = 8.5;

/// About the most points of a grid.
const MOST: f64 = 2e5;

/// A mixture of normals that differ only in their means. A grid is a mixture
/// without variance.
#[derive(Debug, Clone)]
pub struct Belief {
    pub components: Vec<(f64, Gaussian)>,
}

impl From<Gaussian> for Belief {
    fn from(gaussian: Gaussian) -> Self {
        Self { components: vec![(1.0, gaussian)] }
    }
}

impl Belief {
    pub fn advance(&mut self, params: &FactorParams) {
        self.components.iter_mut().for_each(|(_, one)| *one = one.advance(params));
    }

    /// Sets the present value, and leaves the one before as it was.
    pub fn force(&mut self, value: f64) {
        for (_, one) in &mut self.components {
            (one.mean[0], one.variance[0], one.covariance) = (value, 0.0, 0.0);
        }
    }

    /// The mean and the mean square of the present value.
    pub fn moments(&self) -> [f64; 2] {
        let sum =
            |of: fn(&Gaussian) -> f64| self.components.iter().map(|(p, one)| p * of(one)).sum();
        [sum(|one| one.mean[0]), sum(|one| one.mean[0].powi(2) + one.variance[0])]
    }

    /// The present value and the one before.
    pub fn sample(&self, random: &mut Random) -> [f64; 2] {
        let one = &self.components[pick(self.components.iter().map(|one| one.0), random)].1;
        let sd = one.variance[0].sqrt();
        let shared = if sd > 0.0 { one.covariance / sd } else { 0.0 };
        let own = (one.variance[1] - shared * shared).max(0.0).sqrt();
        let z = normal(random);
        [one.mean[0] + sd * z, one.mean[1] + shared * z + own * normal(random)]
    }

    fn extent(&self, noise: f64) -> (f64, [f64; 2]) {
        let sd = (self.components[0].1.variance[0] + noise * noise).sqrt();
        let means = self.components.iter().map(|(_, one)| one.mean[0]);
        let (low, high) = (means.clone().fold(f64::MAX, f64::min), means.fold(f64::MIN, f64::max));
        (sd, [low - REACH * sd, high + REACH * sd])
    }

    /// The factor with its noise, as weighted points no further apart than `spacing`.
    pub fn points(&self, noise: f64, spacing: f64) -> Vec<(f64, f64)> {
        let (sd, [low, high]) = self.extent(noise);
        if sd == 0.0 {
            return self.components.iter().map(|(weight, one)| (one.mean[0], *weight)).collect();
        }
        let spacing = spacing.min(0.8 * sd).max((high - low) / MOST);
        let places = 0..((high - low) / spacing) as usize + 2;
        self.weigh(sd, places.map(|k| (low + k as f64 * spacing, 1.0)).collect())
    }

    /// Multiplies each of the rising `points`' widths by the density there.
    fn weigh(&self, sd: f64, points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
        let (mut weights, mut terms, scale) = (vec![0.0; points.len()], vec![], -0.5 / (sd * sd));
        for (weight, one) in &self.components {
            let index = |z: f64| points.partition_point(|point| point.0 <= one.mean[0] + z * sd);
            let near = index(-REACH).saturating_sub(1)..index(REACH);
            terms.clear();
            terms.extend(points[near.clone()].iter().map(|x| scale * (x.0 - one.mean[0]).powi(2)));
            exp_in_place(&mut terms);
            weights[near].iter_mut().zip(&terms).for_each(|(sum, term)| *sum += weight * term);
        }
        weights.iter_mut().zip(&points).for_each(|(weight, point)| *weight *= point.1);
        normalise(&mut weights);
        points.iter().map(|point| point.0).zip(weights).filter(|point| point.1 > 1e-20).collect()
    }

    /// As [`Belief::points`], closer together where a likelihood has more `curvature`.
    fn points_following(&self, noise: f64, curvature: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
        // The points lie on a smooth curve, whose slope these central differences give.
        const SLOPE: [f64; 5] = [5.0 / 6.0, -5.0 / 21.0, 5.0 / 84.0, -5.0 / 504.0, 1.0 / 1260.0];
        let (sd, [low, high]) = self.extent(noise);
        if sd == 0.0 {
            return self.points(noise, f64::MAX);
        }
        let least = ((high - low) / MOST).max(1e-14 * low.abs().max(high.abs()));
        let step = |w: f64| (0.64 / (sd.powi(-2) + curvature(w)) + least * least).sqrt();
        let (edge, mut places) = (SLOPE.len(), vec![low - SLOPE.len() as f64 * step(low)]);
        while places.len() <= 2 * edge || places[places.len() - 1 - edge] < high {
            let last = places[places.len() - 1];
            places.push(last + step(last));
        }
        let point = |near: &[f64]| {
            let terms = (1..).zip(SLOPE).map(|(k, c)| c * (near[edge + k] - near[edge - k]));
            (near[edge], terms.sum())
        };
        self.weigh(sd, places.windows(2 * edge + 1).map(point).collect())
    }

    /// Points close enough that the binomials at neighbours overlap, so that
    /// their mixture is the smooth distribution of period `t`'s counts.
    pub fn points_for_counts(&self, counts: Counts, t: usize) -> Vec<(f64, f64)> {
        self.points_following(counts.params.noise, |w| {
            let own = |(g, loading): (usize, &f64)| {
                let exposure = counts.series.group(g).1[t];
                loading * loading * curvature(counts.link, exposure, counts.rate(g, t, w))
            };
            counts.params.loadings.iter().enumerate().map(own).sum()
        })
    }

    /// As [`Belief::points_for_counts`], for the rate of one group with its own shock.
    pub fn rates_for_count(&self, counts: Counts, group: usize, t: usize) -> Vec<(f64, f64)> {
        let (cell, mut scaled) = (counts.cell(group, t), self.clone());
        for (_, one) in &mut scaled.components {
            one.mean[0] = cell.eta(one.mean[0]);
            one.variance[0] *= cell.loading * cell.loading;
        }
        let noise = cell.noise.hypot(cell.loading * counts.params.noise);
        let (rate, exposure) = (|eta| counts.link.rate(eta), counts.series.group(group).1[t]);
        let points = scaled.points_following(noise, |x| curvature(counts.link, exposure, rate(x)));
        points.into_iter().map(|(eta, weight)| (rate(eta), weight)).collect()
    }
}

/// Of a count's likelihood on the link scale, with a floor that keeps its changes gradual.
fn curvature(link: Link, exposure: f64, rate: f64) -> f64 {
    let rate = rate.clamp(1e-300, 1.0 - 1e-16);
    let information = link.slope(rate).powi(2) / (rate * (1.0 - rate));
    exposure * information + if link == Link::Probit { 400.0 } else { 16.0 }
}
