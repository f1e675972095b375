//! The exact distribution of a closed cohort of any size.
//!
//! Given a path, each obligor survives with the product of one minus the rates.
//! That depends only on how often the path met each rate, so paths merge.

use super::{Chain, Component};
use crate::model::transition::advance;
use crate::model::Law;
use std::collections::BTreeMap;

/// For each step, the defaults in it and the defaults up to it.
pub type Mixtures = Vec<[Vec<Component>; 2]>;

/// `None` unless the counts are binomial and there are at most `most` components.
pub fn closed_cohort(chain: &Chain, mut most: usize) -> Option<Mixtures> {
    if chain.laws.iter().flatten().flatten().any(|law| !law.bounded || law.precision.is_finite()) {
        return None;
    }
    let cohort = &chain.laws[0][0];
    let binomials = |chance: &dyn Fn(usize) -> f64| {
        (0..cohort.len()).map(|g| Law::binomial(cohort[g].n, chance(g))).collect()
    };
    // The distinct rates met so far, each as the log chance of survival in every group.
    let mut kinds: Vec<Vec<f64>> = vec![];
    // How often each kind was met, and the probability of that with each present state.
    let mut paths = BTreeMap::from([(Vec::<(usize, u16)>::new(), chain.start.clone())]);
    let mut mixtures = vec![];
    for (matrix, laws) in chain.matrices.iter().zip(&chain.laws) {
        let kind_of: Vec<usize> = laws.iter().map(|laws| kind(&mut kinds, laws)).collect();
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
                period.push((
                    weight,
                    binomials(&|g| ln_survival(met, g).exp() * laws[state][g].rate),
                ));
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

fn kind(kinds: &mut Vec<Vec<f64>>, laws: &[Law]) -> usize {
    let logs: Vec<f64> = laws.iter().map(|law| (-law.rate).ln_1p()).collect();
    kinds.iter().position(|known| *known == logs).unwrap_or_else(|| {
        kinds.push(logs);
        kinds.len() - 1
    })
}
