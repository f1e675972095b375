//! Maximum likelihood for the factor model.

use super::axes::Axes;
use super::quadrature::{Quadrature, REACH};
use super::working::{is_live, Working};
use super::{importance, laplace, Counts, FactorParams, FactorSpec, Integral};
use crate::error::{attempt, require, Error, Result};
use crate::job::{both, Job};
use crate::optimise::{
    differenced, maximise, roughly_differenced, Control, Information, Objective, Side, NOISE, STEP,
};
use crate::series::Series;

/// A loading beyond this moves the rate from zero to one within a hair of the factor.
const LARGEST_LOADING: f64 = 30.0;

/// The same for a group's own shock, whose integral grows with it.
const LARGEST_NOISE: f64 = 10.0;

/// The quadrature is refined until doubling its nodes changes less than this.
const ACCURATE: f64 = 1e-5;

/// So a smaller gain than this cannot be told from none.
const FINEST: f64 = 1e-8;

/// The last gain on the way to a mode that only has to find a basin, without differences.
const ROUGH_MODE: f64 = 3e-3;

/// A rough maximum this far behind may yet win.
const CLOSE: f64 = 0.5;

/// A factor that gains less than this is switched off.
const NO_FACTOR: f64 = 1e-6;

#[derive(Debug, Clone)]
pub struct FactorFit {
    pub params: FactorParams,
    /// The log-likelihood less its constant.
    pub kernel: f64,
    /// The change under a finer quadrature, or the Monte Carlo standard error.
    pub error: f64,
    pub iterations: usize,
    pub converged: bool,
    /// How far its grids had to go.
    reach: [f64; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Precision {
    /// Laplace's approximation, to find a basin. Order 2 has only a rough gradient.
    Rough,
    Laplace,
    Full,
}

struct Problem<'a> {
    spec: &'a FactorSpec,
    series: &'a Series,
    job: &'a Job,
    rule: Quadrature,
}

impl Problem<'_> {
    /// The log-likelihood, with its derivative in phi or its Monte Carlo error.
    fn evaluate(&mut self, params: &FactorParams, precision: Precision) -> Result<(f64, f64)> {
        self.job.check()?;
        let modest = params.loadings.iter().all(|b| b.abs() <= LARGEST_LOADING);
        require(modest, "The loading `b` is above 30.")?;
        require(params.own_sd().abs() <= LARGEST_NOISE, "The noise is above 10.")?;
        let counts = Counts { link: self.spec.link, params, series: self.series };
        match (precision, self.spec.integral) {
            (Precision::Rough, _) if self.spec.order < 2 => {
                self.rule.mode.find_within(counts, ROUGH_MODE)?;
                Ok((self.rule.mode.laplace(params), 0.0))
            }
            (Precision::Rough | Precision::Laplace, _) => {
                self.rule.mode.find(counts).map(|()| (self.rule.mode.laplace(params), 0.0))
            }
            (_, Integral::Quadrature) => self.rule.integrate(counts, self.job),
            (_, Integral::Importance { pairs, seed }) => {
                importance::sample(&mut self.rule.mode, counts, pairs, seed, self.job)
                    .map(|s| (s.loglik, s.error))
            }
        }
    }

    fn with_objective<T>(
        &mut self,
        working: &Working,
        precision: Precision,
        run: impl FnOnce(Objective) -> T,
    ) -> T {
        let has_score = match precision {
            Precision::Full => self.spec.integral == Integral::Quadrature,
            _ => self.spec.order < 2,
        };
        if !has_score {
            let value = |x: &[f64]| Ok(self.evaluate(&working.params(x), precision)?.0);
            return match precision {
                Precision::Rough => run(&mut roughly_differenced(value)),
                _ => run(&mut differenced(value)),
            };
        }
        run(&mut |x, gradient| {
            let params = working.params(x);
            let mut score = params.clone();
            let loglik;
            (loglik, score.phi[0]) = self.evaluate(&params, precision)?;
            let counts = Counts { link: self.spec.link, params: &params, series: self.series };
            match precision {
                Precision::Full => self.rule.score(counts, &mut score),
                _ => laplace::score(&self.rule.mode, counts, &mut score),
            }
            working.gradient(&params, &score, gradient);
            Ok(loglik)
        })
    }

    fn fit_locally(
        &mut self,
        mut fit: FactorFit,
        precision: Precision,
        max_iter: usize,
        tol: f64,
    ) -> Result<FactorFit> {
        const LEG: usize = 60;
        let factor = fit.params.loadings.iter().any(|b| *b != 0.0);
        fit.converged = false;
        while !fit.converged && fit.iterations < max_iter {
            let working = Working::new(self.spec, &fit.params, self.series, factor);
            let steps = LEG.min(max_iter - fit.iterations);
            let noise = tol.max(NOISE * fit.kernel.abs().min(1e13));
            let axes = match precision == Precision::Full && !self.spec.own_noise {
                true => self.with_objective(&working, Precision::Laplace, |f| {
                    Axes::of(f, working.size())
                })?,
                false => None,
            };
            let optimum = self.with_objective(&working, precision, |f| match &axes {
                Some(axes) => axes.maximise(f, steps, noise),
                None => maximise(f, working.size(), steps, noise),
            })?;
            (fit.params, fit.kernel, fit.converged) =
                (working.params(&optimum.x), optimum.value, optimum.converged);
            fit.iterations += optimum.iterations;
            fit.reach = self.rule.reach;
            if optimum.iterations < steps {
                break;
            }
        }
        Ok(fit)
    }

    /// Gives a log-likelihood its error. False if the quadrature had to be refined.
    fn assess(&mut self, fit: &mut FactorFit) -> Result<bool> {
        if self.spec.integral != Integral::Quadrature {
            (fit.kernel, fit.error) = self.evaluate(&fit.params, Precision::Full)?;
            return Ok(true);
        }
        let (coarse, density, reach) = (fit.kernel, self.rule.density, self.rule.reach);
        (self.rule.density, self.rule.reach) = (1.5 * density, reach.map(|x| x + 1.0));
        // A grid too large to refine keeps its value, with an unknown error.
        let counts = Counts { link: self.spec.link, params: &fit.params, series: self.series };
        let finer = attempt(self.rule.value(counts, self.job))?.filter(|fine| fine.is_finite());
        (fit.kernel, fit.error) =
            finer.map_or((coarse, f64::NAN), |fine| (fine, (fine - coarse).abs()));
        let refine = fit.error
            > ACCURATE * (self.series.periods as f64 / 100.0).max(1.0) + 1e-14 * coarse.abs();
        if !refine {
            (self.rule.density, self.rule.reach) = (density, reach);
        }
        Ok(!refine)
    }
}

/// A start with the given partial autocorrelation, from each group's observed
/// rates on the link scale. Without `lag` the factor is switched off.
fn start(spec: &FactorSpec, series: &Series, lag: Option<f64>) -> FactorFit {
    let describe = |g: usize| {
        let (d, n) = series.group(g);
        let pooled = series.pooled_rate(g);
        if !is_live(series, g) {
            let sign = if pooled > 0.5 && d.iter().any(|d| *d > 0.0) { -1.0 } else { 1.0 };
            return (sign * spec.link.apply(1e-20), 0.0);
        }
        let seen = d.iter().zip(n).filter(|(_, n)| **n > 0.0);
        let etas: Vec<f64> =
            seen.map(|(d, n)| spec.link.apply((d + 0.5_f64.min(n * pooled)) / (n + 1.0))).collect();
        let mean = etas.iter().sum::<f64>() / etas.len() as f64;
        let sd = (etas.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / etas.len() as f64).sqrt();
        lag.map_or((spec.link.apply(pooled), 0.0), |_| (mean, sd.max(1e-3)))
    };
    let (levels, mut loadings): (Vec<f64>, Vec<f64>) = (0..series.groups).map(describe).unzip();
    if spec.common_loading {
        let top = loadings.iter().copied().fold(0.0, f64::max);
        loadings.iter_mut().filter(|b| **b > 0.0).for_each(|b| *b = top);
    }
    let effects = vec![0.0; series.rate_terms.ncols()];
    let own_noise = spec.own_noise.then(|| {
        let sds = (0..series.groups).map(|g| describe(g).1).filter(|sd| *sd > 0.0);
        0.5 * sds.reduce(f64::min).unwrap_or(0.4).clamp(0.02, 2.0)
    });
    at(FactorParams {
        levels,
        loadings,
        effects,
        phi: [lag.unwrap_or(0.0), 0.0],
        noise: 0.0,
        own_noise,
    })
}

fn at(params: FactorParams) -> FactorFit {
    FactorFit { params, kernel: 0.0, error: 0.0, iterations: 0, converged: false, reach: REACH }
}

/// Fits `spec`.
pub fn fit(
    spec: &FactorSpec,
    series: &Series,
    given: Option<&FactorParams>,
    control: &Control,
    job: &Job,
) -> Result<FactorFit> {
    require(spec.order < 2 || spec.integral != Integral::Quadrature, "Quadrature is for order 1.")?;
    require(!spec.own_noise || spec.integral == Integral::Quadrature, "Noise needs quadrature.")?;
    if let (Some(params), 0) = (given, control.max_iter) {
        let mut problem = Problem { spec, series, job, rule: Quadrature::default() };
        let mut fit = at(params.clone());
        fit.kernel = problem.evaluate(params, Precision::Full)?.0;
        problem.assess(&mut fit)?;
        return Ok(fit);
    }
    if !spec.own_noise {
        return search(spec, series, given, control, job);
    }
    // A noise of zero is on the boundary, so it has a search of its own.
    let mut found = job
        .map(2, |k| {
            if k == 0 {
                let given = given.map(|params| FactorParams { own_noise: None, ..params.clone() });
                let plain = FactorSpec { own_noise: false, ..*spec };
                attempt(search(&plain, series, given.as_ref(), control, job))
            } else {
                search(spec, series, given.filter(|params| params.own_sd() != 0.0), control, job)
                    .map(Some)
            }
        })?
        .into_iter()
        .flatten();
    let first = found.next().expect("the search with noise gives a fit or an error");
    let mut best = found.find(|noisy| noisy.kernel > first.kernel + ACCURATE).unwrap_or(first);
    // The search with noise may itself have run to the boundary, at a higher maximum.
    let mut problem = Problem { spec, series, job, rule: Quadrature::default() };
    let sd = best.params.own_sd().abs();
    let [with, without] = [sd, 0.0].map(|sd| {
        let params = FactorParams { own_noise: Some(sd), ..best.params.clone() };
        attempt(problem.evaluate(&params, Precision::Full))
    });
    let idle = with?.zip(without?).is_some_and(|(with, without)| with.0 < without.0 + ACCURATE);
    best.params.own_noise = Some(if idle { 0.0 } else { sd });
    Ok(best)
}

/// Laplace's approximation finds the basin, and the full integral the top.
fn search(
    spec: &FactorSpec,
    series: &Series,
    given: Option<&FactorParams>,
    control: &Control,
    job: &Job,
) -> Result<FactorFit> {
    let new = || Problem { spec, series, job, rule: Quadrature::default() };
    let mut problem = new();
    // With noise, differences cost more than the full integral's own gradient.
    let or_full = |precision| if spec.own_noise { Precision::Full } else { precision };
    // A start is no use if its factor is off, or if a group's defaults have vanished.
    let usable = |params: &&FactorParams| {
        (0..series.groups).all(|g| is_live(series, g) && params.loadings[g] != 0.0)
    };
    let mut starts: Vec<FactorFit> = given.filter(usable).cloned().map(at).into_iter().collect();
    if starts.is_empty() {
        let lags: &[f64] = if spec.order == 0 { &[0.0] } else { &[0.7, -0.6, 0.97] };
        let lags = &lags[..lags.len().min(control.starts.unwrap_or(usize::MAX))];
        let rough = job.map(lags.len(), |k| {
            let from = start(spec, series, Some(lags[k]));
            attempt(new().fit_locally(
                from,
                or_full(Precision::Rough),
                control.max_iter.min(40),
                1e-2,
            ))
        })?;
        starts = rough.into_iter().flatten().collect();
        starts.sort_by(|a, b| b.kernel.total_cmp(&a.kernel));
        let top = starts.first().map_or(0.0, |fit| fit.kernel);
        starts.retain(|fit| fit.kernel > top - CLOSE);
        starts.dedup_by(|a, b| (a.params.phi[0] - b.params.phi[0]).abs() < 0.1);
    }
    let tol = control.tol.max(FINEST);
    let mut best = None;
    for mut fit in starts {
        fit.iterations = 0;
        fit = problem.fit_locally(fit, Precision::Full, control.max_iter, tol)?;
        best = best.filter(|best: &FactorFit| best.kernel >= fit.kernel).or(Some(fit));
    }
    let mut best = best.ok_or(Error::Numerical("No start gave a finite likelihood.".into()))?;
    for _ in 0..3 {
        if problem.assess(&mut best)? {
            break;
        }
        best = problem.fit_locally(best, Precision::Full, control.max_iter, tol)?;
    }

    // Without a factor Laplace's approximation is exact.
    let still = new().fit_locally(
        start(spec, series, None),
        or_full(Precision::Laplace),
        control.max_iter,
        tol,
    )?;
    if still.kernel >= best.kernel - NO_FACTOR {
        best = still;
    }
    // The factor's sign is arbitrary. Let a high factor mean many defaults.
    let lean: f64 = (0..series.groups)
        .map(|g| best.params.loadings[g] * series.group(g).0.iter().sum::<f64>())
        .sum();
    if lean < 0.0 {
        best.params.loadings.iter_mut().for_each(|b| *b = -*b);
    }
    Ok(best)
}

pub fn information(
    spec: &FactorSpec,
    series: &Series,
    FactorFit { params, reach, .. }: &FactorFit,
    job: &Job,
) -> Result<Information> {
    let factor = params.loadings.iter().any(|b| *b != 0.0);
    let working = Working::new(spec, params, series, factor).inside_limits();
    let side = |step: f64| {
        let mut problem = Problem { spec, series, job, rule: Quadrature::default() };
        problem.rule.reach = *reach;
        problem.with_objective(&working, Precision::Full, |f| {
            Side::at(step, f, working.size(), |x| working.params(x).flatten())
        })
    };
    let (above, below) = both(|| side(STEP), || side(-STEP));
    Ok(Information::between(above?, below?))
}
