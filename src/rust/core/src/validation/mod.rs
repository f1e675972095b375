//! Upper bounds and tests of a PD, when defaults share a cycle.
//!
//! In the one-factor Gaussian model a period's rate is `Phi((c + sqrt(rho) z) / sqrt(1 - rho))`,
//! where `c` is the PD's probit, its *threshold*, and `z` is standard normal. At most `d` of `n`
//! obligors default exactly when the rate stays below the `(d + 1)`th smallest of `n` uniform
//! draws. Every tail here is found through that order statistic, so its cost does not grow with `n`.

mod bound;
mod cycle;
mod gaussian;
mod hazard;
mod inversion;
mod test;

pub use bound::upper_bound;
pub use cycle::Cycle;
pub use test::{test_fitted, test_gaussian, Verdict};

/// Whole numbers, with no more defaults than obligors.
#[derive(Debug, Clone, Copy)]
pub struct Cohort {
    pub defaults: f64,
    pub obligors: f64,
}
