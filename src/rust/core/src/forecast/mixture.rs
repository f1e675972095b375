//! Finite mixtures of sums of independent counts.

use super::distribution::Tally;
use super::grids::{Grids, Size};
use super::keyed::{in_order, Keyed};
use super::wide::{self, is_wide, Wide};
use super::{Distribution, NEGLIGIBLE};
use crate::error::Result;
use crate::family::{CountDistribution, Family};
use crate::job::Job;
use crate::model::{Method, WeightedSum};

/// What one distribution may take before simulation is the better way.
#[derive(Debug, Clone, Copy)]
pub struct Budget {
    /// Multiply-adds.
    pub work: f64,
    /// Probabilities stored.
    pub room: f64,
}

impl Budget {
    pub fn covers(self, needs: Self) -> bool {
        needs.work <= self.work && needs.room <= self.room
    }

    pub fn shared(self, among: usize) -> Self {
        Self { work: self.work / among as f64, room: self.room / among as f64 }
    }
}

/// The work of tabulating a sum, and the width of the result.
pub fn size_of_sum(dists: &[CountDistribution]) -> (f64, f64) {
    // One step of a distribution's recurrence costs about ten multiply-adds.
    let add = |(work, width): (f64, f64), next| (work + (10.0 + width) * next, width.hypot(next));
    dists.iter().map(CountDistribution::width).fold((0.0, 0.0), add)
}

/// What adding a sum to a mixture takes.
fn size_in_mixture(dists: &[CountDistribution]) -> Size {
    if is_wide(dists) {
        Size { work: wide::WORK * dists.len() as f64, width: 0.0, centre: 0.0, is_coarse: false }
    } else {
        Size::of_sum(dists)
    }
}

pub fn fits(mixture: &[WeightedSum], budget: Budget) -> bool {
    let (mut work, mut stored, mut highest) = (0.0, 0.0, 0.0_f64);
    for size in mixture.iter().map(|component| size_in_mixture(&component.1)) {
        // A coarse grid keeps the gaps between its parts.
        stored += size.width + if size.is_coarse { size.centre } else { 0.0 };
        (work, highest) = (work + size.work, highest.max(size.centre + size.width));
    }
    budget.covers(Budget { work, room: stored.min(highest) })
}

pub fn mix(mixture: &[WeightedSum], method: Method, job: &Job) -> Result<Distribution> {
    let mut tally = Tally::default();
    for (weight, dists) in mixture.iter().filter(|component| component.0 > NEGLIGIBLE) {
        job.check()?;
        if is_wide(dists) {
            tally.add_wide(&[Wide::of_sum(1.0, dists)], *weight);
        } else {
            tally.add_grids(&Grids::of_sum(dists), *weight);
        }
    }
    Ok(tally.finish(method))
}

/// Binomials of one size, merged where their means are within a twenty-fifth of a
/// standard deviation. The mean is kept, and the variance to about one part in 10,000.
#[derive(Default)]
pub struct Bins {
    bins: Keyed<i64, (f64, f64, CountDistribution)>,
    /// About that of tabulating them.
    pub work: f64,
}

impl Bins {
    pub fn add(&mut self, weight: f64, dist: CountDistribution) {
        let place = dist.mean().sqrt() - (dist.n - dist.mean()).sqrt() + dist.n.sqrt();
        let bin = self.bins.entry((50.0 * place) as i64).or_insert_with(|| {
            self.work += size_in_mixture(&[dist]).work;
            (0.0, 0.0, dist)
        });
        (bin.0, bin.1) = (bin.0 + weight, bin.1 + weight * dist.rate);
    }

    pub fn count(&self) -> usize {
        self.bins.len()
    }

    pub fn finish(self) -> Vec<WeightedSum> {
        let merged = |&(weight, sum, dist): &(f64, f64, _)| {
            (weight, vec![CountDistribution { rate: (sum / weight).min(1.0), ..dist }])
        };
        in_order(&self.bins).map(merged).collect()
    }
}

/// Through [`Bins`], if it is a mixture of binomials.
pub fn thin(mixture: Vec<WeightedSum>) -> Vec<WeightedSum> {
    if mixture.iter().any(|(_, dists)| dists.len() != 1 || dists[0].family != Family::Binomial) {
        return mixture;
    }
    let mut bins = Bins::default();
    for (weight, dists) in mixture.iter().filter(|component| component.0 > 0.0) {
        bins.add(*weight, dists[0]);
    }
    bins.finish()
}
