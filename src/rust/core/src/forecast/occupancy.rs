//! The exact distribution of a closed cohort of any size.
//!
//! Given a path, each obligor survives with the product of one minus the rates.
//! That depends only on how often the path met each rate, so paths merge.

use crate::family::{CountDistribution, Family};
use crate::markov::advance;
use crate::model::{Chain, WeightedSum};
use std::collections::BTreeMap;

/// For each step, the defaults in it and the defaults up to it.
/// `None` unless the counts are binomial and there are at most `most` components.
pub fn closed_cohort(chain: &Chain, mut most: usize) -> Option<Vec<[Vec<WeightedSum>; 2]>> {
    if chain.dists.iter().flatten().flatten().any(|dist| dist.family != Family::Binomial) {
        return None;
    }
    let cohort = &chain.dists[0][0];
    let binomials = |chance: &dyn Fn(usize) -> f64| {
        (0..cohort.len()).map(|g| CountDistribution::binomial(cohort[g].n, chance(g))).collect()
    };
    // The distinct rates met so far, each as the log chance of survival in every group.
    let mut kinds: Vec<Vec<f64>> = vec![];
    // How often each kind was met, and the probability of that with each present state.
    let mut paths = BTreeMap::from([(Vec::<(usize, u16)>::new(), chain.start.clone())]);
    let mut mixtures = vec![];
    for (matrix, dists) in chain.matrices.iter().zip(&chain.dists) {
        let kind_of: Vec<usize> = dists.iter().map(|dists| kind(&mut kinds, dists)).collect();
        let ln_survival = |met: &[(usize, u16)], g: usize| {
            met.iter().map(|&(k, times)| f64::from(times) * kinds[k][g]).sum::<f64>()
        };
        let mut longer = BTreeMap::new();
        let mut period = vec![];
        for (met, probs) in &paths {
            for (state, weight) in
                advance(probs, matrix).into_iter().enumerate().filter(|x| x.1 > 0.0)
            {
                most = most.checked_sub(1)?;
                let rate = |g: usize| ln_survival(met, g).exp() * dists[state][g].rate;
                period.push((weight, binomials(&rate)));
                let mut met = met.clone();
                match met.binary_search_by_key(&kind_of[state], |entry| entry.0) {
                    Ok(at) => met[at].1 += 1,
                    Err(at) => met.insert(at, (kind_of[state], 1)),
                }
                longer.entry(met).or_insert_with(|| vec![0.0; probs.len()])[state] += weight;
            }
        }
        paths = longer;
        let cumulative = paths.iter().map(|(met, probs)| {
            (probs.iter().sum(), binomials(&|g| -ln_survival(met, g).exp_m1()))
        });
        mixtures.push([period, cumulative.collect()]);
    }
    Some(mixtures)
}

fn kind(kinds: &mut Vec<Vec<f64>>, dists: &[CountDistribution]) -> usize {
    let logs: Vec<f64> = dists.iter().map(|dist| (-dist.rate).ln_1p()).collect();
    kinds.iter().position(|known| *known == logs).unwrap_or_else(|| {
        kinds.push(logs);
        kinds.len() - 1
    })
}
