//! A view of an R value that a call was given.
//!
//! R keeps a call's arguments alive, so a view needs no protection. extendr gives
//! every value some, which takes longer than a short likelihood.

use extendr_api::{GetSexp, Robj};
use extendr_ffi::{self as r, SEXP, SEXPTYPE};
use std::borrow::Cow;
use std::ffi::CStr;
use std::marker::PhantomData;
use std::slice;

/// Not `Send`, so it stays on R's thread.
#[derive(Clone, Copy)]
pub struct Value<'a>(SEXP, PhantomData<&'a Robj>);

// SAFETY, throughout: the value is part of one that outlives 'a, and each accessor
// is called only on the type that it is for, within the value's length.
impl<'a> Value<'a> {
    pub fn of(whole: &'a Robj) -> Self {
        Self(unsafe { whole.get() }, PhantomData)
    }

    pub fn owned(self) -> Robj {
        unsafe { Robj::from_sexp(self.0) }
    }

    fn is(self, kind: SEXPTYPE) -> bool {
        unsafe { r::TYPEOF(self.0) == kind }
    }

    fn is_readable(self) -> bool {
        (unsafe { r::ALTREP(self.0) }) == 0 || crate::shield::expand(&self.owned()).is_ok()
    }

    pub fn is_null(self) -> bool {
        self.is(SEXPTYPE::NILSXP)
    }

    pub fn len(self) -> usize {
        unsafe { r::Rf_xlength(self.0) as usize }
    }

    fn attribute(self, symbol: SEXP) -> Self {
        Self(unsafe { r::Rf_getAttrib(self.0, symbol) }, PhantomData)
    }

    /// Empty without that attribute.
    pub fn dim(self) -> &'a [i32] {
        self.attribute(unsafe { r::R_DimSymbol }).integers().unwrap_or_default()
    }

    pub fn classes(self) -> impl Iterator<Item = &'a str> {
        self.attribute(unsafe { r::R_ClassSymbol }).texts()
    }

    fn cells<T>(self, kind: SEXPTYPE, start: impl Fn(SEXP) -> *const T) -> Option<&'a [T]> {
        (self.is(kind) && self.is_readable()).then(|| match self.len() {
            0 => &[],
            length => unsafe { slice::from_raw_parts(start(self.0), length) },
        })
    }

    fn integers(self) -> Option<&'a [i32]> {
        self.cells(SEXPTYPE::INTSXP, |x| unsafe { r::INTEGER(x) })
    }

    /// NA becomes NaN.
    pub fn numbers(self) -> Option<Cow<'a, [f64]>> {
        let real = |&x: &i32| if x == i32::MIN { f64::NAN } else { f64::from(x) };
        let whole = || Some(self.integers()?.iter().map(real).collect());
        let reals = self.cells(SEXPTYPE::REALSXP, |x| unsafe { r::REAL(x) });
        reals.map(Cow::Borrowed).or_else(whole).filter(|_| !self.classes().any(|x| x == "factor"))
    }

    pub fn flag(self) -> Option<bool> {
        match self.cells(SEXPTYPE::LGLSXP, |x| unsafe { r::LOGICAL(x) })? {
            [flag] if *flag != i32::MIN => Some(*flag != 0),
            _ => None,
        }
    }

    /// Text that is not UTF-8 reads as empty.
    fn texts(self) -> impl Iterator<Item = &'a str> {
        (0..if self.is(SEXPTYPE::STRSXP) && self.is_readable() { self.len() } else { 0 }).map(
            move |k| {
                let text = unsafe { CStr::from_ptr(r::R_CHAR(r::STRING_ELT(self.0, k as isize))) };
                text.to_str().unwrap_or_default()
            },
        )
    }

    pub fn text(self) -> Option<&'a str> {
        self.texts().next().filter(|_| self.len() == 1)
    }

    /// The entries of a list, each with its name or an empty one.
    pub fn entries(self) -> Option<Vec<(&'a str, Self)>> {
        self.is(SEXPTYPE::VECSXP).then(|| {
            let mut names = self.attribute(unsafe { r::R_NamesSymbol }).texts();
            let entry = |k: usize| Self(unsafe { r::VECTOR_ELT(self.0, k as isize) }, PhantomData);
            (0..self.len()).map(|k| (names.next().unwrap_or_default(), entry(k))).collect()
        })
    }
}
