//! Runs long work on threads of its own, while R's thread watches for Ctrl-C.

use crate::args::Args;
use crate::{output::Output, shield};
use credithmm_core::error::{Error, Result};
use credithmm_core::job::{Job, LONG};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::Duration;

pub fn threads(args: &Args) -> Result<usize> {
    Ok(args.optional("threads", Args::count)?.unwrap_or(1).max(1))
}

/// A pool lives for one call alone, so a forked process inherits no threads.
pub fn pool(threads: usize) -> Result<ThreadPool> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Limit(format!("{threads} threads could not be started: {error}.")))
}

/// `args` holds `threads`, and `tick`: an R function that takes the progress.
pub fn watched<T: Send>(args: &Args, work: impl FnOnce(&Job) -> Result<T> + Send) -> Result<T> {
    let pool = pool(threads(args)?)?;
    let tick = args.get("tick").map(|tick| tick.owned());
    let job = &Job::default();
    let (sender, receiver) = channel();
    let mut stopped = false;
    // A worker's panic drops the sender, and the scope then passes the panic on.
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(work(job))));
        loop {
            match receiver.recv_timeout(Duration::from_millis(100)) {
                Ok(result) if !stopped => return result,
                Ok(_) | Err(RecvTimeoutError::Disconnected) => return Err(Error::Cancelled),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Some(tick) = tick.as_ref().filter(|_| !stopped) {
                stopped = shield::call(tick, job.done() as f64).is_err();
                if stopped {
                    job.cancel();
                }
            }
        }
    })
}

/// As [`watched`], for work on one series that takes at most `per_period`
/// multiply-adds. What surely ends within a second is spared the threads' cost.
pub fn watched_if_long<T: Send>(
    args: &Args,
    periods: usize,
    per_period: usize,
    work: impl FnOnce(&Job) -> Result<T> + Send,
) -> Result<T> {
    if periods <= LONG && periods.saturating_mul(per_period) < 50_000_000 {
        return work(&Job::default());
    }
    watched(args, work)
}

/// The cores that this process may use, within any quota.
pub fn cores() -> Output {
    (std::thread::available_parallelism().map_or(1, usize::from) as f64).into()
}
