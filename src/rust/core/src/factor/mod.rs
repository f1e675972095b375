//! A rate driven by a Gaussian autoregression of unit variance.

mod axes;
pub mod belief;
pub mod convolve;
pub mod counts;
pub mod filter;
mod fit;
pub mod gaussian;
pub mod importance;
pub mod laplace;
pub mod mode;
mod model;
pub mod paths;
pub mod quadrature;
mod shock;
mod working;

pub use counts::Counts;
pub use fit::{fit, information, FactorFit};

use crate::error::{require, Result};
use crate::family::Link;
use crate::model::{split, Block};
use crate::series::Series;

/// How the factor is integrated out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Integral {
    /// Orders 0 and 1 only.
    Quadrature,
    Importance {
        pairs: usize,
        seed: u64,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct FactorSpec {
    /// 0, 1 or 2.
    pub order: usize,
    pub link: Link,
    pub integral: Integral,
    /// Whether all groups share one loading.
    pub common_loading: bool,
    /// Whether a fit estimates [`FactorParams::own_noise`]. It needs quadrature.
    pub own_noise: bool,
}

/// A group's rate is `link.rate(level + shift + loading * (w + noise * e) + own_noise * u)`.
/// `e` and `u` are standard normal and new in each period. Groups share `e`, and each has its own `u`.
#[derive(Debug, Clone, PartialEq)]
pub struct FactorParams {
    pub levels: Vec<f64>,
    pub loadings: Vec<f64>,
    pub effects: Vec<f64>,
    pub phi: [f64; 2],
    /// Zero in maximum-likelihood fits.
    pub noise: f64,
    /// Only a model that has it keeps it among its flat parameters, as the last.
    pub own_noise: Option<f64>,
}

impl FactorParams {
    /// Any partial autocorrelations inside (-1, 1) give a stationary process.
    pub fn set_partials(&mut self, [first, second]: [f64; 2]) {
        self.phi = [first * (1.0 - second), second];
    }

    pub fn partials(&self) -> [f64; 2] {
        [self.phi[0] / (1.0 - self.phi[1]), self.phi[1]]
    }

    pub fn innovation_variance(&self) -> f64 {
        self.partials().iter().map(|r| (1.0 - r) * (1.0 + r)).product()
    }

    /// The derivative in phi of the log prior of so many `steps` of order 1, from the sums of
    /// each innovation times the value before, and times itself.
    fn by_phi(&self, steps: usize, cross: f64, square: f64) -> f64 {
        let (phi, variance) = (self.phi[0], self.innovation_variance());
        (steps as f64 * phi + cross - phi * square / variance) / variance
    }

    /// Makes ready to hold the sums of [`Counts::add_score`].
    fn clear(&mut self) {
        for field in [&mut self.levels, &mut self.loadings, &mut self.effects] {
            field.fill(0.0);
        }
    }

    /// One cell's rate on the link scale when the factor is zero.
    pub fn offset(&self, series: &Series, group: usize, t: usize) -> f64 {
        self.levels[group] + series.shift(group * series.periods + t, &self.effects)
    }

    /// The standard deviation of each group's own shock. One too small to integrate is none.
    #[inline]
    pub fn own_sd(&self) -> f64 {
        self.own_noise.filter(|sd| sd.abs() > 1e-6).unwrap_or(0.0)
    }

    pub fn layout(groups: usize, terms: usize, own_noise: bool) -> [Block; 6] {
        [
            ("levels", groups),
            ("loadings", groups),
            ("effects", terms),
            ("phi", 2),
            ("noise", 1),
            ("own_noise", usize::from(own_noise)),
        ]
        .map(|(name, size)| (name, vec![size]))
    }

    pub fn flatten(&self) -> Vec<f64> {
        [
            &self.levels[..],
            &self.loadings,
            &self.effects,
            &self.phi,
            &[self.noise],
            self.own_noise.as_slice(),
        ]
        .concat()
    }

    pub fn from_flat(series: &Series, flat: &[f64]) -> Result<Self> {
        let layout = |own_noise| Self::layout(series.groups, series.rate_terms.ncols(), own_noise);
        let plain: usize = layout(false).iter().map(|block| block.1[0]).sum();
        let [levels, loadings, effects, phi, noise, own] =
            split(layout(flat.len() > plain), flat)?.map(Vec::from);
        let params = Self {
            levels,
            loadings,
            effects,
            phi: [phi[0], phi[1]],
            noise: noise[0],
            own_noise: own.first().copied(),
        };
        require(flat.iter().all(|x| x.is_finite()), "A parameter is not finite.")?;
        let inside = params.partials().iter().all(|r| r.abs() < 1.0);
        require(inside, "The autoregression is not stationary.")?;
        Ok(params)
    }
}
