//! How many draws of the loans each path gets. Paths are cheap and most end far below the
//! tail, so few of those are drawn, and stand for the rest. Those near it are drawn many times.

use super::cycle::{Cycle, Path};
use super::draw::{Draw, Horizon};
use crate::error::Result;
use crate::job::{Job, Random};
use rand::Rng;

/// The draws that the body of the distribution gets at least.
const BODY: f64 = 20_000.0;
const MOST_ON_A_PATH: f64 = 256.0;

/// The paths from which costs are judged.
const TRIALS: usize = 1000;

#[derive(Clone)]
pub struct Plan {
    /// Where each group's tail starts, and then the portfolio's. With one group, only that.
    thresholds: Vec<f64>,
    /// A path's mean number of draws is `least + scale * nearness`.
    least: f64,
    scale: f64,
    /// About how many nanoseconds a path takes, with its draws.
    pub cost: f64,
}

impl Plan {
    /// One draw on each path.
    pub fn plain() -> Self {
        Self { thresholds: vec![], least: 1.0, scale: 0.0, cost: 0.0 }
    }

    /// Spends about as much on draws as on paths, which is within twice the best split.
    pub fn new(thresholds: Vec<f64>, horizon: &Horizon, cycle: &Cycle, job: &Job) -> Result<Self> {
        let plan = Self { thresholds, ..Self::plain() };
        let workspace = || (cycle.blank(), Draw::new(horizon, cycle.defaults));
        let trials = job.map_with(TRIALS, workspace, |(path, draw), number| {
            let mut random = cycle.run(number, path);
            draw.enter(path);
            draw.next(path, &mut random);
            Ok((plan.nearness(horizon, path), draw.cost()))
        })?;
        let mean =
            |part: fn(&(f64, f64)) -> f64| trials.iter().map(part).sum::<f64>() / TRIALS as f64;
        let (nearness, cost) = (mean(|x| x.0).max(1e-3), mean(|x| x.1));
        let near_cost = mean(|x| x.0 * x.1).max(nearness * cost);
        let scale = (cycle.cost / near_cost).max(1.0);
        let least = (0.4 * scale * nearness).max(0.01);
        let cost = cycle.cost + scale * near_cost + least * cost;
        Ok(Self { least, scale, cost, ..plan })
    }

    /// For a simulation that will have so many paths in all.
    pub fn for_paths(self, paths: usize) -> Self {
        Self { least: self.least.max((BODY / paths as f64).min(1.0)), ..self }
    }

    /// From zero to one: Cantelli's bound on the chance of reaching the tail. Half of it is for
    /// the portfolio, and the rest is shared among the groups.
    fn nearness(&self, horizon: &Horizon, path: &Path) -> f64 {
        let bound = |[mean, square]: [f64; 2], threshold: f64| match threshold - mean {
            gap if gap > 0.0 => square / (square + gap * gap),
            // A tail that starts at zero is reached by any default.
            _ if threshold == 0.0 && square > 0.0 => mean * mean / (mean * mean + square),
            _ => f64::from(mean > 0.0),
        };
        let (mut total, mut groups) = ([0.0; 2], 0.0);
        for (g, (masses, &threshold)) in horizon.masses.iter().zip(&self.thresholds).enumerate() {
            let (whole, (chances, haircuts)) = (masses.whole(), path.group(g));
            let own = [whole.mean(chances, haircuts), whole.square(chances, haircuts)];
            total = [total[0] + own[0], total[1] + own[1]];
            groups += bound(own, threshold) / horizon.masses.len() as f64;
        }
        self.thresholds.last().map_or(0.0, |&threshold| bound(total, threshold).max(0.5 * groups))
    }

    /// The number of draws on `path`, and the weight of each.
    pub fn draws(&self, horizon: &Horizon, path: &Path, random: &mut Random) -> (usize, f64) {
        let mean = (self.least + self.scale * self.nearness(horizon, path)).min(MOST_ON_A_PATH);
        if mean >= 1.0 {
            (mean.round() as usize, 1.0 / mean.round())
        } else {
            (usize::from(random.random::<f64>() < mean), 1.0 / mean)
        }
    }
}
