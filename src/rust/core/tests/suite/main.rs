//! The core against enumeration, finite differences and plain versions of itself.
//! All series here are simulated.

mod cases;
mod factor;
mod fitting;
mod forecasting;
mod hierarchy;
mod inference;
mod interactive;
mod layers;
mod numerics;
mod properties;
mod resources;
mod sampler;
mod scores;
mod smoother;
mod stripes;
