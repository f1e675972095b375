//! From R's description of a model to its implementation.

use crate::convert::{wrong, Fields};
use crate::{factor, hierarchy, hmm, interactive, migration};
use credithmm_core::auto::{Candidate, FactorPrior, RegimePrior};
use credithmm_core::error::{promised, Result};
use credithmm_core::model::{Draws, Model, Setting};
use credithmm_core::{forecast::Component, interactive::Bet, sectors::Sectors, series::Series};

/// A model, and its prior if it is a candidate of the kind "auto".
pub type Implementation = (Box<dyn Model>, Option<Box<dyn Candidate>>);

/// The one place that asks for a model's `kind`.
pub fn implementation(mut model: Fields, series: &Series) -> Result<Implementation> {
    Ok(match model.get::<String>("kind")?.as_str() {
        "hmm" => {
            let spec = hmm::spec(model, series)?;
            let prior = RegimePrior(spec.shape.states);
            (Box::new(spec), Some(Box::new(prior)))
        }
        "ar" => {
            let spec = factor::spec(model)?;
            (Box::new(spec), Some(Box::new(FactorPrior(spec.order))))
        }
        "bet" => (Box::new(Bet(hmm::spec(model, series)?)), None),
        "bilevel" => (Box::new(interactive::spec(model)?), None),
        "hierarchy" => (Box::new(hierarchy::spec(model)?), None),
        "migration" => (Box::new(migration::spec(model)?), None),
        _ => return Err(wrong("kind", "a kind of model")),
    })
}

/// Its `weight` is shared among the draws in `theta`: equally, or in proportion to `weights`.
pub fn unbuilt(mut list: Fields) -> Result<(Fields, Draws, Setting)> {
    let (mut draws, weight): (Draws, f64) = (list.get("theta")?, list.get("weight")?);
    let count = draws.weights.len();
    let weights = list.get::<Option<_>>("weights")?.unwrap_or(vec![1.0; count]);
    let total: f64 = weights.iter().sum();
    promised(weights.len() == count && total > 0.0, "`weights` do not fit the draws")?;
    draws.weights = weights.iter().map(|share| weight * share / total).collect();
    let setting = Setting {
        history: list.get("history")?,
        origin: list.get("from")?,
        future_series: list.get("future_series")?,
        forced: list.get::<Option<_>>("forced")?.unwrap_or_default(),
        drawn: list.get("drawn")?,
    };
    let model = list.get("model")?;
    list.finish(&["batch"]).map(|()| (model, draws, setting))
}

/// A component with `sectors` is their global chain. Each sector is a component too.
pub fn component(mut list: Fields) -> Result<Component> {
    let members: Option<Vec<Fields>> = list.get("sectors")?;
    let batch = list.get::<Option<Vec<f64>>>("batch")?.unwrap_or_default();
    let (model, mut draws, setting) = unbuilt(list)?;
    let whole = batch.len() == draws.weights.len() && batch.iter().all(|x| x.fract() == 0.0);
    promised(batch.is_empty() || whole, "`batch` is not a whole number for each draw")?;
    let batch = batch.into_iter().map(|label| label as i64).collect();
    let Some(members) = members else {
        let model = implementation(model, &setting.history)?.0;
        return Ok(Component { model, draws, batch, setting });
    };
    let (global, mut sectors, mut all) = (hmm::spec(model, &setting.history)?, vec![], vec![]);
    for member in members {
        let (model, draws, setting) = unbuilt(member)?;
        sectors.push((hmm::spec(model, &setting.history)?, setting));
        all.push(draws);
    }
    let joined = |k| [&draws].into_iter().chain(&all).flat_map(move |draws| draws.at(k));
    draws.values = (0..draws.weights.len()).flat_map(joined).copied().collect();
    Ok(Component { model: Box::new(Sectors { global, sectors }), draws, batch, setting })
}

pub fn all(components: Vec<Fields>) -> Result<Vec<Component>> {
    components.into_iter().map(component).collect()
}
