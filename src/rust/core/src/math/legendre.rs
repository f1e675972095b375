//! Gauss-Legendre quadrature.

use super::search::peak;
use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

pub const ORDER: usize = 16;

/// The nodes and weights of the Gauss-Legendre rule from `from` to `to`.
pub fn legendre(from: f64, to: f64) -> [(f64, f64); ORDER] {
    static RULE: LazyLock<[(f64, f64); ORDER]> = LazyLock::new(|| {
        let n = ORDER as f64;
        from_fn(|k| {
            let (mut x, mut slope) = (-(PI * (k as f64 + 0.75) / (n + 0.5)).cos(), 1.0);
            for _ in 0..6 {
                let (before, value) = (1..ORDER)
                    .map(|j| j as f64)
                    .fold((1.0, x), |(a, b), j| (b, ((2.0 * j + 1.0) * x * b - j * a) / (j + 1.0)));
                slope = n * (x * value - before) / (x * x - 1.0);
                x -= value / slope;
            }
            (x, 2.0 / ((1.0 - x * x) * slope * slope))
        })
    });
    let half = 0.5 * (to - from);
    RULE.map(|(x, weight)| (from + half * (1.0 + x), half * weight))
}

/// The log of the integral of `exp(f)` over `range`, for a concave `f`. `cuts` mark where
/// it bends more sharply than its width suggests.
pub fn ln_integral(f: impl Fn(f64) -> f64, range: [f64; 2], cuts: &[f64]) -> f64 {
    const FALL: f64 = 40.0;
    const PANELS: u32 = 5;
    let mode = peak(&f, range);
    let top = f(mode);
    let ends = range.map(|end| {
        let mut reach = end - mode;
        while f(mode + 0.7 * reach) < top - FALL {
            reach *= 0.7;
        }
        mode + reach
    });
    let mut edges = vec![mode];
    for end in ends {
        edges.extend((1..=PANELS).map(|k| mode + (end - mode) * f64::from(k) / f64::from(PANELS)));
    }
    edges.extend(cuts.iter().filter(|cut| (ends[0]..ends[1]).contains(cut)));
    edges.sort_by(f64::total_cmp);
    let nodes = edges.windows(2).flat_map(|edge| legendre(edge[0], edge[1]));
    // Far out, rounding alone can put a node well above the top.
    top + nodes.map(|(x, weight)| weight * (f(x) - top).min(1.0).exp()).sum::<f64>().ln()
}
