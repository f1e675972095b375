//! Finite mixtures of sums of independent counts.

use super::distribution::{Run, Tally};
use super::{Distribution, NEGLIGIBLE};
use crate::error::Result;
use crate::family::{CountDistribution, Family};
use crate::job::Job;
use crate::math::log_sum_exp;
use crate::model::{Method, WeightedSum};
use std::collections::BTreeMap;

/// What one distribution may take before simulation is the better way.
#[derive(Debug, Clone, Copy)]
pub struct Budget {
    /// Multiply-adds.
    pub work: f64,
    /// Probabilities stored.
    pub room: f64,
}

impl Budget {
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

pub fn fits(mixture: &[WeightedSum], budget: Budget) -> bool {
    let (mut work, mut stored, mut highest) = (0.0, 0.0, 0.0_f64);
    for (_, dists) in mixture {
        let (more, width) = size_of_sum(dists);
        (work, stored) = (work + more, stored + width);
        highest = highest.max(dists.iter().map(CountDistribution::mean).sum::<f64>() + width);
    }
    work <= budget.work && stored.min(highest) <= budget.room
}

pub fn tabulate(mixture: &[WeightedSum], method: Method, job: &Job) -> Result<Distribution> {
    let mut tally = Tally::default();
    for (weight, dists) in mixture.iter().filter(|component| component.0 > NEGLIGIBLE) {
        job.check()?;
        tally.add(&Run::of_sum(dists), *weight);
    }
    Ok(tally.finish(method))
}

/// Merges binomials whose means are within a twenty-fifth of a standard
/// deviation. The mean is kept, and the variance to about one part in 10,000.
pub fn thin(mixture: Vec<WeightedSum>) -> Vec<WeightedSum> {
    if mixture.iter().any(|(_, dists)| dists.len() != 1 || dists[0].family != Family::Binomial) {
        return mixture;
    }
    let mut bins: BTreeMap<i64, (f64, f64, CountDistribution)> = BTreeMap::new();
    for (weight, dists) in mixture.iter().filter(|component| component.0 > 0.0) {
        let dist = dists[0];
        let place = dist.mean().sqrt() - (dist.n - dist.mean()).sqrt() + dist.n.sqrt();
        let bin = bins.entry((50.0 * place) as i64).or_insert((0.0, 0.0, dist));
        (bin.0, bin.1) = (bin.0 + weight, bin.1 + weight * dist.rate);
    }
    bins.into_values()
        .map(|(weight, sum, dist)| {
            (weight, vec![CountDistribution { rate: (sum / weight).min(1.0), ..dist }])
        })
        .collect()
}

/// The log probability of `count`, also far beyond the tabulated range.
/// `None` where a sum would take too long.
pub fn ln_pmf(mixture: &[WeightedSum], count: f64) -> Option<f64> {
    let sums: f64 = mixture.iter().map(|(_, dists)| (dists.len() - 1) as f64 * count * count).sum();
    let of_sum = |dists: &[CountDistribution]| -> f64 {
        if let [dist] = dists {
            return dist.ln_pmf(count);
        }
        let top = count as usize;
        let tables =
            dists.iter().map(|dist| (0..=top).map(|k| dist.ln_pmf(k as f64)).collect::<Vec<_>>());
        let sum = tables.reduce(|a, b| {
            (0..=top).map(|k| log_sum_exp((0..=k).map(|i| a[i] + b[k - i]))).collect()
        });
        sum.map_or(f64::NEG_INFINITY, |table| table[top])
    };
    (sums < 1e8).then(|| {
        let terms: Vec<f64> =
            mixture.iter().map(|(weight, dists)| weight.ln() + of_sum(dists)).collect();
        log_sum_exp(terms.iter().copied())
    })
}
