//! The exact distribution by a recursion on the state and the defaults so far.
//! It takes any family and any rates, but its work grows with the book.

use super::distribution::Run;
use super::mixture::{size_of_sum, Budget};
use super::NEGLIGIBLE;
use crate::error::Result;
use crate::job::Job;
use crate::model::Chain;

/// For each step, the defaults in it (closed cohorts only) and up to it.
/// `None` if over budget, or for a closed cohort of several groups.
pub fn count(
    chain: &Chain,
    closed: bool,
    budget: Budget,
    job: &Job,
) -> Result<Option<Vec<[Run; 2]>>> {
    let (s, steps) = (chain.start.len(), chain.matrices.len());
    if (closed && chain.dists[0][0].len() > 1) || !affordable(chain, closed, budget) {
        return Ok(None);
    }
    let cohort = chain.dists[0][0][0].n;
    let mut so_far: Vec<Run> =
        chain.start.iter().map(|&p| Run { first: 0, probs: vec![p] }).collect();
    let mut result = Vec::with_capacity(steps);
    let mut table = vec![];
    for (matrix, dists) in chain.matrices.iter().zip(&chain.dists) {
        let (mut period, mut cumulative) = (Run::default(), Run::default());
        let mut next = vec![Run::default(); s];
        for j in 0..s {
            job.check()?;
            let mut before = Run::default();
            (0..s).for_each(|i| before.add(so_far[i].first, &so_far[i].probs, matrix[i * s + j]));
            if closed {
                for (gone, &weight) in
                    (before.first..).zip(&before.probs).filter(|(_, p)| **p > NEGLIGIBLE)
                {
                    job.check()?;
                    let first =
                        dists[j][0].on((cohort - gone as f64).max(0.0)).tabulate(&mut table);
                    period.add(first, &table, weight);
                    next[j].add(gone + first, &table, weight);
                }
            } else if !before.probs.is_empty() {
                next[j] = before.convolve(&Run::of_sum(&dists[j]));
            }
            cumulative.add(next[j].first, &next[j].probs, 1.0);
        }
        so_far = next.into_iter().map(Run::trimmed).collect();
        result.push([period, cumulative]);
    }
    Ok(Some(result))
}

/// Bounds the range of the running total by the paths of lowest and highest mean.
fn affordable(chain: &Chain, closed: bool, budget: Budget) -> bool {
    let (mut drift, mut spread, mut work, mut stored) = (0.0, 0.0_f64, 0.0, 0.0);
    let cohort = chain.dists[0][0][0];
    let ceiling = if closed && cohort.family.is_bounded() { cohort.n + 1.0 } else { f64::MAX };
    let mut range = 1.0;
    for dists in &chain.dists {
        let means = dists.iter().map(|dists| dists.iter().map(|dist| dist.mean()).sum::<f64>());
        drift += means.clone().fold(0.0, f64::max) - means.fold(f64::MAX, f64::min);
        let mut widest = 0.0_f64;
        for (tabulating, width) in dists.iter().map(|dists| size_of_sum(dists)) {
            work +=
                range * (dists.len() as f64 + if closed { tabulating } else { width }) + tabulating;
            widest = widest.max(width);
        }
        spread = spread.hypot(widest);
        range = (drift + spread).min(ceiling);
        stored += range;
    }
    work <= budget.work && stored <= budget.room
}
