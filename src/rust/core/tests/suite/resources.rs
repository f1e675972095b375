//! Allocation, threads and cancellation.

use crate::cases::{case, Case};
use credithmm_core::error::Error;
use credithmm_core::hmm::fit;
use credithmm_core::job::{stream, Job};
use credithmm_core::markov::Posterior;
use credithmm_core::optimise::Control;
use credithmm_core::resample::{block_periods, bootstrap, Estimator, Scheme};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Tallying;

// SAFETY: each call goes straight to the system's allocator.
unsafe impl GlobalAlloc for Tallying {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        System.alloc(layout)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        System.dealloc(pointer, layout);
    }
}

#[global_allocator]
static ALLOCATOR: Tallying = Tallying;

#[test]
fn a_used_workspace_allocates_nothing() {
    for index in (0..48).filter(|index| index % 3 != 0) {
        let Case { spec, params, series } = case(index, 3, 500, &mut stream(15, index));
        let mut posterior = Posterior::default();
        posterior.update(&spec, &params, &series).unwrap();
        let before = ALLOCATIONS.get();
        posterior.update(&spec, &params, &series).unwrap();
        assert_eq!(ALLOCATIONS.get(), before);
    }
}

#[test]
fn threads_and_chunks_change_no_bit() {
    let Case { spec, params, series } = case(4, 3, 40, &mut stream(16, 0));
    let (job, control) = (&Job::default(), Control::default());
    let (model, start) = (Box::new(spec.clone()), Some(params.flatten()));
    let estimators = [Estimator { model, start, control, width: params.flatten().len() }];
    let replicates = |range| {
        let found = bootstrap(&series, &Scheme::Block(5.0), &estimators, (range, 7), job);
        found.unwrap().remove(0).draws.values
    };
    let search = || fit(&spec, &series, None, &control, job).unwrap().params;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    assert_eq!(pool.install(search), search());
    let in_chunks = [replicates(0..15), replicates(15..40)].concat();
    assert_eq!(pool.install(|| replicates(0..40)), in_chunks);
}

#[test]
fn threads_change_no_bit_of_a_long_series() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for index in [1, 17] {
        let Case { spec, params, series } = case(index, 3, 20_000, &mut stream(20, index));
        let pass = || {
            let mut posterior = Posterior::default();
            let loglik = posterior.update(&spec, &params, &series).unwrap();
            (loglik, posterior.smoothed, posterior.counts, posterior.pairs)
        };
        assert_eq!(pool.install(pass), pass());
    }
}

#[test]
fn a_cancelled_job_stops() {
    let Case { spec, series, .. } = case(1, 2, 40, &mut stream(17, 0));
    let job = Job::default();
    job.cancel();
    assert_eq!(fit(&spec, &series, None, &Control::default(), &job).unwrap_err(), Error::Cancelled);
}

#[test]
fn blocks_have_the_mean_length_asked_for() {
    let periods = block_periods(100_000, 8.0, &mut stream(18, 0));
    let joins = periods.windows(2).filter(|pair| pair[1] != (pair[0] + 1) % 100_000).count() as f64;
    assert!((joins - 12_500.0).abs() < 4.0 * (12_500.0_f64 * 7.0 / 8.0).sqrt());
}
