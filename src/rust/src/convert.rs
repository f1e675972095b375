//! Reads R values. R has checked the user's input, so whatever is amiss here is internal.

use crate::{guard::Workers, shield};
use credithmm_core::error::{room_for, Error, Result};
use credithmm_core::family::{Family, Link};
use credithmm_core::model::Given;
use credithmm_core::optimise::{Algorithm, Control};
use credithmm_core::{hmm::Initial, model::Draws, model::Origin, series::Series};
use extendr_api::{Conversions, Length, List, Rinternals, Robj};
use ndarray::{Array2, ShapeBuilder};

pub trait Read: Sized {
    fn read(name: &'static str, value: Robj) -> Result<Self>;
}

pub fn wrong(name: &str, expected: &str) -> Error {
    Error::Internal(format!("`{name}` is not {expected}"))
}

/// An integer of R's as a number, which is NaN if it is missing.
#[inline]
pub fn real(x: i32) -> f64 {
    if x == i32::MIN {
        f64::NAN
    } else {
        f64::from(x)
    }
}

/// A named list, whose reader must account for every entry.
pub struct Fields {
    name: &'static str,
    list: Robj,
    /// `None` once read. They live as long as `list`.
    unread: Vec<Option<&'static str>>,
}

impl Fields {
    /// An absent entry reads as NULL, which only an `Option` takes.
    pub fn get<T: Read>(&mut self, name: &'static str) -> Result<T> {
        let at = self.unread.iter_mut().position(|entry| entry.take_if(|x| *x == name).is_some());
        let value = at.and_then(|at| shield::entry(&self.list, at)).unwrap_or_default();
        shield::expand(&value).and_then(|()| T::read(name, value))
    }

    /// Refuses any entry that is left, so a misspelt option is not taken for an absent one.
    /// `others` are those that only R uses.
    pub fn finish(self, others: &[&str]) -> Result<()> {
        match self.unread.iter().flatten().find(|entry| !others.contains(entry)) {
            Some(entry) => Err(wrong(entry, &format!("known to `{}`", self.name))),
            None => Ok(()),
        }
    }
}

/// Each type, what it expects, and how it reads a value: to `None` if that is something else.
macro_rules! readers {
    ($($type:ty, $expected:literal, |$name:pat_param, $value:ident| $read:expr;)*) => {$(
        impl Read for $type {
            fn read(name: &'static str, $value: Robj) -> Result<Self> {
                let $name = name;
                $read.ok_or_else(|| wrong(name, $expected))
            }
        }
    )*};
}

readers! {
    Robj, "given", |_, value| (!value.is_null()).then_some(value);
    Workers, "given", |name, value| Some(Self(Read::read(name, value)?));
    bool, "TRUE or FALSE", |_, value| value.as_bool();
    String, "one string", |_, value| value.as_str().map(Self::from);
    f64, "one number", |name, value| match Vec::<f64>::read(name, value)?[..] {
        [x] if !x.is_nan() => Some(x),
        _ => None,
    };
    usize, "a count", |name, value| {
        Some(f64::read(name, value)?).filter(|x| *x >= 0.0 && x.fract() == 0.0).map(|x| x as usize)
    };
    u64, "a seed", |name, value| Some(f64::read(name, value)? as i64 as u64);
    Vec<f64>, "numeric", |_, value| {
        room_for(value.len())?;
        let whole = || value.as_integer_slice().filter(|_| !value.is_factor());
        value.as_real_slice().map(Vec::from).or_else(|| Some(whole()?.iter().copied().map(real).collect()))
    };
    Array2<f64>, "a matrix", |name, value| {
        let shape = value.is_matrix().then(|| (value.nrows(), value.ncols()).f());
        let values = Read::read(name, value)?;
        shape.and_then(|shape| Self::from_shape_vec(shape, values).ok())
    };
    Draws, "a vector, or a matrix with a column for each draw", |name, value| {
        let count = if value.is_matrix() { value.ncols() } else { 1 };
        Some(Self::equally_weighted(Read::read(name, value)?, count)).filter(|_| count > 0)
    };
    Family, "a family", |_, value| {
        Self::ALL.iter().copied().find(|family| value.as_str() == Some(family.facts().name))
    };
    Origin, "an origin", |name, value| match value.as_str() {
        Some("first") => Some(Self::Initial),
        Some("filtered") => Some(Self::Filtered),
        Some("stationary") => Some(Self::Stationary),
        _ => Some(Self::Given(Read::read(name, value)?)),
    };
    Fields, "a list", |name, value| {
        shield::names(&value)?.map(|unread| Self { name, list: value, unread })
    };
    Vec<Fields>, "a list", |name, value| {
        let each = |list: List| list.values().map(|entry| Fields::read(name, entry)).collect();
        Option::<Result<Self>>::transpose(value.as_list().map(each))?
    };
}

macro_rules! choices {
    ($($type:ty { $($text:literal => $choice:ident),* })*) => {
        readers! {$($type, "one of its choices", |_, value| match value.as_str() {
            $(Some($text) => Some(Self::$choice),)*
            _ => None,
        };)*}
    };
}

choices! {
    Link { "logit" => Logit, "probit" => Probit, "log" => Log }
    Initial { "estimate" => Estimated, "stationary" => Stationary, "given" => Given }
    Given { "smoothed" => Smoothed, "filtered" => Filtered, "predicted" => Predicted }
    Algorithm { "auto" => Auto, "em" => Em, "direct" => Direct }
}

impl<T: Read> Read for Option<T> {
    fn read(name: &'static str, value: Robj) -> Result<Self> {
        (!value.is_null()).then(|| T::read(name, value)).transpose()
    }
}

impl Read for Series {
    fn read(name: &'static str, value: Robj) -> Result<Self> {
        let mut list = Fields::read(name, value)?;
        let mut series =
            Series::new(list.get("defaults")?, list.get("exposure")?, list.get("groups")?)?;
        if let Some(migrations) = list.get("migrations")? {
            series = series.with_migrations(migrations)?;
        }
        let rate_terms = list.get::<Option<_>>("rate_terms")?.unwrap_or(series.rate_terms.clone());
        let move_terms = list.get::<Option<_>>("move_terms")?.unwrap_or(series.move_terms.clone());
        list.finish(&["first", "periods", "calendar", "labels", "has_exposure", "design"])?;
        series.with_terms(rate_terms, move_terms)
    }
}

impl Read for Control {
    fn read(name: &'static str, value: Robj) -> Result<Self> {
        let mut list = Fields::read(name, value)?;
        let method = list.get::<Option<_>>("method")?.unwrap_or(Algorithm::Auto);
        let (starts, max_iter) = (list.get("starts")?, list.get("max_iter")?);
        let (tol, seed) = (list.get("tol")?, list.get("seed")?);
        list.finish(&["threads", "draws"]).map(|()| Self { method, starts, max_iter, tol, seed })
    }
}
