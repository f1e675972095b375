//! One more period of a closed cohort, whose next count depends on its defaults so far.

use super::grids::{top_level, Grids, Size, FAINT};
use super::run::Run;
use super::NEGLIGIBLE;
use crate::error::Result;
use crate::family::CountDistribution;
use crate::job::Job;
use std::f64::consts::PI;

/// The defaults in the period, and those up to it.
pub type Step = [Grids; 2];

/// With a table for each number of survivors. `dist` is that of the whole cohort.
pub fn tabulated(before: &Run, dist: CountDistribution, job: &Job) -> Result<Step> {
    let (mut period, mut total, mut table) = (Run::default(), Run::default(), vec![]);
    for (gone, &weight) in (before.first..).zip(&before.probs).filter(|x| *x.1 > NEGLIGIBLE) {
        job.check()?;
        let first = dist.on((dist.n - gone as f64).max(0.0)).tabulate(&mut table);
        period.add(first, &table, weight);
        total.add(gone + first, &table, weight);
    }
    Ok([period, total].map(|run| Grids(vec![run])))
}

/// With the count's distribution as a polynomial in the log of the survivors. `None` if the
/// cohort may run out, or if that takes more than the `work` that is left.
pub fn interpolated(before: &Grids, dist: CountDistribution, work: &mut f64) -> Option<Step> {
    let points: Vec<_> = before.points().map(|(gone, prob)| ((dist.n - gone).ln(), prob)).collect();
    if points.is_empty() {
        return Some(Step::default());
    }
    let range = points.iter().fold([f64::MAX, f64::MIN], |[a, b], x| [a.min(x.0), b.max(x.0)]);
    let survivors = nodes(range, dist).filter(|_| before.end() as f64 <= dist.n)?;
    let size = Size::of_sum(&[dist]);
    *work -= survivors.len() as f64 * (size.work + 0.5 * size.width * points.len() as f64);
    // The gap between this state's totals and another's is stored too.
    *work -= 100.0 * size.centre;
    if *work < 0.0 {
        return None;
    }
    let places: Vec<f64> = survivors.iter().map(|n| n.ln()).collect();
    let top = survivors.iter().map(|&n| top_level(&dist.on(n))).min()?;
    let [mut period, mut total] = Step::default();
    for (&n, &own) in survivors.iter().zip(&places) {
        let mut basis = vec![1.0; points.len()];
        for other in places.iter().filter(|place| **place != own) {
            let scale = (own - other).recip();
            basis.iter_mut().zip(&points).for_each(|(value, x)| *value *= (x.0 - other) * scale);
        }
        let count = Grids::of(&dist.on(n), top);
        period.add(&count, basis.iter().zip(&points).map(|(value, x)| value * x.1).sum());
        total.add(&before.times(basis.into_iter()).convolve(&count), 1.0);
    }
    // The far tail would only widen the next period's range.
    let total = total.trimmed(FAINT);
    (!dist.family.is_bounded() || total.end() as f64 <= dist.n).then_some([period, total])
}

/// Whole numbers of survivors near Chebyshev's points, between two logs.
fn nodes([low, high]: [f64; 2], dist: CountDistribution) -> Option<Vec<f64>> {
    const MOST: f64 = 48.0;
    const LN_TOLERANCE: f64 = -15.0;
    // Turning a gamma's scale by an angle multiplies its size by `cos(angle)^-shape`, and that
    // bounds the coefficients.
    let (half, shape) = (0.5 * (high - low), dist.mean().powi(2) / dist.variance().max(1e-300));
    let needed = |angle: f64| -(LN_TOLERANCE + shape * angle.cos().ln()) / (angle / half).asinh();
    let count = (0..30).map(|k| needed(1.4 * 0.7_f64.powi(k))).fold(f64::MAX, f64::min).ceil();
    let mut last = 0.0_f64;
    let node = |k: u32| {
        let place = low + half * (1.0 - (PI * (f64::from(k) + 0.5) / count.max(1.0)).cos());
        last = place.exp().round().max(last + 1.0);
        last
    };
    (count <= MOST).then(|| (0..(count as u32).max(1)).map(node).collect())
}
