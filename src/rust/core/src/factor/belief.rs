//! What is known of the factor in one period.

use super::gaussian::Gaussian;
use super::{Counts, FactorParams};
use crate::family::Link;
use crate::job::Random;
use crate::math::{normal, normalise, pick};

/// Standard deviations beyond which a normal holds less than rounding.
const REACH: f64 = 8.5;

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
        const MOST: f64 = 2e5;
        let (sd, [low, high]) = self.extent(noise);
        if sd == 0.0 {
            return self.components.iter().map(|(weight, one)| (one.mean[0], *weight)).collect();
        }
        let spacing = spacing.min(0.8 * sd).max((high - low) / MOST);
        let mut weights = vec![0.0; ((high - low) / spacing) as usize + 2];
        for (weight, one) in &self.components {
            let index = |w: f64| ((w - low) / spacing) as usize;
            for k in index(one.mean[0] - REACH * sd)..=index(one.mean[0] + REACH * sd) {
                weights[k] +=
                    weight * (-0.5 * ((low + k as f64 * spacing - one.mean[0]) / sd).powi(2)).exp();
            }
        }
        normalise(&mut weights);
        let points =
            weights.into_iter().enumerate().map(|(k, weight)| (low + k as f64 * spacing, weight));
        points.filter(|point| point.1 > 1e-20).collect()
    }

    /// Points close enough that the binomials at neighbours overlap, so that
    /// their mixture is the smooth distribution of period `t`'s counts.
    pub fn points_for_counts(&self, counts: Counts, t: usize) -> Vec<(f64, f64)> {
        let (sd, ends) = self.extent(counts.params.noise);
        let mut curvature = 1.0 / (sd * sd);
        for (g, loading) in counts.params.loadings.iter().enumerate() {
            let rates = ends.map(|w| counts.rate(g, t, w));
            curvature +=
                loading * loading * sharpest(counts.link, counts.series.group(g).1[t], rates);
        }
        self.points(counts.params.noise, 0.8 / curvature.sqrt())
    }

    /// As [`Belief::points_for_counts`], for the rate of one group with its own shock.
    pub fn rates_for_count(&self, counts: Counts, group: usize, t: usize) -> Vec<(f64, f64)> {
        let (cell, mut scaled) = (counts.cell(group, t), self.clone());
        for (_, one) in &mut scaled.components {
            one.mean[0] = cell.eta(one.mean[0]);
            one.variance[0] *= cell.loading * cell.loading;
        }
        let noise = cell.noise.hypot(cell.loading * counts.params.noise);
        let (sd, ends) = scaled.extent(noise);
        let rate = |eta| counts.link.rate(eta);
        let curvature = 1.0 / (sd * sd)
            + sharpest(counts.link, counts.series.group(group).1[t], ends.map(rate));
        let points = scaled.points(noise, 0.8 / curvature.sqrt());
        points.into_iter().map(|(eta, weight)| (rate(eta), weight)).collect()
    }
}

/// The greatest curvature on the link scale of a count's likelihood between two rates.
fn sharpest(link: Link, exposure: f64, [a, b]: [f64; 2]) -> f64 {
    // The information is greatest at the rate nearest to one half.
    let rate = 0.5_f64.clamp(a.min(b), a.max(b)).clamp(1e-300, 1.0 - 1e-16);
    let information = link.slope(rate).powi(2) / (rate * (1.0 - rate));
    exposure * information + if link == Link::Probit { 60.0 } else { 4.0 }
}
