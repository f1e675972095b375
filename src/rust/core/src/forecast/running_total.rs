//! The exact distribution by a recursion on the state and the defaults so far.
//! It takes any family and any rates. An open book's total leaves its table once it is wide.

use super::distribution::Run;
use super::mixture::{size_of_sum, Budget};
use super::wide::{self, is_wide, Pool, Wide};
use super::NEGLIGIBLE;
use crate::error::Result;
use crate::family::CountDistribution;
use crate::job::Job;
use crate::model::Chain;

/// The defaults so far.
#[derive(Clone, Default)]
pub struct Total {
    pub run: Run,
    pub wide: Vec<Wide>,
}

/// For each step, the defaults in it (closed cohorts only) and up to it.
/// `None` if over budget, or for a closed cohort of several groups.
pub fn count(
    chain: &Chain,
    closed: bool,
    budget: Budget,
    job: &Job,
) -> Result<Option<Vec<(Run, Total)>>> {
    let (s, steps) = (chain.start.len(), chain.matrices.len());
    let linear = chain.dists.iter().flatten().flatten().all(|x| x.family.facts().linear.is_some());
    let widens = |dists: &[CountDistribution]| !closed && linear && is_wide(dists);
    if (closed && chain.dists[0][0].len() > 1) || !affordable(chain, closed, widens, budget) {
        return Ok(None);
    }
    let cohort = chain.dists[0][0][0].n;
    let start = |&p: &f64| Total { run: Run { first: 0, probs: vec![p] }, wide: vec![] };
    let mut so_far: Vec<Total> = chain.start.iter().map(start).collect();
    let (mut result, mut table, mut kept) = (Vec::with_capacity(steps), vec![], 0.0);
    for (matrix, dists) in chain.matrices.iter().zip(&chain.dists) {
        let (mut period, mut cumulative, mut next) = (Run::default(), Total::default(), vec![]);
        for (j, dists) in dists.iter().enumerate() {
            job.check()?;
            let (mut before, mut run, mut pool) = (Run::default(), Run::default(), Pool::default());
            for (i, Total { run, wide }) in so_far.iter().enumerate() {
                before.add(run.first, &run.probs, matrix[i * s + j]);
                if !wide.is_empty() {
                    let more = Wide::of_sum(matrix[i * s + j], dists);
                    wide.iter().for_each(|wide| pool.add(wide.plus(&more), 1.0));
                }
            }
            if closed {
                for (gone, &weight) in
                    (before.first..).zip(&before.probs).filter(|(_, p)| **p > NEGLIGIBLE)
                {
                    job.check()?;
                    let first = dists[0].on((cohort - gone as f64).max(0.0)).tabulate(&mut table);
                    period.add(first, &table, weight);
                    run.add(gone + first, &table, weight);
                }
            } else if widens(dists) {
                Wide::of_sum(1.0, dists).plus_table(&before).for_each(|wide| pool.add(wide, 1.0));
            } else if !before.probs.is_empty() {
                run = before.convolve(&Run::of_sum(dists));
            }
            let wide = pool.finish();
            cumulative.run.add(run.first, &run.probs, 1.0);
            cumulative.wide.extend(&wide);
            next.push(Total { run: run.trimmed(), wide });
        }
        kept += cumulative.wide.len() as f64;
        if kept * (s + 1) as f64 * wide::WORK > budget.work || 20.0 * kept > budget.room {
            return Ok(None);
        }
        so_far = next;
        result.push((period, cumulative));
    }
    Ok(Some(result))
}

/// Bounds the range of the running total's table by the paths of lowest and highest mean.
fn affordable(
    chain: &Chain,
    closed: bool,
    widens: impl Fn(&[CountDistribution]) -> bool,
    budget: Budget,
) -> bool {
    let (mut drift, mut spread, mut work, mut stored) = (0.0, 0.0_f64, 0.0, 0.0);
    let cohort = chain.dists[0][0][0];
    let ceiling = if closed && cohort.family.is_bounded() { cohort.n + 1.0 } else { f64::MAX };
    let mut range = 1.0;
    for dists in &chain.dists {
        let narrow = dists.iter().filter(|dists| !widens(dists));
        let means = narrow.clone().map(|dists| dists.iter().map(|dist| dist.mean()).sum::<f64>());
        drift += (means.clone().fold(0.0, f64::max) - means.fold(f64::MAX, f64::min)).max(0.0);
        let mut widest = 0.0_f64;
        for (tabulating, width) in narrow.map(|dists| size_of_sum(dists)) {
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
