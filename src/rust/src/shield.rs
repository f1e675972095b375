//! Every call into R that can fail, and all the `unsafe` of the package.
//!
//! R leaves a failed call by a long jump, which would skip Rust's destructors. Here
//! a jump is stopped, and becomes [`Error::Cancelled`]. R resumes it after the task.

use crate::output::Output;
use credithmm_core::error::{Error, Result};
use extendr_api::{GetSexp, Length, Rinternals, Robj};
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
fn shielded<F: FnMut() -> SEXP>(mut call: F) -> Result<Robj> {
    extern "C" fn run<F: FnMut() -> SEXP>(call: *mut c_void) -> SEXP {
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

// SAFETY, from here on: an `Robj` keeps its value alive, a new value is protected or
// stored before R allocates again, and R checks types and positions itself.

/// `cells` must be R's accessor for `kind`.
unsafe fn vector<T>(
    (kind, cells): (SEXPTYPE, unsafe extern "C" fn(SEXP) -> *mut T),
    values: impl ExactSizeIterator<Item = T>,
) -> SEXP {
    let length = values.len();
    let vector = r::Rf_allocVector(kind, length as isize);
    let first = cells(vector);
    (0..length).zip(values).for_each(|(k, value)| first.add(k).write(value));
    vector
}

unsafe fn strings<'a>(length: usize, text: impl Fn(usize) -> Option<&'a str>) -> SEXP {
    let vector = r::Rf_protect(r::Rf_allocVector(SEXPTYPE::STRSXP, length as isize));
    for k in 0..length {
        let entry = text(k).map_or(r::R_NaString, |text| {
            r::Rf_mkCharLenCE(text.as_ptr().cast(), text.len() as i32, r::cetype_t::CE_UTF8)
        });
        r::SET_STRING_ELT(vector, k as isize, entry);
    }
    r::Rf_unprotect(1);
    vector
}

unsafe fn list(entries: &mut [Output]) -> SEXP {
    let list = r::Rf_protect(r::Rf_allocVector(SEXPTYPE::VECSXP, entries.len() as isize));
    for (k, entry) in (0..).zip(entries) {
        r::SET_VECTOR_ELT(list, k, build(entry));
        // Its memory is free for the next.
        *entry = Output::List(vec![]);
    }
    r::Rf_unprotect(1);
    list
}

unsafe fn with_attribute(owner: SEXP, name: SEXP, value: impl Fn() -> SEXP) -> SEXP {
    r::Rf_protect(owner);
    r::Rf_setAttrib(owner, name, r::Rf_protect(value()));
    r::Rf_unprotect(2);
    owner
}

unsafe fn build(output: &mut Output) -> SEXP {
    const REALS: (SEXPTYPE, unsafe extern "C" fn(SEXP) -> *mut f64) = (SEXPTYPE::REALSXP, r::REAL);
    match output {
        Output::Numbers(values) => vector(REALS, values.iter().copied()),
        Output::Integers(values) => vector((SEXPTYPE::INTSXP, r::INTEGER), values.iter().copied()),
        Output::Flags(flags) => {
            vector((SEXPTYPE::LGLSXP, r::LOGICAL), flags.iter().map(|x| i32::from(*x)))
        }
        Output::Texts(texts) => strings(texts.len(), |k| Some(&texts[k])),
        Output::List(entries) => list(entries),
        Output::Record(names, entries) => with_attribute(list(entries), r::R_NamesSymbol, || {
            strings(names.len(), |k| Some(names[k]))
        }),
        Output::Array(values, dim) => with_attribute(build(values), r::R_DimSymbol, || {
            vector(REALS, dim.iter().map(|x| *x as f64))
        }),
        Output::Made(value) => value.get(),
    }
}

/// The R value of `output`. It is made in one go, since each `Robj` costs more than a
/// short vector does.
pub fn make(mut output: Output) -> Result<Robj> {
    shielded(|| unsafe { build(&mut output) })
}

/// `None` is NA. `text` must not panic.
pub fn optional_texts<'a>(length: usize, text: impl Fn(usize) -> Option<&'a str>) -> Result<Robj> {
    shielded(|| unsafe { strings(length, &text) })
}

/// States as R numbers them.
pub fn states(path: &[u8]) -> Result<Robj> {
    let states = || path.iter().map(|state| i32::from(*state) + 1);
    shielded(|| unsafe { vector((SEXPTYPE::INTSXP, r::INTEGER), states()) })
}

/// Vectors of zeros. What holds a value during a collection makes it outlive its use, so no
/// `Robj` holds them until all are made. Put the longest first.
pub fn zeros<const N: usize>(lengths: [usize; N]) -> Result<[Robj; N]> {
    let list = shielded(|| unsafe {
        let new = |length| r::Rf_protect(r::Rf_allocVector(SEXPTYPE::REALSXP, length as isize));
        let vectors = lengths.map(new);
        let cells: [_; N] = std::array::from_fn(|k| (r::REAL(vectors[k]), lengths[k]));
        #[cfg(target_os = "linux")]
        map_at_once(&cells);
        cells.iter().for_each(|(first, length)| first.write_bytes(0, *length));
        let list = r::Rf_allocVector(SEXPTYPE::VECSXP, N as isize);
        (0..).zip(vectors).for_each(|(k, own)| _ = r::SET_VECTOR_ELT(list, k, own));
        r::Rf_unprotect(N as i32);
        list
    })?;
    Ok(std::array::from_fn(|k| entry(&list, k).unwrap_or_default()))
}

/// Fresh memory takes longer to map page by page than to fill. This is only advice on the
/// pages that hold the `cells`. It changes no value, and the system may decline it.
#[cfg(target_os = "linux")]
unsafe fn map_at_once(cells: &[(*mut f64, usize)]) {
    const LONG: usize = 1 << 18;
    for advice in [libc::MADV_HUGEPAGE, libc::MADV_POPULATE_WRITE] {
        for (first, length) in cells.iter().filter(|(_, length)| *length >= LONG) {
            let before = first.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(first.wrapping_byte_sub(before).cast(), before + 8 * length, advice);
        }
    }
}

/// The names of a list, which live as long as it does. `None` if it is no list.
pub fn names(list: &Robj) -> Result<Option<Vec<Option<&'static str>>>> {
    if !list.is_list() {
        return Ok(None);
    }
    let names = unsafe { r::Rf_getAttrib(list.get(), r::R_NamesSymbol) };
    if unsafe { r::ALTREP(names) } != 0 {
        expand(&unsafe { Robj::from_sexp(names) })?;
    }
    let name = |k: usize| match unsafe { r::TYPEOF(names) } {
        SEXPTYPE::STRSXP => unsafe { CStr::from_ptr(r::R_CHAR(r::STRING_ELT(names, k as isize))) },
        _ => c"",
    };
    Ok(Some((0..list.len()).map(|k| Some(name(k).to_str().unwrap_or("?"))).collect()))
}

pub fn entry(list: &Robj, at: usize) -> Option<Robj> {
    (list.is_list() && at < list.len())
        .then(|| unsafe { Robj::from_sexp(r::VECTOR_ELT(list.get(), at as isize)) })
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
