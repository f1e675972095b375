//! Scales on which rates are shifted.

use crate::math::special::{normal_cdf, normal_quantile};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Link {
    Logit,
    Probit,
    Log,
}

impl Link {
    pub fn apply(self, rate: f64) -> f64 {
        match self {
            Self::Logit => rate.ln() - (-rate).ln_1p(),
            Self::Probit => normal_quantile(rate),
            Self::Log => rate.ln(),
        }
    }

    #[inline]
    pub fn rate(self, eta: f64) -> f64 {
        match self {
            Self::Logit => 1.0 / (1.0 + (-eta).exp()),
            Self::Probit => normal_cdf(eta),
            Self::Log => eta.exp(),
        }
    }

    /// The derivative of the rate with respect to the link scale.
    #[inline]
    pub fn slope(self, rate: f64) -> f64 {
        match self {
            Self::Logit => rate * (1.0 - rate),
            Self::Probit => {
                (-0.5 * normal_quantile(rate).powi(2)).exp() / std::f64::consts::TAU.sqrt()
            }
            Self::Log => rate,
        }
    }
}
