//! Reads a model in HiddenMarkov's form.
//!
//! Optimisers pass one in tight loops, and R's checks take longer than the
//! likelihood of a short series. So a flawless `model` is taken as it is. Any other
//! is declined: R then names the fault, or passes what it makes of it as `checked`.

use crate::args::Args;
use crate::models::free_spec;
use crate::regimes::square;
use crate::value::Value;
use crate::watch::watched_if_long;
use credithmm_core::error::{require, Result};
use credithmm_core::fit::classic::Settings;
use credithmm_core::inference::MAX_STATES;
use credithmm_core::job::both;
use credithmm_core::model::{Family, Params, Spec};
use credithmm_core::series::Series;
use std::borrow::Cow;

struct Parts<'a> {
    counts: Cow<'a, [f64]>,
    size: Option<Cow<'a, [f64]>>,
    params: Params,
}

/// `None` declines the model.
pub fn read(args: &Args) -> Result<Option<(Spec, Params, Series)>> {
    let parts = args.optional("checked", |args, name| checked(&args.list(name)?))?;
    let Some(Parts { counts, size, params }) = parts.or_else(|| flawless(args)) else {
        return Ok(None);
    };
    let family = if size.is_some() { Family::Binomial } else { Family::Poisson };
    let periods = counts.len();
    let exposure = || match size.as_deref().unwrap_or(&[1.0]) {
        [size] => vec![*size; periods],
        size => size.to_vec(),
    };
    let series = watched_if_long(args, periods, 1, |_| {
        let (counts, exposure) = both(|| counts.into_owned(), exposure);
        let series = Series::new(counts, exposure, 1)?;
        series.check(family).map(|()| series)
    })?;
    let spec = free_spec(&series, params.states(), family)?;
    Ok(Some((spec, params.checked(family.is_bounded())?, series)))
}

fn checked(args: &Args) -> Result<Parts<'static>> {
    let ((moves, states), rates, first) =
        (square(args)?, args.numbers("rates")?, args.numbers("initial")?);
    require(
        rates.len() == states && first.len() == states,
        "There must be a rate and a first probability for each state.",
    )?;
    Ok(Parts {
        counts: args.numbers("x")?.into(),
        size: args.optional("size", Args::numbers)?.map(Cow::Owned),
        params: Params::plain(rates, moves, first),
    })
}

/// Other classes, such as dates, only look like numbers.
fn plain_numbers(value: Value<'_>) -> Option<Cow<'_, [f64]>> {
    value.classes().all(|class| class == "ts").then(|| value.numbers())?
}

fn flawless<'a>(args: &Args<'a>) -> Option<Parts<'a>> {
    let model = args.list("model").ok()?;
    let (name, top, size) = match (model.get("distn")?.text()?, model.get("pn")) {
        ("pois", None) => ("lambda", f64::MAX, None),
        ("binom", _) => ("prob", 1.0, Some(plain_numbers(model.list("pn").ok()?.get("size")?)?)),
        _ => return None,
    };
    let rates = match model.get("pm")?.entries()?[..] {
        [(found, rates)] if found == name => plain_numbers(rates)?.into_owned(),
        _ => return None,
    };
    let (x, first) = (model.get("x")?, plain_numbers(model.get("delta")?)?.into_owned());
    let (s, matrix) = (first.len(), model.matrix("Pi").ok()?);
    let moves: Vec<f64> = matrix.iter().copied().collect();
    let is_law = |probs: &[f64]| {
        probs.iter().all(|p| *p >= 0.0) && (probs.iter().sum::<f64>() - 1.0).abs() < 1e-9
    };
    let sound = (1..=MAX_STATES).contains(&s)
        && (matrix.dim(), rates.len()) == ((s, s), s)
        && moves.chunks(s).chain([&first[..]]).all(is_law)
        && rates.iter().all(|rate| (0.0..=top).contains(rate))
        && x.dim().is_empty()
        && size.as_ref().is_none_or(|size| [1, x.len()].contains(&size.len()));
    Some(Parts {
        counts: sound.then(|| plain_numbers(x))??,
        size,
        params: Params::plain(rates, moves, first),
    })
}

/// `control` as from `bwcontrol()`, and `nonstat`. `None` declines them. R has
/// already looked at `converge`.
pub fn settings(args: &Args) -> Option<Settings> {
    let control = args.list("control").ok()?;
    let (steps, tol) = (control.number("maxiter").ok()?, control.number("tol").ok()?);
    control.get("prt")?.flag()?;
    let sound = (1.0..=1e7).contains(&steps) && steps.fract() == 0.0 && tol < f64::INFINITY;
    sound.then_some(Settings {
        max_iter: steps as usize,
        tol,
        stationary: !args.get("nonstat")?.flag()?,
        stop_on_fall: control.get("posdiff")?.flag()?,
    })
}
