//! Coordinates in which a cheap approximation to the likelihood has unit curvature.
//!
//! In them the first step of a climb is Newton's, so the costly likelihood is needed
//! only a few times.

use crate::error::{attempt, Result};
use crate::math::linear::{cholesky, inverse_root};
use crate::optimise::{maximise, Information, Objective, Optimum, Side, STEP};
use ndarray::{aview1, Array2};

/// With more parameters, the curvature costs more than it saves.
const MOST: usize = 100;

/// Added to the curvature, so that no step along a flat ridge is vast.
const RIDGE: f64 = 1e-5;

/// A column for each axis.
pub struct Axes(Array2<f64>);

impl Axes {
    /// `None` unless `approximation` is concave at the origin.
    pub fn of(approximation: Objective, size: usize) -> Result<Option<Self>> {
        if size > MOST {
            return Ok(None);
        }
        let mut side = |step: f64| attempt(Side::at(step, approximation, size, |_| vec![]));
        Ok(side(STEP)?.zip(side(-STEP)?).and_then(|(above, below)| {
            let curvature = Information::between(above, below).matrix;
            let curvature = Array2::from_shape_vec((size, size), curvature).ok()?;
            cholesky(&(curvature + RIDGE * Array2::eye(size)))
                .map(|lower| Self(inverse_root(&lower)))
        }))
    }

    /// As [`maximise`], in whose coordinates `objective` and the result remain.
    pub fn maximise(&self, objective: Objective, max_iter: usize, tol: f64) -> Result<Optimum> {
        let plain = |along: &[f64]| self.0.dot(&aview1(along)).to_vec();
        let mut turned = |along: &[f64], gradient: &mut [f64]| {
            let value = objective(&plain(along), gradient)?;
            let slopes = self.0.t().dot(&aview1(gradient));
            gradient.iter_mut().zip(slopes).for_each(|(entry, slope)| *entry = slope);
            Ok(value)
        };
        let optimum = maximise(&mut turned, self.0.nrows(), max_iter, tol)?;
        Ok(Optimum { x: plain(&optimum.x), ..optimum })
    }
}
