//! Cancellation, progress and threads.

use crate::error::{Error, Result};
use rand::{Rng, SeedableRng};
use rayon::prelude::*;
use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Threads are worth their cost on more periods than this.
pub const LONG: usize = 8000;

pub type Random = rand_chacha::ChaCha8Rng;

/// Each task draws from its own stream, so results do not depend on who runs it.
pub fn stream(seed: u64, task: usize) -> Random {
    let mut random = Random::seed_from_u64(seed);
    random.set_stream(task as u64);
    random
}

/// Draws strictly between zero and one.
pub fn uniforms(seed: u64, count: usize) -> Vec<f64> {
    stream(seed, 0).sample_iter(rand::distr::Open01).take(count).collect()
}

// Set within one of so many tasks that no thread is idle. Sharing it further only costs.
thread_local!(static CROWDED: Cell<bool> = const { Cell::new(false) });

/// Work runs in parallel only inside a rayon pool that the caller made. The
/// global pool is never touched, since it hangs in a forked process.
fn is_pooled() -> bool {
    rayon::current_thread_index().is_some() && !CROWDED.get()
}

/// The results of `task` on each of the `parts` of so many `periods`, in order.
pub fn share_out<P: Send, T: Send>(
    periods: usize,
    parts: Vec<P>,
    task: impl Fn(P) -> T + Sync,
) -> Vec<T> {
    if periods > LONG && is_pooled() {
        parts.into_par_iter().map(&task).collect()
    } else {
        parts.into_iter().map(task).collect()
    }
}

/// Two tasks, side by side where there are threads.
pub fn both<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if is_pooled() {
        rayon::join(a, b)
    } else {
        (a(), b())
    }
}

/// Merges what `leaf` finds in each stretch of `cells`. The stretches fit the cache,
/// and do not depend on the number of threads that share them.
pub fn by_stretch<T: Send>(
    cells: Range<usize>,
    leaf: &(impl Fn(Range<usize>) -> T + Sync),
    merge: fn(T, T) -> T,
) -> T {
    if cells.len() <= LONG {
        return leaf(cells);
    }
    let middle = cells.start + cells.len() / 2;
    let (early, late) = both(
        || by_stretch(cells.start..middle, leaf, merge),
        || by_stretch(middle..cells.end, leaf, merge),
    );
    merge(early, late)
}

/// Shared between the workers and whoever watches them.
#[derive(Default)]
pub struct Job {
    cancelled: AtomicBool,
    done: AtomicUsize,
}

impl Job {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            return Err(Error::Cancelled);
        }
        Ok(())
    }

    pub fn advance(&self) {
        self.done.fetch_add(1, Relaxed);
    }

    pub fn done(&self) -> usize {
        self.done.load(Relaxed)
    }

    /// Runs `task` for `0..count` and returns the results in order.
    pub fn map<T: Send>(
        &self,
        count: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.map_with(count, || (), |_, index| task(index))
    }

    /// As [`Job::map`], with a workspace that neighbouring tasks reuse.
    pub fn map_with<W, T: Send>(
        &self,
        count: usize,
        workspace: impl Fn() -> W + Sync,
        task: impl Fn(&mut W, usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let run = |work: &mut W, index: usize| self.check().and_then(|()| task(work, index));
        if count > 1 && is_pooled() {
            let crowded = count >= 16 * rayon::current_num_threads();
            let tasks = (0..count).into_par_iter().with_max_len(count.isqrt().div_ceil(4));
            let run = |work: &mut W, index: usize| {
                CROWDED.set(crowded);
                let result = run(work, index);
                CROWDED.set(false);
                result
            };
            tasks.map_init(&workspace, run).collect()
        } else {
            let mut work = workspace();
            (0..count).map(|index| run(&mut work, index)).collect()
        }
    }
}
