//! The exact distribution by a recursion on the state and the defaults so far.
//! It takes any family and any rates. A total leaves its table once it is wide.

use super::cohort;
use super::grids::{normal_level, Grids, Size};
use super::mixture::{size_of_sum, Budget};
use super::run::Run;
use super::wide::{self, is_wide, Pool, Wide};
use super::NEGLIGIBLE;
use crate::error::Result;
use crate::family::CountDistribution;
use crate::job::Job;
use crate::model::Chain;

/// Some defaults, jointly with a state.
#[derive(Clone, Default)]
pub struct Total {
    pub grids: Grids,
    pub wide: Vec<Wide>,
}

/// For each step, the defaults in it (closed cohorts only) and up to it.
type Steps = Vec<[Total; 2]>;

/// How a period's count joins the total.
#[derive(Clone, Copy, PartialEq)]
enum Join {
    /// In an open book.
    OnGrids,
    /// In an open book of binomial or Poisson counts, by their cumulants.
    Widening,
    /// In a closed cohort, by [`cohort::tabulated`], [`cohort::interpolated`] or [`Wide::deplete`].
    Tabulated,
    Interpolated,
    Depleting,
}

/// `None` if over budget, or for a closed cohort of several groups.
pub fn count(chain: &Chain, closed: bool, budget: Budget, job: &Job) -> Result<Option<Steps>> {
    /// A closed cohort's tables are kept while they take no more than a few milliseconds.
    const QUICK: f64 = 3e7;
    if closed && chain.dists[0][0].len() > 1 {
        return Ok(None);
    }
    let sums = || chain.dists.iter().flatten();
    let plain = if closed { Join::Tabulated } else { Join::OnGrids };
    let (needs, mut ways) = (cost(chain, plain), vec![]);
    let linear = sums().flatten().all(|dist| dist.family.facts().linear.is_some());
    if closed && needs.work > QUICK && sums().any(|dists| Size::of_sum(dists).is_coarse) {
        ways.extend(linear.then_some((Join::Depleting, budget)));
        // Interpolation stands in for simulation, so it may not take much longer.
        ways.push((Join::Interpolated, budget.shared(10)));
    }
    if !closed && linear && sums().any(|dists| is_wide(dists)) {
        // Cumulants are the quicker way unless the paths have very many different means.
        let budget = Budget { work: budget.work.min(0.2 * needs.work), ..budget };
        ways.extend(budget.covers(cost(chain, Join::Widening)).then_some((Join::Widening, budget)));
    }
    ways.extend(budget.covers(needs).then_some((plain, budget)));
    ways.into_iter()
        .find_map(|(join, budget)| recur(chain, join, budget, job).transpose())
        .transpose()
}

/// The least variance that a step adds to every path, as a nearly normal count.
fn smoothing(sums: &[Vec<CountDistribution>]) -> f64 {
    let variance = |dists: &Vec<CountDistribution>| {
        f64::from(is_wide(dists)) * dists.iter().map(CountDistribution::variance).sum::<f64>()
    };
    sums.iter().map(variance).fold(f64::MAX, f64::min)
}

fn recur(chain: &Chain, join: Join, budget: Budget, job: &Job) -> Result<Option<Steps>> {
    let (s, steps, cohort) = (chain.start.len(), chain.matrices.len(), chain.dists[0][0][0].n);
    let start = |&p: &f64| match join {
        Join::Depleting => Total { wide: vec![Wide::of_sum(p, &[])], ..Total::default() },
        _ => Total { grids: Grids(vec![Run { first: 0, probs: vec![p] }]), wide: vec![] },
    };
    let mut so_far: Vec<Total> = chain.start.iter().map(start).collect();
    let (mut result, mut kept) = (Vec::with_capacity(steps), 0.0);
    let (mut variance, mut work, mut squeeze) = (0.0, 0.0, 1.0);
    for (matrix, dists) in chain.matrices.iter().zip(&chain.dists) {
        if join == Join::OnGrids {
            variance += smoothing(dists);
        } else if join == Join::Interpolated {
            work += budget.work / steps as f64;
            // Early defaults leave fewer to come, which draws the totals together.
            squeeze *= 1.0 - dists.iter().fold(0.0, |most, dists| dists[0].rate.max(most));
            if squeeze < 0.85 {
                so_far.iter_mut().for_each(|total| total.grids = total.grids.refined());
                squeeze *= 2.0;
            }
        }
        let (mut both, mut next) = (<[Total; 2]>::default(), vec![]);
        for (j, dists) in dists.iter().enumerate() {
            job.check()?;
            let (mut before, mut pools) = (Grids::default(), <[Pool; 2]>::default());
            let dist = dists[0].on(cohort);
            for (i, Total { grids, wide }) in so_far.iter().enumerate() {
                let chance = matrix[i * s + j];
                before.add(grids, chance);
                if join == Join::Depleting {
                    for wide in wide {
                        let Some(parts) = wide.deplete(dist) else { return Ok(None) };
                        pools.iter_mut().zip(parts).for_each(|(pool, x)| pool.add(x, chance));
                    }
                } else if !wide.is_empty() {
                    let more = Wide::of_sum(1.0, dists);
                    wide.iter().for_each(|wide| pools[1].add(wide.plus(&more), chance));
                }
            }
            let table = before.level(0);
            let found = match join {
                Join::Tabulated => Some(cohort::tabulated(table, dist, job)?),
                Join::Interpolated if squeeze < 0.85 => None,
                Join::Interpolated => cohort::interpolated(&before, dist, &mut work),
                Join::Depleting => Some(Default::default()),
                Join::Widening if is_wide(dists) => {
                    Wide::of_sum(1.0, dists).plus_table(table).for_each(|x| pools[1].add(x, 1.0));
                    Some(Default::default())
                }
                _ => Some([Grids::default(), before.convolve(&Grids::of_sum(dists))]),
            };
            let Some([own, mut total]) = found else { return Ok(None) };
            total.thin_to(normal_level(variance));
            let [own_wide, wide] = pools.map(Pool::finish);
            next.push(Total { grids: total.trimmed(NEGLIGIBLE), wide });
            for (sum, part) in
                both.iter_mut().zip([&Total { grids: own, wide: own_wide }, &next[j]])
            {
                sum.grids.add(&part.grids, 1.0);
                sum.wide.extend(&part.wide);
            }
        }
        kept += both[1].wide.len() as f64;
        if kept * (s + 1) as f64 * wide::WORK > budget.work || 20.0 * kept > budget.room {
            return Ok(None);
        }
        so_far = next;
        result.push(both);
    }
    Ok(Some(result))
}

/// Bounds the range of the running total's table by the paths of lowest and highest mean.
fn cost(chain: &Chain, join: Join) -> Budget {
    let (mut drift, mut spread, mut work, mut stored) = (0.0, 0.0_f64, 0.0, 0.0);
    let (cohort, closed) = (chain.dists[0][0][0], join == Join::Tabulated);
    let ceiling = if closed && cohort.family.is_bounded() { cohort.n + 1.0 } else { f64::MAX };
    let size = |dists: &Vec<CountDistribution>| {
        if !closed {
            return Size::of_sum(dists);
        }
        let (work, width) = size_of_sum(dists);
        Size { work, width, centre: dists[0].mean(), is_coarse: false }
    };
    let (mut range, mut variance) = (1.0, 0.0);
    for dists in &chain.dists {
        let added = if join == Join::OnGrids { smoothing(dists) } else { 0.0 };
        variance += added;
        let thinning = if added > 0.0 { (variance / added).sqrt() } else { 1.0 };
        let (mut lowest, mut highest, mut widest) = (f64::MAX, 0.0_f64, 0.0_f64);
        for size in dists.iter().filter(|x| !(join == Join::Widening && is_wide(x))).map(size) {
            let each = dists.len() as f64 + if closed { size.work } else { size.width / thinning };
            work += range * each + size.work;
            lowest = lowest.min(if size.is_coarse { 0.0 } else { size.centre });
            (highest, widest) = (highest.max(size.centre), widest.max(size.width));
        }
        drift += (highest - lowest).max(0.0);
        spread = spread.hypot(widest);
        range = ((drift + spread) / thinning).min(ceiling);
        stored += range;
    }
    Budget { work, room: stored }
}
