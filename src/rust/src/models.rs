//! Reads series, models and settings.

use crate::args::Args;
use crate::output::*;
use credithmm_core::continuous::{FactorSpec, Integral};
use credithmm_core::error::{require, Result};
use credithmm_core::fit::information::{Information, STEP};
use credithmm_core::fit::{Control, Method};
use credithmm_core::forecast::Model;
use credithmm_core::inference::MAX_STATES;
use credithmm_core::model::{Family, Feedback, First, Link, Params, Shape, Spec};
use credithmm_core::series::Series;
use ndarray::Array2;

pub const LINKS: [(&str, Link); 3] =
    [("logit", Link::Logit), ("probit", Link::Probit), ("log", Link::Log)];

pub fn series(args: &Args, name: &str) -> Result<Series> {
    read_series(&args.list(name)?)
}

pub fn read_series(args: &Args) -> Result<Series> {
    let series =
        Series::new(args.numbers("defaults")?, args.numbers("exposure")?, args.count("groups")?)?;
    let terms = |name: &str, rows: usize| {
        args.optional(name, Args::matrix).map(|x| x.unwrap_or_else(|| Array2::zeros((rows, 0))))
    };
    let (rate_terms, move_terms) =
        (terms("rate_terms", series.defaults.len())?, terms("move_terms", series.periods)?);
    series.with_terms(rate_terms, move_terms)
}

pub fn family(model: &Args) -> Result<Family> {
    use Family::{BetaBinomial, Binomial, NegBin, Poisson};
    model.choice(
        "family",
        &[
            ("binomial", Binomial),
            ("poisson", Poisson),
            ("betabinomial", BetaBinomial),
            ("negbin", NegBin),
        ],
    )
}

pub fn free_spec(series: &Series, states: usize, family: Family) -> Result<Spec> {
    require((1..=MAX_STATES).contains(&states), "The number of states must be from 1 to 64.")?;
    Ok(Spec::new(Shape::of(series, states), family))
}

pub fn regime_spec(model: &Args, series: &Series) -> Result<Spec> {
    let spec = free_spec(series, model.count("states")?, family(model)?)?;
    let firsts = [
        ("estimate", First::Estimated),
        ("stationary", First::Stationary),
        ("given", First::Given),
    ];
    Ok(Spec {
        link: model.choice("link", &LINKS)?,
        first: model.choice("initial", &firsts)?,
        fixed: Params::from_flat(spec.shape, &model.numbers("fixed")?)?,
        tie: model.numbers("tie")?.into_iter().map(|state| state as usize - 1).collect(),
        second_order: model.count("order")? == 2,
        penalty: model.number("penalty")?,
        feedback: model
            .optional("feedback", Args::numbers)?
            .map(|x| Feedback { centre: x[0], scale: x[1] }),
        ..spec
    })
}

pub fn factor_spec(model: &Args) -> Result<FactorSpec> {
    Ok(FactorSpec {
        order: model.count("order")?,
        link: model.choice("link", &LINKS)?,
        integral: match model.optional("draws", Args::count)? {
            Some(draws) => Integral::Importance { pairs: draws.div_ceil(2), seed: model.seed()? },
            None => Integral::Quadrature,
        },
        common_loading: model.flag("common_loading"),
    })
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Regimes,
    Factor,
    Bet,
    Bilevel,
}

pub fn kind(model: &Args) -> Result<Kind> {
    model.choice(
        "kind",
        &[
            ("hmm", Kind::Regimes),
            ("ar", Kind::Factor),
            ("bet", Kind::Bet),
            ("bilevel", Kind::Bilevel),
        ],
    )
}

pub fn model(model: &Args, series: &Series) -> Result<Model> {
    Ok(match kind(model)? {
        Kind::Regimes | Kind::Bet => Model::Regimes(Box::new(regime_spec(model, series)?)),
        Kind::Factor => Model::Factor(factor_spec(model)?),
        Kind::Bilevel => Model::Counting(model.count("states")?),
    })
}

pub fn control(args: &Args) -> Result<Control> {
    let control = args.list("control")?;
    let methods = [("auto", Method::Auto), ("em", Method::Em), ("direct", Method::Direct)];
    Ok(Control {
        method: control
            .optional("method", |list, name| list.choice(name, &methods))?
            .unwrap_or(Method::Auto),
        starts: control.optional("starts", Args::count)?,
        max_iter: control.count("max_iter")?,
        tol: control.number("tol")?,
        seed: control.seed()?,
    })
}

/// `width` is the length of the flat parameters.
pub fn information(information: Option<Information>, width: usize) -> Output {
    let Some(Information { matrix, above, below }) = information else { return ().into() };
    let size = above.len() / width;
    let (above, below) = (array(above, &[width, size]), array(below, &[width, size]));
    record!(matrix = array(matrix, &[size, size]), above = above, below = below, step = STEP)
}
