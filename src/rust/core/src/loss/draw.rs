//! Who defaults on a path, and what is lost. The work grows with the defaults drawn.

use super::cycle::{Defaults, Path};
use super::loans::Portfolio;
use super::mass::{Mass, Masses};
use super::means::Means;
use crate::error::Result;
use crate::job::{Job, Random};
use crate::math::normal;
use rand::Rng;

/// The portfolio up to a time.
pub struct Horizon<'a> {
    pub portfolio: &'a Portfolio,
    pub end: f64,
    pub masses: Vec<Masses>,
}

impl<'a> Horizon<'a> {
    pub fn new(portfolio: &'a Portfolio, end: f64, job: &Job) -> Result<Self> {
        let groups = &portfolio.groups;
        let masses = job.map(groups.len(), |g| Masses::of(portfolio, &groups[g].0, end, job))?;
        Ok(Self { portfolio, end, masses })
    }

    pub fn steps(&self) -> usize {
        self.end.ceil() as usize
    }

    /// Of each group, if there are several, and of the portfolio. `means` may reach further.
    pub fn expected_losses(&self, means: &Means) -> Vec<f64> {
        let mut expected = vec![];
        for (masses, means) in self.masses.iter().zip(means.chunks(means.len() / self.masses.len()))
        {
            let amounts = (0..self.steps()).map(|step| masses.whole().amounts(step));
            expected
                .push(amounts.zip(means).map(|(x, mean)| x[0] * mean[0] + x[1] * mean[1]).sum());
        }
        if expected.len() > 1 {
            expected.push(expected.iter().sum());
        }
        expected
    }

    #[inline]
    pub fn loss(&self, obligor: usize, time: f64, haircuts: &[f64]) -> f64 {
        if time < self.end {
            self.portfolio.loss(obligor, time, haircuts)
        } else {
            0.0
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Event {
    pub obligor: usize,
    pub time: f64,
    pub loss: f64,
}

/// One group on one path. The obligors before `mass` are drawn one by one.
pub struct GroupDraw<'a> {
    pub mass: &'a Mass,
    cumulants: [f64; 3],
    /// The chance of default by the end of each step, or the counts not yet given out.
    by_step: Vec<f64>,
    /// The mean number of obligors from one default to the next, on a continuous scale.
    stride: f64,
    /// In the obligors' order.
    pub events: Vec<Event>,
    pub loss: f64,
}

pub struct Draw<'a> {
    horizon: &'a Horizon<'a>,
    counted: bool,
    pub groups: Vec<GroupDraw<'a>>,
}

impl<'a> Draw<'a> {
    pub fn new(horizon: &'a Horizon, defaults: Defaults) -> Self {
        let blank = |masses: &'a Masses| GroupDraw {
            mass: masses.whole(),
            cumulants: [0.0; 3],
            by_step: vec![],
            stride: 0.0,
            events: vec![],
            loss: 0.0,
        };
        let groups = horizon.masses.iter().map(blank).collect();
        Self { horizon, counted: defaults != Defaults::Independent, groups }
    }

    /// Does what all draws on `path` share.
    pub fn enter(&mut self, path: &Path) {
        for (g, group) in self.groups.iter_mut().enumerate() {
            let (chances, haircuts) = path.group(g);
            let sizes = &self.horizon.portfolio.sizes;
            group.mass = self.horizon.masses[g].granular(sizes, chances, haircuts);
            if self.counted {
                continue;
            }
            if !group.mass.members.is_empty() {
                group.cumulants = group.mass.cumulants(chances, haircuts);
            }
            let mut sum = 0.0;
            group.by_step.clear();
            for chance in chances {
                sum += chance;
                group.by_step.push(sum);
            }
            group.stride = 1.0 / (-sum.min(1.0)).ln_1p().abs();
        }
    }

    /// Draws every group's defaults, and returns the whole loss.
    pub fn next(&mut self, path: &Path, random: &mut Random) -> f64 {
        let mut total = 0.0;
        for (g, group) in self.groups.iter_mut().enumerate() {
            let (first, (chances, haircuts)) =
                (self.horizon.portfolio.groups[g].0.start, path.group(g));
            group.events.clear();
            if self.counted {
                group.give_out_counts(first, chances, haircuts, random);
            } else {
                group.draw_independently(first, chances, random);
            }
            group.loss = 0.0;
            for event in &mut group.events {
                event.loss = self.horizon.loss(event.obligor, event.time, haircuts);
                group.loss += event.loss;
            }
            if !group.mass.members.is_empty() {
                group.loss += group.mass.loss_at(group.cumulants, normal(random));
            }
            total += group.loss;
        }
        total
    }

    /// About how many nanoseconds the last draw took.
    pub fn cost(&self) -> f64 {
        let cost = |(group, (members, _)): (&GroupDraw, &(std::ops::Range<usize>, usize))| {
            let passed = group.mass.members.start - members.start + 8 * group.by_step.len();
            40 + 80 * group.events.len() + if self.counted { 3 * passed } else { 0 }
        };
        self.groups.iter().zip(&self.horizon.portfolio.groups).map(cost).sum::<usize>() as f64
    }
}

/// A time within `step`, whatever the rounding of `part`.
#[inline]
pub fn within(step: usize, part: f64) -> f64 {
    step as f64 + part.clamp(0.0, 1.0 - 1e-12)
}

impl GroupDraw<'_> {
    /// All share one chance of default, so the gaps between those who do are geometric.
    #[inline]
    fn draw_independently(&mut self, mut obligor: usize, chances: &[f64], random: &mut Random) {
        let (end, ever) = (self.mass.members.start, self.by_step[chances.len() - 1]);
        while obligor < end && ever > 0.0 {
            let gap = self.stride * random.sample::<f64, _>(rand_distr::Exp1);
            obligor = obligor.saturating_add(gap as usize);
            if obligor < end {
                let place = ever * random.random::<f64>();
                let step = self.by_step.partition_point(|sum| *sum <= place).min(chances.len() - 1);
                let time = within(step, (self.by_step[step] - place) / chances[step].max(1e-300));
                self.events.push(Event { obligor, time, loss: 0.0 });
                obligor += 1;
            }
        }
    }

    /// Samples without replacement, by Vitter's method A. What is left falls on the mass.
    fn give_out_counts(&mut self, first: usize, shares: &[f64], cuts: &[f64], random: &mut Random) {
        let (members, mut obligor) = (&self.mass.members, first);
        self.by_step.clear();
        self.by_step.extend(shares.iter().map(|x| (x * (members.end - first) as f64).round()));
        let mut left: f64 = self.by_step.iter().sum();
        let (mut spared, mut mark) = (1.0, random.random::<f64>());
        while obligor < members.start && left > 0.0 {
            spared *= 1.0 - left / (members.end - obligor) as f64;
            if spared <= mark {
                let step = crate::math::pick(self.by_step.iter().map(|count| count / left), random);
                self.events.push(Event { obligor, time: within(step, random.random()), loss: 0.0 });
                self.by_step[step] -= 1.0;
                (left, spared, mark) = (left - 1.0, 1.0, random.random());
            }
            obligor += 1;
        }
        if !members.is_empty() {
            self.by_step.iter_mut().for_each(|count| *count /= members.len() as f64);
            self.cumulants = self.mass.cumulants_given_counts(&self.by_step, cuts);
        }
    }
}
