//! Large buffers. On a long series, touching fresh memory four kilobytes at a
//! time costs more than the arithmetic, so Linux is asked for huge pages.

use extendr_api::Robj;
use extendr_ffi::{Rf_allocVector, REAL, SEXP, SEXPTYPE};
use std::alloc::{GlobalAlloc, Layout, System};

#[cfg(target_os = "linux")]
fn prefer_huge_pages(start: *mut u8, bytes: usize) -> *mut u8 {
    const HUGE: usize = 2 << 20;
    if bytes >= 2 * HUGE && !start.is_null() {
        let skip = start.align_offset(HUGE);
        // SAFETY: the range lies inside the allocation, and advice changes no contents.
        unsafe {
            libc::madvise(start.add(skip).cast(), (bytes - skip) / HUGE * HUGE, libc::MADV_HUGEPAGE)
        };
    }
    start
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(start: *mut u8, _bytes: usize) -> *mut u8 {
    start
}

struct Advised;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Advised {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        prefer_huge_pages(System.alloc(layout), layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        prefer_huge_pages(System.alloc_zeroed(layout), layout.size())
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        System.realloc(start, layout, bytes)
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        System.dealloc(start, layout);
    }
}

#[global_allocator]
static ALLOCATOR: Advised = Advised;

/// An R vector of doubles with arbitrary contents. extendr's own are zeroed,
/// which touches every page before advice can be given.
pub fn unfilled(length: usize) -> Robj {
    // SAFETY: this is R's own thread, and `from_sexp` protects the new vector.
    unsafe { Robj::from_sexp(unprotected(length)) }
}

/// As [`unfilled`]. Call it on R's thread, and protect the result before R allocates.
pub unsafe fn unprotected(length: usize) -> SEXP {
    let vector = Rf_allocVector(SEXPTYPE::REALSXP, length as isize);
    prefer_huge_pages(REAL(vector).cast(), 8 * length);
    vector
}
