//! The highest PD under which so few defaults are still likely enough.

use super::gaussian::Tails;
use super::hazard::Hazard;
use super::inversion::no_more;
use super::Cohort;
use crate::error::Result;
use crate::job::Job;
use crate::math::search::root;
use crate::math::special::{normal_cdf, normal_quantile};

/// The grid grows without limit as `phi` nears -1 or 1. Past this the bound is interpolated.
const MOST_PERSISTENT: f64 = 0.9999;

/// The PD a period at which a closed cohort has no more defaults than it had, in all its
/// `periods`, with probability `1 - level`. `rho` is below 1.
pub fn upper_bound(
    cohort: Cohort,
    level: f64,
    rho: f64,
    (periods, phi): (usize, f64),
    job: &Job,
) -> Result<f64> {
    let Cohort { defaults, obligors } = cohort;
    if defaults >= obligors {
        return Ok(1.0);
    }
    // Roughly the standard deviation of a threshold's estimate.
    let noise = 0.3 / (defaults + 1.0).min(obligors - defaults).sqrt();
    let scale = |periods: f64| (rho / periods).sqrt().hypot(noise);
    let (tails, score) = (Tails::new(cohort, periods), normal_quantile(level.min(1.0 - level)));
    let frozen_gap = |threshold: f64| {
        let ln_tail = tails.ln_tail(threshold, rho, level < 0.5);
        // Close to a normal score, and so to a line, with no underflow.
        let gap = (-2.0 * ln_tail).sqrt() - (-2.0 * level.min(1.0 - level).ln()).sqrt();
        Ok(if level < 0.5 { -gap } else { gap }.clamp(-50.0, 50.0))
    };
    let rate = (defaults + 0.5) / (obligors + 1.0) / periods as f64;
    let frozen = root(frozen_gap, normal_quantile(rate), scale(1.0), 1e-11)?;
    // A factor this weak moves no count.
    if periods == 1 || phi == 1.0 || rho < 1e-20 {
        return Ok(normal_cdf(frozen));
    }
    let solve = |phi: f64| {
        let gap = |threshold: f64| {
            let hazard = Hazard { threshold, rho, phi, periods, depth: score.abs() };
            let found = no_more(cohort, hazard, level, job)?.clamp(1e-300, 1.0 - 1e-16);
            Ok((normal_quantile(1.0 - level) - normal_quantile(found)).clamp(-8.0, 8.0))
        };
        root(gap, frozen, scale(periods as f64), 1e-7)
    };
    if phi.abs() <= MOST_PERSISTENT || phi == -1.0 {
        return solve(phi).map(normal_cdf);
    }
    let end = if phi > 0.0 { frozen } else { solve(-1.0)? };
    let share = (1.0 - phi.abs()) / (1.0 - MOST_PERSISTENT);
    Ok(normal_cdf(end + share * (solve(MOST_PERSISTENT.copysign(phi))? - end)))
}
