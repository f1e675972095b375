//! Tests of the hypothesis that a PD is not too low.

use super::gaussian::Tails;
use super::{Cohort, Cycle};
use crate::error::Result;
use crate::family::CountDistribution;
use crate::job::Job;
use crate::math::search::root;
use crate::math::special::normal_quantile;

pub struct Verdict {
    /// The probability of at least the observed defaults.
    pub p_value: f64,
    /// The smallest count that is rejected, which exceeds the obligors if none is.
    pub critical: f64,
    /// The asset correlation. For a fit, that which gives the rate the same variance.
    pub rho: f64,
}

/// `more` gives the probability of more defaults than a count, which is below the obligors.
fn verdict(cohort: Cohort, level: f64, rho: f64, more: impl Fn(f64) -> f64) -> Verdict {
    let (mut kept, mut critical) = (0.0, cohort.obligors + 1.0);
    while critical - kept > 1.0 {
        let count = (0.5 * (kept + critical)).floor();
        // A tail that equals the size but for rounding is rejected.
        let rejected = more(count - 1.0) <= (1.0 - level) * (1.0 + 1e-10);
        *(if rejected { &mut critical } else { &mut kept }) = count;
    }
    let p_value = if cohort.defaults == 0.0 { 1.0 } else { more(cohort.defaults - 1.0) };
    Verdict { p_value, critical, rho }
}

/// In the one-factor Gaussian model. `pd` and `rho` are below 1.
pub fn test_gaussian(cohort: Cohort, pd: f64, rho: f64, level: f64) -> Verdict {
    verdict(cohort, level, rho, |defaults| {
        if pd == 0.0 {
            return 0.0;
        }
        Tails::new(Cohort { defaults, ..cohort }, 1).ln_tail(normal_quantile(pd), rho, true).exp()
    })
}

/// Of cohorts that share a cycle and a PD.
pub fn test_fitted(
    cohorts: &[Cohort],
    pd: f64,
    cycle: &Cycle,
    level: f64,
    job: &Job,
) -> Result<Vec<Verdict>> {
    let rates = if pd == 0.0 { vec![(1.0, 0.0)] } else { cycle.with_mean(pd)? };
    let rho = equivalent_correlation(&rates)?;
    job.map(cohorts.len(), |k| {
        Ok(verdict(cohorts[k], level, rho, |count| {
            let more =
                |rate| CountDistribution::binomial(cohorts[k].obligors, rate).ln_tails(count)[2];
            rates.iter().map(|&(weight, rate)| weight * more(rate).exp()).sum::<f64>().min(1.0)
        }))
    })
}

/// The asset correlation at which two obligors default together as often.
fn equivalent_correlation(rates: &[(f64, f64)]) -> Result<f64> {
    let [mean, both] = [1, 2].map(|k| rates.iter().map(|(w, rate)| w * rate.powi(k)).sum::<f64>());
    if both <= mean * mean * (1.0 + 1e-9) {
        return Ok(0.0);
    }
    let pair = Tails::new(Cohort { defaults: 1.0, obligors: 2.0 }, 1);
    let within = |rho: f64| rho.clamp(0.0, 1.0 - 1e-9);
    // The added slope leaves a root even where the rate is all or nothing.
    let gap = |rho: f64| {
        Ok(pair.ln_tail(normal_quantile(mean), within(rho), true) - both.ln() + rho - within(rho))
    };
    root(gap, 0.1, 0.1, 1e-9).map(within)
}
