//! Regime models, and their chains.

use crate::convert::Fields;
use crate::guard::{tasks, Workers};
use crate::output::{array, by_row, curvature, from_one, positions, record, Reply};
use credithmm_core::error::{attempt, require, room_for, zeros, Result};
use credithmm_core::family::{CountDistribution, Family};
use credithmm_core::hmm::{self, Feedback, Params, Problem, Shape, Spec};
use credithmm_core::markov::{power, stationary, Posterior, Transitions, MAX_STATES};
use credithmm_core::optimise::{Algorithm, Control};
use credithmm_core::{model::Draws, model::Given, series::Series};
use ndarray::Array2;

pub fn free_spec(series: &Series, states: usize, family: Family) -> Result<Spec> {
    require((1..=MAX_STATES).contains(&states), "The number of states must be from 1 to 64.")?;
    Ok(Spec::new(Shape::of(series, states), family))
}

pub fn spec(mut model: Fields, series: &Series) -> Result<Spec> {
    let free = free_spec(series, model.get("states")?, model.get("family")?)?;
    let feedback: Option<Vec<f64>> = model.get("feedback")?;
    let spec = Spec {
        link: model.get("link")?,
        initial: model.get("initial")?,
        fixed: Params::from_flat(free.shape, &model.get::<Vec<f64>>("fixed")?)?,
        tie: model.get::<Vec<f64>>("tie")?.into_iter().map(|state| state as usize - 1).collect(),
        second_order: model.get::<usize>("order")? == 2,
        penalty: model.get("penalty")?,
        feedback: feedback.map(|x| Feedback { centre: x[0], scale: x[1] }),
        ..free
    };
    model
        .finish(&["kind", "regimes", "groups", "rate_terms", "move_terms", "sector"])
        .map(|()| spec)
}

/// The entries by row, and the number of states.
pub fn square(matrix: Array2<f64>) -> Result<(Vec<f64>, usize)> {
    require(matrix.is_square() && !matrix.is_empty(), "The transition matrix must be square.")?;
    let sound = matrix.iter().all(|p| p.is_finite() && *p >= 0.0);
    require(sound, "A transition probability is missing or negative.")?;
    Ok((matrix.iter().copied().collect(), matrix.nrows()))
}

tasks!(
    mod hmm;

    fn hmm_layout(states: usize, groups: usize, rate_terms: usize, move_terms: usize) -> Reply {
        Ok(positions(Params::layout(Shape { states, groups, rate_terms, move_terms })))
    }

    fn hmm_fit(
        model: Fields,
        series: Series,
        start: Option<Vec<f64>>,
        control: Control,
        information: bool,
        workers: Workers,
    ) -> Reply {
        let (spec, series) = (spec(model, &series)?, &series);
        let start = start.map(|flat| spec.read(&flat)).transpose()?;
        // One search on plain counts has a known cost, and nothing for threads to share.
        let alone = start.is_some() && control.starts.unwrap_or(1) == 1;
        let known = alone && spec.fixed.has_plain_emissions() && control.method != Algorithm::Em;
        let size = spec.fixed.flatten().len();
        let per_period = match known {
            true => 2 * size * (control.max_iter + size),
            false if hmm::is_brief(&spec, series, &control) => 0,
            false => usize::MAX,
        };
        let (fit, ordered, diagnosis, information) =
            workers.run_if_long(series.periods, per_period, |job| {
                let fit = hmm::fit(&spec, series, start.as_ref(), &control, job)?;
                let (ordered, posterior) = (spec.permuted(&fit.order), &mut Posterior::default());
                posterior.update(&ordered, &fit.params, series)?;
                let diagnosis = hmm::diagnose(&ordered, &fit.params, series, &posterior.smoothed);
                let mut problem = Problem { spec: &ordered, series, job, posterior };
                let found = information.then(|| problem.information(&fit.params));
                Ok((fit, ordered, diagnosis, attempt(found.transpose())?.flatten()))
            })?;
        Ok(record!(
            information = curvature(information, size),
            theta = fit.params.flatten(),
            loglik = fit.kernel + series.constant(spec.family),
            iterations = fit.iterations,
            converged = fit.converged,
            starts = fit.starts,
            reached = fit.reached,
            renumbered = !spec.allows(&fit.order),
            fixed = ordered.fixed.flatten(),
            tie = from_one(ordered.tie),
            coinciding = from_one(diagnosis.coinciding.into_iter().flat_map(|(i, j)| [i, j])),
            unvisited = from_one(diagnosis.unvisited)
        ))
    }

    /// A periods x states x draws array.
    fn hmm_states(
        model: Fields,
        series: Series,
        theta: Draws,
        given: Given,
        drawn: bool,
        workers: Workers,
    ) -> Reply {
        let spec = spec(model, &series)?;
        let dim @ [periods, s, _] = [series.periods, spec.shape.states, theta.weights.len()];
        let (mut probs, mut posterior) = (zeros(dim.iter().product())?, Posterior::default());
        let row = match given {
            Given::Smoothed => Posterior::smoothed_at,
            Given::Filtered => Posterior::filtered_at,
            Given::Predicted => Posterior::predicted_at,
        };
        workers.run(|job| {
            for ((_, flat), table) in theta.iter().zip(probs.chunks_mut(periods * s)) {
                let params = spec.read_draw(flat, &series, drawn)?;
                match given {
                    Given::Smoothed => posterior.update(&spec, &params, &series).map(drop)?,
                    _ => posterior.filter(&spec, &params, &series)?,
                }
                for t in 0..periods {
                    job.check()?;
                    let cells = table[t..].iter_mut().step_by(periods);
                    cells.zip(row(&posterior, t)).for_each(|(cell, prob)| *cell = prob.min(1.0));
                }
            }
            Ok(())
        })?;
        Ok(array(probs, &dim))
    }

    fn hmm_viterbi(model: Fields, series: Series, theta: Vec<f64>) -> Reply {
        let spec = spec(model, &series)?;
        let path = Posterior::default().decode(&spec, &spec.read(&theta)?, &series)?;
        Ok(from_one(path.into_iter().map(usize::from)))
    }

    /// A cells x states matrix.
    fn hmm_rates(model: Fields, series: Series, theta: Vec<f64>) -> Reply {
        let spec = spec(model, &series)?;
        let (params, dim) = (spec.read(&theta)?, [series.defaults.len(), spec.shape.states]);
        room_for(dim.iter().product())?;
        let (cells, periods) = (hmm::Cells(&spec, &params, &series), series.periods);
        let rate = |k: usize| cells.at(k % dim[0] / periods, k % periods, k / dim[0]).rate;
        Ok(array((0..dim.iter().product()).map(rate).collect(), &dim))
    }

    /// A to x from x periods array.
    fn hmm_transitions(model: Fields, series: Series, theta: Vec<f64>) -> Reply {
        let params = spec(model, &series)?.read(&theta)?;
        let dim = [params.states(), params.states(), series.periods];
        room_for(2 * dim.iter().product::<usize>())?;
        let transitions = Transitions::new(params.logit(), series.move_terms.view());
        Ok(array((0..series.periods).flat_map(|t| transitions.at(t)).collect(), &dim))
    }

    fn chain_stationary(transition: Array2<f64>) -> Result<Vec<f64>> {
        square(transition).and_then(|(matrix, states)| stationary(&matrix, states))
    }

    fn chain_power(transition: Array2<f64>, steps: f64) -> Reply {
        let (matrix, states) = square(transition)?;
        Ok(by_row(&power(&matrix, states, steps as u64).chunks(states).collect::<Vec<_>>()))
    }

    fn chain_moments(
        transition: Array2<f64>,
        rates: Vec<f64>,
        family: Family,
        precision: f64,
        exposure: f64,
        lags: usize,
    ) -> Reply {
        let count = |&rate| CountDistribution::new(family, exposure, rate, precision);
        let counts: Vec<_> = rates.iter().map(count).collect();
        let (mean, variance, lagged) = hmm::count_moments(&square(transition)?.0, &counts, lags)?;
        Ok(record!(mean = mean, variance = variance, autocovariance = lagged))
    }
);
