//! The automatic forecaster.

use crate::args::Args;
use crate::models;
use crate::output::*;
use crate::parts::parts;
use crate::watch::watched;
use credithmm_core::auto::{self, weights::by_total_score, Candidate};
use credithmm_core::error::Result;

pub fn learn(args: &Args) -> Result<Output> {
    let series = models::series(args, "series")?;
    let candidate = |model: &Args| {
        Ok(match models::kind(model)? {
            models::Kind::Factor => Candidate::Factor(model.count("order")?),
            _ => Candidate::Regimes(model.count("states")?),
        })
    };
    let candidates = args.lists("models")?.iter().map(candidate).collect::<Result<Vec<_>>>()?;
    let (particles, seed) = (args.count("particles")?, args.seed()?);
    let learnt = watched(args, |job| auto::learn(&candidates, &series, particles, seed, job))?;
    Ok(record!(
        weights = by_total_score(&learnt),
        ln_forecasts = list(learnt.iter().map(|candidate| candidate.ln_forecasts.clone())),
        draws = list(learnt.iter().map(|candidate| candidate.draws.clone()))
    ))
}

/// The filtered mean rate, and the mean and mean square of its logit, over all draws.
pub fn rates(args: &Args) -> Result<Output> {
    let parts = parts(args, "parts")?;
    let mut sums = vec![[0.0; 3]; parts[0].history.periods];
    watched(args, |job| {
        for (part, flat) in
            parts.iter().flat_map(|part| part.draws.iter().map(move |flat| (part, flat)))
        {
            let moments = part.model.filtered_rates(flat, &part.history, job)?;
            sums.iter_mut()
                .flatten()
                .zip(moments.iter().flatten())
                .for_each(|(sum, x)| *sum += part.share * x);
        }
        job.check()
    })?;
    Ok(by_row(&sums))
}
