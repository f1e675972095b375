//! Paths of the cycle, as the chance that an obligor defaults in each period.

use super::loans::Portfolio;
use super::means::{Means, Parts};
use super::Case;
use crate::error::Result;
use crate::job::{stream, Job, Random};
use crate::markov::advance;
use crate::model::Book;
use crate::series::Series;

/// How recoveries fall when a group's default rate is above its long-run one.
#[derive(Clone, Copy)]
pub struct Downturn<'a> {
    /// The share of the recovery that each doubling of the rate takes.
    pub sensitivity: f64,
    /// For each step of the longest horizon, the rate of each of the model's groups.
    pub long_run: &'a [f64],
}

/// Where a model's defaults come from.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Defaults {
    /// Given the rates, obligors default independently.
    Independent,
    /// The counts move later rates. So the path's own counts stand, and fall on random obligors.
    FedBack,
    /// The same, for counts that come from a table whatever the number at risk.
    Tabled,
}

/// Entries are at `group * steps + step`, for the portfolio's groups.
#[derive(Clone)]
pub struct Path<'a> {
    book: Book<'a>,
    pub source: usize,
    /// The chance of default in each period, before its count is known.
    pub expected: Vec<f64>,
    /// The same, given all that the path holds.
    pub chances: Vec<f64>,
    pub haircuts: Vec<f64>,
    /// It averages one over paths.
    pub weight: f64,
    /// Whether the model gave a rate above one.
    pub capped: bool,
}

impl Path<'_> {
    /// A group's chances and haircuts.
    #[inline]
    pub fn group(&self, g: usize) -> (&[f64], &[f64]) {
        let cells = g * self.book.steps()..(g + 1) * self.book.steps();
        (&self.chances[cells.clone()], &self.haircuts[cells])
    }

    pub fn add_to(&self, sums: &mut Means) {
        for ((sums, chance), haircut) in sums.iter_mut().zip(&self.expected).zip(&self.haircuts) {
            let chance = self.weight * chance;
            *sums = [sums[0] + chance, sums[1] + chance * haircut];
        }
    }
}

/// One scenario's paths. Each has a random stream of its own, so it can be run again.
pub struct Cycle<'a> {
    pub case: &'a Case<'a>,
    portfolio: &'a Portfolio,
    downturn: Option<Downturn<'a>>,
    pub defaults: Defaults,
    /// A closed cohort of the obligors, or of nobody where the counts are not needed.
    cohort: Series,
    /// About how many nanoseconds a path takes.
    pub cost: f64,
    /// The running sums of the sources' weights.
    ends: Vec<f64>,
    seed: u64,
    first_stream: usize,
}

impl<'a> Cycle<'a> {
    pub fn new(
        (case, number): (&'a Case, usize),
        portfolio: &'a Portfolio,
        downturn: Option<Downturn<'a>>,
        steps: usize,
        seed: u64,
    ) -> Result<Self> {
        let mut sizes = vec![0.0; case.groups * steps];
        for (members, g) in &portfolio.groups {
            sizes[g * steps..][..steps].fill(members.len() as f64);
        }
        let mut cohort = Series::new(vec![0.0; sizes.len()], sizes, case.groups)?;
        let mut trial = Book::new(&cohort, true);
        case.sources[0].1.path(&mut trial, &mut stream(seed, 0));
        let defaults = if trial.last.contains(&None) {
            Defaults::Tabled
        } else if case.sources.iter().any(|source| source.1.has_feedback()) {
            Defaults::FedBack
        } else {
            cohort.exposure.fill(0.0);
            Defaults::Independent
        };
        let mut ends: Vec<f64> = case.sources.iter().map(|source| source.0).collect();
        (1..ends.len()).for_each(|k| ends[k] += ends[k - 1]);
        // Streams lie this far apart, or on a narrow machine as far as they can.
        let first_stream = number << (usize::BITS - 10).min(40);
        let migrates = !case.sources[0].1.migrations(&mut stream(seed, 0)).is_empty();
        let of_cell = match (migrates, &case.calm, defaults) {
            (true, Some(_), _) => 30 + (110 + 45 * usize::from(downturn.is_some())) * case.groups,
            (true, None, _) => 30 + 45 * case.groups,
            (.., Defaults::Independent) => 70,
            _ => 140,
        };
        let cost = (300 + case.groups * (50 + of_cell * steps)) as f64;
        Ok(Self { case, portfolio, downturn, defaults, cohort, cost, ends, seed, first_stream })
    }

    pub fn steps(&self) -> usize {
        self.cohort.periods
    }

    pub fn cells(&self) -> usize {
        self.portfolio.groups.len() * self.steps()
    }

    pub fn blank(&self) -> Path<'_> {
        let [expected, chances, haircuts] = [(); 3].map(|()| vec![0.0; self.cells()]);
        let book = Book::new(&self.cohort, true);
        Path { book, source: 0, expected, chances, haircuts, weight: 1.0, capped: false }
    }

    fn haircut(&self, g: usize, step: usize, rate: f64) -> f64 {
        let Some(Downturn { sensitivity, long_run }) = self.downturn else { return 0.0 };
        let usual = long_run[step * self.case.groups + self.portfolio.groups[g].1];
        if rate > usual {
            1.0 - (1.0 - sensitivity).powf((rate / usual).log2())
        } else {
            0.0
        }
    }

    /// Runs path `number`, and returns the rest of its stream.
    pub fn run(&self, number: usize, path: &mut Path) -> Random {
        // However many paths there come to be, the sources get them in proportion to their weights.
        const GOLDEN: f64 = 0.618_033_988_749_894_9;
        let place = (0.5 + GOLDEN * number as f64).fract();
        path.source = self.ends.partition_point(|end| *end < place).min(self.ends.len() - 1);
        let (mut random, steps) = (stream(self.seed, self.first_stream + number), self.steps());
        let calm = self.case.calm.as_ref().filter(|_| self.downturn.is_some());
        if let Some(calm) = calm {
            // Recoveries follow the cycle, not the shocks to one grade's row.
            calm.sources[path.source].1.path(&mut path.book, &mut random.clone());
            for (cell, haircut) in path.haircuts.iter_mut().enumerate() {
                let (g, step) = (cell / steps, cell % steps);
                let rate = path.book.rates[self.portfolio.groups[g].1 * steps + step];
                *haircut = self.haircut(g, step, rate);
            }
        }
        path.weight = self.case.sources[path.source].1.weighted_path(&mut path.book, &mut random);
        path.capped = false;
        for (g, (members, own)) in self.portfolio.groups.iter().enumerate() {
            let (mut alive, n) = (1.0, members.len() as f64);
            for step in 0..steps {
                let (cell, at) = (g * steps + step, own * steps + step);
                let (given, dist) = (path.book.rates[at], path.book.distribution(*own, step));
                let rate = dist.map_or(given, |dist| dist.shared_rate(&mut random)).min(1.0);
                let chance = match self.defaults {
                    Defaults::Independent => alive * rate,
                    _ => path.book.counts[at].min(path.book.at_risk[at]) / n,
                };
                if calm.is_none() {
                    path.haircuts[cell] = self.haircut(g, step, rate);
                }
                (path.expected[cell], path.chances[cell]) = (alive * rate, chance);
                (alive, path.capped) = ((alive - chance).max(0.0), path.capped || given > 1.0);
            }
        }
        random
    }

    /// The means with no noise, if every source is a chain that allows it.
    pub fn exact_means(&self, job: &Job) -> Result<Option<Parts>> {
        if self.defaults != Defaults::Independent {
            return Ok(None);
        }
        let mut means = vec![[0.0; 2]; self.cells()];
        for (weight, future) in &self.case.sources {
            job.check()?;
            for (g, (_, own)) in self.portfolio.groups.iter().enumerate() {
                let Some(chain) = future.chain(&[*own], self.steps()) else { return Ok(None) };
                let mut alive = chain.start.clone();
                for step in 0..self.steps() {
                    alive = advance(&alive, &chain.matrices[step]);
                    for (state, dists) in chain.dists[step].iter().enumerate() {
                        // The cap and the haircut are not linear in a rate that is itself random.
                        let linear = dists[0].family.is_bounded() && self.downturn.is_none();
                        if dists[0].precision.is_finite() && !linear {
                            return Ok(None);
                        }
                        let rate = dists[0].rate.min(1.0);
                        let (chance, sums) =
                            (alive[state] * rate, &mut means[g * self.steps() + step]);
                        let terms = [chance, chance * self.haircut(g, step, rate)];
                        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
                        alive[state] -= chance;
                    }
                }
            }
        }
        Ok(Some(Parts(vec![(means, 1)])))
    }

    /// The means by themselves: exact, or from a few seconds' worth of paths, up to `most`.
    pub fn means(&self, most: usize, job: &Job) -> Result<Parts> {
        if let Some(exact) = self.exact_means(job)? {
            return Ok(exact);
        }
        let each = ((2e9 / self.cost) as usize).max(10_000).min(most).div_ceil(Parts::COUNT);
        let part = |part: usize| {
            let (mut path, mut sums) = (self.blank(), vec![[0.0; 2]; self.cells()]);
            for number in part * each..(part + 1) * each {
                job.check()?;
                self.run(number, &mut path);
                path.add_to(&mut sums);
            }
            Ok((sums, each))
        };
        job.map(Parts::COUNT, part).map(Parts)
    }
}
