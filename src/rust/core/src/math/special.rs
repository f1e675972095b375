//! Gamma and normal functions, arranged so that huge counts lose no digits.

use statrs::function::gamma::{digamma, ln_gamma};
use std::f64::consts::{SQRT_2, TAU};
use std::sync::LazyLock;

pub const LN_ROOT_TAU: f64 = 0.918_938_533_204_672_8;

/// Beyond this the asymptotic series below are exact to rounding.
const LARGE: f64 = 16.0;

/// The error of Stirling's formula for `ln x!`.
pub fn stirling_error(x: f64) -> f64 {
    if x < LARGE {
        return ln_gamma(x + 1.0) - (x + 0.5) * x.ln() + x - LN_ROOT_TAU;
    }
    let r = 1.0 / x;
    let q = r * r;
    r * (1.0 / 12.0 - q * (1.0 / 360.0 - q * (1.0 / 1260.0 - q * (1.0 / 1680.0 - q / 1188.0))))
}

/// `ln k!` for whole `k`.
#[inline]
pub fn ln_factorial(k: f64) -> f64 {
    static SMALL: LazyLock<Vec<f64>> =
        LazyLock::new(|| (0..1024).map(|k| libm::lgamma(f64::from(k) + 1.0)).collect());
    match SMALL.get(k as usize) {
        Some(&known) => known,
        None => (k + 0.5) * k.ln() - k + LN_ROOT_TAU + stirling_error(k),
    }
}

/// `ln (a (a + 1) ... (a + k - 1) / a^k)`.
pub fn ln_rising_excess(a: f64, k: f64) -> f64 {
    if k == 0.0 {
        return 0.0;
    }
    (a + k - 0.5) * (k / a).ln_1p() - k + stirling_error(a + k) - stirling_error(a)
}

/// The log of the binomial coefficient, for whole `0 <= k <= n`.
#[inline]
pub fn ln_choose(n: f64, k: f64) -> f64 {
    let k = k.min(n - k);
    if k == 0.0 {
        0.0
    } else if n < 1024.0 {
        ln_factorial(n) - ln_factorial(k) - ln_factorial(n - k)
    } else {
        let low = n - k + 1.0;
        k * low.ln() + ln_rising_excess(low, k) - ln_factorial(k)
    }
}

/// `digamma(a + k) - digamma(a)`, without cancellation for large `a`.
pub fn digamma_gain(a: f64, k: f64) -> f64 {
    fn less_log(x: f64) -> f64 {
        if x < LARGE {
            return digamma(x) - x.ln();
        }
        let q = 1.0 / (x * x);
        -0.5 / x - q * (1.0 / 12.0 - q * (1.0 / 120.0 - q * (1.0 / 252.0 - q / 240.0)))
    }
    if k == 0.0 {
        return 0.0;
    }
    (k / a).ln_1p() + less_log(a + k) - less_log(a)
}

pub fn normal_density(x: f64) -> f64 {
    (-0.5 * x * x - LN_ROOT_TAU).exp()
}

pub fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x / SQRT_2)
}

pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * p)
}

/// The log of the normal distribution function, and its slope.
pub fn ln_normal_cdf(x: f64) -> (f64, f64) {
    if x < -30.0 {
        let q = 1.0 / (x * x);
        let series = 1.0 - q * (1.0 - 3.0 * q * (1.0 - 5.0 * q * (1.0 - 7.0 * q)));
        return ((series / -x).ln() - 0.5 * x * x - LN_ROOT_TAU, -x / series);
    }
    let tail = normal_cdf(-x.abs());
    let (value, cdf) = if x < 0.0 { (tail.ln(), tail) } else { ((-tail).ln_1p(), 1.0 - tail) };
    (value, (-0.5 * x * x).exp() / (TAU.sqrt() * cdf))
}
