//! The derivatives of Laplace's approximation, for order 1 or less and no own shocks.
//!
//! Parameters move the log determinant both directly and through the mode. One more
//! solve gives the second effect for all of them at once.

use super::mode::Mode;
use super::{Counts, FactorParams};

/// Fills in the derivatives in the levels, loadings, effects and phi.
pub fn score(mode: &Mode, counts: Counts, score: &mut FactorParams) {
    let (path, variances) = (&mode.path, mode.variances());
    // The Newton step that is left goes in too, so that the mode need not be exact.
    let mut drift: Vec<f64> =
        mode.locals.iter().zip(&mode.prior_gradient).map(|(local, x)| local.slope - x).collect();
    let mut cells = Vec::with_capacity(counts.series.defaults.len());
    for (t, &w) in path.iter().enumerate() {
        for cell in counts.cells(t) {
            let [slope, curvature, skew] = cell.derivatives(w);
            let direct = -0.5 * variances[t] * cell.loading * cell.loading * skew;
            drift[t] += cell.loading * direct;
            cells.push((t, cell.group, slope, curvature * cell.loading, direct));
        }
    }
    mode.solve(&mut drift);
    score.clear();
    for (t, group, slope, stiffness, direct) in cells {
        let by_level = slope + direct - drift[t] * stiffness;
        let by_loading = path[t] * by_level - variances[t] * stiffness + drift[t] * slope;
        counts.add_score(group, t, [by_level, by_loading], score);
    }
    let phi = counts.params.phi[0];
    let (mut cross, mut square) = (0.0, 0.0);
    for t in 1..path.len() {
        let (step, shift) = (path[t] - phi * path[t - 1], drift[t] - phi * drift[t - 1]);
        let covariance = -mode.factors[t - 1][1] * variances[t];
        let shared = covariance - phi * variances[t - 1];
        cross += (step + shift) * path[t - 1] + step * drift[t - 1] + shared;
        square += step * (step + 2.0 * shift) + (variances[t] - phi * covariance) - phi * shared;
    }
    score.phi[0] = counts.params.by_phi(path.len() - 1, cross, square);
}
