//! Large R vectors whose numbers lie outside R's heap.
//!
//! R makes room for a large vector by a full garbage collection, which takes longer
//! than filling it. These need none, and R treats them as any other: they are
//! changed, copied and saved as plain vectors, and freed once nothing holds them.

use crate::memory::unfilled;
use extendr_api::{GetSexp, Robj};
use extendr_ffi::{self as r, R_altrep_class_t, Rboolean, SEXP};
use std::ffi::c_void;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// R finds room for fewer numbers at little cost.
const FEWEST: usize = 2_000_000;

/// R does not count these numbers, so all such vectors together hold at most this many.
const MOST: usize = 64_000_000;

static HELD: AtomicUsize = AtomicUsize::new(0);

extern "C" {
    fn R_RunPendingFinalizers();
}

// SAFETY, throughout: R calls these on its own thread, and only on vectors from
// `large`. Such a vector keeps its pointer alive, which owns a boxed `Vec<f64>`.

unsafe fn numbers(vector: SEXP) -> *mut Vec<f64> {
    r::R_ExternalPtrAddr(r::R_altrep_data1(vector)).cast()
}

unsafe extern "C" fn length(vector: SEXP) -> isize {
    (*numbers(vector)).len() as isize
}

unsafe extern "C" fn to_write(vector: SEXP, _: Rboolean) -> *mut c_void {
    (*numbers(vector)).as_mut_ptr().cast()
}

unsafe extern "C" fn to_read(vector: SEXP) -> *const c_void {
    (*numbers(vector)).as_ptr().cast()
}

unsafe extern "C" fn free(pointer: SEXP) {
    let numbers = Box::from_raw(r::R_ExternalPtrAddr(pointer).cast::<Vec<f64>>());
    HELD.fetch_sub(numbers.len(), Relaxed);
}

thread_local!(static CLASS: R_altrep_class_t = unsafe {
    let (name, package) = (c"off_heap".as_ptr(), c"credithmm".as_ptr());
    let class = r::R_make_altreal_class(name, package, std::ptr::null_mut());
    r::R_set_altrep_Length_method(class, Some(length));
    r::R_set_altvec_Dataptr_method(class, Some(to_write));
    r::R_set_altvec_Dataptr_or_null_method(class, Some(to_read));
    class
});

/// An R vector of doubles with arbitrary contents, off the heap where that pays.
pub fn large(length: usize) -> Robj {
    if length < FEWEST {
        return unfilled(length);
    }
    // Otherwise R frees what its last collection found only some calls later.
    unsafe { R_RunPendingFinalizers() };
    if HELD.load(Relaxed) + length > MOST {
        return unfilled(length);
    }
    HELD.fetch_add(length, Relaxed);
    let numbers = Box::into_raw(Box::new(vec![0.0_f64; length]));
    unsafe {
        let nothing = r::R_NilValue;
        let pointer = Robj::from_sexp(r::R_MakeExternalPtr(numbers.cast(), nothing, nothing));
        r::R_RegisterCFinalizerEx(pointer.get(), Some(free), Rboolean::FALSE);
        Robj::from_sexp(r::R_new_altrep(CLASS.with(|class| *class), pointer.get(), nothing))
    }
}
