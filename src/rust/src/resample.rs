//! Many fits in one call: bootstrap replicates and segments.

use crate::args::Args;
use crate::models::{self, control, factor_spec, regime_spec, Kind};
use crate::output::*;
use crate::parts::Part;
use crate::watch::watched;
use credithmm_core::continuous::FactorParams;
use credithmm_core::error::{room_for, Result};
use credithmm_core::inference::Posterior;
use credithmm_core::resample::{self, Estimate, Estimator, Scheme};
use credithmm_core::series::Series;

fn estimator(args: &Args, series: &Series) -> Result<Estimator> {
    let (model, control, start) =
        (args.list("model")?, control(args)?, args.optional("start", Args::numbers)?);
    Ok(match models::kind(&model)? {
        Kind::Regimes => {
            let spec = Box::new(regime_spec(&model, series)?);
            Estimator::Regimes {
                start: start.map(|flat| spec.read(&flat)).transpose()?,
                spec,
                control,
            }
        }
        Kind::Factor => {
            let start = start.map(|flat| FactorParams::from_flat(series, &flat)).transpose()?;
            Estimator::Factor { spec: factor_spec(&model)?, start, control }
        }
        Kind::Bet => Estimator::Bet { spec: Box::new(regime_spec(&model, series)?) },
        Kind::Bilevel => Estimator::Bilevel {
            states: model.count("states")?,
            values: model.number("values")?,
            control,
        },
    })
}

/// A column of `theta` for each fit. A failed fit has NaN and a `cause`.
fn table(estimates: &[&Result<Estimate>], width: usize) -> Output {
    let done = || estimates.iter().map(|estimate| estimate.as_ref().ok());
    let theta: Vec<f64> = done()
        .flat_map(|fit| (0..width).map(move |k| fit.map_or(f64::NAN, |fit| fit.flat[k])))
        .collect();
    let cause = |estimate: &&Result<Estimate>| {
        estimate.as_ref().err().map(ToString::to_string).unwrap_or_default()
    };
    record!(
        theta = array(theta, &[width, estimates.len()]),
        kernel = done().map(|fit| fit.map_or(f64::NAN, |fit| fit.kernel)).collect::<Vec<_>>(),
        converged = done().map(|fit| fit.is_some_and(|fit| fit.converged)).collect::<Vec<_>>(),
        degenerate = done().map(|fit| fit.is_some_and(|fit| fit.degenerate)).collect::<Vec<_>>(),
        cause = estimates.iter().map(cause).collect::<Vec<_>>()
    )
}

/// A table for each estimator, on replicates `from` to `to`.
pub fn bootstrap(args: &Args) -> Result<Output> {
    let (source, wanted) = (Part::read(&args.list("source")?)?, args.lists("estimators")?);
    let series = &source.history;
    let estimators =
        wanted.iter().map(|args| estimator(args, series)).collect::<Result<Vec<_>>>()?;
    let (block, replicates) = (
        args.optional("block", Args::number)?,
        (args.count("from")? - 1..args.count("to")?, args.seed()?),
    );
    let width: usize = wanted.iter().map(|args| args.count("width")).sum::<Result<_>>()?;
    room_for(2 * width * replicates.0.len())?;
    let results = watched(args, |job| {
        let future = source.future(0, job)?;
        resample::bootstrap(
            series,
            &block.map_or(Scheme::Parametric(&*future), Scheme::Block),
            &estimators,
            replicates,
            job,
        )
    })?;
    let column = |k: usize| {
        Ok(table(&results.iter().map(|row| &row[k]).collect::<Vec<_>>(), wanted[k].count("width")?))
    };
    Ok(list((0..wanted.len()).map(column).collect::<Result<Vec<_>>>()?))
}

/// One estimator on consecutive stretches of one series, each of `lengths` periods.
/// `kernel` is then the whole log-likelihood.
pub fn segments(args: &Args) -> Result<Output> {
    let series = models::series(args, "series")?;
    let (estimator, family) = (estimator(args, &series)?, models::family(&args.list("model")?)?);
    let lengths: Vec<usize> =
        args.numbers("lengths")?.into_iter().map(|length| length as usize).collect();
    let starts: Vec<usize> = lengths
        .iter()
        .scan(0, |next, length| Some(std::mem::replace(next, *next + length)))
        .collect();
    let results = watched(args, |job| {
        job.map_with(lengths.len(), Posterior::default, |posterior, k| {
            let segment = series.select(&(starts[k]..starts[k] + lengths[k]).collect::<Vec<_>>());
            let estimate = estimator.estimate(&segment, posterior, job);
            job.advance();
            job.check().map(|()| {
                estimate
                    .map(|fit| Estimate { kernel: fit.kernel + segment.constant(family), ..fit })
            })
        })
    })?;
    Ok(table(&results.iter().collect::<Vec<_>>(), args.count("width")?))
}
