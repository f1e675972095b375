//! A rate driven by a Gaussian autoregression of unit variance.

pub mod belief;
pub mod convolve;
pub mod counts;
pub mod filter;
mod fit;
pub mod gaussian;
pub mod importance;
pub mod mode;
mod model;
pub mod paths;
pub mod quadrature;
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
}

/// A group's rate is `link.rate(level + shift + loading * (w + noise * e))`,
/// where `e` is standard normal and new in each period.
#[derive(Debug, Clone, PartialEq)]
pub struct FactorParams {
    pub levels: Vec<f64>,
    pub loadings: Vec<f64>,
    pub effects: Vec<f64>,
    pub phi: [f64; 2],
    /// Zero in maximum-likelihood fits.
    pub noise: f64,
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

    /// One cell's rate on the link scale when the factor is zero.
    pub fn offset(&self, series: &Series, group: usize, t: usize) -> f64 {
        self.levels[group] + series.shift(group * series.periods + t, &self.effects)
    }

    pub fn layout(groups: usize, terms: usize) -> [Block; 5] {
        [("levels", groups), ("loadings", groups), ("effects", terms), ("phi", 2), ("noise", 1)]
            .map(|(name, size)| (name, vec![size]))
    }

    pub fn flatten(&self) -> Vec<f64> {
        [&self.levels[..], &self.loadings, &self.effects, &self.phi, &[self.noise]].concat()
    }

    pub fn from_flat(series: &Series, flat: &[f64]) -> Result<Self> {
        let layout = Self::layout(series.groups, series.rate_terms.ncols());
        let [levels, loadings, effects, phi, noise] = split(layout, flat)?.map(Vec::from);
        let params = Self { levels, loadings, effects, phi: [phi[0], phi[1]], noise: noise[0] };
        require(flat.iter().all(|x| x.is_finite()), "A parameter is not finite.")?;
        let inside = params.partials().iter().all(|r| r.abs() < 1.0);
        require(inside, "The autoregression is not stationary.")?;
        Ok(params)
    }
}
