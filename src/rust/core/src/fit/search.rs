//! The search for the highest maximum, from many starts.

use super::score::penalty;
use super::starts::{extreme_periods, Levels};
use super::{Climb, Control, Method, Problem};
use crate::error::{attempt, Error, Result};
use crate::inference::Posterior;
use crate::job::{both, stream, Job};
use crate::model::{First, Params, Shape, Spec};
use crate::series::Series;

/// Maxima this close in log-likelihood count as the same.
const SAME: f64 = 1e-3;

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
        Some(params) if control.max_iter == 0 => (Climb::at(params.clone()), 1),
        _ => {
            let (leaders, reached) = search.leaders(given, starts, 0.05)?;
            let mut finished = Vec::new();
            for leader in leaders {
                let mut climb = problem.climb(leader, control)?;
                if climb.converged {
                    let unsnapped = climb.params.clone();
                    problem.snap(&mut climb)?;
                    if (climb.params.rates != unsnapped.rates
                        || climb.params.moves != unsnapped.moves)
                        && climb.iterations < control.max_iter
                    {
                        climb = problem.climb(climb, control)?;
                    }
                }
                finished.push(climb);
            }
            (search.ranked(finished).remove(0), reached)
        }
    };
    best.value = problem.value(&best.params)?;
    best.params.first.clone_from(&problem.posterior.first);
    let order = spec.rate_order(&best.params, series);
    Ok(Fit {
        kernel: best.value + penalty(spec, &best.params),
        params: best.params.permuted(&order),
        iterations: best.iterations,
        converged: best.converged,
        starts,
        reached,
        order,
    })
}

impl Search<'_> {
    /// The rough maxima within `margin` of the best, three at most, and how many starts reached the first.
    fn leaders(
        &self,
        given: Option<&Params>,
        starts: usize,
        margin: f64,
    ) -> Result<(Vec<Climb>, usize)> {
        let Search { spec, series, control, .. } = *self;
        let given = given.map(|params| self.prepare(params));
        if let (Some(params), 1) = (&given, starts) {
            return Ok((vec![Climb::at(params.clone())], 1));
        }
        if series.periods > 2 * SAMPLE {
            let sample = series.select(&self.sample_periods());
            let (leaders, reached) =
                Search { series: &sample, ..*self }.leaders(given.as_ref(), starts, 5.0)?;
            let afresh = |climb: &Climb| Climb::at(self.prepare(&climb.params));
            return Ok((leaders.iter().map(afresh).collect(), reached));
        }
        let pooled = Levels::new(spec, series, self.pooled());
        let adjusted = Levels::new(spec, series, self.regression()?);
        let (climbs, from_nested) = both(
            || {
                self.climb_all(starts, |index, problem| match &given {
                    Some(params) if index == starts - 1 => Ok(params.clone()),
                    _ => {
                        self.start(if index % 2 == 0 { &adjusted } else { &pooled }, index, problem)
                    }
                })
            },
            || (starts > 1 && !spec.is_plain()).then(|| attempt(self.climb_from_nested())),
        );
        let mut climbs = climbs?;
        let values: Vec<f64> = climbs.iter().map(|climb| climb.value).collect();
        climbs.extend(from_nested.transpose()?.flatten().unwrap_or_default());

        // Neighbours of the best are tried again for as long as they gain.
        for round in 1..=if starts > 1 && spec.shape.states > 1 { 4 } else { 0 } {
            climbs = self.ranked(climbs);
            let best = climbs[0].clone();
            let neighbours = self.climb_all(starts.div_ceil(3), |index, _| {
                Ok(adjusted.perturb(
                    &best.params,
                    index,
                    &mut stream(control.seed, round << 32 | index),
                ))
            });
            climbs.extend(attempt(neighbours)?.unwrap_or_default());
            climbs = self.ranked(climbs);
            if climbs[0].value < best.value + SAME {
                break;
            }
        }
        let mut climbs = self.ranked(climbs);
        let top = climbs[0].value;
        let reached = values.iter().filter(|value| (*value - top).abs() < SAME).count().max(1);
        climbs.dedup_by(|later, earlier| (earlier.value - later.value).abs() < 0.1 * SAME);
        climbs.truncate(3);
        climbs.retain(|climb| climb.value > top - margin);
        Ok((climbs, reached))
    }

    /// The nested model is a start too, so a richer model never ends below it.
    fn climb_from_nested(&self) -> Result<Vec<Climb>> {
        let Search { spec, series, control, job } = *self;
        let mut params = fit(&spec.plain(), series, None, control, job)?.unordered();
        spec.impose(&mut params);
        self.climb_all(1, |_, _| Ok(params.clone()))
    }

    /// A user's start, off the boundaries unless the constraints put it there.
    fn prepare(&self, given: &Params) -> Params {
        let mut params = self.spec.soften(given, self.series, 1e-4);
        if params.precision.is_infinite() && self.spec.fixed.precision.is_nan() {
            let slopes = params.slopes.clone();
            Levels::new(self.spec, self.series, self.pooled()).enrich(
                &mut params,
                0,
                &mut stream(0, 0),
            );
            params.slopes = slopes;
        }
        params
    }

    fn start(&self, levels: &Levels, index: usize, problem: &mut Problem) -> Result<Params> {
        let mut random = stream(self.control.seed, index);
        let mut params = levels.draw(index, &mut random);
        let warm = self.control.method == Method::Auto
            && !self.spec.has_closed_update()
            && self.control.max_iter > 20;
        if warm && params.has_plain_emissions() {
            let plain = self.spec.plain();
            let mut nested = Problem { spec: &plain, posterior: problem.posterior, ..*problem };
            nested.warm_up(&mut params, [10, 3, 20][index % 3])?;
            params = self.spec.soften(&params, self.series, 0.01);
        }
        levels.enrich(&mut params, index, &mut random);
        Ok(params)
    }

    /// Climbs from each start. Fails only if they all do.
    fn climb_all(
        &self,
        count: usize,
        start: impl Fn(usize, &mut Problem) -> Result<Params> + Sync,
    ) -> Result<Vec<Climb>> {
        let Search { spec, series, control, job } = *self;
        let rough = Control {
            tol: control.tol.max(ROUGH),
            max_iter: control.max_iter.min(ROUGH_STEPS),
            ..*control
        };
        let outcomes = job.map_with(count, Posterior::default, |posterior, index| {
            let mut problem = Problem { spec, series, job, posterior };
            Ok(start(index, &mut problem)
                .and_then(|params| problem.climb(Climb::at(params), &rough)))
        })?;
        job.check()?;
        match outcomes.iter().any(|outcome| outcome.is_ok()) {
            true => Ok(outcomes.into_iter().flatten().collect()),
            false => Err(outcomes
                .into_iter()
                .find_map(|outcome| outcome.err())
                .unwrap_or(Error::Cancelled)),
        }
    }

    /// Best first. Constraints name states by the order of their rates, so maxima
    /// that keep to that order come before all that do not.
    fn ranked(&self, climbs: Vec<Climb>) -> Vec<Climb> {
        let in_order = |climb: &Climb| {
            let order = self.spec.rate_order(&climb.params, self.series);
            order.is_sorted() || self.spec.allows(&order)
        };
        let mut keyed: Vec<(bool, Climb)> =
            climbs.into_iter().map(|climb| (in_order(&climb), climb)).collect();
        keyed.sort_by(|a, b| b.0.cmp(&a.0).then(b.1.value.total_cmp(&a.1.value)));
        keyed.into_iter().map(|(_, climb)| climb).collect()
    }

    /// One state, at each group's overall rate.
    fn pooled(&self) -> Params {
        let mut params = Params::filled(Shape { states: 1, ..self.spec.shape }, 0.0);
        let top = if self.spec.family.is_bounded() { 1.0 - 1e-9 } else { f64::MAX };
        params.rates =
            (0..self.series.groups).map(|g| self.series.pooled_rate(g).min(top)).collect();
        (params.precision, params.moves[0], params.first[0]) = (f64::INFINITY, 1.0, 1.0);
        params
    }

    /// One state, with the covariates of the rates.
    fn regression(&self) -> Result<Params> {
        let mut climb = Climb::at(self.pooled());
        if self.spec.shape.rate_terms > 0 {
            let mut spec =
                Spec::new(Shape { states: 1, ..self.spec.shape }, self.spec.family).plain();
            spec.fixed.effects.clone_from(&self.spec.fixed.effects);
            (spec.link, spec.first) = (self.spec.link, First::Given);
            spec.impose(&mut climb.params);
            let mut problem = Problem {
                spec: &spec,
                series: self.series,
                job: self.job,
                posterior: &mut Posterior::default(),
            };
            attempt(problem.direct(&mut climb, 20, ROUGH))?;
        }
        Ok(climb.params)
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
