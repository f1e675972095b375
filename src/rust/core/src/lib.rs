//! The numerics of credithmm, with no R in them.

// Recursions over states read best with the indices of their formulas.
#![allow(clippy::needless_range_loop)]

pub mod auto;
pub mod continuous;
pub mod error;
pub mod fit;
pub mod forecast;
pub mod inference;
pub mod interactive;
pub mod job;
pub mod math;
pub mod mixtures;
pub mod model;
pub mod resample;
pub mod series;
