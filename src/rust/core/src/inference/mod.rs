//! What the counts say about the hidden states.

pub mod log_space;
mod posterior;
pub mod scaled;
mod viterbi;

pub use posterior::Posterior;
pub use viterbi::viterbi;
