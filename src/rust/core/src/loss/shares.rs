//! Each loan's share of the expected shortfall: its mean loss in the portfolio's tail.
//!
//! Whether an obligor defaulted in a draw is not used. Instead each draw asks what would be
//! lost if it did, which has the same mean and far less noise. The largest obligors are taken
//! one by one. The others share, for each group and period, the chance of default by the
//! portfolio's loss.

use super::cycle::{Defaults, Path};
use super::draw::{Draw, Horizon};
use super::histogram::Bin;
use super::large::{Large, Partners};
use super::loans::{with_haircut, Spell};
use super::means::spread;
use super::simulation::Simulation;
use super::tail::{Losses, Tail};
use crate::error::{room_for, Result};
use crate::job::{stream, Job};
use rand::Rng;

/// Independent parts of the work, whose spread gives the errors.
const LANES: usize = 32;

/// So many of the largest draws are run again, and ever fewer of those below.
const KEPT: f64 = 20_000.0;

/// The edge of the tail is moved by so many errors, to see how the shares depend on it.
const REACH: f64 = 2.0;

/// In the portfolio's order.
pub struct Shares {
    pub shares: Vec<f64>,
    pub errors: Vec<f64>,
    /// The error of the value at risk, with the noise of a sampler whose draws have batches.
    pub sampler_error: Option<f64>,
}

/// The losses that are tied at the value at risk, and the share of them in the tail.
#[derive(Clone, Copy)]
pub struct Edge {
    pub low: f64,
    pub high: f64,
    tied: f64,
}

impl Edge {
    fn at(losses: &Losses, level: f64) -> Self {
        let Tail { bin, tied, .. } = losses.tail(level);
        let Bin { low, high, .. } = losses.bins[bin];
        Self { low: low * (1.0 - 1e-11), high: high * (1.0 + 1e-11), tied }
    }

    #[inline]
    pub fn weight(&self, loss: f64) -> f64 {
        if loss > self.high {
            1.0
        } else {
            self.tied * f64::from(loss >= self.low)
        }
    }
}

/// Sums over draws of the chance of default, and of that weighted by the haircut.
struct Sums {
    /// At `bin * cells + cell`.
    by_loss: Vec<[f64; 2]>,
    /// For each spell of each large obligor, in the tail.
    large: Vec<Vec<[f64; 2]>>,
    /// Each large obligor's loss in the tail, and in a wider and a narrower one. Then the
    /// portfolio's.
    moved: Vec<[f64; 3]>,
    /// The probability of the tail, by the sampler's batch.
    batches: Vec<f64>,
}

fn add<const N: usize>(sums: &mut [[f64; N]], terms: &[[f64; N]]) {
    sums.iter_mut().flatten().zip(terms.iter().flatten()).for_each(|(sum, term)| *sum += term);
}

struct Allocation<'a> {
    horizon: &'a Horizon<'a>,
    simulations: &'a [Simulation<'a>],
    /// Of the tail, and of a wider and a narrower one.
    edges: [Edge; 3],
    bins: Vec<Bin>,
    /// The chance that a draw in each bin is run again.
    kept: Vec<f64>,
    large: Vec<Large>,
    counted: bool,
    steps: usize,
    cells: usize,
}

pub fn shares(
    horizon: &Horizon,
    simulations: &[Simulation],
    (losses, tail, expected): (&Losses, Tail, &[f64]),
    (level, seed): (f64, u64),
    job: &Job,
) -> Result<Shares> {
    if tail.value_at_risk == 0.0 {
        // Every loss lies in the tail.
        let shares: Vec<f64> = expected.iter().map(|mean| mean / (1.0 - level)).collect();
        let relative = tail.shortfall_error / tail.shortfall.max(f64::MIN_POSITIVE);
        let errors = shares.iter().map(|share| share * relative).collect();
        return Ok(Shares { shares, errors, sampler_error: None });
    }
    let cycle = &simulations[0].cycle;
    let reach = (REACH * tail.chance_error).min(0.5 * level.min(1.0 - level));
    let edges = [level, level - reach, level + reach].map(|level| Edge::at(losses, level));
    let (bins, mut above) = (losses.coarse(0.04, tail.bin), 0.0);
    let kept = bins.iter().map(|bin| (above += bin.draws, (KEPT / above).min(1.0)).1).collect();
    let counted = simulations.iter().any(|one| one.cycle.defaults != Defaults::Independent);
    let (large, steps, cells) = (Large::all(horizon), cycle.steps(), cycle.cells());
    let this = Allocation { horizon, simulations, edges, bins, kept, large, counted, steps, cells };

    let at_once = (10_000_000 / (this.bins.len() * cells)).clamp(1, LANES);
    room_for(2 * this.bins.len() * cells * (at_once + 1))?;
    let (mut all, mut outlines) = (this.blank(), vec![]);
    for first in (0..LANES).step_by(at_once) {
        for lane in job.map(at_once.min(LANES - first), |k| this.lane(first + k, seed, job))? {
            outlines.push(this.outline(&lane));
            add(&mut all.by_loss, &lane.by_loss);
            add(&mut all.moved, &lane.moved);
            all.large.iter_mut().zip(&lane.large).for_each(|(sums, terms)| add(sums, terms));
            all.batches.iter_mut().zip(lane.batches).for_each(|(sum, term)| *sum += term);
        }
    }
    let mut shares = this.by_loan(&all, 1.0 - level, job)?;
    add_up_to(tail.shortfall, &mut shares, horizon);
    let mut errors = this.errors(&shares, &outlines, &all.moved, tail);
    if cycle.case.calm.is_some() {
        // No path may have met a best grade's rare shock. Its share is at least its mean.
        for ((share, error), &mean) in shares.iter_mut().zip(&mut errors).zip(expected) {
            (*share, *error) = (share.max(mean), error.max(mean - *share));
        }
        add_up_to(tail.shortfall, &mut shares, horizon);
    }
    let sampler_error = (all.batches.len() > 1).then(|| {
        let (sum, count) = (all.batches.iter().sum::<f64>(), all.batches.len() as f64);
        let error = spread(all.batches.iter().map(|part| part - sum / count));
        let [up, down] = [-error, error].map(|change| losses.exceeded(1.0 - level + change));
        (0.5 * (up - down)).max(tail.var_error)
    });
    Ok(Shares { shares, errors, sampler_error })
}

/// The shares' sum and the shortfall have one mean, and differ by noise. Scaling removes it,
/// but takes no share above what its loan can lose.
fn add_up_to(shortfall: f64, shares: &mut [f64], Horizon { portfolio, end, .. }: &Horizon) {
    let most: Vec<f64> = portfolio.loans.iter().map(|x| x.most(*end, portfolio.haircut)).collect();
    let mut full = 0.0;
    for _ in 0..100 {
        let sum: f64 = shares.iter().sum();
        if (sum - shortfall).abs() <= 1e-13 * shortfall || sum <= full {
            return;
        }
        let (factor, rising) = ((shortfall - full) / (sum - full), full > 0.0);
        full = 0.0;
        for (share, &most) in shares.iter_mut().zip(&most) {
            *share = if rising && *share == most { most } else { most.min(*share * factor) };
            full += if *share == most { most } else { 0.0 };
        }
    }
}

impl Allocation<'_> {
    fn blank(&self) -> Sums {
        let batches = self.simulations.iter().flat_map(|one| &one.cycle.case.batches).max();
        Sums {
            by_loss: vec![[0.0; 2]; self.bins.len() * self.cells],
            large: self.large.iter().map(|one| vec![[0.0; 2]; one.spells.len()]).collect(),
            moved: vec![[0.0; 3]; self.large.len() + 1],
            batches: vec![0.0; batches.map_or(0, |last| last + 1)],
        }
    }

    fn bin_of(&self, loss: f64) -> usize {
        self.bins.partition_point(|bin| bin.low > loss).min(self.bins.len() - 1)
    }

    /// Runs again those of its paths on which one default more could reach the tail.
    fn lane(&self, lane: usize, seed: u64, job: &Job) -> Result<Sums> {
        let largest = self.horizon.portfolio.sizes.iter().fold(0.0, |a: f64, b| a.max(*b));
        let least = (self.edges[1].low - largest * if self.counted { 2.0 } else { 1.0 }).max(0.0);
        let (mut sums, random) = (self.blank(), &mut stream(seed, usize::MAX - lane));
        let mut partners = Partners::default();
        for simulation in self.simulations.iter().filter(|one| one.cycle.case.weight > 0.0) {
            let (cycle, paths) = (&simulation.cycle, simulation.paths());
            let (mut path, mut draw) = (cycle.blank(), Draw::new(self.horizon, cycle.defaults));
            for number in lane * paths / LANES..(lane + 1) * paths / LANES {
                let (most, mark) = (f64::from(simulation.largest[number]), random.random::<f64>());
                if most < least || mark >= self.kept[self.bin_of(most)] {
                    continue;
                }
                job.check()?;
                simulation.replay(number, (&mut path, &mut draw), |path, draw, loss, weight| {
                    let bin = self.bin_of(loss);
                    if loss < least || mark >= self.kept[bin] {
                        return;
                    }
                    let weight = weight * cycle.case.weight / (paths as f64 * self.kept[bin]);
                    self.add_path(&mut sums.by_loss[bin * self.cells..], path, weight);
                    if let Some(&batch) = cycle.case.batches.get(path.source) {
                        sums.batches[batch] += weight * self.edges[0].weight(loss);
                    }
                    if self.counted {
                        partners.choose(self.horizon, path, draw, random);
                    }
                    let own = sums.large.iter_mut().zip(&mut sums.moved);
                    for (large, sums) in self.large.iter().zip(own) {
                        let state = (path, draw, &partners);
                        large.add(sums, self.horizon, state, &self.edges, [loss, weight]);
                    }
                    let whole = self.edges.map(|edge| weight * loss * edge.weight(loss));
                    add(&mut sums.moved[self.large.len()..], &[whole]);
                });
            }
        }
        Ok(sums)
    }

    fn add_path(&self, sums: &mut [[f64; 2]], path: &Path, weight: f64) {
        for ((sums, chance), haircut) in sums.iter_mut().zip(&path.chances).zip(&path.haircuts) {
            *sums = [sums[0] + weight * chance, sums[1] + weight * chance * haircut];
        }
    }

    /// For each cell, the running sums over the bins, from zero.
    fn running(&self, sums: &Sums) -> Vec<Vec<[f64; 2]>> {
        let running = |cell: usize| {
            let mut running = vec![[0.0; 2]];
            for (k, term) in sums.by_loss[cell..].iter().step_by(self.cells).enumerate() {
                running.push([running[k][0] + term[0], running[k][1] + term[1]]);
            }
            running
        };
        (0..self.cells).map(running).collect()
    }

    /// A cell's sums over the draws that `more` loss would leave in the tail. Within a bin
    /// they are spread evenly.
    fn in_tail(&self, running: &[[f64; 2]], more: f64) -> [f64; 2] {
        let [wide, narrow] = [self.edges[0].low, self.edges[0].high].map(|edge| {
            let k = self.bins.partition_point(|bin| bin.low + more >= edge);
            let Some(bin) = self.bins.get(k).filter(|bin| bin.high + more > edge) else {
                return running[k];
            };
            let part = (bin.high + more - edge) / (bin.high - bin.low);
            [0, 1].map(|j| running[k][j] + part * (running[k + 1][j] - running[k][j]))
        });
        [0, 1].map(|j| narrow[j] + self.edges[0].tied * (wide[j] - narrow[j]))
    }

    /// The shares, but for a factor.
    fn by_loan(&self, sums: &Sums, chance: f64, job: &Job) -> Result<Vec<f64>> {
        let (portfolio, running) = (self.horizon.portfolio, self.running(sums));
        let plain: Vec<_> = running.iter().map(|running| self.in_tail(running, 0.0)).collect();
        portfolio.by_loan(self.horizon.end, job, |g, obligor, spells, shares| {
            if let Some(k) = Large::among(&self.large, obligor) {
                return portfolio.mean_losses(obligor, spells, |j| sums.large[k][j], shares);
            }
            let cell = |spell: &Spell| g * self.steps + spell.step;
            let loss = |amounts, cell: usize| {
                with_haircut(amounts, plain[cell][1] / plain[cell][0].max(f64::MIN_POSITIVE))
            };
            let mean = |x: &Spell| x.length * plain[cell(x)][0] / chance * loss(x.amounts, cell(x));
            let mean: f64 = spells.iter().map(mean).sum();
            let in_tail = |k: usize| {
                let (cell, whole) = (cell(&spells[k]), self.horizon.masses[g].whole());
                let own = loss(spells[k].amounts, cell);
                if self.counted {
                    // Its default takes the place of an average one.
                    let other =
                        loss(whole.amounts(spells[k].step), cell) / whole.members.len() as f64;
                    return self.in_tail(&running[cell], own - other);
                }
                // The draws hold its own default too, at about this rate, and it cannot default twice.
                let held = if own > mean { mean / own } else { 1.0 };
                let moved = self.in_tail(&running[cell], own);
                [0, 1].map(|j| moved[j] + held * (plain[cell][j] - moved[j]))
            };
            portfolio.mean_losses(obligor, spells, in_tail, shares);
        })
    }

    /// One lane's shares in outline: of each group as if its loans were tiny, and then of the
    /// loans of each large obligor. Also the sum of all shares.
    fn outline(&self, sums: &Sums) -> (Vec<Vec<f64>>, f64) {
        let (portfolio, running) = (self.horizon.portfolio, self.running(sums));
        let plain: Vec<_> = running.iter().map(|running| self.in_tail(running, 0.0)).collect();
        let tiny = |[loss, recovery]: [f64; 2], g: usize, step: usize| {
            loss * plain[g * self.steps + step][0] + recovery * plain[g * self.steps + step][1]
        };
        let mut parts: Vec<Vec<f64>> = vec![];
        for (g, masses) in self.horizon.masses.iter().enumerate() {
            parts.push(vec![(0..self.steps).map(|t| tiny(masses.whole().amounts(t), g, t)).sum()]);
        }
        let mut total: f64 = parts.iter().flatten().sum();
        for (Large { group, alike, spells }, sums) in self.large.iter().zip(&sums.large) {
            let mut shares = vec![0.0; portfolio.places(alike.start).len()];
            portfolio.mean_losses(alike.start, spells, |j| sums[j], &mut shares);
            let counted: f64 =
                spells.iter().map(|x| x.length * tiny(x.amounts, *group, x.step)).sum();
            total += alike.len() as f64 * (shares.iter().sum::<f64>() - counted);
            parts.push(shares);
        }
        (parts, total)
    }

    /// From how the lanes differ in a loan's part of the sum, from how that part `moved` with the
    /// edge that all lanes share, and from the shortfall's own error.
    fn errors(
        &self,
        shares: &[f64],
        lanes: &[(Vec<Vec<f64>>, f64)],
        moved: &[[f64; 3]],
        tail: Tail,
    ) -> Vec<f64> {
        let (portfolio, total) = (self.horizon.portfolio, lanes.iter().map(|x| x.1).sum::<f64>());
        let relative = |part: usize, loan: usize| {
            let sum: f64 = lanes.iter().map(|lane| lane.0[part][loan]).sum();
            let error = spread(lanes.iter().map(|lane| lane.0[part][loan] - sum * lane.1 / total));
            let own = if sum > 0.0 { error / sum } else { 0.0 };
            own.hypot(tail.shortfall_error / tail.shortfall.max(f64::MIN_POSITIVE))
        };
        let mut errors = vec![];
        for (g, (members, _)) in portfolio.groups.iter().enumerate() {
            errors.resize(portfolio.places(members.end - 1).end, relative(g, 0));
        }
        for (k, large) in self.large.iter().enumerate() {
            let part = |edge: usize| moved[k][edge] / moved[self.large.len()][edge];
            let changes = [1, 2].map(|edge| (part(edge) / part(0) - 1.0).abs() / REACH);
            let of_edge = changes.into_iter().filter(|x| x.is_finite()).fold(0.0, f64::max);
            let loans = 0..portfolio.places(large.alike.start).len();
            let own: Vec<f64> = loans
                .map(|loan| relative(portfolio.groups.len() + k, loan).hypot(of_edge))
                .collect();
            large.alike.clone().for_each(|k| errors[portfolio.places(k)].copy_from_slice(&own));
        }
        errors.iter().zip(shares).map(|(error, share)| error * share).collect()
    }
}
