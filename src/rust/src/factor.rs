//! The factor model.

use crate::convert::Fields;
use crate::guard::{tasks, Workers};
use crate::output::{by_row, curvature, positions, record, Reply};
use credithmm_core::error::{attempt, promised, Result};
use credithmm_core::factor::{self, Counts, FactorParams, FactorSpec, Integral};
use credithmm_core::{factor::paths::paths, model::Given};
use credithmm_core::{family::Link, mixtures::rate_moments, model::Model};
use credithmm_core::{optimise::Control, series::Series};

pub fn spec(mut model: Fields) -> Result<FactorSpec> {
    let integral = match (model.get::<Option<usize>>("draws")?, model.get("seed")?) {
        (Some(draws), seed) => Integral::Importance { pairs: draws.div_ceil(2), seed },
        (None, _) => Integral::Quadrature,
    };
    let (order, link) = (model.get("order")?, model.get("link")?);
    let own_noise = model.get::<Option<bool>>("noise")?.unwrap_or(false);
    let spec = FactorSpec {
        order,
        link,
        integral,
        common_loading: model.get("common_loading")?,
        own_noise,
    };
    model.finish(&["kind", "family"]).map(|()| spec)
}

tasks!(
    mod factor;

    fn ar_layout(groups: usize, terms: usize, own_noise: Option<bool>) -> Reply {
        let layout = FactorParams::layout(groups, terms, true);
        let [plain @ .., _] = layout.clone();
        Ok(if own_noise == Some(true) { positions(layout) } else { positions(plain) })
    }

    fn ar_fit(
        model: Fields,
        series: Series,
        start: Option<Vec<f64>>,
        control: Control,
        information: bool,
        workers: Workers,
    ) -> Reply {
        let spec = spec(model)?;
        let start = start.map(|flat| FactorParams::from_flat(&series, &flat)).transpose()?;
        let plain = spec.integral == Integral::Quadrature && !spec.own_noise;
        let width = series.groups * (2 * series.groups + series.rate_terms.ncols() + 1);
        let per_period = if plain { 50_000 * width } else { usize::MAX };
        let (fit, information) = workers.run_if_long(series.periods, per_period, |job| {
            let fit = factor::fit(&spec, &series, start.as_ref(), &control, job)?;
            let found = information.then(|| factor::information(&spec, &series, &fit, job));
            Ok((fit, attempt(found.transpose())?.flatten()))
        })?;
        Ok(record!(
            information = curvature(information, fit.params.flatten().len()),
            theta = fit.params.flatten(),
            loglik = fit.kernel + spec.constant(&series),
            error = fit.error,
            iterations = fit.iterations,
            converged = fit.converged
        ))
    }

    fn ar_paths(
        model: Fields,
        series: Series,
        theta: Vec<f64>,
        given: Given,
        level: f64,
        workers: Workers,
    ) -> Reply {
        let (spec, params) = (spec(model)?, &FactorParams::from_flat(&series, &theta)?);
        let counts = Counts { link: spec.link, params, series: &series };
        let paths = workers.run(|job| paths(&spec, counts, given, level, job))?;
        Ok(record!(factor = by_row(&paths.factor), rates = by_row(&paths.rates)))
    }

    /// The mean rate, or with `moment = 2` its mean square, for each normal on the link scale.
    fn ar_long_run(
        link: Link,
        mean: Vec<f64>,
        sd: Vec<f64>,
        moment: Option<usize>,
    ) -> Result<Vec<f64>> {
        promised(mean.len() == sd.len(), "`mean` and `sd` differ in length")?;
        let of = |(mean, sd)| rate_moments(link, [mean, sd])[moment.unwrap_or(1) - 1];
        Ok(mean.into_iter().zip(sd).map(of).collect())
    }
);
