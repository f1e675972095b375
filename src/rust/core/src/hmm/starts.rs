//! Starting values drawn from the data.

use super::{Params, Spec};
use crate::job::Random;
use crate::math::{arg_max, normal, normalise, pick};
use crate::series::Series;
use rand::Rng;

/// Each period's defaults relative to what a one-state model expects.
pub struct Levels<'a> {
    spec: &'a Spec,
    series: &'a Series,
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

    /// Start 0 spreads the states evenly; later ones vary at random.
    pub fn draw(&self, index: usize, random: &mut Random) -> Params {
        let spec = self.spec;
        let s = spec.shape.states;
        let leaders: Vec<usize> = (0..s).filter(|&j| spec.tie[j] == j).collect();
        let mut params = Params::filled(spec.shape, 0.0);
        params.effects.clone_from(&self.base.effects);
        params.precision = f64::INFINITY;
        let seeds = self.seeds(index, leaders.len(), random);
        for (rank, (&state, (level, period))) in leaders.iter().zip(seeds).enumerate() {
            // Equal rates would stay equal for ever.
            let spread = if index == 0 { 0.1 * rank as f64 } else { 0.1 * normal(random) };
            let period = period.filter(|_| index % 2 == 1);
            self.set_rates(&mut params, state, level * spread.exp(), period);
        }
        let stay = if index == 0 { 0.8 } else { random.random_range(-0.5..0.95_f64).max(0.0) };
        let roughness = [0.0, 1.0, 3.0][index % 3];
        for (i, row) in params.transition.chunks_mut(s).enumerate() {
            row.iter_mut().for_each(|p| *p = 0.01 + random.random::<f64>().powf(roughness));
            normalise(row);
            row.iter_mut().for_each(|p| *p *= 1.0 - stay);
            row[i] += stay;
        }
        params.initial.fill(1.0 / s as f64);
        if index % 5 >= 3 {
            favour_initial(&mut params, random.random_range(0..s));
        }
        spec.impose(&mut params);
        params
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
    fn set_rates(&self, params: &mut Params, state: usize, level: f64, period: Option<usize>) {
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
            let mean = self.base.rates.iter().sum::<f64>() / self.base.rates.len() as f64;
            let scale = if spec.family.is_bounded() { mean.max(1e-9) } else { 1.0 };
            params.precision = 1.0 / (scale * variation * variation);
        }
        let size = [0.0, 1.0, 0.5, 2.0][index % 4];
        params.slopes.iter_mut().for_each(|slope| *slope = size * normal(random));
        spec.impose(params);
    }

    /// A neighbour of a good solution, across the kinds of ridge that part maxima:
    /// another first state, a state moved elsewhere, or other transitions.
    pub fn perturb(&self, best: &Params, index: usize, random: &mut Random) -> Params {
        let spec = self.spec;
        let s = spec.shape.states;
        let mut params =
            spec.move_off_boundary(best, self.series, if index == 0 { 1e-3 } else { 0.05 });
        let fresh = self.draw(index + 1, random);
        let state = random.random_range(0..s);
        match index % 4 {
            _ if index == 0 => {}
            0 => params.transition = fresh.transition,
            1 => favour_initial(&mut params, index / 4 % s),
            kind => {
                let other = random.random_range(0..s);
                let nudge = (0.15 * normal(random)).exp();
                for (rates, new) in params.rates.chunks_mut(s).zip(fresh.rates.chunks(s)) {
                    let free = nudge < 1.0 || !spec.family.is_bounded();
                    let twin = if free { rates[other] * nudge } else { rates[other] / nudge };
                    rates[spec.tie[state]] = if kind == 2 { new[other] } else { twin };
                }
                for j in 0..s {
                    params.transition[state * s + j] = fresh.transition[state * s + j];
                    params.transition[j * s + state] = fresh.transition[j * s + state];
                }
                params.initial = fresh.initial;
            }
        }
        spec.impose(&mut params);
        params
    }
}

/// Strongly enough that the first steps shape the state around the first period.
fn favour_initial(params: &mut Params, state: usize) {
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
