//! The search for the highest maximum, from many starts.

use super::neighbours::{neighbour, ROUND};
use super::score::penalty;
use super::starts::{extreme_periods, Levels};
use super::{Initial, LocalFit, Params, Problem, Shape, Spec};
use crate::error::{attempt, Result};
use crate::job::{both, stream, Job};
use crate::markov::Posterior;
use crate::optimise::{Algorithm, Control};
use crate::series::Series;

/// Maxima this close in log-likelihood count as the same.
const SAME: f64 = 1e-3;

/// A rough maximum this far behind may yet win, and further if found on a sample.
pub const CLOSE: f64 = 0.05;
const CLOSE_ON_SAMPLE: f64 = 5.0;

/// Maxima this near the best are its rivals. Where there are some, there are often more.
const RIVAL: f64 = 2.0;

/// A problem is small up to so many cells and states. Chance patterns in a short series
/// make many maxima, and there the search can afford to be thorough.
const SMALL: [usize; 2] = [500, 6];

/// The most rounds of neighbours, and the most in a row that gain nothing.
const ROUNDS: usize = 10;
const FRUITLESS: usize = 5;

/// A longer series is searched on a sample of this many periods.
const SAMPLE: usize = 4000;

#[derive(Debug, Clone)]
pub struct Fit {
    /// Ordered by rate.
    pub params: Params,
    /// Without its constant, and without the penalty.
    pub kernel: f64,
    pub iterations: usize,
    pub converged: bool,
    pub starts: usize,
    /// How many starts reached the best value.
    pub reached: usize,
    /// The state of the specification that each ordered state was.
    pub order: Vec<usize>,
}

impl Fit {
    /// The parameters with their states as the specification numbers them.
    pub fn unordered(&self) -> Params {
        let mut back = vec![0; self.order.len()];
        self.order.iter().enumerate().for_each(|(new, &old)| back[old] = new);
        self.params.permuted(&back)
    }
}

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub spec: &'a Spec,
    pub series: &'a Series,
    pub control: &'a Control,
    pub job: &'a Job,
}

fn default_starts(spec: &Spec) -> usize {
    match spec.shape.states {
        1 => 1,
        2 => 20,
        3 => 60,
        4 => 120,
        _ => 200,
    }
}

/// Fits `spec`, from `given` alone unless `control.starts` asks for more.
pub fn fit(
    spec: &Spec,
    series: &Series,
    given: Option<&Params>,
    control: &Control,
    job: &Job,
) -> Result<Fit> {
    let search = Search { spec, series, control, job };
    let starts = control.starts.unwrap_or(if given.is_some() { 1 } else { default_starts(spec) });
    let mut posterior = Posterior::default();
    let mut problem = Problem { spec, series, job, posterior: &mut posterior };
    let (mut best, reached) = match given {
        Some(params) if control.max_iter == 0 => (LocalFit::at(params.clone()), 1),
        _ => {
            let (leaders, reached) = search.leaders(given, starts, CLOSE)?;
            let mut finished = Vec::new();
            for leader in leaders {
                let mut local = problem.fit_locally(leader, control)?;
                if local.converged {
                    let unsnapped = local.params.clone();
                    problem.snap(&mut local)?;
                    let Params { rates, transition, .. } = &local.params;
                    let moved = *rates != unsnapped.rates || *transition != unsnapped.transition;
                    if moved && local.iterations < control.max_iter {
                        local = problem.fit_locally(local, control)?;
                    }
                }
                finished.push(local);
            }
            (search.ranked(finished).remove(0), reached)
        }
    };
    best.value = problem.value(&best.params)?;
    best.params.initial.clone_from(&problem.posterior.initial);
    let order = spec.rate_order(&best.params, series);
    let LocalFit { params, value, iterations, converged } = best;
    let (kernel, params) = (value + penalty(spec, &params), params.permuted(&order));
    Ok(Fit { params, kernel, iterations, converged, starts, reached, order })
}

/// Whether the search from the default starts is over before threads could share it.
pub fn is_brief(spec: &Spec, series: &Series, control: &Control) -> bool {
    let Shape { states, rate_terms, move_terms, .. } = spec.shape;
    Search { spec, series, control, job: &Job::default() }.is_small()
        && states == 2
        && rate_terms + move_terms <= 4
        && control.starts.is_none()
        && control.max_iter <= Control::default().max_iter
}

impl Search<'_> {
    fn is_small(&self) -> bool {
        self.is_raced(self.spec)
            && self.series.defaults.len() <= SMALL[0]
            && self.spec.shape.states <= SMALL[1]
    }

    /// The rough maxima within `margin` of the best, three at most, and how many starts reached the first.
    fn leaders(
        &self,
        given: Option<&Params>,
        starts: usize,
        margin: f64,
    ) -> Result<(Vec<LocalFit>, usize)> {
        let Search { spec, series, .. } = *self;
        let given = given.map(|params| self.prepare(params));
        if let (Some(params), 1) = (&given, starts) {
            return Ok((vec![LocalFit::at(params.clone())], 1));
        }
        if series.periods > 2 * SAMPLE {
            let sample = series.select(&self.sample_periods());
            let search = Search { series: &sample, ..*self };
            let (leaders, reached) = search.leaders(given.as_ref(), starts, CLOSE_ON_SAMPLE)?;
            let afresh = |local: &LocalFit| LocalFit::at(self.prepare(&local.params));
            return Ok((leaders.iter().map(afresh).collect(), reached));
        }
        let pooled = Levels::new(spec, series, self.pooled());
        let adjusted = Levels::new(spec, series, self.regression()?);
        let (drawn, nested) = both(
            || self.draw(starts - usize::from(given.is_some()), [&adjusted, &pooled]),
            || if starts > 1 { attempt(self.nested(&adjusted)) } else { Ok(None) },
        );
        // The known good go first, so that the others know what to beat.
        let mut all = nested?.unwrap_or_default();
        let extra = all.len();
        all.extend(given.into_iter().chain(drawn?));
        let locals = self.climb(&all, f64::NEG_INFINITY)?;
        let values: Vec<f64> = locals[extra..].iter().map(|local| local.value).collect();
        let mut locals = self.distinct(locals);
        if starts > 1 && spec.shape.states > 1 {
            locals = self.explore(locals, starts, &adjusted)?;
        }
        let top = locals[0].value;
        let reached = values.iter().filter(|value| (*value - top).abs() < SAME).count().max(1);
        locals.truncate(3);
        locals.retain(|local| local.value > top - margin);
        Ok((locals, reached))
    }

    /// Adds the maxima reached from neighbours of the best few, round after round.
    fn explore(
        &self,
        mut locals: Vec<LocalFit>,
        starts: usize,
        levels: &Levels,
    ) -> Result<Vec<LocalFit>> {
        let Search { spec, control, .. } = *self;
        let thorough = self.is_small();
        // Neighbours in a round, for each start. More states can be changed in more ways.
        let share = match (thorough, spec.shape.states) {
            (false, _) => 0.3,
            (true, 2) => 0.8,
            (true, _) => 1.6,
        };
        let count = (share * starts as f64).ceil() as usize;
        let mut fruitless = 0;
        for round in 0..ROUNDS {
            let (best, elite) = (locals[0].value, locals.len().min(count.div_ceil(3 * ROUND) + 1));
            let start = |index: usize| {
                let random = &mut stream(control.seed, (round + 1) << 32 | index);
                let near = &locals[(index / ROUND + fruitless) % elite].params;
                self.with_precision(neighbour(levels, near, index, random), levels)
            };
            let found = self.climb(&(0..count).map(start).collect::<Vec<_>>(), best);
            locals.extend(attempt(found)?.unwrap_or_default());
            locals = self.distinct(locals);
            fruitless = if locals[0].value < best + SAME { fruitless + 1 } else { 0 };
            // Only a plain model's rounds are cheap enough to go on without a gain.
            let is_rival =
                |local: &LocalFit| (SAME..RIVAL).contains(&(locals[0].value - local.value));
            let rugged = thorough && spec.is_plain() && locals.iter().any(is_rival);
            if fruitless >= if rugged { FRUITLESS } else { 1 } {
                break;
            }
        }
        Ok(locals)
    }

    /// The maxima of the plain model are starts too, so a richer model never ends below it.
    fn nested(&self, levels: &Levels) -> Result<Vec<Params>> {
        let mut starts = Vec::new();
        if !self.spec.is_plain() {
            let spec = &self.spec.plain();
            let count = self.control.starts.unwrap_or(default_starts(spec));
            for mut leader in (Search { spec, ..*self }).leaders(None, count, CLOSE)?.0 {
                self.spec.impose(&mut leader.params);
                starts.push(leader.params);
            }
            let opened = self.spec.move_off_boundary(&starts[0], self.series, 0.01);
            starts.push(self.with_precision(opened, levels));
        }
        Ok(starts)
    }

    /// A user's start, off the boundaries unless the constraints put it there.
    fn prepare(&self, given: &Params) -> Params {
        let params = self.spec.move_off_boundary(given, self.series, 1e-4);
        if params.precision.is_finite() || !self.spec.fixed.precision.is_nan() {
            return params;
        }
        self.with_precision(params, &Levels::new(self.spec, self.series, self.pooled()))
    }

    /// No climb can leave an infinite precision.
    fn with_precision(&self, mut params: Params, levels: &Levels) -> Params {
        if params.precision.is_infinite() && self.spec.fixed.precision.is_nan() {
            params.precision = levels.precision(0.3);
        }
        params
    }

    /// The first start, then the best partitions of the periods, then random ones.
    fn draw(&self, count: usize, levels: [&Levels; 2]) -> Result<Vec<Params>> {
        let Search { spec, control, .. } = *self;
        let mut cuts =
            levels[0].by_level(count / 4).into_iter().chain(levels[0].by_time(count / 10));
        let mut randoms: Vec<_> = (0..count).map(|index| stream(control.seed, index)).collect();
        let mut starts = Vec::new();
        for (index, random) in randoms.iter_mut().enumerate() {
            let cut = if index > 0 { cuts.next() } else { None };
            starts.push(cut.unwrap_or_else(|| levels[index % 2].draw(index, random)));
        }
        if control.method == Algorithm::Auto && !spec.has_closed_update() && control.max_iter > 20 {
            starts = self.warmed(&starts)?;
        }
        for (index, (start, random)) in starts.iter_mut().zip(&mut randoms).enumerate() {
            levels[index % 2].enrich(start, index, random);
        }
        Ok(starts)
    }

    /// One of each maximum, best first.
    fn distinct(&self, mut locals: Vec<LocalFit>) -> Vec<LocalFit> {
        locals.retain(|local| local.value > f64::NEG_INFINITY);
        let mut locals = self.ranked(locals);
        locals.dedup_by(|later, earlier| (earlier.value - later.value).abs() < 0.1 * SAME);
        locals
    }

    /// Best first. Constraints name states by the order of their rates, so maxima
    /// that keep to that order come before all that do not.
    fn ranked(&self, locals: Vec<LocalFit>) -> Vec<LocalFit> {
        // These two changes of order make all the others.
        let s = self.spec.shape.states;
        let turned =
            |count: usize| (0..s).map(move |j| if j < count { (j + 1) % count } else { j });
        let any_order = [s.min(2), s].iter().all(|k| self.spec.allows(&Vec::from_iter(turned(*k))));
        let in_order = |local: &LocalFit| {
            any_order || {
                let order = self.spec.rate_order(&local.params, self.series);
                order.is_sorted() || self.spec.allows(&order)
            }
        };
        let mut keyed: Vec<(bool, LocalFit)> =
            locals.into_iter().map(|local| (in_order(&local), local)).collect();
        keyed.sort_by(|a, b| b.0.cmp(&a.0).then(b.1.value.total_cmp(&a.1.value)));
        keyed.into_iter().map(|(_, local)| local).collect()
    }

    /// One state, at each group's overall rate.
    fn pooled(&self) -> Params {
        let mut params = Params::filled(Shape { states: 1, ..self.spec.shape }, 0.0);
        let top = if self.spec.family.is_bounded() { 1.0 - 1e-9 } else { f64::MAX };
        params.rates =
            (0..self.series.groups).map(|g| self.series.pooled_rate(g).min(top)).collect();
        (params.precision, params.transition[0], params.initial[0]) = (f64::INFINITY, 1.0, 1.0);
        params
    }

    /// One state, with the covariates of the rates.
    fn regression(&self) -> Result<Params> {
        let mut local = LocalFit::at(self.pooled());
        if self.spec.shape.rate_terms > 0 {
            let mut spec =
                Spec::new(Shape { states: 1, ..self.spec.shape }, self.spec.family).plain();
            spec.fixed.effects.clone_from(&self.spec.fixed.effects);
            (spec.link, spec.initial) = (self.spec.link, Initial::Given);
            spec.impose(&mut local.params);
            let (series, posterior) = (self.series, &mut Posterior::default());
            let mut problem = Problem { spec: &spec, series, job: self.job, posterior };
            attempt(problem.direct(&mut local, 20, self.rough().tol))?;
        }
        Ok(local.params)
    }

    /// Evenly spaced blocks, and those around the extremes so as not to miss a rare state.
    fn sample_periods(&self) -> Vec<usize> {
        const BLOCK: usize = 100;
        let last = self.series.periods - BLOCK;
        let blocks = SAMPLE / BLOCK;
        let extremes = extreme_periods(self.series, &self.pooled().rates);
        let mut periods: Vec<usize> = (0..blocks)
            .map(|k| k * last / (blocks - 1))
            .chain(extremes.map(|t| t.saturating_sub(BLOCK / 2).min(last)))
            .flat_map(|from| from..from + BLOCK)
            .collect();
        periods.sort_unstable();
        periods.dedup();
        periods
    }
}
