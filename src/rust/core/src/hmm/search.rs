//! The search for the highest maximum, from many starts.

use super::score::penalty;
use super::starts::{extreme_periods, Levels};
use super::{Initial, LocalFit, Params, Problem, Shape, Spec};
use crate::error::{attempt, Error, Result};
use crate::job::{both, stream, Job};
use crate::markov::Posterior;
use crate::optimise::{Algorithm, Control};
use crate::series::Series;

/// Maxima this close in log-likelihood count as the same.
const SAME: f64 = 1e-3;

/// A rough maximum this far behind may yet win, and further if found on a sample.
const CLOSE: f64 = 0.05;
const CLOSE_ON_SAMPLE: f64 = 5.0;

/// A longer series is searched on a sample of this many periods.
const SAMPLE: usize = 4000;

/// Each start climbs to this tolerance, and only the leaders go further.
const ROUGH: f64 = 1e-5;
const ROUGH_STEPS: usize = 300;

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

struct Search<'a> {
    spec: &'a Spec,
    series: &'a Series,
    control: &'a Control,
    job: &'a Job,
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

impl Search<'_> {
    /// The rough maxima within `margin` of the best, three at most, and how many starts reached the first.
    fn leaders(
        &self,
        given: Option<&Params>,
        starts: usize,
        margin: f64,
    ) -> Result<(Vec<LocalFit>, usize)> {
        let Search { spec, series, control, .. } = *self;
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
        let (locals, from_nested) = both(
            || {
                self.fit_all(starts, |index, problem| match &given {
                    Some(params) if index == starts - 1 => Ok(params.clone()),
                    _ => {
                        self.start(if index % 2 == 0 { &adjusted } else { &pooled }, index, problem)
                    }
                })
            },
            || (starts > 1 && !spec.is_plain()).then(|| attempt(self.fit_from_nested())),
        );
        let mut locals = locals?;
        let values: Vec<f64> = locals.iter().map(|local| local.value).collect();
        locals.extend(from_nested.transpose()?.flatten().unwrap_or_default());

        // Neighbours of the best are tried again for as long as they gain.
        for round in 1..=if starts > 1 && spec.shape.states > 1 { 4 } else { 0 } {
            locals = self.ranked(locals);
            let best = locals[0].clone();
            let neighbours = self.fit_all(starts.div_ceil(3), |index, _| {
                let mut random = stream(control.seed, round << 32 | index);
                Ok(adjusted.perturb(&best.params, index, &mut random))
            });
            locals.extend(attempt(neighbours)?.unwrap_or_default());
            locals = self.ranked(locals);
            if locals[0].value < best.value + SAME {
                break;
            }
        }
        let mut locals = self.ranked(locals);
        let top = locals[0].value;
        let reached = values.iter().filter(|value| (*value - top).abs() < SAME).count().max(1);
        locals.dedup_by(|later, earlier| (earlier.value - later.value).abs() < 0.1 * SAME);
        locals.truncate(3);
        locals.retain(|local| local.value > top - margin);
        Ok((locals, reached))
    }

    /// The nested model is a start too, so a richer model never ends below it.
    fn fit_from_nested(&self) -> Result<Vec<LocalFit>> {
        let Search { spec, series, control, job } = *self;
        let mut params = fit(&spec.plain(), series, None, control, job)?.unordered();
        spec.impose(&mut params);
        self.fit_all(1, |_, _| Ok(params.clone()))
    }

    /// A user's start, off the boundaries unless the constraints put it there.
    fn prepare(&self, given: &Params) -> Params {
        let mut params = self.spec.move_off_boundary(given, self.series, 1e-4);
        if params.precision.is_infinite() && self.spec.fixed.precision.is_nan() {
            let slopes = params.slopes.clone();
            let levels = Levels::new(self.spec, self.series, self.pooled());
            levels.enrich(&mut params, 0, &mut stream(0, 0));
            params.slopes = slopes;
        }
        params
    }

    fn start(&self, levels: &Levels, index: usize, problem: &mut Problem) -> Result<Params> {
        let mut random = stream(self.control.seed, index);
        let mut params = levels.draw(index, &mut random);
        let warm = self.control.method == Algorithm::Auto
            && !self.spec.has_closed_update()
            && self.control.max_iter > 20;
        if warm && params.has_plain_emissions() {
            let plain = self.spec.plain();
            let mut nested = Problem { spec: &plain, posterior: problem.posterior, ..*problem };
            nested.warm_up(&mut params, [10, 3, 20][index % 3])?;
            params = self.spec.move_off_boundary(&params, self.series, 0.01);
        }
        levels.enrich(&mut params, index, &mut random);
        Ok(params)
    }

    /// Climbs from each start. Fails only if they all do.
    fn fit_all(
        &self,
        count: usize,
        start: impl Fn(usize, &mut Problem) -> Result<Params> + Sync,
    ) -> Result<Vec<LocalFit>> {
        let Search { spec, series, control, job } = *self;
        let rough = Control {
            tol: control.tol.max(ROUGH),
            max_iter: control.max_iter.min(ROUGH_STEPS),
            ..*control
        };
        let outcomes = job.map_with(count, Posterior::default, |posterior, index| {
            let mut problem = Problem { spec, series, job, posterior };
            Ok(start(index, &mut problem)
                .and_then(|params| problem.fit_locally(LocalFit::at(params), &rough)))
        })?;
        job.check()?;
        if outcomes.iter().all(Result::is_err) {
            return Err(outcomes.into_iter().find_map(Result::err).unwrap_or(Error::Cancelled));
        }
        Ok(outcomes.into_iter().flatten().collect())
    }

    /// Best first. Constraints name states by the order of their rates, so maxima
    /// that keep to that order come before all that do not.
    fn ranked(&self, locals: Vec<LocalFit>) -> Vec<LocalFit> {
        let in_order = |local: &LocalFit| {
            let order = self.spec.rate_order(&local.params, self.series);
            order.is_sorted() || self.spec.allows(&order)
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
            attempt(problem.direct(&mut local, 20, ROUGH))?;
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
