//! Rating migration.

use crate::convert::{wrong, Fields};
use crate::guard::{tasks, Workers};
use crate::kinds;
use crate::output::{array, by_row, curvature, from_one, positions, record, Output, Reply};
use credithmm_core::error::{attempt, room_for, Result};
use credithmm_core::forecast::{grade_mix, sources};
use credithmm_core::job::{both, stream};
use credithmm_core::math::log_sum_exp;
use credithmm_core::migration::{self, Cycle, Hidden, Migration, Params};
use credithmm_core::model::{redraw, Draws, Given, Setting};
use credithmm_core::{optimise::Control, series::Series};

pub fn spec(mut model: Fields) -> Result<Migration> {
    let (states, drift) = (model.get("states")?, model.get("drift")?);
    let cycle = match model.get::<String>("cycle")?.as_str() {
        "ar" => Cycle::Ar { drift },
        "regimes" | "none" => Cycle::Regimes(states),
        _ => return Err(wrong("cycle", "a kind of cycle")),
    };
    let spec = Migration {
        cycle,
        grades: model.get("grades")?,
        dispersion: model.get("dispersion")?,
        absorb: model.get("absorb")?,
        per_year: model.get("per_year")?,
        mean_rows: model.get::<Option<bool>>("mean_rows")?.unwrap_or(false),
    };
    model.finish(&["kind", "family"]).map(|()| spec)
}

fn read(model: Fields, series: &Series, theta: &[f64]) -> Result<(Migration, Params)> {
    let model = spec(model)?;
    Ok((model, model.read(series.rate_terms.ncols(), theta)?))
}

fn component(list: Fields) -> Result<(Migration, Draws, Setting)> {
    let (model, draws, setting) = kinds::unbuilt(list)?;
    Ok((spec(model)?, draws, setting))
}

tasks!(
    mod migration;

    fn migration_layout(model: Fields, terms: usize) -> Reply {
        Ok(positions(spec(model)?.layout(terms)))
    }

    /// With `draws`, also the log-likelihood and the information.
    fn migration_fit(
        model: Fields,
        series: Series,
        control: Control,
        draws: Option<usize>,
        workers: Workers,
    ) -> Reply {
        let (model, series) = (&spec(model)?, &series);
        let (fit, [loglik, error], information) = workers.run(|job| {
            let fit = migration::fit(model, series, None, &control, job)?;
            let Some(draws) = draws else { return Ok((fit, [f64::NAN; 2], None)) };
            let sample = (draws.div_ceil(2), control.seed);
            let (loglik, information) = both(
                || migration::loglik(model, series, &fit.flat, sample, job),
                || attempt(migration::information(model, series, &fit.flat, job)),
            );
            Ok((fit, loglik?.into(), information?))
        })?;
        Ok(record!(
            information = curvature(information, fit.flat.len()),
            theta = fit.flat,
            loglik = loglik,
            error = error,
            iterations = fit.iterations,
            converged = fit.converged,
            starts = fit.starts[0],
            reached = fit.starts[1]
        ))
    }

    /// A column for each draw: the long-run matrix by rows, and the regimes' shifts, transition
    /// matrix and stationary probabilities. A draw that is not finite gives NaN.
    fn migration_figures(model: Fields, terms: usize, theta: Draws) -> Reply {
        let model = spec(model)?;
        let states = if let Cycle::Regimes(states) = model.cycle { states } else { 0 };
        let sizes = [model.grades * (model.grades + 2), states, states * states, states];
        let mut figures = sizes.map(|_| vec![]);
        for (draw, (_, flat)) in theta.iter().enumerate() {
            if let Ok(params) = model.read(terms, flat) {
                figures[0].extend(migration::long_run_matrix(&params));
                if let Hidden::Regimes(own) = params.hidden {
                    let parts = [own.shifts, own.transition, own.stationary];
                    figures[1..].iter_mut().zip(parts).for_each(|(all, part)| all.extend(part));
                }
            }
            figures
                .iter_mut()
                .zip(sizes)
                .for_each(|(all, size)| all.resize((draw + 1) * size, f64::NAN));
        }
        let count = theta.weights.len();
        let [matrix, shifts, transition, stationary] =
            std::array::from_fn(|k| array(std::mem::take(&mut figures[k]), &[sizes[k], count]));
        Ok(record!(
            matrix = matrix,
            shifts = shifts,
            transition = transition,
            stationary = stationary
        ))
    }

    fn migration_paths(
        model: Fields,
        series: Series,
        theta: Vec<f64>,
        given: Given,
        level: f64,
        workers: Workers,
    ) -> Reply {
        let (model, params) = read(model, &series, &theta)?;
        let (cycle, rates) =
            workers.run(|job| migration::paths(&model, &series, &params, (given, level), job))?;
        Ok(record!(cycle = by_row(&cycle), rates = by_row(&rates)))
    }

    /// The regimes' probabilities, or without `given` their most likely path.
    fn migration_regimes(
        model: Fields,
        series: Series,
        theta: Vec<f64>,
        given: Option<Given>,
    ) -> Reply {
        let params = read(model, &series, &theta)?.1;
        Ok(match given {
            Some(given) => by_row(&migration::regime_probs(&series, &params, given)?),
            None => {
                from_one(migration::regime_path(&series, &params)?.into_iter().map(usize::from))
            }
        })
    }

    /// Of the component's one draw.
    fn migration_matrix(
        source: Fields,
        share: f64,
        factors: Option<Vec<f64>>,
        seed: u64,
        workers: Workers,
    ) -> Reply {
        let (model, draws, setting) = component(source)?;
        let last = (share, &factors.unwrap_or_default()[..]);
        let flat = draws.at(0);
        workers
            .run(|job| migration::expected_matrix(&model, flat, &setting, last, seed, job))
            .map(Output::from)
    }

    /// The log probability of each table of the future series, over the component's draws.
    fn migration_scores(source: Fields, workers: Workers) -> Result<Vec<f64>> {
        let (model, draws, setting) = component(source)?;
        let series = [&setting.history, setting.future_series()];
        let each = workers.run(|job| {
            job.map(draws.weights.len(), |k| {
                let params = model.read(series[0].rate_terms.ncols(), draws.at(k))?;
                migration::table_scores(&model, series, &params, job)
            })
        })?;
        let mixed =
            |t: usize| log_sum_exp(each.iter().zip(&draws.weights).map(|x| x.0[t] + x.1.ln()));
        Ok((0..series[1].periods).map(mixed).collect())
    }

    /// Cells by destinations by `count` tables, on the future series' exposures.
    fn migration_tables(source: Fields, count: usize, seed: u64, workers: Workers) -> Reply {
        let components = [kinds::component(source)?];
        let series = components[0].setting.future_series();
        let dim = [series.defaults.len(), series.groups + 2, count];
        room_for(2 * dim.iter().product::<usize>())?;
        let tables = workers.run(|job| {
            let sources = sources(&components, job)?;
            job.map(count, |k| {
                let mut drawn = series.clone();
                redraw(&*sources[0].1, &mut drawn, &mut stream(seed, k));
                Ok(drawn.migrations.t().iter().copied().collect::<Vec<_>>())
            })
        })?;
        Ok(array(tables.concat(), &dim))
    }

    /// States by steps by paths.
    fn migration_mix(components: Vec<Fields>, paths: usize, seed: u64, workers: Workers) -> Reply {
        let components = kinds::all(components)?;
        let Series { exposure, periods, groups, .. } = components[0].setting.future_series();
        let book: Vec<f64> = exposure.iter().step_by(*periods).copied().collect();
        let counts = workers.run(|job| {
            grade_mix(&sources(&components, job)?, (&book, *periods), (paths, seed), job)
        })?;
        Ok(array(counts, &[groups + 2, *periods, paths]))
    }
);
