//! Converts between R and the core. Each task is a function that R reaches through `core()`.

mod auto;
mod compat;
mod convert;
mod delimited;
mod distribution;
mod estimates;
mod factor;
mod forecast;
mod guard;
mod hierarchy;
mod hmm;
mod interactive;
mod kinds;
mod loss;
mod migration;
mod output;
mod shield;
mod validation;

extendr_api::extendr_module! {
    mod credithmm;
    use auto; use compat; use delimited; use distribution; use estimates; use factor; use forecast;
    use guard; use hierarchy; use hmm; use interactive; use loss; use migration; use validation;
}
