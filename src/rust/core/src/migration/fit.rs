//! The search for the estimates, and their information.

use super::likelihood::Problem;
use super::params::Hidden;
use super::table::Score;
use super::variational::Site;
use super::{Cycle, Migration};
use crate::error::{attempt, Error, Result};
use crate::job::{stream, Job};
use crate::math::arg_max;
use crate::math::linear::{cholesky, inverse_root};
use crate::optimise::{maximise, Control, Information, Side, STEP};
use crate::series::Series;
use ndarray::{aview1, s, Array1, Array2, Axis};
use rand::Rng;

/// The search's coordinates are scaled afresh after this many iterations.
const ROUND: usize = 25;

/// A search stops at this gain, if not before. It is a thousandth of a standard error.
const FINEST_GAIN: f64 = 1e-6;

/// The gain at which a start among many is good enough to be compared.
const ROUGH_GAIN: f64 = 1e-2;

/// The information is differenced over this share of a standard error, well above the sites' noise.
const REACH: f64 = 0.01;

#[derive(Clone)]
pub struct Fit {
    pub flat: Vec<f64>,
    /// What was maximised.
    pub objective: f64,
    pub iterations: usize,
    pub converged: bool,
    /// The starts that were tried, and those that came near the best.
    pub starts: [usize; 2],
}

pub fn fit(
    model: &Migration,
    series: &Series,
    start: Option<&[f64]>,
    control: &Control,
    job: &Job,
) -> Result<Fit> {
    let tol = control.tol.max(FINEST_GAIN);
    let problem = Problem { settled: 1e-3 * tol, ..Problem::new(model, series) };
    let mut starts: Vec<Vec<f64>> = start.iter().map(|flat| flat.to_vec()).collect();
    if start.is_none() || control.starts.is_some() {
        starts.extend(problem.starts(control, job)?);
    }
    if starts.len() == 1 {
        return problem.climb(starts.remove(0), control.max_iter, tol, job);
    }
    let rough =
        |k: usize| attempt(problem.climb(starts[k].clone(), control.max_iter, ROUGH_GAIN, job));
    let fits: Vec<Fit> = job.map(starts.len(), rough)?.into_iter().flatten().collect();
    let best = fits.get(arg_max(fits.iter().map(|fit| fit.objective))).ok_or_else(no_scale)?;
    let reached = fits.iter().filter(|fit| fit.objective > best.objective - 0.2).count();
    let last = problem.climb(best.flat.clone(), control.max_iter, tol, job)?;
    Ok(Fit {
        iterations: best.iterations + last.iterations,
        starts: [starts.len(), reached],
        ..last
    })
}

fn no_scale() -> Error {
    Error::Numerical("The migration model cannot be fitted to these counts.".into())
}

/// Of the penalised likelihood.
pub fn information(
    model: &Migration,
    series: &Series,
    flat: &[f64],
    job: &Job,
) -> Result<Information> {
    let (problem, mut sites) = (Problem::new(model, series), vec![]);
    let score = problem.objective(flat, &mut sites)?.1;
    let axes = problem.axes(flat, &score)?;
    let root = cholesky(&axes.dot(&axes.t())).ok_or_else(no_scale)? * (REACH / STEP);
    let objective = &mut |x: &[f64], gradient: &mut [f64]| {
        job.check()?;
        problem.along(flat, &root, x, gradient, &mut sites.clone())
    };
    let above = Side::at(STEP, objective, flat.len(), |x| moved(flat, &root, x))?;
    Ok(Information::ahead(above, &aview1(&score.gradient).dot(&root).to_vec(), flat))
}

fn moved(flat: &[f64], axes: &Array2<f64>, x: &[f64]) -> Vec<f64> {
    (axes.dot(&aview1(x)) + aview1(flat)).to_vec()
}

impl Problem<'_> {
    /// The objective at `x` along `axes` from `flat`, and its gradient in `x`.
    fn along(
        &self,
        flat: &[f64],
        axes: &Array2<f64>,
        x: &[f64],
        gradient: &mut [f64],
        sites: &mut Vec<Site>,
    ) -> Result<f64> {
        let (value, score) = self.objective(&moved(flat, axes, x), sites)?;
        let slopes = aview1(&score.gradient).dot(axes);
        gradient.iter_mut().zip(slopes).for_each(|(entry, slope)| *entry = slope);
        Ok(value)
    }

    fn climb(&self, flat: Vec<f64>, max_iter: usize, tol: f64, job: &Job) -> Result<Fit> {
        let mut fit = Fit { flat, objective: 0.0, iterations: 0, converged: false, starts: [1, 1] };
        let mut sites = vec![];
        // Far from the top, the scale changes fast.
        let mut round = 5;
        while !fit.converged && fit.iterations < max_iter {
            let (before, score) = self.objective(&fit.flat, &mut sites)?;
            let axes = self.axes(&fit.flat, &score)?;
            let objective = &mut |x: &[f64], gradient: &mut [f64]| {
                job.check()?;
                self.along(&fit.flat, &axes, x, gradient, &mut sites)
            };
            let top = maximise(objective, axes.ncols(), round.min(max_iter - fit.iterations), tol)?;
            (fit.flat, fit.objective) = (moved(&fit.flat, &axes, &top.x), top.value);
            (fit.iterations, round) = (fit.iterations + top.iterations, ROUND.min(2 * round));
            // A search that stops on a poor scale gains again on a new one.
            fit.converged = top.converged && top.value - before < 1e3 * tol;
            if top.value - before < tol {
                break;
            }
        }
        Ok(fit)
    }

    /// Columns that are each about a standard error long. The last two move all thresholds
    /// together, which costs little because the hidden state can undo it.
    fn axes(&self, flat: &[f64], score: &Score) -> Result<Array2<f64>> {
        let (params, places) = (self.read(flat)?, &self.places);
        let (cut, periods) = (places.thresholds.end, self.tables.rows.len() as f64);
        let curvature = self.prior.curvature(&params, &score.worth);
        let mut axes = Array2::zeros((places.size, places.size + 2));
        axes.diag_mut().fill((2.0 / periods).sqrt());
        let root = inverse_root(&cholesky(&curvature).ok_or_else(no_scale)?);
        axes.slice_mut(s![..cut, ..cut]).assign(&root);
        let [shift, stretch] = match &params.hidden {
            Hidden::Regimes(regimes) => [regimes.moments()[1] / periods, 0.0],
            Hidden::Factor(process) => process.loadings.map(|[cycle, level, stretch]| {
                (2.0 * cycle * cycle / periods + 0.4 * (level * level + stretch * stretch)).sqrt()
            }),
        };
        axes.slice_mut(s![..cut, places.size]).fill(shift);
        axes.slice_mut(s![..cut, places.size + 1]).scaled_add(stretch, &aview1(&params.thresholds));
        let known = 1.0 / curvature.sum();
        for at in places.effects.clone() {
            axes[[at, at]] = (known + shift * shift).sqrt();
        }
        for (k, at) in places.gaps.clone().enumerate() {
            axes[[at, at]] = (8.0 * known.sqrt() / flat[places.gaps.start + k].exp()).min(0.5);
        }
        for at in places.drift.clone().chain(places.switches.clone()) {
            axes[[at, at]] *= 2.0;
        }
        let cells = self.tables.series.migrations.sum_axis(Axis(1));
        for (grade, at) in places.withdrawal.clone().enumerate() {
            let own = cells.iter().skip(grade * periods as usize).take(periods as usize);
            let worth: f64 = own.map(|n| n / (1.0 + n / params.withdrawal_precision)).sum();
            let rate = params.withdrawal[grade];
            axes[[at, at]] = ((worth + 1.0) * rate * (1.0 - rate)).sqrt().recip().min(1.0);
        }
        Ok(axes)
    }

    /// Each from the pooled matrix. Only regimes need more than one.
    fn starts(&self, control: &Control, job: &Job) -> Result<Vec<Vec<f64>>> {
        let (places, series) = (&self.places, self.tables.series);
        let mut flat = vec![0.0; places.size];
        flat[places.thresholds.clone()].copy_from_slice(&self.pooled_thresholds(job)?);
        self.prior.normals.iter().for_each(|&(at, mean, _)| flat[at] = mean);
        flat[places.precisions.clone()].fill(self.prior.precision[0]);
        for (grade, at) in places.withdrawal.clone().enumerate() {
            let own = series
                .migrations
                .slice(s![grade * series.periods..(grade + 1) * series.periods, ..]);
            let withdrawn = own.column(series.groups + 1).sum();
            flat[at] = ((withdrawn + 0.5) / (own.sum() - withdrawn + 0.5)).ln();
        }
        let Cycle::Regimes(states @ 2..) = self.model.cycle else { return Ok(vec![flat]) };
        flat[places.switches.clone()].fill((0.3 / (states - 1) as f64).ln());
        let shifts = self.own_shifts(&flat)?;
        let start = |k: usize| {
            let (mut flat, mut random) = (flat.clone(), stream(control.seed, k));
            // A level from each part of the shifts' range, or of their ranks.
            let level = |j: usize| {
                let place = (j as f64 + if k < 2 { 0.5 } else { random.random() }) / states as f64;
                let (low, high) = (shifts[0], shifts[shifts.len() - 1]);
                let ranked = shifts[(place * shifts.len() as f64) as usize];
                if k.is_multiple_of(2) {
                    low + place * (high - low)
                } else {
                    ranked
                }
            };
            let levels: Array1<f64> = (0..states).map(level).collect();
            for (j, at) in places.gaps.clone().enumerate() {
                flat[at] = (levels[j + 1] - levels[j]).max(0.01).ln();
            }
            let centre = levels.sum() / states as f64;
            flat[places.thresholds.clone()].iter_mut().for_each(|c| *c += centre);
            flat
        };
        Ok((0..control.starts.unwrap_or(8 * (states - 1))).map(start).collect())
    }

    /// Those of the model without a cycle or dispersion, whose likelihood is concave.
    fn pooled_thresholds(&self, job: &Job) -> Result<Vec<f64>> {
        let cycle = Cycle::Regimes(1);
        let plain = Migration { cycle, dispersion: false, absorb: false, ..*self.model };
        let Series { groups, periods, migrations, .. } = self.tables.series;
        let of_grade = |(g, to): (usize, usize)| {
            migrations.slice(s![g * periods..(g + 1) * periods, to]).sum()
        };
        let series = Series::new(vec![0.0; *groups], vec![0.0; *groups], *groups)?
            .with_migrations(Array2::from_shape_fn((*groups, groups + 2), of_grade))?;
        let problem = Problem::new(&plain, &series);
        Ok(problem.climb(problem.prior.starting_thresholds(), 500, ROUGH_GAIN, job)?.flat)
    }

    /// Each observed period's most likely shift, to the nearest step of a grid, in rising order.
    fn own_shifts(&self, flat: &[f64]) -> Result<Vec<f64>> {
        let params = self.read(flat)?;
        let shift = |k: usize| 0.025 * (k as f64 - 60.0);
        let best = |t: usize| {
            let value =
                |k| self.tables.kernel(&params, t, [shift(k), 0.0]) - 2.0 * shift(k).powi(2);
            shift(arg_max((0..=120).map(value)))
        };
        let mut shifts: Vec<f64> = (0..self.tables.rows.len()).map(best).collect();
        shifts.sort_by(f64::total_cmp);
        Ok(shifts)
    }
}
