//! Counts that are widely spread and far from normal, as the overdispersed are in a large book.
//!
//! Their probabilities are cut into pieces, each so smooth that every second, fourth or eighth
//! count describes it. A piece stays that smooth when any count is added to it, so sums are
//! short convolutions. Cumulative probabilities are right to about 1e-8, and the cost grows with
//! the logarithm of the book.

use super::run::Run;
use super::wide::{is_wide, Wide};
use super::NEGLIGIBLE;
use crate::family::CountDistribution;
use crate::math::special::normal_cdf;
use crate::math::vector::{dot, exp};
use std::array::from_fn;
use std::iter::{once, repeat, successors};
use std::sync::LazyLock;

/// A count with a smaller deviation is tabulated.
const LEAST_SCALE: f64 = 20.0;

/// Sums of larger counts could outgrow the whole numbers.
const LARGEST: f64 = 1e13;

/// The fewest points of the coarsest grid to a deviation.
const DENSITY: f64 = 5.0;

/// A grid takes over from the finer ones within so many of its points from zero.
const HANDOVER: usize = 36;

/// The points that an interpolation uses.
const ORDER: usize = 16;

/// A point that holds less is lost in the error of interpolation.
pub const FAINT: f64 = 1e-16;

/// Interpolation reaches below zero, so a run that was moved to a coarser grid is raised by this.
const LIFT: u64 = ORDER as u64;

/// The run at `level` holds every `2^level`-th probability of its piece, times `2^level`.
#[derive(Debug, Clone, Default)]
pub struct Grids(pub Vec<Run>);

/// The coarsest level that a count allows.
pub fn top_level(dist: &CountDistribution) -> usize {
    let (mean, variance, bounded) = (dist.mean(), dist.variance(), dist.family.is_bounded());
    // A long tail falls over this many counts, however little it holds.
    let scale = variance.sqrt().max(variance / mean);
    if variance == 0.0 || scale < LEAST_SCALE || !(..LARGEST).contains(&(mean + dist.width())) {
        return 0;
    }
    // Only the end at zero has finer grids, so none may come near the other.
    let is_clear = |level: &usize| {
        let near = [0.0, 0.5 * ORDER as f64].map(|points| dist.n - points * spacing(*level));
        near.iter().all(|&k| k > mean && dist.ln_pmf(k).exp() * spacing(*level) < 1e-13)
    };
    (2..=(scale / DENSITY).log2() as usize).rfind(|level| !bounded || is_clear(level)).unwrap_or(0)
}

/// The coarsest level of a nearly normal count.
pub fn normal_level(variance: f64) -> usize {
    (variance.sqrt() / 3.0).log2() as usize
}

fn spacing(level: usize) -> f64 {
    2.0_f64.powi(level as i32)
}

/// About what a sum of independent counts takes on grids.
pub struct Size {
    /// Multiply-adds.
    pub work: f64,
    /// The points that are not negligible, and those from zero to the mean.
    pub width: f64,
    pub centre: f64,
    pub is_coarse: bool,
}

impl Size {
    pub fn of_sum(dists: &[CountDistribution]) -> Self {
        if is_wide(dists) {
            let sum = |of: fn(&CountDistribution) -> f64| dists.iter().map(of).sum::<f64>();
            let (mean, variance) = (sum(CountDistribution::mean), sum(CountDistribution::variance));
            let step = spacing(normal_level(variance));
            let width = 20.0 * variance.sqrt() / step;
            return Self { work: 1e4, width, centre: mean / step, is_coarse: true };
        }
        let mut size = Self { work: 0.0, width: 0.0, centre: 0.0, is_coarse: false };
        for dist in dists {
            let top = top_level(dist);
            let width = dist.width() / spacing(top) + (top * HANDOVER / 2) as f64;
            // A probability costs far more by its formula than by its recurrence.
            size.work += (if top > 0 { 500.0 } else { 10.0 } + size.width) * width;
            size.width = size.width.hypot(width);
            size.centre += dist.mean() / spacing(top);
            size.is_coarse |= top > 0;
        }
        size
    }
}

impl Grids {
    /// `top` is at most the count's [`top_level`].
    pub fn of(dist: &CountDistribution, top: usize) -> Self {
        static SHARES: LazyLock<[f64; 2 * HANDOVER]> = LazyLock::new(|| {
            from_fn(|k| f64::from(k > 0) * normal_cdf(6.0 * k as f64 / HANDOVER as f64 - 6.0))
        });
        if top == 0 {
            return Self(vec![Run::of(dist)]);
        }
        // What a grid and the coarser ones hold of the probability at `k` half spacings.
        let share = |k: u64| SHARES.get(k as usize).copied().unwrap_or(1.0);
        let (mut runs, mut logs) = (vec![Run::default(); top + 1], Run::default());
        for level in (0..=top).rev() {
            let end = if level == top { u64::MAX } else { 2 * HANDOVER as u64 };
            logs = ln_probs(dist, spacing(level), end, &logs);
            let own = |(k, ln): (u64, &f64)| {
                let here = if level == 0 { 1.0 } else { share(2 * k) };
                spacing(level) * exp(*ln) * (here - if level == top { 0.0 } else { share(k) })
            };
            let probs = (logs.first..).zip(&logs.probs).map(own).collect();
            runs[level] = Run { probs, ..logs };
        }
        let total = runs.iter().flat_map(|run| &run.probs).sum::<f64>();
        runs.iter_mut().flat_map(|run| &mut run.probs).for_each(|prob| *prob /= total);
        Self(runs)
    }

    /// The distribution of a sum of independent counts.
    pub fn of_sum(dists: &[CountDistribution]) -> Self {
        if is_wide(dists) {
            let (wide, mut grids) = (Wide::of_sum(1.0, dists), Self::default());
            let level = normal_level(wide.cumulants[1]);
            grids.add_run(level, &wide.table(1 << level).trimmed(FAINT), 1.0);
            return grids;
        }
        let each = dists.iter().map(|dist| Self::of(dist, top_level(dist)));
        each.reduce(|sum, next| sum.convolve(&next).trimmed(NEGLIGIBLE)).unwrap_or_default()
    }

    pub fn level(&self, level: usize) -> &Run {
        static EMPTY: Run = Run { first: 0, probs: vec![] };
        self.0.get(level).unwrap_or(&EMPTY)
    }

    /// Weighted counts that have the distribution's moments.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.0.iter().enumerate().flat_map(|(level, run)| {
            (run.first..).zip(&run.probs).map(move |(k, prob)| ((k << level) as f64, *prob))
        })
    }

    /// One past the last count that interpolation reaches.
    pub fn end(&self) -> u64 {
        let filled = self.0.iter().enumerate().filter(|(_, run)| !run.probs.is_empty());
        let end = |(level, run): (usize, &Run)| (run.end() + u64::from(level > 0) * LIFT) << level;
        filled.map(end).max().unwrap_or(0)
    }

    pub fn add_run(&mut self, level: usize, run: &Run, weight: f64) {
        if !run.probs.is_empty() {
            self.0.resize(self.0.len().max(level + 1), Run::default());
            self.0[level].add(run.first, &run.probs, weight);
        }
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        other.0.iter().enumerate().for_each(|(level, run)| self.add_run(level, run, weight));
    }

    /// Without the faint ends of its pieces, nor those of its table up to `least`.
    pub fn trimmed(self, least: f64) -> Self {
        let limits = once(least).chain(repeat(FAINT));
        Self(self.0.into_iter().zip(limits).map(|(run, least)| run.trimmed(least)).collect())
    }

    /// Two pieces meet on the coarser one's grid.
    pub fn convolve(&self, other: &Self) -> Self {
        let (mut finer, mut others) = (Run::default(), Run::default());
        let level = |level: usize| {
            let (own, other) = (self.level(level), other.level(level));
            (finer, others) = (coarsened(&finer), coarsened(&others));
            others.add(other.first + LIFT, &other.probs, 1.0);
            let sum = own.convolve(&others).plus(other.convolve(&finer));
            finer.add(own.first + LIFT, &own.probs, 1.0);
            sum.lowered(LIFT)
        };
        Self((0..self.0.len().max(other.0.len())).map(level).collect())
    }

    /// The same distribution, with each piece on the next finer grid.
    pub fn refined(&self) -> Self {
        let mut finer = Self(self.0.iter().skip(1).map(refined).collect());
        finer.add_run(0, self.level(0), 1.0);
        finer
    }

    /// Moves the finer pieces to the grid of `level`. They must be smooth enough for it.
    pub fn thin_to(&mut self, level: usize) {
        for own in 0..level.min(self.0.len()) {
            let (run, gap) = (std::mem::take(&mut self.0[own]), level - own);
            self.add_run(level, &every(1 << gap, 0, &run), spacing(gap));
        }
    }

    pub fn table(&self) -> Run {
        self.0.iter().rfold(Run::default(), |coarser, run| refined(&coarser).plus(run.clone()))
    }

    pub fn at(&self, count: u64) -> f64 {
        let piece = |(level, run): (usize, &Run)| {
            interpolate(count, level, |k| run.get(k.wrapping_sub(LIFT)).unwrap_or(0.0))
                / spacing(level)
        };
        self.0.iter().enumerate().map(piece).sum::<f64>().max(0.0)
    }

    /// Each probability times the next of `factors`, in the order of [`Grids::points`].
    /// They must follow the counts smoothly.
    pub fn times(&self, factors: impl Iterator<Item = f64>) -> Self {
        let mut scaled = self.clone();
        let probs = scaled.0.iter_mut().flat_map(|run| &mut run.probs);
        probs.zip(factors).for_each(|(prob, factor)| *prob *= factor);
        scaled
    }

    pub fn tails(&self) -> Tails {
        // Adding a count that is uniform over one spacing turns points into the sums between them.
        static UNIFORMS: LazyLock<Vec<Run>> = LazyLock::new(|| {
            let coin = Run { first: 0, probs: vec![0.5; 2] };
            let doubled = |uniform: &Run| Some(coarsened(&uniform.convolve(&coin)));
            successors(Some(Run { first: LIFT, probs: vec![1.0] }), doubled).take(64).collect()
        });
        let above = |(run, uniform): (&Run, &Run)| {
            let Run { first, mut probs } = run.convolve(uniform);
            probs.push(0.0);
            (1..probs.len()).rev().for_each(|k| probs[k - 1] += probs[k]);
            Run { first, probs }
        };
        Tails(self.0.iter().zip(&*UNIFORMS).map(above).collect())
    }
}

/// The log probabilities of every `step`-th count, at the points before `end` that are not faint.
/// `coarser` has those of every second point, as far as they are known.
fn ln_probs(dist: &CountDistribution, step: f64, end: u64, coarser: &Run) -> Run {
    // Away from zero the logs are so smooth that interpolation is as good as the formula.
    let between = |k: u64| {
        let from = (k / 2 + 1).checked_sub(LIFT / 2 + coarser.first).filter(|_| k > 24)? as usize;
        Some(dot(coarser.probs.get(from..from + ORDER)?, &MIDWAY.probs))
    };
    let at = |k: u64| {
        let known = if k.is_multiple_of(2) { coarser.get(k / 2) } else { between(k) };
        known.unwrap_or_else(|| dist.ln_pmf(k as f64 * step))
    };
    let (centre, least) = (((dist.mean() / step) as u64).min(end - 1), (FAINT / step).ln());
    let mut probs = Vec::with_capacity(2 * HANDOVER);
    probs.extend((0..=centre).rev().map(at).take_while(|ln| *ln > least));
    let first = centre + 1 - probs.len() as u64;
    probs.reverse();
    probs.extend((centre + 1..end).map(at).take_while(|ln| *ln > least));
    Run { first, probs }
}

/// For each level, what its piece holds beyond the point before each lifted point.
pub struct Tails(Vec<Run>);

impl Tails {
    pub fn total(&self) -> f64 {
        self.0.iter().map(|run| run.probs[0]).sum()
    }

    pub fn above(&self, count: u64) -> f64 {
        let piece = |(level, run): (usize, &Run)| {
            let at = |k: u64| run.get((k + 1).max(run.first)).unwrap_or(0.0);
            interpolate(count, level, at)
        };
        self.0.iter().enumerate().map(piece).sum()
    }
}

/// Lagrange's weights at `fraction` of the way between the middle two of evenly spaced points.
fn weights(fraction: f64) -> [f64; ORDER] {
    static BINOMIALS: LazyLock<[f64; ORDER]> = LazyLock::new(|| {
        from_fn(|k| (0..k).map(|j| -((ORDER - 1 - j) as f64) / (j + 1) as f64).product())
    });
    let terms: [f64; ORDER] =
        from_fn(|k| BINOMIALS[k] / (fraction + (ORDER / 2 - 1) as f64 - k as f64));
    let scale = terms.iter().sum::<f64>().recip();
    terms.map(|term| term * scale)
}

/// A smooth function of the count, from its `value` at the lifted points of a level.
fn interpolate(count: u64, level: usize, value: impl Fn(u64) -> f64) -> f64 {
    let (point, rest) = ((count >> level) + LIFT, count % (1 << level));
    let points = point + 1 - LIFT / 2..=point + LIFT / 2;
    // Most pieces lie wholly to one side.
    if rest == 0 || points.clone().all(|k| value(k) == value(point)) {
        return value(point);
    }
    points.zip(weights(rest as f64 / spacing(level))).map(|(k, weight)| weight * value(k)).sum()
}

static MIDWAY: LazyLock<Run> = LazyLock::new(|| Run { first: 1, probs: weights(0.5).into() });

/// The points that leave `rest` when divided by `step`.
fn every(step: u64, rest: u64, run: &Run) -> Run {
    let skipped = (step + rest - run.first % step) % step;
    let probs = run.probs.iter().skip(skipped as usize).step_by(step as usize).copied().collect();
    Run { first: (run.first + skipped) / step, probs }
}

/// A lifted run on the next coarser grid. It keeps [`ORDER`] moments, and may have negative values.
fn coarsened(run: &Run) -> Run {
    let even = every(2, 0, run);
    every(2, 1, run).convolve(&MIDWAY).plus(Run { first: even.first + LIFT / 2, ..even })
}

/// A smooth run on the next finer grid.
fn refined(run: &Run) -> Run {
    // Each lies just before the point that is half a lift below its own.
    let between = run.convolve(&MIDWAY);
    let pair = |(k, prob): (u64, &f64)| {
        [0.5 * prob, 0.5 * run.get(k.wrapping_sub(LIFT / 2)).unwrap_or(0.0)]
    };
    let probs = (between.first..).zip(&between.probs).flat_map(pair).collect();
    Run { first: 2 * between.first, probs }.lowered(LIFT + 1)
}
