//! Converts between R and the core. R reaches everything through one entry
//! point, which returns errors as values and lets no panic through.

mod args;
mod auto;
mod compat;
mod dthmm;
mod factor;
mod forecast;
mod interactive;
mod models;
mod output;
mod parts;
mod regimes;
mod resample;
mod shield;
mod value;
mod watch;

use args::Args;
use credithmm_core::error::{Error, Result};
use extendr_api::{extendr, extendr_module, Robj};
use output::Output;
use std::panic::{self, AssertUnwindSafe};
use value::Value;

fn route(task: &str, args: &Robj) -> Result<Output> {
    let args = &Args::of(Value::of(args)).ok_or(Error::Input("A task takes a list.".into()))?;
    match task {
        "ar_fit" => factor::fit(args),
        "ar_long_run" => factor::long_run(args),
        "ar_paths" => factor::paths(args),
        "auto_learn" => auto::learn(args),
        "auto_rates" => auto::rates(args),
        "bootstrap" => resample::bootstrap(args),
        "chain_moments" => regimes::moments(args),
        "chain_power" => regimes::power(args),
        "chain_stationary" => regimes::stationary(args),
        "compat_baum_welch" => compat::on_model(args, compat::baum_welch),
        "compat_estep" => compat::on_model(args, compat::estep),
        "compat_forwardback" => compat::on_model(args, compat::forwardback),
        "compat_loglik" => compat::on_model(args, compat::loglik),
        "compat_viterbi" => compat::on_model(args, compat::viterbi),
        "cores" => Ok(watch::cores()),
        "forecast" => forecast::distributions(args),
        "hmm_fit" => regimes::fit(args),
        "hmm_moves" => regimes::moves(args),
        "hmm_rates" => regimes::rates(args),
        "hmm_states" => regimes::states(args),
        "hmm_viterbi" => regimes::viterbi(args),
        "ihmm_bet" => interactive::bet(args),
        "ihmm_bilevel" => interactive::bilevel(args),
        "ihmm_states" => interactive::states(args),
        "ihmm_weights" => interactive::weights(args),
        "one_step" => forecast::one_step(args),
        "segments" => resample::segments(args),
        "simulate" => forecast::paths(args),
        "static_mixture" => compat::static_mixture(args),
        "uniforms" => forecast::uniforms(args),
        _ => Err(Error::Input(format!("There is no task `{task}`."))),
    }
}

/// The name under which R classes an error.
fn kind(error: &Error) -> &'static str {
    match error {
        Error::Input(_) => "data",
        Error::Limit(_) => "limit",
        Error::Impossible(_) => "impossible",
        Error::Reducible => "reducible",
        Error::Numerical(_) => "numerical",
        Error::Cancelled => "cancelled",
    }
}

/// Returns `list(value)`, or `list(NULL, kind, message)` on failure, or `NULL` if R
/// has a jump to resume.
#[extendr]
fn run_core(task: &str, args: Robj) -> Robj {
    // The hook is this library's own. R prints the failure, once.
    static QUIET: std::sync::Once = std::sync::Once::new();
    QUIET.call_once(|| panic::set_hook(Box::new(|_| ())));
    let failure = |kind: &str, text: &str| Output::List(vec![().into(), kind.into(), text.into()]);
    let reply = match panic::catch_unwind(AssertUnwindSafe(|| route(task, &args))) {
        Ok(Ok(value)) => Output::List(vec![value]),
        Ok(Err(error)) => failure(kind(&error), &error.to_string()),
        Err(payload) => {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied());
            let text = text.unwrap_or("no reason given");
            failure("internal", &format!("The core failed: {text}. Please report this."))
        }
    };
    let reply = reply.into_r();
    shield::JUMPED.set(false);
    reply.unwrap_or_else(|_| ().into())
}

extendr_module! {
    mod credithmm;
    fn run_core;
}
