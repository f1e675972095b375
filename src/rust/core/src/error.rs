//! What can go wrong in the core.

/// A failure that the caller can explain to a user.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Input(String),
    #[error("{0}")]
    Limit(String),
    #[error("The counts up to period {} have probability zero under the model.", .0 + 1)]
    Impossible(usize),
    #[error(
        "The chain has no single stationary distribution: some states never lead to each other."
    )]
    Reducible,
    #[error("{0}")]
    Numerical(String),
    #[error("This model has no {0}.")]
    Unsupported(&'static str),
    /// A fault of the package, never of the user's data.
    #[error("The core failed: {0}. Please report this.")]
    Internal(String),
    #[error("Interrupted.")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Turns a false condition into an input error.
pub fn require(holds: bool, message: &str) -> Result<()> {
    holds.then_some(()).ok_or_else(|| Error::Input(message.into()))
}

/// As [`require`], for what the calling code has promised.
pub fn promised(holds: bool, message: &str) -> Result<()> {
    holds.then_some(()).ok_or_else(|| Error::Internal(message.into()))
}

/// For work that may fail without harm, such as one start among many.
/// Only a cancellation passes through.
pub fn attempt<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Cancelled) => Err(Error::Cancelled),
        other => Ok(other.ok()),
    }
}

/// Refuses work that needs more numbers than the system would hold. Rust itself
/// would end the process. Small amounts are not worth the question.
pub fn room_for(numbers: usize) -> Result<()> {
    const SMALL: usize = 1 << 20;
    let mut trial = Vec::<f64>::new();
    if numbers < SMALL || trial.try_reserve_exact(numbers).is_ok() {
        std::hint::black_box(trial);
        return Ok(());
    }
    let megabytes = numbers.div_ceil(125_000);
    Err(Error::Limit(format!(
        "There is not enough memory for another {megabytes} MB. Ask for less."
    )))
}

pub fn zeros(count: usize) -> Result<Vec<f64>> {
    room_for(count).map(|()| vec![0.0; count])
}
