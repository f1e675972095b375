//! The observed information, by central differences of the gradient.

use super::Objective;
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

/// The gradients and the flat parameters a step to one side in each coordinate.
pub struct Side {
    gradients: Vec<f64>,
    points: Vec<f64>,
}

impl Side {
    /// Around the origin of the coordinates. `flat` maps coordinates to parameters.
    pub fn at(
        step: f64,
        objective: Objective,
        size: usize,
        flat: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Result<Self> {
        let mut side = Self { gradients: vec![0.0; size * size], points: vec![] };
        let mut x = vec![0.0; size];
        for k in 0..size {
            x[k] = step;
            objective(&x, &mut side.gradients[k * size..][..size])?;
            side.points.extend(flat(&x));
            x[k] = 0.0;
        }
        Ok(side)
    }
}

impl Information {
    /// At half the cost and to fewer digits, for coordinates that are linear in the parameters.
    /// `gradient` and `flat` are those at the origin.
    pub fn ahead(above: Side, gradient: &[f64], flat: &[f64]) -> Self {
        let mirror = |all: &[f64], centre: &[f64]| {
            all.iter().zip(centre.iter().cycle()).map(|(x, centre)| 2.0 * centre - x).collect()
        };
        let (gradients, points) = (mirror(&above.gradients, gradient), mirror(&above.points, flat));
        Self::between(above, Side { gradients, points })
    }

    pub fn between(above: Side, below: Side) -> Self {
        let size = above.gradients.len().isqrt();
        let fall = |k: usize| below.gradients[k] - above.gradients[k];
        let entry = |k: usize| (fall(k) + fall(k % size * size + k / size)) / (4.0 * STEP);
        let matrix = (0..size * size).map(entry).collect();
        Self { matrix, above: above.points, below: below.points }
    }
}
