//! The probability of a count that few simulated paths come near.
//!
//! Near the count, the log density of the paths' logit rates is fitted by a parabola (local
//! likelihood: Loader, 1996), and the count's probability is integrated over that density.
//! Unlike a kernel estimate it adds no spread, and it carries on beyond the last path.

use crate::family::CountDistribution;
use crate::math::log_sum_exp;
use std::f64::consts::TAU;

/// So many effective paths give a probability to about 5%.
const ENOUGH: f64 = 400.0;

/// The fewest effective paths that a parabola is fitted to.
const FEWEST: usize = 200;

/// The number of equal weights that are as good as these, given as logs.
pub fn effective_size(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = logs.clone().fold(f64::MIN, f64::max);
    let weights = logs.map(|x| (x - top).exp());
    let (sum, squares) = weights.fold((0.0, 0.0), |(a, b), w| (a + w, b + w * w));
    sum * sum / f64::max(squares, 1.0)
}

/// Each path has its mean count, and the log probability of `count`. `pooled` is the count's
/// distribution but for its rate. `None` where the plain mean over the paths is the better.
pub fn smooth(mut paths: Vec<(f64, f64)>, pooled: CountDistribution, count: f64) -> Option<f64> {
    // The fit is wide amid the paths, and narrow in their tails.
    let below = paths.iter().filter(|path| path.0 < count).count();
    let wanted = (below.min(paths.len() - below) / 5).max(FEWEST.min(paths.len() / 4)) as f64;
    if effective_size(paths.iter().map(|path| path.1)) >= wanted.min(ENOUGH) {
        return None;
    }
    // Rates that repeat are those of regimes, and the gaps between them are real.
    paths.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
    let nearest = &paths[..FEWEST.min(paths.len())];
    if 2 * nearest.chunk_by(|a, b| a.0 == b.0).count() <= nearest.len() {
        return None;
    }
    let bounded = f64::from(pooled.family.is_bounded());
    let link = |rate: f64| (rate / (1.0 - bounded * rate)).ln();
    let centre = link((count + 0.5) / (pooled.n + 1.0));
    let gaps = paths.iter().map(|path| link(path.0 / pooled.n) - centre);
    let gaps: Vec<f64> = gaps.filter(|gap| gap.is_finite()).collect();
    let [level, slope, curvature] = parabola(&gaps, wanted)?;
    let at = |x: f64| CountDistribution { rate: 1.0 / (bounded + (-centre - x).exp()), ..pooled };
    let ln_joint = |x: f64| level + x * (slope - 0.5 * curvature * x) + at(x).ln_pmf(count);
    let (mut low, mut high) = gaps.iter().fold((0.0, 0.0), |(a, b), x| (x.min(a), x.max(b)));
    for _ in 0..80 {
        let (left, right) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        (low, high) = if ln_joint(left) < ln_joint(right) { (left, high) } else { (low, right) };
    }
    let spacing = 0.25 / (curvature + at(low).variance() + 1.0).sqrt();
    let terms = (-200..=200).map(|k| ln_joint(low + f64::from(k) * spacing));
    let found = log_sum_exp(terms) + (spacing / paths.len() as f64).ln();
    (found.is_finite() && found < 0.0).then_some(found)
}

/// The log of the number of `points` per unit at zero, its slope, and minus its second
/// derivative, from a normal kernel just wide enough for `wanted` effective points.
fn parabola(points: &[f64], wanted: f64) -> Option<[f64; 3]> {
    let kernel = |precision: f64| points.iter().map(move |x| -0.5 * precision * x * x);
    let (mut wide, mut narrow) = (-10.0_f64, 40.0);
    for _ in 0..14 {
        let middle = 0.5 * (wide + narrow);
        let enough = effective_size(kernel(middle.exp())) >= wanted;
        *(if enough { &mut wide } else { &mut narrow }) = middle;
    }
    // The density times the kernel is a normal curve, whose moments the weighted points give.
    let (precision, mass) = (wide.exp(), log_sum_exp(kernel(wide.exp())));
    let weighted = || kernel(precision).map(|ln| (ln - mass).exp()).zip(points);
    let mean: f64 = weighted().map(|(w, x)| w * x).sum();
    let variance: f64 = weighted().map(|(w, x)| w * (x - mean).powi(2)).sum();
    let level = mass - 0.5 * (mean * mean / variance + (TAU * variance).ln());
    (variance > 0.0).then(|| [level, mean / variance, (1.0 / variance - precision).max(0.0)])
}
