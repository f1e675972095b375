//! Starting values drawn from the data.

use super::partition::partitions;
use super::{Params, Spec};
use crate::job::Random;
use crate::math::{arg_max, normal, normalise, pick};
use crate::series::Series;
use rand::Rng;

/// Each period's defaults relative to what a one-state model expects.
pub struct Levels<'a> {
    pub spec: &'a Spec,
    pub series: &'a Series,
    /// The one-state model.
    base: Params,
    /// Level, expected count and period, by rising level.
    sorted: Vec<(f64, f64, usize)>,
}

impl<'a> Levels<'a> {
    pub fn new(spec: &'a Spec, series: &'a Series, base: Params) -> Self {
        let level = |t: usize| {
            let (mut seen, mut expected) = (0.0, 0.0);
            for (g, rate) in base.rates.iter().enumerate() {
                let cell = g * series.periods + t;
                seen += series.defaults[cell];
                expected += series.exposure[cell] * rate * series.shift(cell, &base.effects).exp();
            }
            (expected > 0.0).then(|| ((seen + 0.1 * expected.min(1.0)) / expected, expected, t))
        };
        let mut sorted: Vec<_> =
            (0..series.periods).filter_map(level).filter(|x| x.0.is_finite()).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        if sorted.is_empty() {
            sorted.push((1.0, 1.0, 0));
        }
        Self { spec, series, base, sorted }
    }

    fn leaders(&self) -> Vec<usize> {
        (0..self.spec.shape.states).filter(|&j| self.spec.tie[j] == j).collect()
    }

    /// A plain model that lacks its rates and its moves.
    fn blank(&self) -> Params {
        let mut params = Params::filled(self.spec.shape, 0.0);
        params.effects.clone_from(&self.base.effects);
        params.precision = f64::INFINITY;
        params.initial.fill(1.0 / self.spec.shape.states as f64);
        params
    }

    /// Start 0 spreads the states evenly; later ones vary at random. Each choice follows
    /// its own cycle of `index`, so that few starts hold many combinations.
    pub fn draw(&self, index: usize, random: &mut Random) -> Params {
        let spec = self.spec;
        let (s, leaders, mut params) = (spec.shape.states, self.leaders(), self.blank());
        let seeds = self.seeds(index, leaders.len(), random);
        for (rank, (&state, (level, period))) in leaders.iter().zip(seeds).enumerate() {
            // Equal rates would stay equal for ever.
            let spread = if index == 0 { 0.1 * rank as f64 } else { 0.1 * normal(random) };
            let period = period.filter(|_| index % 2 == 1);
            self.set_rates(&mut params, state, level * spread.exp(), period);
        }
        // On a short series the best chain is often next to a fixed cycle.
        let stay = [0.8, 0.0, 0.0, 0.0, 0.4, 0.0, 0.95][index % 7];
        let roughness = [0, 10, 3, 1, 10, 3, 10, 0, 3, 10, 1][index % 11];
        for (i, row) in params.transition.chunks_mut(s).enumerate() {
            row.iter_mut().for_each(|p| *p = 0.01 + random.random::<f64>().powi(roughness));
            normalise(row);
            row.iter_mut().for_each(|p| *p *= 1.0 - stay);
            row[i] += stay;
        }
        if index % 5 >= 3 {
            favour_initial(&mut params, random.random_range(0..s));
        }
        spec.impose(&mut params);
        params
    }

    /// Starts that give each state a run of the sorted levels, the best cuts first.
    /// Large counts leave no doubt of a period's state, and most cuts are then a maximum.
    pub fn by_level(&self, most: usize) -> Vec<Params> {
        self.partitioned(&self.sorted, most)
    }

    /// Starts that give each state one stretch of time.
    pub fn by_time(&self, most: usize) -> Vec<Params> {
        let mut in_time = self.sorted.clone();
        in_time.sort_by_key(|x| x.2);
        self.partitioned(&in_time, most)
    }

    fn partitioned(&self, levels: &[(f64, f64, usize)], most: usize) -> Vec<Params> {
        let (s, leaders) = (self.spec.shape.states, self.leaders());
        let start = |edges: Vec<usize>| {
            let (mut params, mut path) = (self.blank(), vec![None; self.series.periods]);
            for (&state, ends) in leaders.iter().zip(edges.windows(2)) {
                let run = &levels[ends[0]..ends[1]];
                let (seen, expected) =
                    run.iter().fold((0.0, 0.0), |(d, e), x| (d + x.0 * x.1, e + x.1));
                self.set_rates(&mut params, state, seen / expected, None);
                run.iter().for_each(|x| path[x.2] = Some(state));
            }
            params.transition.fill(0.2);
            for pair in path.windows(2) {
                if let [Some(from), Some(to)] = pair {
                    params.transition[from * s + to] += 1.0;
                }
            }
            self.spec.impose(&mut params);
            params
        };
        // On the scale of roots, counts are about equally noisy at any level.
        let points: Vec<_> = levels.iter().map(|x| (x.0.sqrt(), x.1)).collect();
        partitions(&points, leaders.len(), most).into_iter().map(start).collect()
    }

    /// Rising levels, and the periods that they come from if any.
    fn seeds(&self, index: usize, count: usize, random: &mut Random) -> Vec<(f64, Option<usize>)> {
        let size = self.sorted.len();
        let at = |rank: usize| (self.sorted[rank].0, Some(self.sorted[rank].2));
        let (low, high) = (self.sorted[0].0.sqrt(), self.sorted[size - 1].0.sqrt());
        let mut seeds: Vec<_> = match (index, index % 3) {
            (0, _) => (0..count).map(|k| at((2 * k + 1) * size / (2 * count))).collect(),
            (_, 0) => (0..count).map(|_| at(random.random_range(0..size))).collect(),
            (_, 1) => (0..count)
                .map(|_| ((low + (high - low) * random.random::<f64>()).powi(2), None))
                .collect(),
            _ => {
                let mut seeds = vec![at(random.random_range(0..size))];
                while seeds.len() < count {
                    seeds.push(at(self.far_from(&seeds, random)));
                }
                seeds
            }
        };
        seeds.sort_by(|a, b| a.0.total_cmp(&b.0));
        seeds
    }

    /// Draws a period in proportion to how badly the seeds so far explain it.
    fn far_from(&self, seeds: &[(f64, Option<usize>)], random: &mut Random) -> usize {
        let misfit = |&(level, expected, _): &(f64, f64, usize)| {
            let gaps = seeds.iter().map(|seed| (level.sqrt() - seed.0.sqrt()).powi(2));
            expected * gaps.fold(f64::MAX, f64::min) + 1e-12
        };
        let mut weights: Vec<f64> = self.sorted.iter().map(misfit).collect();
        normalise(&mut weights);
        pick(weights, random)
    }

    /// With `period`, each group leans toward its own rate in that period.
    pub fn set_rates(&self, params: &mut Params, state: usize, level: f64, period: Option<usize>) {
        let s = self.spec.shape.states;
        for (g, base) in self.base.rates.iter().enumerate() {
            let mut rate = (base * level).max(1e-30);
            if let Some(t) = period.filter(|_| self.series.groups > 1) {
                let (d, n) = self.series.group(g);
                rate = (d[t] + 1.0) / (n[t] + 1.0 / rate);
            }
            if self.spec.family.is_bounded() {
                rate = rate.min(1.0 - 0.05 * (1.0 - base) / level.max(1.0));
            }
            params.rates[g * s + self.spec.tie[state]] = rate;
        }
    }

    /// Gives the parameters that the plain model lacks values to start from.
    pub fn enrich(&self, params: &mut Params, index: usize, random: &mut Random) {
        let spec = self.spec;
        if spec.fixed.precision.is_nan() {
            let variation: f64 =
                if index == 0 { 0.3 } else { random.random_range(-2.5..0.0_f64).exp() };
            params.precision = self.precision(variation);
        }
        let size = [0.0, 1.0, 4.0, 10.0, 2.0][index % 13 % 5];
        (0..spec.shape.states).for_each(|from| self.tilt(params, from, size, random));
        spec.impose(params);
    }

    /// Draws the slopes of the moves out of a state. Steep ones are steps, and are put at
    /// some period's covariates.
    pub fn tilt(&self, params: &mut Params, from: usize, size: f64, random: &mut Random) {
        let (s, terms) = (self.spec.shape.states, self.spec.shape.move_terms);
        let pivot = self.series.move_terms.row(random.random_range(0..self.series.periods));
        for k in from * s..(from + 1) * s {
            for (m, x) in
                (k * terms..).zip(pivot).filter(|(m, _)| self.spec.fixed.slopes[*m].is_nan())
            {
                params.slopes[m] = size * normal(random);
                if size > 2.0 {
                    let weight =
                        params.transition[k] * (-params.slopes[m] * x).clamp(-50.0, 50.0).exp();
                    params.transition[k] = weight.clamp(1e-60, 1e60);
                }
            }
        }
    }

    /// The precision at which rates have about this coefficient of variation.
    pub fn precision(&self, variation: f64) -> f64 {
        let mean = self.base.rates.iter().sum::<f64>() / self.base.rates.len() as f64;
        let scale = if self.spec.family.is_bounded() { mean.max(1e-9) } else { 1.0 };
        1.0 / (scale * variation * variation)
    }

    /// One of the few highest or lowest levels, with its period.
    pub fn extreme(&self, high: bool, random: &mut Random) -> (f64, usize) {
        let last = self.sorted.len() - 1;
        let rank = (random.random::<u32>().trailing_zeros() as usize).min(last);
        let (level, _, period) = self.sorted[if high { last - rank } else { rank }];
        (level, period)
    }
}

/// Strongly enough that the first steps shape the state around the first period.
pub fn favour_initial(params: &mut Params, state: usize) {
    params.initial.fill(1e-6);
    params.initial[state] = 1.0;
    normalise(&mut params.initial);
}

/// The periods furthest below and above the groups' overall `rates`.
pub fn extreme_periods(series: &Series, rates: &[f64]) -> [usize; 2] {
    let surprise = |t: usize| -> f64 {
        let cells = rates.iter().enumerate().map(|(g, rate)| (g * series.periods + t, rate));
        cells
            .map(|(cell, rate)| {
                series.defaults[cell].sqrt() - (series.exposure[cell] * rate).sqrt()
            })
            .sum()
    };
    [-1.0, 1.0].map(|sign| arg_max((0..series.periods).map(|t| sign * surprise(t))))
}
