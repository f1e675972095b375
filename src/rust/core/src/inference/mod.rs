//! What the counts say about the hidden states.

pub mod log_space;
mod posterior;
pub mod scaled;
mod sweep;
mod viterbi;

pub use posterior::Posterior;
pub use sweep::{BLOCK, MAX_STATES};
pub use viterbi::viterbi;
