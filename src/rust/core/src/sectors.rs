//! A global chain with an independent chain for each sector.

use crate::error::Result;
use crate::family::CountDistribution;
use crate::hmm::{RegimeFuture, Spec};
use crate::job::{Job, Random};
use crate::model::{Book, Chain, Future, Model, Outlook, Setting};
use crate::series::Series;

/// Each sector doubles the states of the joint chain.
const MOST_IN_A_CHAIN: usize = 5;

/// All chains have two states. A sector's one effect applies while the global state is high.
/// The flat parameters are the global chain's, and then each sector's.
pub struct Sectors {
    pub global: Spec,
    pub sectors: Vec<(Spec, Setting)>,
}

impl Model for Sectors {
    fn future<'a>(&'a self, mut flat: &[f64], setting: &'a Setting, _: &Job) -> Outlook<'a> {
        let mut next = |spec: &'a Spec, setting: &'a Setting| {
            let own = flat.split_off(..spec.fixed.flatten().len());
            RegimeFuture::new(spec, own.unwrap_or_default(), setting)
        };
        let global = next(&self.global, setting)?;
        let sectors =
            self.sectors.iter().map(|(spec, own)| next(spec, own)).collect::<Result<_>>()?;
        Ok(Box::new(SectorsFuture { global, sectors, series: setting.future_series() }))
    }
}

struct SectorsFuture<'a> {
    global: RegimeFuture<'a>,
    sectors: Vec<RegimeFuture<'a>>,
    series: &'a Series,
}

impl SectorsFuture<'_> {
    /// Given the global state and the sector's own.
    fn count(&self, group: usize, step: usize, [global, own]: [usize; 2]) -> CountDistribution {
        let RegimeFuture { spec, params, .. } = &self.sectors[group];
        let rate = spec.rate(params, 0, own, global as f64 * params.effects[0]);
        spec.distribution(params, self.series.group(group).1[step], rate)
    }
}

impl Future for SectorsFuture<'_> {
    fn path(&self, book: &mut Book, random: &mut Random) {
        let mut own = vec![None; self.sectors.len()];
        let mut last = None;
        for step in 0..book.steps() {
            let global = self.global.next(last, step, random);
            (last, book.states[step]) = (Some(global), global as f64);
            for (g, sector) in self.sectors.iter().enumerate() {
                let state = sector.next(own[g], step, random);
                own[g] = Some(state);
                book.draw([g, step], self.count(g, step, [global, state]), random);
            }
        }
    }

    /// Bit 0 of a joint state is the global chain's, and bit `k + 1` that of `groups[k]`.
    fn chain(&self, groups: &[usize], steps: usize) -> Option<Chain> {
        if groups.len() > MOST_IN_A_CHAIN {
            return None;
        }
        let members = std::iter::once(&self.global).chain(groups.iter().map(|&g| &self.sectors[g]));
        let chains: Vec<Chain> =
            members.map(|member| member.chain(&[], steps)).collect::<Option<_>>()?;
        let s = 1 << chains.len();
        let product = |entry: &dyn Fn(&Chain, usize) -> f64| {
            chains.iter().enumerate().map(|(bit, chain)| entry(chain, bit)).product()
        };
        let matrix = |step: usize| {
            let own = |k: usize, bit: usize| ((k / s) >> bit & 1) * 2 + ((k % s) >> bit & 1);
            (0..s * s).map(|k| product(&|chain, bit| chain.matrices[step][own(k, bit)])).collect()
        };
        let dists = |step: usize, state: usize| {
            let own = (1..).map(|bit| state >> bit & 1);
            groups.iter().zip(own).map(|(&g, own)| self.count(g, step, [state & 1, own])).collect()
        };
        Some(Chain {
            start: (0..s)
                .map(|state| product(&|chain, bit| chain.start[state >> bit & 1]))
                .collect(),
            matrices: (0..steps).map(matrix).collect(),
            dists: (0..steps)
                .map(|step| (0..s).map(|state| dists(step, state)).collect())
                .collect(),
        })
    }
}
