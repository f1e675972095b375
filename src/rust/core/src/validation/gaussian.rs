//! The tails of a count when one value of the Gaussian factor holds for all its periods.

use super::Cohort;
use crate::math::legendre::ln_integral;
use crate::math::special::ln_normal_cdf;

/// The probits of all the rates that a double can hold.
const PROBITS: [f64; 2] = [-38.0, 38.0];

pub struct Tails {
    cohort: Cohort,
    periods: f64,
    ln_total: f64,
}

impl Tails {
    /// Some obligor must survive.
    pub fn new(cohort: Cohort, periods: usize) -> Self {
        let tails = Self { cohort, periods: periods as f64, ln_total: 0.0 };
        Self { ln_total: ln_integral(|v| tails.ln_density(v), PROBITS, &[]), ..tails }
    }

    /// Of the probit of the rate a period at which one more obligor defaults, less a constant.
    fn ln_density(&self, probit: f64) -> f64 {
        let Cohort { defaults, obligors } = self.cohort;
        let ln_survival = ln_normal_cdf(-probit).0;
        let hazard = -self.periods * ln_survival;
        // Both terms are measured from near their sum's peak, so huge counts lose no digits.
        let odds = (defaults + 0.5) / (obligors - defaults);
        let excess = hazard - odds.ln_1p();
        let (gain, ln_rate) = (-(-excess).exp_m1() / odds, -odds.recip().ln_1p());
        let ln_default = match hazard {
            _ if gain.abs() < 0.5 => gain.ln_1p(),
            ..1e-200 => self.periods.ln() + ln_normal_cdf(probit).0 - ln_rate,
            _ => (-(-hazard).exp_m1()).ln() - ln_rate,
        };
        defaults * ln_default - (obligors - defaults) * excess - ln_survival - 0.5 * probit * probit
    }

    /// The log probability of `more` defaults than the cohort's, or else of no more.
    pub fn ln_tail(&self, threshold: f64, rho: f64, more: bool) -> f64 {
        let (centre, sd) = (threshold / (1.0 - rho).sqrt(), (rho / (1.0 - rho)).sqrt());
        let ln_density = |v: f64| self.ln_density(v);
        // A narrower step than this is lost in the rounding of a probit.
        let ln_mass = if sd < 1e-11 {
            let range = if more { [PROBITS[0], centre] } else { [centre, PROBITS[1]] };
            ln_integral(ln_density, range.map(|end| end.clamp(PROBITS[0], PROBITS[1])), &[])
        } else {
            let slope = if more { -1.0 / sd } else { 1.0 / sd };
            let cuts = [-8.0, -4.0, 0.0, 4.0, 8.0].map(|z| centre + z * sd);
            ln_integral(|v| ln_density(v) + ln_normal_cdf(slope * (v - centre)).0, PROBITS, &cuts)
        };
        (ln_mass - self.ln_total).min(0.0)
    }
}
