//! The future of a global chain with an independent chain for each sector.

use super::{Book, Chain, Future, Regimes};
use crate::job::Random;
use crate::model::Law;
use crate::series::Series;

/// Each sector doubles the states of the joint chain.
const MOST_IN_A_CHAIN: usize = 5;

/// All chains have two states. A sector's one effect applies while the global state is high.
pub struct Sectors<'a> {
    pub global: Regimes<'a>,
    pub sectors: Vec<Regimes<'a>>,
    pub plan: &'a Series,
}

impl Sectors<'_> {
    fn law(&self, group: usize, step: usize, global: usize, own: usize) -> Law {
        let Regimes { spec, params, .. } = &self.sectors[group];
        spec.law(params, 0, own, global as f64 * params.effects[0], self.plan.group(group).1[step])
    }
}

impl Future for Sectors<'_> {
    fn path(&self, book: &mut Book, random: &mut Random) {
        let mut own = vec![None; self.sectors.len()];
        let mut last = None;
        for step in 0..book.steps() {
            let global = self.global.next(last, step, random);
            (last, book.states[step]) = (Some(global), global as f64);
            for (g, sector) in self.sectors.iter().enumerate() {
                let state = sector.next(own[g], step, random);
                own[g] = Some(state);
                book.draw(g, step, self.law(g, step, global, state), random);
            }
        }
    }

    /// Bit 0 of a joint state is the global chain's, and bit `k + 1` that of `groups[k]`.
    fn chain(&self, groups: &[usize], steps: usize) -> Option<Chain> {
        if groups.len() > MOST_IN_A_CHAIN {
            return None;
        }
        let members = std::iter::once(&self.global).chain(groups.iter().map(|&g| &self.sectors[g]));
        let parts: Vec<Chain> =
            members.map(|member| member.chain(&[], steps)).collect::<Option<_>>()?;
        let s = 1 << parts.len();
        let product = |entry: &dyn Fn(&Chain, usize) -> f64| {
            parts.iter().enumerate().map(|(bit, part)| entry(part, bit)).product()
        };
        let matrix = |step: usize| {
            (0..s * s)
                .map(|k| {
                    product(&|part, bit| {
                        part.matrices[step][((k / s) >> bit & 1) * 2 + ((k % s) >> bit & 1)]
                    })
                })
                .collect()
        };
        let laws = |step: usize, state: usize| {
            groups
                .iter()
                .enumerate()
                .map(|(k, &g)| self.law(g, step, state & 1, state >> (k + 1) & 1))
                .collect()
        };
        Some(Chain {
            start: (0..s).map(|state| product(&|part, bit| part.start[state >> bit & 1])).collect(),
            matrices: (0..steps).map(matrix).collect(),
            laws: (0..steps).map(|step| (0..s).map(|state| laws(step, state)).collect()).collect(),
        })
    }
}
