//! The one guard around every task: errors are values, panics are caught, and long work
//! runs on threads of its own while R's thread watches for Ctrl-C.

use crate::convert::{Fields, Read};
use crate::{output::Output, shield};
use credithmm_core::error::{Error, Result};
use credithmm_core::job::{Job, LONG};
use extendr_api::Robj;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::Duration;

/// Makes each function a task. R gives its arguments by name, in one list, and each is read
/// as its type. `core()` adds `workers` for the tasks that ask.
macro_rules! tasks {
    (mod $module:ident; $(
        $(#[$doc:meta])* fn $task:ident($($name:ident: $type:ty),* $(,)?) -> $out:ty $body:block
    )*) => {
        $($(#[$doc])* #[extendr_api::extendr] fn $task(args: extendr_api::Robj) -> extendr_api::Robj {
            #[allow(clippy::too_many_arguments)] // R gives them by name
            fn task($($name: $type),*) -> $out $body
            $crate::guard::guard(stringify!($task), args, |mut _args| {
                $(let $name = _args.get(stringify!($name))?;)*
                _args.finish(&["workers"])?;
                task($($name),*).map(Into::into)
            })
        })*
        extendr_api::extendr_module! { mod $module; $(fn $task;)* }
    };
}
pub(crate) use tasks;

/// Returns `list(value)`, or `list(NULL, class, message)` on failure, or `NULL` if R has a
/// jump to resume.
pub fn guard(name: &'static str, args: Robj, task: fn(Fields) -> Result<Output>) -> Robj {
    // The hook is this library's own. R prints the failure, once.
    static QUIET: std::sync::Once = std::sync::Once::new();
    QUIET.call_once(|| panic::set_hook(Box::new(|_| ())));
    let run = AssertUnwindSafe(|| task(Read::read(name, args)?));
    let result = panic::catch_unwind(run).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied());
        Err(Error::Internal(text.unwrap_or("no reason given").into()))
    });
    let reply = match result {
        Ok(value) => vec![value],
        Err(error) => vec![().into(), class(&error).into(), vec![error.to_string()].into()],
    };
    let reply = shield::make(Output::List(reply));
    shield::JUMPED.set(false);
    reply.unwrap_or_else(|_| ().into())
}

fn class(error: &Error) -> &'static str {
    match error {
        Error::Input(_) => "data",
        Error::Limit(_) => "limit",
        Error::Impossible(_) => "impossible",
        Error::Reducible => "reducible",
        Error::Numerical(_) => "numerical",
        Error::Unsupported(_) => "not_meaningful",
        // Only a jump cancels, and then R resumes it instead.
        Error::Internal(_) | Error::Cancelled => "internal",
    }
}

/// Two R functions: `threads` gives their number, and `tick` takes the progress.
pub struct Workers(pub Robj);

impl Workers {
    pub fn run<T: Send>(self, work: impl FnOnce(&Job) -> Result<T> + Send) -> Result<T> {
        self.run_unless(false, work)
    }

    /// Work that is `brief` stays on R's thread if there is only one.
    fn run_unless<T: Send>(
        self,
        brief: bool,
        work: impl FnOnce(&Job) -> Result<T> + Send,
    ) -> Result<T> {
        let mut functions = Fields::read("workers", self.0)?;
        let threads = usize::read("threads", shield::call(&functions.get("threads")?, 0.0)?)?;
        if brief && threads == 1 {
            return work(&Job::default());
        }
        let tick = functions.get("tick")?;
        // A pool lives for one call alone, so a forked process inherits no threads.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.max(1)).build();
        let refused = |why| Error::Limit(format!("{threads} threads could not be started: {why}."));
        let (job, (sender, receiver)) = (&Job::default(), channel());
        // The scope waits for the work. A worker's panic drops the sender, and is passed on.
        pool.map_err(refused)?.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work(job))));
            loop {
                match receiver.recv_timeout(Duration::from_millis(100)) {
                    Err(RecvTimeoutError::Timeout) => {
                        shield::call(&tick, job.done() as f64).inspect_err(|_| job.cancel())?
                    }
                    result => return result.unwrap_or(Err(Error::Cancelled)),
                };
            }
        })
    }

    /// For work on one series that takes at most `per_period` multiply-adds. What surely
    /// ends within a second is spared the threads' cost.
    pub fn run_if_long<T: Send>(
        self,
        periods: usize,
        per_period: usize,
        work: impl FnOnce(&Job) -> Result<T> + Send,
    ) -> Result<T> {
        let cost = periods.saturating_mul(per_period);
        if periods <= LONG && cost < 50_000_000 {
            return work(&Job::default());
        }
        self.run_unless(cost < 10_000_000, work)
    }
}

tasks!(
    mod guard;

    /// The cores that this process may use, within any quota.
    fn cores() -> Result<usize> {
        Ok(std::thread::available_parallelism().map_or(1, usize::from))
    }
);
