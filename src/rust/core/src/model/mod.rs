//! A regime model supplies three things: a first state, transitions and emissions.

pub mod emission;
mod law;
mod link;
pub mod moments;
mod params;
mod spec;
pub mod stationary;
pub mod transition;

pub use law::{Family, Law};
pub use link::Link;
pub use params::{Params, Shape};
pub use spec::{Feedback, First, Spec};
