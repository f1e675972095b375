//! The weighted models, each with draws of its parameters, that make up a forecast.

use crate::error::Result;
use crate::family::Link;
use crate::job::Job;
use crate::model::{Draws, Future, Model, OneStep, Setting};

pub struct Component {
    pub model: Box<dyn Model>,
    /// The weights sum to one over all components.
    pub draws: Draws,
    /// Each draw's batch, or empty. See [`super::Batches`].
    pub batch: Vec<i64>,
    pub setting: Setting,
}

impl Component {
    /// The draws, batch after batch, so that evenly spaced paths reach every batch.
    pub(super) fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.draws.weights.len()).collect();
        order.sort_by_key(|&draw| self.batch.get(draw));
        order
    }
}

/// The future of every draw, with its weight.
pub fn sources<'a>(all: &'a [Component], job: &Job) -> Result<Vec<(f64, Box<dyn Future + 'a>)>> {
    let mut sources = vec![];
    for component in all {
        let (Component { model, draws, setting, .. }, order) = (component, component.order());
        let source = |k: usize| Ok((draws.weights[k], model.future(draws.at(k), setting, job)?));
        sources.extend(job.map(order.len(), |k| source(order[k]))?);
    }
    Ok(sources)
}

/// Of the first component's history.
pub fn one_step<'a>(all: &'a [Component], job: &Job) -> Result<OneStep<'a>> {
    let mut sums = OneStep::new(&all[0].setting.history);
    for Component { model, draws, .. } in all {
        draws.iter().try_for_each(|(weight, flat)| model.one_step(flat, weight, &mut sums, job))?;
    }
    Ok(sums)
}

/// For each period, the filtered mean rate, and the mean and mean square of its logit.
pub fn filtered_rates(all: &[Component], job: &Job) -> Result<Vec<[f64; 3]>> {
    let mut sums = vec![[0.0; 3]; all[0].setting.history.periods];
    for Component { model, draws, setting, .. } in all {
        for (weight, flat) in draws.iter() {
            let mut add = |t: usize, rate: f64, prob: f64| {
                let logit = Link::Logit.apply(rate.clamp(1e-300, 1.0 - 1e-16));
                let terms = sums[t].iter_mut().zip([rate, logit, logit * logit]);
                terms.for_each(|(sum, term)| *sum += weight * prob * term);
            };
            job.check()?;
            model.filtered_rates(flat, &setting.history, &mut add, job)?;
        }
    }
    Ok(sums)
}
