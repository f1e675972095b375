//! The largest obligors, and the chance that each would end in the tail if it defaulted.

use super::cycle::Path;
use super::draw::{within, Draw, Event, Horizon};
use super::loans::{with_haircut, Spell};
use super::shares::Edge;
use crate::job::Random;
use rand::Rng;
use std::ops::Range;

/// So many different obligors are large, at most.
const MOST: usize = 100;

/// Obligors with the same loans. The first stands for all.
pub struct Large {
    pub group: usize,
    pub alike: Range<usize>,
    pub spells: Vec<Spell>,
}

impl Large {
    /// In the portfolio's order. Obligors of one size are all large, or none is.
    pub fn all(&Horizon { portfolio, end, .. }: &Horizon) -> Vec<Self> {
        let mut found = vec![];
        for (group, (members, _)) in portfolio.groups.iter().enumerate() {
            let (mut first, limit) = (members.start, found.len() + MOST + 1);
            while first < members.end && found.len() < limit {
                let same = |k: &usize| portfolio.loans_of(*k) == portfolio.loans_of(first);
                let alike = first..first + (first..members.end).take_while(same).count();
                first = alike.end;
                found.push(Self { group, alike, spells: vec![] });
            }
        }
        let size = |large: &Self| portfolio.sizes[large.alike.start];
        let mut sizes: Vec<f64> = found.iter().map(size).collect();
        sizes.sort_by(|a, b| b.total_cmp(a));
        found.retain(|large| size(large) > sizes.get(MOST).copied().unwrap_or(0.0));
        found
            .iter_mut()
            .for_each(|large| portfolio.spells(large.alike.start, end, &mut large.spells));
        found
    }

    pub fn among(all: &[Self], obligor: usize) -> Option<usize> {
        let k = all.partition_point(|large| large.alike.end <= obligor);
        all.get(k).is_some_and(|large| large.alike.contains(&obligor)).then_some(k)
    }

    /// For each spell, adds the chance of a default that leaves the portfolio in the tail,
    /// given what the other obligors did in a draw with this loss and weight. `moved` gains its
    /// mean loss beyond each of the `edges`, of which the first is the tail's.
    pub fn add(
        &self,
        (sums, moved): (&mut Vec<[f64; 2]>, &mut [f64; 3]),
        horizon: &Horizon,
        (path, draw, partners): (&Path, &Draw, &Partners),
        edges: &[Edge; 3],
        [loss, weight]: [f64; 2],
    ) {
        let (obligor, group) = (self.alike.start, &draw.groups[self.group]);
        let counted = !partners.0.is_empty();
        if !counted && loss + horizon.portfolio.sizes[obligor] < edges[1].low {
            return;
        }
        let (chances, haircuts) = path.group(self.group);
        let cost = |spell: &Spell| with_haircut(spell.amounts, haircuts[spell.step]);
        let at = group.events.binary_search_by_key(&obligor, |event| event.obligor);
        let event = at.ok().map(|at| group.events[at]);
        let own = if group.mass.members.contains(&obligor) && !counted {
            self.spells.iter().map(|x| x.length * chances[x.step] * cost(x)).sum()
        } else {
            event.map_or(0.0, |event| event.loss)
        };
        for (spell, sums) in self.spells.iter().zip(sums) {
            let mut others = loss - own;
            let partner =
                partners.0.get(self.group * chances.len() + spell.step).copied().flatten();
            if let Some(partner) = partner.filter(|partner| partner.obligor != obligor) {
                let instead = |event: Event| horizon.loss(partner.obligor, event.time, haircuts);
                others += event.map_or(0.0, instead) - partner.loss;
            }
            let (own, chance) = (cost(spell), weight * chances[spell.step]);
            let chances = edges.map(|edge| chance * edge.weight(others + own));
            *sums = [sums[0] + chances[0], sums[1] + chances[0] * haircuts[spell.step]];
            *moved = [0, 1, 2].map(|k| moved[k] + chances[k] * spell.length * own);
        }
    }
}

/// Where the counts are given, an obligor can default only by changing places with one that
/// did. This holds one of those for each cell, chosen at random. Otherwise it is empty.
#[derive(Default)]
pub struct Partners(Vec<Option<Event>>);

impl Partners {
    pub fn choose(&mut self, horizon: &Horizon, path: &Path, draw: &Draw, random: &mut Random) {
        self.0.clear();
        for (g, group) in draw.groups.iter().enumerate() {
            let ((shares, haircuts), size) = (path.group(g), horizon.portfolio.groups[g].0.len());
            for (step, share) in shares.iter().enumerate() {
                let count = (share * size as f64).round() as usize;
                let mut drawn = group.events.iter().filter(|event| event.time as usize == step);
                self.0.push((count > 0).then(|| {
                    drawn.nth(random.random_range(0..count)).copied().unwrap_or_else(|| {
                        let obligor = random.random_range(group.mass.members.clone());
                        let time = within(step, random.random());
                        Event { obligor, time, loss: horizon.loss(obligor, time, haircuts) }
                    })
                }));
            }
        }
    }
}
