//! Every call into R that can fail, and all the `unsafe` of the package.
//!
//! R leaves a failed call by a long jump, which would skip Rust's destructors. Here
//! a jump is stopped, and becomes [`Error::Cancelled`]. R resumes it after the task.

use credithmm_core::error::{Error, Result};
use extendr_api::{GetSexp, Rinternals, Robj};
use extendr_ffi::{self as r, SEXP, SEXPTYPE};
use std::cell::Cell;
use std::ffi::{c_void, CStr};

// A `SEXP` is an opaque pointer.
#[allow(improper_ctypes)]
extern "C" {
    /// In `entrypoint.c`.
    fn credithmm_shielded(call: extern "C" fn(*mut c_void) -> SEXP, data: *mut c_void) -> SEXP;
    fn Rf_ScalarReal(value: f64) -> SEXP;
    fn Rf_lang2(function: SEXP, argument: SEXP) -> SEXP;
    fn Rf_eval(call: SEXP, environment: SEXP) -> SEXP;
}

// Set from a stopped jump to the end of its task. R is not called meanwhile.
thread_local!(pub static JUMPED: Cell<bool> = const { Cell::new(false) });

/// A jump skips the frame of `call`, which must hold nothing to drop, and not panic.
fn shielded<F: Fn() -> SEXP>(mut call: F) -> Result<Robj> {
    extern "C" fn run<F: Fn() -> SEXP>(call: *mut c_void) -> SEXP {
        // SAFETY: this is the pointer given below, whose closure is still alive.
        unsafe { (*call.cast::<F>())() }
    }
    if !JUMPED.get() {
        // SAFETY: tasks call R on its own thread alone, and `from_sexp` protects the value.
        match unsafe { credithmm_shielded(run::<F>, (&raw mut call).cast()) } {
            value if value.is_null() => JUMPED.set(true),
            value => return Ok(unsafe { Robj::from_sexp(value) }),
        }
    }
    Err(Error::Cancelled)
}

/// A vector with each of its cells set by `fill`, from its position.
fn filled<T>(
    (kind, cells): (SEXPTYPE, unsafe extern "C" fn(SEXP) -> *mut T),
    length: usize,
    fill: impl Fn(usize) -> T,
) -> Result<Robj> {
    // SAFETY: `cells` is R's accessor for `kind`, and gives `length` of them.
    let vector = shielded(|| unsafe { r::Rf_allocVector(kind, length as isize) })?;
    let first = unsafe { cells(vector.get()) };
    (0..length).for_each(|k| unsafe { first.add(k).write(fill(k)) });
    Ok(vector)
}

pub fn numbers(length: usize, fill: impl Fn(usize) -> f64) -> Result<Robj> {
    filled((SEXPTYPE::REALSXP, r::REAL), length, fill)
}

pub fn integers(values: &[i32]) -> Result<Robj> {
    filled((SEXPTYPE::INTSXP, r::INTEGER), values.len(), |k| values[k])
}

pub fn flags(values: &[bool]) -> Result<Robj> {
    filled((SEXPTYPE::LGLSXP, r::LOGICAL), values.len(), |k| i32::from(values[k]))
}

// SAFETY, from here on: an `Robj` keeps its value alive, a new value is protected or
// stored before R allocates again, and R checks types and positions itself.

pub fn texts(texts: &[impl AsRef<str>]) -> Result<Robj> {
    optional_texts(texts.len(), |k| Some(texts[k].as_ref()))
}

/// `None` is NA. `text` must not panic.
pub fn optional_texts<'a>(length: usize, text: impl Fn(usize) -> Option<&'a str>) -> Result<Robj> {
    shielded(|| unsafe {
        let vector = r::Rf_protect(r::Rf_allocVector(SEXPTYPE::STRSXP, length as isize));
        for k in 0..length {
            let entry = text(k).map_or(r::R_NaString, |text| {
                r::Rf_mkCharLenCE(text.as_ptr().cast(), text.len() as i32, r::cetype_t::CE_UTF8)
            });
            r::SET_STRING_ELT(vector, k as isize, entry);
        }
        r::Rf_unprotect(1);
        vector
    })
}

pub fn list(entries: &[Robj]) -> Result<Robj> {
    shielded(|| unsafe {
        let list = r::Rf_allocVector(SEXPTYPE::VECSXP, entries.len() as isize);
        (0..).zip(entries).for_each(|(k, entry)| _ = r::SET_VECTOR_ELT(list, k, entry.get()));
        list
    })
}

pub fn with_attribute(owner: Robj, name: &CStr, value: Robj) -> Result<Robj> {
    shielded(|| unsafe { r::Rf_setAttrib(owner.get(), r::Rf_install(name.as_ptr()), value.get()) })
        .map(|_| owner)
}

pub fn call(function: &Robj, argument: f64) -> Result<Robj> {
    shielded(|| unsafe {
        let call = r::Rf_protect(Rf_lang2(function.get(), Rf_ScalarReal(argument)));
        let value = Rf_eval(call, r::R_GlobalEnv);
        r::Rf_unprotect(1);
        value
    })
}

/// Has R write out a compact vector such as `1:n`, after which reading it cannot fail.
pub fn expand(value: &Robj) -> Result<()> {
    if value.is_altrep() && value.is_vector_atomic() {
        shielded(|| unsafe {
            r::DATAPTR_RO(value.get());
            value.get()
        })?;
    }
    Ok(())
}
