//! The observed information, by central differences of the gradient.

use super::optimiser::Objective;
use crate::error::Result;

/// In coordinates of curvature near one, where this is about a thousandth of a
/// standard error.
pub const STEP: f64 = 1e-3;

pub struct Information {
    /// Minus the Hessian, in the optimiser's coordinates.
    pub matrix: Vec<f64>,
    /// The flat parameters a [`STEP`] above and below the estimate in each
    /// coordinate. They give the derivatives of any function of the parameters.
    pub above: Vec<f64>,
    pub below: Vec<f64>,
}

/// At the origin of the coordinates. `flat` maps coordinates to parameters.
pub fn observed(
    objective: Objective,
    size: usize,
    flat: impl Fn(&[f64]) -> Vec<f64>,
) -> Result<Information> {
    let mut result = Information { matrix: vec![0.0; size * size], above: vec![], below: vec![] };
    let (mut x, mut gradient) = (vec![0.0; size], vec![0.0; size]);
    for k in 0..size {
        for (sign, points) in [(1.0, &mut result.above), (-1.0, &mut result.below)] {
            x[k] = sign * STEP;
            objective(&x, &mut gradient)?;
            points.extend(flat(&x));
            for (l, slope) in gradient.iter().enumerate() {
                result.matrix[k * size + l] -= sign * slope / (4.0 * STEP);
                result.matrix[l * size + k] -= sign * slope / (4.0 * STEP);
            }
        }
        x[k] = 0.0;
    }
    Ok(result)
}
