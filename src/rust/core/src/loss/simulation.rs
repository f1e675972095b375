//! One scenario's losses over one horizon, simulated in stages until they are sure enough.

use super::cycle::{Cycle, Path};
use super::draw::{Draw, Horizon};
use super::histogram::{Entry, Histogram};
use super::means::{add_means, Means, Parts};
use super::plan::Plan;
use super::tail::Losses;
use super::{Progress, Request};
use crate::error::{room_for, Result};
use crate::job::{Job, Random};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The first stage draws each path once, to find the tail.
const PILOT: usize = 10_000;

/// The relative errors at which the simulation stops. Where the value at risk sits at a jump,
/// it is enough to know the chance of exceeding it.
const VAR_ERROR: f64 = 0.006;
const SHORTFALL_ERROR: f64 = 0.01;
const CHANCE_ERROR: f64 = 0.002;

/// The nanoseconds, as the plans judge them, after which a larger error of the value at risk
/// will do, and those after which it stops anyway.
const USUAL_WORK: f64 = 8e9;
const VAR_ERROR_AT_MOST: f64 = 0.0095;
const MOST_WORK: f64 = 6e10;

/// The *targets* are each group, if there are several, and then the portfolio.
pub struct Simulation<'a> {
    horizon: &'a Horizon<'a>,
    pub cycle: Cycle<'a>,
    /// Each stage's first path, and its plan.
    stages: Vec<(usize, Plan)>,
    /// Each path's largest loss, or minus one if it had no draw.
    pub largest: Vec<f32>,
    pub sums: Parts,
    /// The paths on which a rate was above one.
    pub capped: usize,
}

/// For each target: its losses, and those of an infinitely granular portfolio.
type Histograms = Vec<Mutex<[Histogram; 2]>>;

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What a run of paths adds.
struct Block {
    entries: Vec<Vec<Entry>>,
    granular: Vec<Vec<Entry>>,
    largest: Vec<f32>,
    sums: Means,
    capped: usize,
}

impl<'a> Simulation<'a> {
    /// Returns each target's losses too, and the granular ones.
    pub fn run(
        horizon: &'a Horizon,
        cycle: Cycle<'a>,
        request: &Request,
        progress: Progress,
    ) -> Result<(Self, Vec<[Losses; 2]>)> {
        let (job, chance) = (progress.job, 1.0 - request.level);
        let sums = Parts(vec![(vec![[0.0; 2]; cycle.cells()], 0); Parts::COUNT]);
        let mut this = Self { horizon, cycle, stages: vec![], largest: vec![], sums, capped: 0 };
        let histograms = this.histograms();
        let losses =
            |target: usize, k: usize, paths| Losses::of(&locked(&histograms[target])[k], paths);
        let (mut plan, mut goal) = (Plan::plain(), request.paths.unwrap_or(PILOT).min(PILOT));
        let mut expected = request.paths.unwrap_or(usize::MAX);
        while goal > this.paths() {
            let show = |done: usize| progress.show(done as f64 / expected as f64);
            this.extend(plan.for_paths(expected), goal, &histograms, show, job)?;
            let start = |k| losses(k, 0, goal).exceeded((1.5 * chance).max(20.0 / goal as f64));
            let thresholds = job.map(histograms.len(), |target| Ok(start(target)))?;
            plan = Plan::new(thresholds, horizon, &this.cycle, job)?;
            let found = losses(histograms.len() - 1, 0, goal);
            expected = request.paths.unwrap_or_else(|| needed(&found, goal, plan.cost, request));
            // Early errors are rough, so the goal is approached in steps.
            goal = expected.min(8 * goal);
        }
        progress.show(1.0);
        let both = |target| Ok([0, 1].map(|k| losses(target, k, this.paths())));
        job.map(histograms.len(), both).map(|found| (this, found))
    }

    pub fn paths(&self) -> usize {
        self.largest.len()
    }

    fn histograms(&self) -> Histograms {
        let most: Vec<f64> = self.horizon.masses.iter().map(|x| x.whole().most).collect();
        // Many groups share the memory.
        let bits = (15 - most.len().ilog2().min(9)).min(10);
        let groups = most.iter().filter(|_| most.len() > 1).map(|&most| (most, bits));
        let targets = groups.chain([(most.iter().sum(), 12)]);
        targets
            .map(|(most, bits)| Mutex::new([(); 2].map(|()| Histogram::new(most, bits))))
            .collect()
    }

    /// Runs path `number`, and shows `visit` each of its draws with the loss and the weight.
    pub fn replay(
        &self,
        number: usize,
        (path, draw): (&mut Path, &mut Draw),
        mut visit: impl FnMut(&Path, &Draw, f64, f64),
    ) {
        let plan = &self.stages[self.stages.partition_point(|stage| stage.0 <= number) - 1].1;
        let random: &mut Random = &mut self.cycle.run(number, path);
        let (count, weight) = plan.draws(self.horizon, path, random);
        if count > 0 {
            draw.enter(path);
        }
        for _ in 0..count {
            let loss = draw.next(path, random);
            visit(path, draw, loss, path.weight * weight);
        }
    }

    fn block(&self, numbers: Range<usize>, targets: usize, job: &Job) -> Result<Block> {
        let (mut path, mut draw) =
            (self.cycle.blank(), Draw::new(self.horizon, self.cycle.defaults));
        let (steps, mut losses) = (self.cycle.steps(), vec![vec![]; targets]);
        let mut block = Block {
            entries: vec![vec![]; targets],
            granular: vec![vec![]; targets],
            largest: vec![],
            sums: vec![[0.0; 2]; self.cycle.cells()],
            capped: 0,
        };
        for number in numbers {
            job.check()?;
            let (mut each, mut largest) = (0.0, -1.0f64);
            self.replay(number, (&mut path, &mut draw), |_, draw, loss, weight| {
                let own = draw.groups[..targets - 1].iter().map(|group| group.loss).chain([loss]);
                losses.iter_mut().zip(own).for_each(|(losses, loss)| losses.push(loss));
                (each, largest) = (weight, largest.max(loss));
            });
            // A group's granular loss is kept on the paths that were drawn, like its own loss.
            let weight = each * losses[0].len() as f64;
            for (losses, entries) in losses.iter_mut().zip(&mut block.entries) {
                Entry::of_path(losses, each, entries);
                losses.clear();
            }
            let mut total = 0.0;
            for (g, masses) in self.horizon.masses.iter().enumerate() {
                let mean =
                    masses.whole().mean(&path.expected[g * steps..][..steps], path.group(g).1);
                if targets > 1 && weight > 0.0 {
                    block.granular[g].push(Entry::alone(mean, weight));
                }
                total += mean;
            }
            block.granular[targets - 1].push(Entry::alone(total, path.weight));
            block.largest.push((largest as f32).next_up());
            block.capped += usize::from(path.capped);
            path.add_to(&mut block.sums);
        }
        Ok(block)
    }

    /// Goes on to `goal` paths. Blocks are added in their order, whoever ran them.
    fn extend(
        &mut self,
        plan: Plan,
        goal: usize,
        histograms: &Histograms,
        show: impl Fn(usize),
        job: &Job,
    ) -> Result<()> {
        let size = ((2e6 / plan.cost.max(self.cycle.cost)) as usize).clamp(4, 1000);
        let size = size.min((goal - self.paths()).div_ceil(Parts::COUNT));
        room_for(goal / 2)?;
        self.largest.reserve_exact(goal - self.paths());
        self.stages.push((self.paths(), plan));
        while self.paths() < goal {
            let first = |k: usize| goal.min(self.paths() + k * size);
            let blocks = job
                .map(Parts::COUNT, |k| self.block(first(k)..first(k + 1), histograms.len(), job))?;
            job.map(histograms.len(), |target| {
                let [drawn, granular] = &mut *locked(&histograms[target]);
                for block in &blocks {
                    block.entries[target].iter().for_each(|entry| drawn.add(*entry));
                    block.granular[target].iter().for_each(|entry| granular.add(*entry));
                }
                Ok(())
            })?;
            for (block, (sums, paths)) in blocks.into_iter().zip(&mut self.sums.0) {
                add_means(sums, 1.0, &block.sums);
                *paths += block.largest.len();
                self.largest.extend(block.largest);
                self.capped += block.capped;
            }
            show(self.paths());
        }
        Ok(())
    }
}

/// The paths that the portfolio's tail seems to need, from the `losses` of so many.
fn needed(losses: &Losses, paths: usize, cost: f64, request: &Request) -> usize {
    let (tail, chance) = (losses.tail(request.level), 1.0 - request.level);
    let times =
        |error: f64, allowed: f64| if error > allowed { (error / allowed).powi(2) } else { 0.0 };
    let quantile = |allowed: f64| {
        times(tail.var_error, allowed * tail.value_at_risk)
            .min(times(tail.chance_error, CHANCE_ERROR * chance))
    };
    let shortfall = times(tail.shortfall_error, SHORTFALL_ERROR * tail.shortfall);
    let [usual, most] =
        [USUAL_WORK, MOST_WORK].map(|work| work / cost / (request.cases.len() as f64).sqrt());
    let wanted = (1.2 * quantile(VAR_ERROR).max(shortfall) * paths as f64)
        .min(usual)
        .max((1.2 * quantile(VAR_ERROR_AT_MOST) * paths as f64).min(most))
        .max((0.2 * usual).clamp(2e4, 2e5).max(50.0 / chance));
    // The costs are rough, and a few more paths would change nothing.
    if wanted > 1.1 * paths as f64 {
        wanted as usize
    } else {
        paths
    }
}
