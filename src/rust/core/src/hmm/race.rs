//! Many starts climb side by side. As one ends, the next takes its lane.

use super::batch::{Batch, RAREST};
use super::em::gain_left;
use super::search::CLOSE;
use super::{LocalFit, Params};
use crate::error::Result;
use crate::family::{CountDistribution, PRECISIONS, RATES};
use crate::job::Job;
use crate::math::lanes::{exponentiate, normalise, sum, Lanes, LANES};
use crate::optimise::Climbs;
use multiversion::multiversion;

/// After each lap of so many evaluations, a climb gives up if `LAPS` more like it would
/// not bring it close to the best value.
const LAP: usize = 8;
const LAPS: f64 = 15.0;

/// Steps in a row that may fail before a climb counts as stalled.
const PATIENCE: usize = 6;

/// When a climb ends.
#[derive(Clone, Copy)]
pub struct Finish {
    /// It has converged if it expects to gain less than this.
    pub tol: f64,
    /// The most iterations, with those that it has had.
    pub max_iter: usize,
    /// The best value that is already known.
    pub best: f64,
}

/// The start in a lane, and how it fares.
#[derive(Clone, Copy, Default)]
struct Runner {
    index: usize,
    evaluations: usize,
    last_gain: f64,
    lap_value: f64,
    failures: usize,
}

impl Runner {
    /// Counts an evaluation.
    fn is_beaten(&mut self, value: f64, finish: &mut Finish) -> bool {
        finish.best = finish.best.max(value);
        self.evaluations += 1;
        if self.evaluations % LAP != 1 {
            return false;
        }
        let gain = value - std::mem::replace(&mut self.lap_value, value);
        self.evaluations > 1 && value + LAPS * gain < finish.best - CLOSE
    }
}

/// Gives idle lanes to waiting starts, and tells whether any lane is busy.
fn seat(
    runners: &mut [Option<Runner>; LANES],
    waiting: &mut impl Iterator<Item = usize>,
    mut load: impl FnMut(usize, usize),
) -> bool {
    for (lane, runner) in runners.iter_mut().enumerate().filter(|(_, runner)| runner.is_none()) {
        *runner = waiting.next().map(|index| Runner { index, ..Runner::default() });
        runner.inspect(|runner| load(lane, runner.index));
    }
    runners.iter().any(Option::is_some)
}

impl Batch<'_> {
    pub fn load(&mut self, lane: usize, params: &Params) {
        let top = self.top_rate();
        for (all, own) in self.params.blocks_mut().into_iter().zip(params.blocks()) {
            all.iter_mut().zip(own).for_each(|(all, x)| all.0[lane] = *x);
        }
        for rates in &mut self.params.rates {
            rates.0[lane] = rates.0[lane].clamp(RATES[0], top);
        }
    }

    /// With the first state that the last evaluation found.
    fn unload(&self, lane: usize, params: &mut Params) {
        for (own, all) in params.blocks_mut().into_iter().zip(self.params.blocks()) {
            own.iter_mut().zip(all).for_each(|(x, all)| *x = all.0[lane]);
        }
        params.initial.iter_mut().zip(&self.first).for_each(|(p, all)| *p = all.0[lane]);
    }

    /// Baum-Welch for a plain model, with at most `steps(index)` steps from each start.
    pub fn em(
        &mut self,
        locals: &mut [LocalFit],
        steps: impl Fn(usize) -> usize,
        tol: f64,
        job: &Job,
    ) -> Result<()> {
        let (mut runners, mut waiting) = ([None; LANES], 0..locals.len());
        (0..LANES).for_each(|lane| self.load(lane, &locals[0].params));
        while seat(&mut runners, &mut waiting, |lane, k| self.load(lane, &locals[k].params)) {
            job.check()?;
            let values = self.evaluate(false).0;
            for (lane, seat) in runners.iter_mut().enumerate() {
                let Some(runner) = seat else { continue };
                let local = &mut locals[runner.index];
                let gain = values[lane] - std::mem::replace(&mut local.value, values[lane]);
                let left = gain_left(gain, std::mem::replace(&mut runner.last_gain, gain));
                local.converged = runner.evaluations > 1 && (gain < local.noise(0.0) || left < tol);
                if local.converged || runner.evaluations >= steps(runner.index) {
                    local.iterations += runner.evaluations;
                    self.unload(lane, &mut local.params);
                    *seat = None;
                } else {
                    runner.evaluations += 1;
                }
            }
            closed_update(self);
        }
        Ok(())
    }

    /// Direct maximisation from each start that has not converged. It leaves alone one
    /// whose precision is on a boundary.
    pub fn direct(&mut self, locals: &mut [LocalFit], mut finish: Finish, job: &Job) -> Result<()> {
        let (plain, [least, most]) = (self.spec.fixed.precision.is_infinite(), PRECISIONS);
        let open = |&k: &usize| {
            let LocalFit { params, converged, iterations, .. } = &locals[k];
            let inside = plain || (least..=most).contains(&params.precision);
            inside && !converged && *iterations < finish.max_iter
        };
        let mut waiting = (0..locals.len()).filter(open).collect::<Vec<_>>().into_iter();
        let Some(&first) = waiting.as_slice().first() else { return Ok(()) };
        finish.best = locals.iter().fold(finish.best, |best, local| best.max(local.value));
        (0..LANES).for_each(|lane| self.load(lane, &locals[first].params));
        // Each coordinate's block and place. The last block, the first state, has none.
        let blocks = self.spec.fixed.blocks();
        let places = (0..blocks.len() - 1).flat_map(|b| (0..blocks[b].len()).map(move |k| (b, k)));
        let free: Vec<_> = places.filter(|&(b, k)| blocks[b][k].is_nan()).collect();
        let size = free.len();
        let (mut runners, mut climbs) = ([None; LANES], Climbs::new(size));
        let (mut gradient, mut linked) = (vec![Lanes::ZERO; size], self.params.clone());
        let mut curvatures = Params::filled(self.spec.shape, 0.0);
        let mut fresh = Lanes::ZERO;
        while seat(&mut runners, &mut waiting, |lane, k| {
            self.load(lane, &locals[k].params);
            fresh.0[lane] = 1.0;
        }) {
            job.check()?;
            if fresh != Lanes::ZERO {
                to_links(self, &mut linked);
                for (x, start) in climbs.trial.iter_mut().zip(only(&free, &linked)) {
                    *x = fresh.choose(start, *x);
                }
            }
            let links = linked.blocks_mut();
            free.iter().zip(&climbs.trial).for_each(|(&(b, k), x)| links[b][k] = *x);
            from_links(self, &linked);
            let values = self.evaluate(true);
            for lane in (0..LANES).filter(|&lane| fresh.0[lane] > 0.0) {
                self.guess_curvatures(lane, &mut curvatures);
                climbs.begin(lane, only(&free, &curvatures).map(|x| x + 1.0));
            }
            fresh = Lanes::ZERO;
            gradient.iter_mut().zip(only(&free, &self.score)).for_each(|(g, x)| *g = x);
            let gains = climbs.advance(values, &gradient).0;
            for (lane, seat) in runners.iter_mut().enumerate() {
                let Some(runner) = seat else { continue };
                let (local, gain) = (&mut locals[runner.index], gains[lane]);
                if gain > 0.0 {
                    self.unload(lane, &mut local.params);
                    local.value = values.0[lane];
                    local.iterations += usize::from(runner.evaluations > 0);
                    runner.failures = 0;
                } else {
                    runner.failures += 1;
                }
                let tol = local.noise(finish.tol);
                let recent = gain + std::mem::replace(&mut runner.last_gain, gain);
                local.converged =
                    tol.is_finite() && recent < 4.0 * tol && climbs.promise.0[lane] < tol;
                let spent = runner.failures > PATIENCE || local.iterations >= finish.max_iter;
                if runner.is_beaten(local.value, &mut finish) || local.converged || spent {
                    *seat = None;
                }
            }
        }
        Ok(())
    }

    /// The complete-data information of each parameter on its link scale, roughly.
    fn guess_curvatures(&self, lane: usize, curvatures: &mut Params) {
        let Batch { spec, params, counts, .. } = self;
        let s = spec.shape.states;
        let leaving = |i: usize| counts[i * s..][..s].iter().map(|x| x.0[lane]).sum::<f64>();
        for (k, curvature) in curvatures.rates.iter_mut().enumerate() {
            let (rate, visits) = (params.rates[k].0[lane], leaving(k % s).max(1.0));
            let [seen, exposed] = self.sums[k].map(|x| x.0[lane]);
            let n = (exposed / visits).max(1e-300);
            let count = CountDistribution::new(spec.family, n, rate, params.precision.0[lane]);
            let information = visits * (n * spec.link.slope(rate)).powi(2) / count.variance();
            *curvature = if information.is_finite() { information } else { seen };
        }
        curvatures.effects.fill(curvatures.rates.iter().sum());
        curvatures.precision = 0.1 * self.series.defaults.len() as f64;
        for (k, count) in counts.iter().enumerate() {
            let terms = spec.shape.move_terms;
            curvatures.transition[k] = count.0[lane];
            curvatures.slopes[k * terms..][..terms].fill(count.0[lane] + 2.0 * spec.penalty);
        }
    }
}

fn only<'a, T: Copy>(
    free: &'a [(usize, usize)],
    all: &'a Params<T>,
) -> impl Iterator<Item = T> + 'a {
    let blocks = all.blocks();
    free.iter().map(move |&(b, k)| blocks[b][k])
}

/// As [`super::em::closed_update`].
#[multiversion(targets("x86_64+avx2"))]
fn closed_update(batch: &mut Batch) {
    let (s, top) = (batch.spec.shape.states, batch.top_rate());
    let Params { rates, transition, initial, .. } = &mut batch.params;
    for (rate, &[d, n]) in rates.iter_mut().zip(&batch.sums) {
        *rate = n.choose(d / n, *rate).clamp(RATES[0], top);
    }
    for (row, counts) in transition.chunks_exact_mut(s).zip(batch.counts.chunks_exact(s)) {
        let total = sum(counts);
        for j in 0..s {
            row[j] = total.choose(counts[j] / total, row[j]);
        }
    }
    for (p, first) in initial.iter_mut().zip(&batch.first) {
        *p = first.max(RAREST);
    }
}

/// The optimiser moves the rates' links, and the logs of the precision and of the moves' weights.
#[multiversion(targets("x86_64+avx2"))]
fn to_links(batch: &Batch, linked: &mut Params<Lanes>) {
    let params = &batch.params;
    for (link, &rate) in linked.rates.iter_mut().zip(&params.rates) {
        *link = if batch.spec.family.is_bounded() { rate / (1.0 - rate) } else { rate }.ln();
    }
    linked.effects.copy_from_slice(&params.effects);
    linked.precision = params.precision.clamp(PRECISIONS[0], PRECISIONS[1]).ln();
    for (link, chance) in linked.transition.iter_mut().zip(&params.transition) {
        *link = chance.max(1e-300).ln();
    }
    linked.slopes.copy_from_slice(&params.slopes);
}

#[multiversion(targets("x86_64+avx2"))]
fn from_links(batch: &mut Batch, linked: &Params<Lanes>) {
    let (spec, top) = (batch.spec, batch.top_rate());
    let params = &mut batch.params;
    for (rate, link) in params.rates.iter_mut().zip(&linked.rates) {
        let odds = link.clamp(-300.0, 300.0).exp();
        *rate = if top < 1.0 { odds / (1.0 + odds) } else { odds }.clamp(RATES[0], top);
    }
    params.effects.copy_from_slice(&linked.effects);
    if spec.fixed.precision.is_nan() {
        let precision = linked.precision.clamp(-300.0, 300.0).exp();
        params.precision = precision.clamp(PRECISIONS[0], PRECISIONS[1]);
    }
    params.transition.copy_from_slice(&linked.transition);
    for row in params.transition.chunks_exact_mut(spec.shape.states) {
        exponentiate(row, -340.0);
        normalise(row);
    }
    params.slopes.copy_from_slice(&linked.slopes);
}
