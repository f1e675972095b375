//! The threshold estimators of the interactive HMM.

use crate::convert::Fields;
use crate::guard::{tasks, Workers};
use crate::output::{by_row, positions, record, Reply};
use credithmm_core::interactive::{
    bet, bilevel, simplex, thresholds, values, Bilevel, BilevelParams,
};
use credithmm_core::{error::Result, family::Family, optimise::Control, series::Series};
use ndarray::Array2;

pub fn spec(mut model: Fields) -> Result<Bilevel> {
    let spec = Bilevel { states: model.get("states")?, values: model.get("values")? };
    model.finish(&["family", "regimes", "order"]).map(|()| spec)
}

tasks!(
    mod interactive;

    fn ihmm_layout(states: usize, values: usize) -> Reply {
        Ok(positions(BilevelParams::layout(states, values)))
    }

    fn ihmm_bet(series: Series, states: usize) -> Reply {
        let cuts = thresholds(values(&series), states);
        let (params, kernel) = bet(&series, &cuts);
        let joint = kernel + series.constant(Family::Binomial);
        Ok(record!(theta = params.flatten(), joint = joint, thresholds = cuts))
    }

    fn ihmm_bilevel(series: Series, states: usize, control: Control, workers: Workers) -> Reply {
        let fit = workers.run(|job| bilevel(&series, values(&series), states, &control, job))?;
        Ok(record!(
            theta = fit.params.flatten(),
            loglik = fit.params.loglik(&series),
            q = fit.q,
            distance = fit.distance,
            thresholds = thresholds(values(&series), states),
            iterations = fit.iterations,
            converged = fit.converged
        ))
    }

    /// The bilevel model's states before each count, and their joint probabilities with it.
    fn ihmm_states(series: Series, states: usize, theta: Vec<f64>) -> Reply {
        let params = BilevelParams::from_flat(states, &theta)?;
        let rows = |t| (params.predicted(&series, t), params.joint(&series, t));
        let (predicted, joint): (Vec<_>, Vec<_>) = (0..series.periods).map(rows).unzip();
        Ok(record!(predicted = by_row(&predicted), joint = by_row(&joint)))
    }

    fn ihmm_weights(q: Array2<f64>, p: Array2<f64>) -> Result<Array2<f64>> {
        Ok(simplex::weights(q.view(), p.view()))
    }
);
