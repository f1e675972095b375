//! Regime models: a hidden chain, and a family of counts with a rate for each state.

mod batch;
mod boundary;
pub mod classic;
mod degenerate;
mod direct;
mod em;
mod emission;
mod future;
mod heats;
mod model;
mod moments;
mod neighbours;
mod params;
mod partition;
mod problem;
mod race;
mod score;
mod search;
mod spec;
mod starts;
mod working;

pub use batch::Batch;
pub use degenerate::{diagnose, Diagnosis};
pub use emission::Cells;
pub use future::RegimeFuture;
pub use moments::count_moments;
pub use params::{Params, Shape};
pub use problem::{LocalFit, Problem};
pub use search::{fit, is_brief, Fit};
pub use spec::{Feedback, Initial, Spec};
pub use working::Working;
