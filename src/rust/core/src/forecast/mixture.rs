//! Finite mixtures of sums of independent counts.

use super::distribution::{Run, Tally};
use super::{Component, Distribution, Way};
use crate::error::Result;
use crate::job::Job;
use crate::math::log_sum_exp;
use crate::model::Law;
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
pub fn size_of_sum(laws: &[Law]) -> (f64, f64) {
    // One step of a law's recurrence costs about ten multiply-adds.
    laws.iter()
        .map(Law::width)
        .fold((0.0, 0.0), |(work, width), next| (work + (10.0 + width) * next, width.hypot(next)))
}

pub fn fits(mixture: &[Component], budget: Budget) -> bool {
    let (mut work, mut stored, mut highest) = (0.0, 0.0, 0.0_f64);
    for (_, laws) in mixture {
        let (more, width) = size_of_sum(laws);
        (work, stored) = (work + more, stored + width);
        highest = highest.max(laws.iter().map(Law::mean).sum::<f64>() + width);
    }
    work <= budget.work && stored.min(highest) <= budget.room
}

pub fn tabulate(mixture: &[Component], way: Way, job: &Job) -> Result<Distribution> {
    let mut tally = Tally::default();
    for (weight, laws) in mixture.iter().filter(|component| component.0 > 1e-22) {
        job.check()?;
        tally.add(&Run::of_sum(laws), *weight);
    }
    Ok(tally.finish(way))
}

/// Merges plain laws whose means are within a twenty-fifth of a standard
/// deviation. The mean is kept, and the variance to about one part in 10,000.
pub fn thin(mixture: Vec<Component>) -> Vec<Component> {
    if mixture.iter().any(|(_, laws)| laws.len() != 1 || laws[0].is_mixed() || !laws[0].bounded) {
        return mixture;
    }
    let mut bins: BTreeMap<i64, (f64, f64, Law)> = BTreeMap::new();
    for (weight, laws) in mixture.iter().filter(|component| component.0 > 0.0) {
        let law = laws[0];
        let place = law.mean().sqrt() - (law.n - law.mean()).sqrt() + law.n.sqrt();
        let bin = bins.entry((50.0 * place) as i64).or_insert((0.0, 0.0, law));
        (bin.0, bin.1) = (bin.0 + weight, bin.1 + weight * law.rate);
    }
    bins.into_values()
        .map(|(weight, sum, law)| (weight, vec![Law { rate: (sum / weight).min(1.0), ..law }]))
        .collect()
}

/// The log probability of `count`, also far beyond the tabulated range.
/// `None` where a sum would take too long.
pub fn ln_pmf(mixture: &[Component], count: f64) -> Option<f64> {
    let sums: f64 = mixture.iter().map(|(_, laws)| (laws.len() - 1) as f64 * count * count).sum();
    let of_sum = |laws: &[Law]| -> f64 {
        if let [law] = laws {
            return law.ln_pmf(count);
        }
        let top = count as usize;
        let tables =
            laws.iter().map(|law| (0..=top).map(|k| law.ln_pmf(k as f64)).collect::<Vec<_>>());
        let sum = tables.reduce(|a, b| {
            (0..=top).map(|k| log_sum_exp((0..=k).map(|i| a[i] + b[k - i]))).collect()
        });
        sum.map_or(f64::NEG_INFINITY, |table| table[top])
    };
    (sums < 1e8).then(|| {
        let terms: Vec<f64> =
            mixture.iter().map(|(weight, laws)| weight.ln() + of_sum(laws)).collect();
        log_sum_exp(terms.iter().copied())
    })
}
