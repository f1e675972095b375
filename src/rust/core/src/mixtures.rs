//! Static mixtures: the baselines without memory, as special cases of the engines.

use crate::error::Result;
use crate::factor::belief::Belief;
use crate::factor::gaussian::Gaussian;
use crate::factor::{self, FactorSpec, Integral};
use crate::family::{Family, Link};
use crate::hmm::{fit, Problem, Shape, Spec};
use crate::job::Job;
use crate::optimise::{Control, Information, STEP};
use crate::series::Series;

pub struct Mixture {
    /// The beta's two shapes, or the normal's mean and standard deviation.
    pub par: [f64; 2],
    /// The log-likelihood without the binomial coefficients.
    pub kernel: f64,
    /// The chance that one given obligor defaults, and that two do.
    pub chances: [f64; 2],
    /// NaN on a boundary.
    pub covariance: [f64; 4],
    pub converged: bool,
}

pub fn beta(series: &Series, job: &Job) -> Result<Mixture> {
    let spec = Spec::new(Shape::of(series, 1), Family::BetaBinomial);
    let fit = fit(&spec, series, None, &Control { starts: Some(4), ..Control::default() }, job)?;
    let posterior = &mut Default::default();
    let information = Problem { spec: &spec, series, job, posterior }.information(&fit.params)?;
    let shapes = |flat: &[f64]| {
        [flat[0], 1.0 - flat[0]].map(|share| if share > 0.0 { share * flat[1] } else { 0.0 })
    };
    let (rate, precision) = (fit.params.rates[0], fit.params.precision);
    Ok(Mixture {
        par: shapes(&fit.params.flatten()),
        kernel: fit.kernel,
        chances: [rate, rate * (rate + (1.0 - rate) / (precision + 1.0))],
        covariance: covariance(&information, shapes),
        converged: fit.converged,
    })
}

pub fn normal(series: &Series, link: Link, job: &Job) -> Result<Mixture> {
    let spec = FactorSpec {
        order: 0,
        link,
        integral: Integral::Quadrature,
        common_loading: true,
        own_noise: false,
    };
    let fit = factor::fit(&spec, series, None, &Control::default(), job)?;
    let par = [fit.params.levels[0], fit.params.loadings[0]];
    let information = factor::information(&spec, series, &fit, job)?;
    let covariance = covariance(&information, |flat| [flat[0], flat[1]]);
    let chances = rate_moments(link, par);
    Ok(Mixture { par, kernel: fit.kernel, chances, covariance, converged: fit.converged })
}

/// The mean and the mean square of a rate that is normal on the link scale.
pub fn rate_moments(link: Link, [mean, sd]: [f64; 2]) -> [f64; 2] {
    let normal =
        Belief::from(Gaussian { variance: [sd * sd, 0.0], ..Gaussian::known([mean, 0.0]) });
    normal.points(0.0, 0.2).into_iter().fold([0.0; 2], |[first, second], (eta, weight)| {
        let rate = link.rate(eta);
        [first + weight * rate, second + weight * (rate * rate)]
    })
}

/// By the delta method, for two functions of two free parameters.
fn covariance(information: &Information, map: impl Fn(&[f64]) -> [f64; 2]) -> [f64; 4] {
    let &[a, b, _, d] = &information.matrix[..] else { return [f64::NAN; 4] };
    let inverse = [d, -b, -b, a].map(|entry| entry / (a * d - b * b));
    let width = information.above.len() / 2;
    let slope = |i: usize, k: usize| {
        (map(&information.above[k * width..])[i] - map(&information.below[k * width..])[i])
            / (2.0 * STEP)
    };
    std::array::from_fn(|entry| {
        (0..4).map(|k| slope(entry / 2, k / 2) * inverse[k] * slope(entry % 2, k % 2)).sum()
    })
}
