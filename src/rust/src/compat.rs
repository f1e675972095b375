//! The layer for existing scripts. States keep the caller's order.
//!
//! Optimisers pass a model in tight loops, and R's checks take longer than the likelihood
//! of a short series. So a flawless `model` is taken as it is. Any other is declined, with
//! NULL: R then names the fault, or passes what it makes of it as `checked`. Where the
//! core has no such model, `checked` holds a table of log densities in place of counts.

use crate::convert::{real, wrong, Fields, Read};
use crate::guard::{tasks, Workers};
use crate::hmm::{free_spec, square};
use crate::output::{array, by_row, from_one, record, Output, Reply};
use crate::shield;
use credithmm_core::error::{promised, require, room_for, Error, Result};
use credithmm_core::family::{Family, Link};
use credithmm_core::hmm::classic::{self, Counts, Settings, Stop};
use credithmm_core::hmm::{Params, Spec};
use credithmm_core::markov::coded::Codes;
use credithmm_core::markov::{Emissions, Logit, Posterior, LN_ZERO, MAX_STATES};
use credithmm_core::{mixtures, series::Series};
use extendr_api::{Attributes, CanBeNA, Length, Rinternals, Robj};
use ndarray::{Array2, ArrayViewMut2};
use std::ops::Range;

/// The counts, any sizes, and the parameters.
type Dthmm = (Robj, Option<Vec<f64>>, Params);

fn from_checked(mut list: Fields) -> Result<Dthmm> {
    let (transition, states) = square(list.get("transition")?)?;
    let params = Params::plain(list.get("rates")?, transition, list.get("initial")?);
    let even = params.rates.len() == states && params.states() == states;
    require(even, "There must be a rate and a first probability for each state.")?;
    let found = (list.get("x")?, list.get("size")?, params);
    list.finish(&[]).map(|()| found)
}

/// Other classes, such as dates, only look like numbers.
fn is_plain(value: &Robj) -> bool {
    let is_series = || value.class().is_some_and(|mut all| all.all(|class| class == "ts"));
    (value.is_real() || value.is_integer()) && (!value.is_object() || is_series())
}

fn plain(value: Robj) -> Option<Vec<f64>> {
    is_plain(&value).then(|| Read::read("model", value).ok())?
}

fn flawless(model: Robj) -> Option<Dthmm> {
    // What the probabilities of a row may miss one by.
    const SLACK: f64 = 1e-9;
    let mut model = Fields::read("model", model).ok()?;
    let (name, top, size) =
        match (&*model.get::<String>("distn").ok()?, model.get::<Option<Fields>>("pn").ok()?) {
            ("pois", None) => ("lambda", f64::MAX, None),
            ("binom", Some(mut pn)) => ("prob", 1.0, Some(plain(pn.get("size").ok()?)?)),
            _ => return None,
        };
    let (mut pm, x): (Fields, Robj) = (model.get("pm").ok()?, model.get("x").ok()?);
    let (rates, initial) = (plain(pm.get(name).ok()?)?, plain(model.get("delta").ok()?)?);
    let (transition, s) = square(model.get::<Array2<f64>>("Pi").ok()?).ok()?;
    let is_distribution = |probs: &[f64]| {
        probs.iter().all(|p| *p >= 0.0) && (probs.iter().sum::<f64>() - 1.0).abs() < SLACK
    };
    let sound = s <= MAX_STATES
        && (initial.len(), rates.len()) == (s, s)
        && transition.chunks(s).chain([&initial[..]]).all(is_distribution)
        && rates.iter().all(|rate| (0.0..=top).contains(rate))
        && (pm.finish(&[]).is_ok() && is_plain(&x) && !x.is_array())
        && size.as_ref().is_none_or(|size| [1, x.len()].contains(&size.len()));
    sound.then(|| (x, size, Params::plain(rates, transition, initial)))
}

/// `control` as from `bwcontrol()`. `None` declines it. R has already looked at `converge`.
fn settings(control: Robj, nonstat: Robj) -> Option<Settings> {
    let mut control = Fields::read("control", control).ok()?;
    let (max_iter, tol) = (control.get("maxiter").ok()?, control.get("tol").ok()?);
    let (_, stop_on_fall): (bool, _) = (control.get("prt").ok()?, control.get("posdiff").ok()?);
    let sound = (1..=10_000_000).contains(&max_iter) && tol < f64::INFINITY;
    sound.then_some(Settings { max_iter, tol, stationary: !nonstat.as_bool()?, stop_on_fall })
}

fn on_model(
    model: Option<Robj>,
    checked: Option<Fields>,
    task: impl FnOnce(&Spec, Params, &Counts) -> Reply,
) -> Reply {
    if let Some(list) = checked {
        return on_counts(from_checked(list)?, task);
    }
    match flawless(model.ok_or_else(|| wrong("model", "given"))?).map(|x| on_counts(x, task)) {
        // Counts that are refused may be off by no more than rounding.
        None | Some(Err(Error::Input(_))) => Ok(().into()),
        Some(reply) => reply,
    }
}

fn on_counts(
    (x, size, params): Dthmm,
    task: impl FnOnce(&Spec, Params, &Counts) -> Reply,
) -> Reply {
    let family = if size.is_some() { Family::Binomial } else { Family::Poisson };
    let mut exposure = size.unwrap_or(vec![1.0]);
    let counts = match coded(&x, &exposure, family) {
        Some(counts) => counts,
        None => {
            let x = Vec::<f64>::read("x", x)?;
            if let [size] = exposure[..] {
                room_for(x.len())?;
                exposure = vec![size; x.len()];
            }
            Counts::new(family, Series::new(x, exposure, 1)?)?
        }
    };
    let spec = free_spec(&counts.series, params.states(), family)?;
    task(&spec, params.checked(family.is_bounded())?, &counts)
}

/// `None` for any fault too, which the plain series then names by its row.
fn coded(x: &Robj, exposure: &[f64], family: Family) -> Option<Counts> {
    let even = [1, x.len()].contains(&exposure.len());
    let size = exposure.first().filter(|size| even && exposure.iter().all(|n| n == *size))?;
    let codes = match x.as_real_slice() {
        Some(values) => Codes::of(values, |value| value),
        None => Codes::of(x.as_integer_slice()?, real),
    };
    Counts::coded(family, codes?, *size).ok()
}

/// Log densities, periods by states, and the largest of each period.
struct Table(Array2<f64>, Vec<f64>);

impl Emissions for Table {
    fn periods(&self) -> usize {
        self.0.nrows()
    }

    fn log_densities(&self, from: usize, mut table: ArrayViewMut2<f64>) {
        let Self(logs, tops) = self;
        for (t, mut states) in (from..).zip(table.columns_mut()) {
            let relative = |x: &mut f64, log: &f64| *x = (log - tops[t]).max(LN_ZERO);
            states.zip_mut_with(&logs.row(t), relative);
        }
    }
}

/// What the log densities leave out of some periods.
type Constant<'a> = &'a (dyn Fn(Range<usize>) -> f64 + Sync);

/// For a pass at given parameters, which a table serves as well as counts.
fn on_chain(
    model: Option<Robj>,
    mut checked: Option<Fields>,
    task: impl FnOnce(Posterior, &dyn Emissions, Constant) -> Reply,
) -> Reply {
    let mut chain = Posterior::default();
    let logs = checked.as_mut().map_or(Ok(None), |list| list.get::<Option<Array2<f64>>>("logs"))?;
    match (logs, checked) {
        (Some(logs), Some(mut list)) => {
            let (transition, states) = square(list.get("transition")?)?;
            let logit = Logit { states, transition: &transition, slopes: &[] };
            chain.transition.fill(logit, Array2::zeros((0, 0)).view());
            chain.initial = list.get("initial")?;
            list.finish(&[])?;
            let even = logs.nrows() > 0 && [logs.ncols(), chain.initial.len()] == [states; 2];
            promised(even, "the table does not fit the chain")?;
            let tops = logs.outer_iter().map(|row| row.fold(f64::MIN, |a, b| a.max(*b))).collect();
            let table = Table(logs, tops);
            task(chain, &table, &|periods| table.1[periods].iter().sum())
        }
        (_, checked) => on_model(model, checked, |spec, params, counts| {
            chain.set_chain(spec, &params, &counts.series)?;
            task(chain, &*counts.emissions(spec, &params)?, &|periods| counts.constant(periods))
        }),
    }
}

/// `u`, the smoothed probabilities, and `v`, those of pairs of states, which `fill` writes
/// straight into R's memory.
fn with_tables<T>(
    periods: usize,
    s: usize,
    fill: impl FnOnce(&mut [f64], &mut [f64]) -> Result<T>,
) -> Result<(Output, Output, T)> {
    if periods * s * s > 200_000_000 {
        let message = "Periods times squared states exceeds the limit of 200,000,000 cells.";
        return Err(Error::Limit(message.into()));
    }
    let [mut v, mut u] = shield::zeros([(periods - 1) * s * s, periods * s])?;
    let [smoothed, pairs] = [&mut u, &mut v].map(|x| x.as_real_slice_mut().unwrap_or_default());
    let found = fill(smoothed, pairs)?;
    let shaped = |values, dim| Output::Array(Box::new(Output::Made(values)), dim);
    Ok((shaped(u, vec![periods, s]), shaped(v, vec![periods - 1, s, s]), found))
}

tasks!(
    mod compat;

    fn compat_loglik(model: Option<Robj>, checked: Option<Fields>, workers: Workers) -> Reply {
        on_chain(model, checked, |mut chain, densities, constant| {
            let found =
                workers.run_if_long(densities.periods(), chain.initial.len().pow(2), |_| {
                    Ok(chain.smooth(densities, false)? + constant(0..densities.periods()))
                });
            match found {
                Err(Error::Impossible(_)) => Ok(f64::NEG_INFINITY.into()),
                loglik => Ok(loglik?.into()),
            }
        })
    }

    fn compat_viterbi(model: Option<Robj>, checked: Option<Fields>) -> Reply {
        on_chain(model, checked, |chain, densities, _| {
            shield::states(&chain.viterbi(densities)?).map(Output::Made)
        })
    }

    fn compat_estep(model: Option<Robj>, checked: Option<Fields>, workers: Workers) -> Reply {
        on_chain(model, checked, |mut chain, densities, constant| {
            let (periods, s) = (densities.periods(), chain.initial.len());
            let (u, v, loglik) = with_tables(periods, s, |u, v| {
                workers.run_if_long(periods, s * s, |_| {
                    Ok(chain.smooth_into(densities, u, v)? + constant(0..densities.periods()))
                })
            })?;
            Ok(record!(u = u, v = v, LL = loglik))
        })
    }

    fn compat_forwardback(model: Option<Robj>, checked: Option<Fields>) -> Reply {
        on_chain(model, checked, |chain, densities, constant| {
            let logs = classic::unscaled(&chain, densities, |t| constant(t..t + 1))?;
            let table = |values| array(values, &[densities.periods(), chain.initial.len()]);
            let loglik: f64 = logs.steps.iter().sum();
            Ok(record!(logalpha = table(logs.forward), logbeta = table(logs.backward), LL = loglik))
        })
    }

    fn compat_baum_welch(
        model: Option<Robj>,
        checked: Option<Fields>,
        control: Robj,
        nonstat: Option<Robj>,
        workers: Workers,
    ) -> Reply {
        let Some(settings) = settings(control, nonstat.unwrap_or_default()) else {
            return Ok(().into());
        };
        on_model(model, checked, |spec, mut params, counts| {
            let (periods, s) = (counts.periods(), params.states());
            let (u, v, (trace, stop)) = with_tables(periods, s, |u, v| {
                workers.run_if_long(periods, s * s * settings.max_iter, |job| {
                    classic::baum_welch(spec, counts, &mut params, &settings, (u, v), job)
                })
            })?;
            let last = trace.len() - 1;
            Ok(record!(
                Pi = by_row(&params.transition.chunks(s).collect::<Vec<_>>()),
                delta = params.initial,
                u = u,
                v = v,
                LL = trace[last],
                iter = from_one([last]),
                diff = if last > 0 { trace[last] - trace[last - 1] } else { f64::INFINITY },
                rates = params.rates,
                trace = trace,
                status = match stop {
                    Stop::Converged => "converged",
                    Stop::MaxIter => "max_iter",
                    Stop::Fell => "fell",
                }
            ))
        })
    }

    fn static_mixture(
        defaults: Vec<f64>,
        exposure: Vec<f64>,
        kind: String,
        workers: Workers,
    ) -> Reply {
        let series = Series::new(defaults, exposure, 1)?;
        series.check(Family::Binomial)?;
        let fit = workers.run(|job| match kind.as_str() {
            "beta" => mixtures::beta(&series, job),
            "probitnorm" => mixtures::normal(&series, Link::Probit, job),
            "logitnorm" => mixtures::normal(&series, Link::Logit, job),
            _ => Err(wrong("kind", "a mixture")),
        })?;
        let covariance = fit.covariance.map(|x| if x.is_finite() { x } else { f64::na() });
        Ok(record!(
            par = fit.par.to_vec(),
            loglik = fit.kernel,
            pi = fit.chances[0],
            pi2 = fit.chances[1],
            vcov = array(covariance.into(), &[2, 2]),
            converged = fit.converged
        ))
    }
);
