//! The log probability of an observed count.

use super::smooth::{effective_size, smooth};
use super::{ln_pmf_of_sum, Distribution};
use crate::error::Result;
use crate::family::CountDistribution;
use crate::job::Job;
use crate::math::log_sum_exp;
use crate::model::{Book, Chain, Future, Mixtures};
use std::collections::BTreeMap;
use std::ops::Range;

/// Below these a table, and one with wide counts, has too few digits.
const FAR_TAIL: [f64; 2] = [1e-10, 1e-7];

/// The multiply-adds that one score may spend on exact sums.
const WORK: f64 = 1e9;

/// What is known of one target without paths.
pub struct Known<'a> {
    pub sources: &'a [(f64, &'a dyn Future)],
    /// Of the first periods.
    pub mixtures: Mixtures,
    /// One for each source.
    pub chains: Option<Vec<Chain>>,
}

impl Known<'_> {
    /// Of the sum over `steps`, whose distribution may be in `table`. `None` if it needs paths.
    pub fn score(
        &self,
        table: Option<&Distribution>,
        steps: Range<usize>,
        count: f64,
        job: &Job,
    ) -> Result<Option<f64>> {
        if count.is_nan() {
            return Ok(Some(f64::NAN));
        }
        let least = FAR_TAIL[usize::from(table.is_some_and(|table| !table.wide.is_empty()))];
        if let Some(prob) = table.map(|table| table.at(count as u64)).filter(|p| *p >= least) {
            return Ok(Some(prob.ln()));
        }
        let shares = self.sources.iter().map(|source| source.0);
        let mut terms = vec![];
        if let Some(mixture) = self.mixtures.get(steps.start).filter(|_| steps.len() == 1) {
            for (weight, dists) in mixture {
                job.check()?;
                terms.push(weight.ln() + ln_pmf_of_sum(dists, count, WORK / mixture.len() as f64));
            }
        } else if let Some(all) = self.chains.as_ref().filter(|x| table.is_some() || x.len() < 10) {
            for (chain, share) in all.iter().zip(shares) {
                let routes = routes(chain, steps.end, (10_000 / all.len()).max(200), job)?;
                let work = WORK / (all.len() * routes.len()) as f64;
                for Route { ln_prob, states, .. } in routes {
                    job.check()?;
                    let met = states.iter().zip(&chain.dists).flat_map(|(&j, dists)| &dists[j]);
                    let dists: Vec<_> = met.copied().collect();
                    terms.push(share.ln() + ln_prob + ln_pmf_of_sum(&dists, count, work));
                }
            }
        } else {
            let each = self.sources.iter().map(|x| x.1.chance_of_sum(steps.clone(), count));
            let chance: Option<f64> = each.zip(shares).map(|(p, share)| Some(share * p?)).sum();
            return Ok(chance.map(f64::ln));
        }
        Ok(Some(log_sum_exp(terms.iter().copied())))
    }
}

/// A sequence of states, and the mean of its running total.
struct Route {
    ln_prob: f64,
    states: Vec<usize>,
    mean: f64,
}

/// Every route through the first `steps` steps. Beyond `most`, those that end in the same
/// state with nearly the same mean are merged into the likeliest.
fn routes(chain: &Chain, steps: usize, most: usize, job: &Job) -> Result<Vec<Route>> {
    let (s, first) = (chain.start.len(), &chain.probs()[0]);
    let mut routes = vec![Route { ln_prob: 0.0, states: vec![], mean: 0.0 }];
    for (matrix, dists) in chain.matrices.iter().zip(&chain.dists).take(steps) {
        job.check()?;
        let mut longer = vec![];
        for (j, dists) in dists.iter().enumerate() {
            let more: f64 = dists.iter().map(CountDistribution::mean).sum();
            for Route { ln_prob, states, mean } in &routes {
                let chance = states.last().map_or(first[j], |i| matrix[i * s + j]);
                if chance > 0.0 {
                    let (ln_prob, states) = (ln_prob + chance.ln(), [states, &[j][..]].concat());
                    longer.push(Route { ln_prob, states, mean: mean + more });
                }
            }
        }
        routes = if longer.len() > most { merge(longer, most.div_ceil(s)) } else { longer };
    }
    Ok(routes)
}

fn merge(mut routes: Vec<Route>, bins: usize) -> Vec<Route> {
    let means = routes.iter().map(|route| route.mean);
    let (low, high) = (means.clone().fold(f64::MAX, f64::min), means.fold(0.0, f64::max));
    routes.sort_by(|a, b| b.ln_prob.total_cmp(&a.ln_prob));
    let mut kept = BTreeMap::<_, Route>::new();
    for route in routes {
        // The extremes have bins of their own, since they rule the far tails.
        let bin = ((route.mean - low) / (high - low) * bins as f64).ceil() as usize;
        let key = (route.states.last().copied(), bin, route.mean == high);
        kept.entry(key)
            .and_modify(|kept| kept.ln_prob += (route.ln_prob - kept.ln_prob).exp().ln_1p())
            .or_insert(route);
    }
    kept.into_values().collect()
}

/// A count whose probability is the mean, over paths, of that given the path's rates.
pub struct Observation<'a> {
    pub groups: &'a [usize],
    pub steps: Range<usize>,
    pub count: f64,
    /// Whether the earlier counts of `steps` moved the later rates.
    pub feedback: bool,
}

impl Observation<'_> {
    fn dists(&self, book: &Book, steps: Range<usize>) -> Vec<CountDistribution> {
        let cells = steps.flat_map(|step| self.groups.iter().map(move |&g| (g, step)));
        cells.filter_map(|(g, step)| book.distribution(g, step)).collect()
    }

    /// One path's mean count, and the log probability given its rates. Under feedback,
    /// the third is that given its earlier counts too.
    pub fn given(&self, book: &Book) -> [f64; 3] {
        // Enough for the exact sum of a few defaults, where the family has no other.
        let ln_pmf = |dists: &[CountDistribution], count| {
            let linear = dists.iter().all(|dist| dist.family.facts().linear.is_some());
            ln_pmf_of_sum(dists, count, if linear { 0.0 } else { 1e4 })
        };
        let (dists, last) = (self.dists(book, self.steps.clone()), self.steps.end - 1);
        let given_counts = self.feedback.then(|| {
            let own = |g: &usize| &book.counts[g * book.steps()..][self.steps.start..last];
            let earlier: f64 = self.groups.iter().flat_map(own).sum();
            ln_pmf(&self.dists(book, last..last + 1), self.count - earlier)
        });
        let mean = dists.iter().map(CountDistribution::mean).sum();
        [mean, ln_pmf(&dists, self.count), given_counts.unwrap_or(f64::NAN)]
    }

    /// From what [`Self::given`] found on each path, of which `book` holds any one.
    pub fn score(&self, book: &Book, paths: &[[f64; 3]]) -> f64 {
        let mean_of =
            |k: usize| log_sum_exp(paths.iter().map(|path| path[k])) - (paths.len() as f64).ln();
        // Only this is unbiased under feedback, but it needs paths that come near the count.
        if self.feedback && effective_size(paths.iter().map(|path| path[2])) >= 10.0 {
            return mean_of(2);
        }
        let (dists, plain) = (self.dists(book, self.steps.clone()), mean_of(1));
        if !plain.is_finite() || dists.iter().any(|dist| dist.family.facts().linear.is_none()) {
            return plain;
        }
        let pooled = dists[0].on(dists.iter().map(|dist| dist.n).sum());
        let paths = paths.iter().map(|path| (path[0], path[1])).collect();
        smooth(paths, pooled, self.count).unwrap_or(plain)
    }
}
