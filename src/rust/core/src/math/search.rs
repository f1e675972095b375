//! Searches along a line.

use crate::error::{Error, Result};

/// Where a concave function is highest.
pub fn peak(f: impl Fn(f64) -> f64, [mut low, mut high]: [f64; 2]) -> f64 {
    while high - low > 1e-12 * (1.0 + low.abs()) {
        let (left, right) = (low + 0.45 * (high - low), high - 0.45 * (high - low));
        (low, high) = if f(left) < f(right) { (left, high) } else { (low, right) };
    }
    0.5 * (low + high)
}

/// Where a rising function comes within `tolerance` of zero. Its slope is about `1 / scale`.
pub fn root(
    mut f: impl FnMut(f64) -> Result<f64>,
    start: f64,
    scale: f64,
    tolerance: f64,
) -> Result<f64> {
    let (mut x, mut value) = (start, f(start)?);
    let (mut step, mut other) = (-value * scale, None);
    for _ in 0..300 {
        if value.abs() <= tolerance || step.abs() <= 1e-14 * (1.0 + x.abs()) {
            return Ok(x);
        }
        let (next, found) = (x + step, f(x + step)?);
        // False position, with Anderson and Bjorck's cure for an end that never moves.
        let gain = 1.0 - found / value;
        other = match other {
            _ if gain > 1.0 => Some((x, value)),
            Some((end, height)) => Some((end, height * if gain > 0.1 { gain } else { 0.5 })),
            None => None,
        };
        step = match other {
            Some((end, height)) => (end - next) * found / (found - height),
            None => step * if gain > 0.25 { 1.0 / gain - 1.0 } else { 3.0 },
        };
        (x, value) = (next, found);
    }
    Err(Error::Numerical("The search for a root did not converge.".into()))
}
