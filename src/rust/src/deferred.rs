//! R vectors that are computed when they are first read.
//!
//! R treats one as any other: it is changed, copied and saved as a plain vector.

use crate::memory::unprotected;
use credithmm_core::error::Result;
use extendr_api::{GetSexp, Robj};
use extendr_ffi::{self as r, R_altrep_class_t, Rboolean, SEXP};
use std::ffi::c_void;
use std::panic::{catch_unwind, AssertUnwindSafe};

type Fill = Box<dyn Fn(&mut [f64]) -> Result<()>>;

struct Recipe {
    length: usize,
    /// Dropped once it has run, with all that it holds.
    fill: Option<Fill>,
}

// SAFETY, throughout: R calls these on its own thread, and only on vectors from
// `deferred`. The first datum of such a vector is a pointer that owns its recipe.
// The second holds its numbers, once the recipe has run.

unsafe fn recipe<'a>(vector: SEXP) -> &'a mut Recipe {
    &mut *r::R_ExternalPtrAddr(r::R_altrep_data1(vector)).cast()
}

unsafe extern "C" fn length(vector: SEXP) -> isize {
    recipe(vector).length as isize
}

// An R error jumps out of this, so it holds nothing that must be dropped.
unsafe extern "C" fn numbers(vector: SEXP, _: Rboolean) -> *mut c_void {
    let recipe = recipe(vector);
    if let Some(fill) = &recipe.fill {
        r::R_set_altrep_data2(vector, unprotected(recipe.length));
        let cells =
            std::slice::from_raw_parts_mut(r::REAL(r::R_altrep_data2(vector)), recipe.length);
        if !catch_unwind(AssertUnwindSafe(|| fill(cells).is_ok())).unwrap_or(false) {
            r::Rf_error(c"credithmm could not compute this array. Please report this.".as_ptr());
        }
        recipe.fill = None;
    }
    r::REAL(r::R_altrep_data2(vector)).cast()
}

unsafe extern "C" fn numbers_if_known(vector: SEXP) -> *const c_void {
    match recipe(vector).fill {
        Some(_) => std::ptr::null(),
        None => numbers(vector, Rboolean::FALSE),
    }
}

unsafe extern "C" fn free(pointer: SEXP) {
    drop(Box::from_raw(r::R_ExternalPtrAddr(pointer).cast::<Recipe>()));
}

thread_local!(static CLASS: R_altrep_class_t = unsafe {
    let (name, package) = (c"deferred".as_ptr(), c"credithmm".as_ptr());
    let class = r::R_make_altreal_class(name, package, std::ptr::null_mut());
    r::R_set_altrep_Length_method(class, Some(length));
    r::R_set_altvec_Dataptr_method(class, Some(numbers));
    r::R_set_altvec_Dataptr_or_null_method(class, Some(numbers_if_known));
    class
});

/// `fill` must write every entry, and must not call R.
pub fn deferred(length: usize, fill: impl Fn(&mut [f64]) -> Result<()> + 'static) -> Robj {
    let recipe = Box::into_raw(Box::new(Recipe { length, fill: Some(Box::new(fill)) }));
    unsafe {
        let nothing = r::R_NilValue;
        let pointer = Robj::from_sexp(r::R_MakeExternalPtr(recipe.cast(), nothing, nothing));
        r::R_RegisterCFinalizerEx(pointer.get(), Some(free), Rboolean::FALSE);
        Robj::from_sexp(r::R_new_altrep(CLASS.with(|class| *class), pointer.get(), nothing))
    }
}
