//! What all fits share: standardised covariates, and estimates with their covariance.

use crate::convert::Fields;
use crate::guard::tasks;
use crate::output::{record, Reply};
use credithmm_core::error::{promised, Result};
use credithmm_core::optimise::{self, Axes, Status};
use credithmm_core::series;
use extendr_api::CanBeNA;
use ndarray::Array2;

fn axes(mut information: Fields) -> Result<Axes> {
    let directions = information.get::<Option<_>>("axes")?.unwrap_or_default();
    let curvatures = information.get::<Option<_>>("curvatures")?.unwrap_or_default();
    information.finish(&["matrix", "above", "below"]).map(|()| Axes { directions, curvatures })
}

tasks!(
    mod estimates;

    fn standardise(x: Array2<f64>) -> Reply {
        let mut x = x;
        let (centre, scale): (Vec<f64>, Vec<f64>) =
            x.columns_mut().into_iter().map(series::standardise).unzip();
        Ok(record!(x = x, centre = centre, scale = scale))
    }

    /// A column of `values` after those that the core takes holds each figure at the fixed
    /// parameters alone. If they are all `given`, every figure is fixed.
    fn delta_method(values: Array2<f64>, information: Option<Fields>, given: bool) -> Reply {
        let axes = information.map(axes).transpose()?;
        let size = axes.as_ref().map_or(0, |axes| axes.curvatures.len());
        let square = axes.as_ref().is_none_or(|axes| axes.directions.dim() == (size, size));
        promised(square && values.ncols() > 2 * size, "`values` do not fit the information")?;
        let fixed = |i| given || values.get([i, 1 + 2 * size]).is_some_and(|x| !x.is_nan());
        let (statuses, covariance) = optimise::delta_method(values.view(), axes.as_ref(), fixed);
        let word = |status| match status {
            Status::Estimated => "",
            Status::Fixed => "fixed",
            Status::Boundary => "boundary",
            Status::Unidentified => "not identified",
        };
        let known = |x: f64| if x.is_nan() { f64::na() } else { x };
        Ok(record!(
            coef = values.column(0).mapv(known).to_vec(),
            vcov = covariance.mapv(known),
            status = statuses.into_iter().map(word).map(String::from).collect::<Vec<_>>()
        ))
    }
);
