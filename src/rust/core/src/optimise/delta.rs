//! The covariance of any functions of the estimates, by the delta method.

use super::STEP;
use crate::math::linear::{cholesky, inverse_root};
use ndarray::{s, Array2, ArrayView2};

/// In coordinates where full knowledge of the states would give a curvature near one, a
/// direction flatter than this is one that the data do not determine.
const FLAT_CURVATURE: f64 = 1e-6;

/// A figure with more than this share of its slope along such directions is not identified.
const FLAT_SHARE: f64 = 1e-6;

/// A slope this small beside its figure is rounding.
const LEVEL: f64 = 1e-12;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Status {
    Estimated,
    /// Given, or following from the fixed values alone.
    Fixed,
    Boundary,
    Unidentified,
}

/// Directions, in columns, along which the estimates are uncorrelated. The principal axes of
/// [`super::Information::matrix`] always serve.
pub struct Axes {
    pub directions: Array2<f64>,
    pub curvatures: Vec<f64>,
}

impl Axes {
    /// From Cholesky's factor, at a tenth of the cost. `None` if some direction is flat.
    pub fn if_firm(information: &Array2<f64>) -> Option<Self> {
        cholesky(&(information - FLAT_CURVATURE * Array2::eye(information.nrows())))?;
        let directions = inverse_root(&cholesky(information)?);
        Some(Self { directions, curvatures: vec![1.0; information.nrows()] })
    }
}

/// Each row of `values` holds a figure at the estimate, then at each point `above`, then at
/// each `below`. Figures that are neither estimated nor `fixed` get covariances of NaN.
pub fn delta_method(
    values: ArrayView2<f64>,
    axes: Option<&Axes>,
    fixed: impl Fn(usize) -> bool,
) -> (Vec<Status>, Array2<f64>) {
    let (count, size) = (values.nrows(), axes.map_or(0, |axes| axes.curvatures.len()));
    let slopes = Array2::from_shape_fn((count, size), |(i, k)| {
        let slope = (values[[i, 1 + k]] - values[[i, 1 + size + k]]) / (2.0 * STEP);
        let counts = slope.is_finite() && slope.abs() >= LEVEL * values[[i, 0]].abs();
        if counts && !fixed(i) {
            slope
        } else {
            0.0
        }
    });
    let mut along = axes.map_or(slopes.clone(), |axes| slopes.dot(&axes.directions));
    let (mut flat, mut all) = (vec![0.0; count], vec![0.0; count]);
    for (k, &curvature) in axes.iter().flat_map(|axes| &axes.curvatures).enumerate() {
        let firm = curvature > FLAT_CURVATURE;
        for (i, slope) in along.slice_mut(s![.., k]).iter_mut().enumerate() {
            all[i] += *slope * *slope;
            flat[i] += if firm { 0.0 } else { *slope * *slope };
            *slope = if firm { *slope / curvature.sqrt() } else { 0.0 };
        }
    }
    let status = |i: usize| {
        if fixed(i) {
            Status::Fixed
        } else if axes.is_none() || values[[i, 0]].is_nan() || flat[i] > FLAT_SHARE * all[i] {
            Status::Unidentified
        } else if slopes.row(i).iter().all(|slope| *slope == 0.0) {
            Status::Boundary
        } else {
            Status::Estimated
        }
    };
    let (statuses, mut covariance): (Vec<_>, _) =
        ((0..count).map(status).collect(), along.dot(&along.t()));
    for (i, status) in statuses.iter().enumerate() {
        if matches!(status, Status::Boundary | Status::Unidentified) {
            covariance.row_mut(i).fill(f64::NAN);
            covariance.column_mut(i).fill(f64::NAN);
        }
    }
    (statuses, covariance)
}
