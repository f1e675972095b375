//! The numerics of credithmm, with no R in them. `tests/suite/layers.rs` orders the modules.

// Recursions over states read best with the indices of their formulas.
#![allow(clippy::needless_range_loop)]

pub mod auto;
pub mod delimited;
pub mod error;
pub mod factor;
pub mod family;
pub mod forecast;
pub mod hierarchy;
pub mod hmm;
pub mod interactive;
pub mod job;
pub mod loss;
pub mod markov;
pub mod math;
pub mod migration;
pub mod mixtures;
pub mod model;
pub mod optimise;
pub mod resample;
pub mod sectors;
pub mod series;
pub mod smc;
pub mod validation;
