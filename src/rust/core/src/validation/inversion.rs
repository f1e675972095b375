//! The probability of no more defaults than a closed cohort had, over several periods.
//!
//! Each obligor bears a standard exponential amount of hazard. With `E` the `(d + 1)`th
//! smallest of those and `H` the periods' hazard, the probability is that of `H < E`. It is the
//! integral of `E exp(-s (H - E)) / s` along a vertical line, or around its poles, here by the
//! trapezoid rule.

use super::hazard::{Arguments, Hazard};
use super::Cohort;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::math::legendre::legendre;
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// The terms may exceed their sum by about this, on the log scale.
const CANCELLATION: f64 = 7.0;

const MOST_TERMS: usize = 1 << 13;

/// With so few defaults the terms fall too slowly along a line, and the poles are few.
const FEW: f64 = 7.0;

/// `ln E exp(s E)`: the sum of `-ln(1 - s / m)` as `m` runs from the survivors to the obligors.
fn ln_moment(Cohort { defaults, obligors }: Cohort, s: Complex64) -> Complex64 {
    const ONE_BY_ONE: f64 = 200.0;
    let term = |m: f64| {
        let w = s / m;
        let ln_size = match w.norm_sqr() < 0.25 {
            true => 0.5 * (w.norm_sqr() - 2.0 * w.re).ln_1p(),
            false => ((m - s).norm() / m).ln(),
        };
        Complex64::new(-ln_size, s.im.atan2(m - s.re))
    };
    let survivors = obligors - defaults;
    let first = (defaults + 1.0).min(ONE_BY_ONE);
    let mut sum: Complex64 = (0..first as u32).map(|k| term(survivors + f64::from(k))).sum();
    // The rest by Euler and Maclaurin's formula, on panels that widen away from the pole.
    let (mut from, end) = (survivors + first - 0.5, obligors + 0.5);
    let edge = |m: f64| {
        (1.0 / m - (m - s).inv()) / 24.0 - (m.powi(-3) - (m - s).powi(-3)) * (7.0 / 2880.0)
    };
    sum += edge(from) - edge(end);
    while from < end {
        let to = end.min(2.0 * from - s.re);
        sum += legendre(from, to).iter().map(|&(m, weight)| weight * term(m)).sum::<Complex64>();
        from = to;
    }
    sum
}

struct Gap<'a> {
    cohort: Cohort,
    hazard: Hazard,
    /// The log of the probability near which precision is wanted.
    ln_aim: f64,
    job: &'a Job,
}

impl Gap<'_> {
    /// `ln E exp(-s (H - E))`. At a real `s` it bounds the log probability (Chernoff).
    fn ln_transform(&self, s: &Arguments) -> Result<Vec<Complex64>> {
        let real = s.least_real();
        let most = (ln_moment(self.cohort, real.into()).re - self.ln_aim + 40.0) / real;
        let logs = self.hazard.ln_transform(s, most, self.job)?.into_iter().zip(&s.values);
        Ok(logs.map(|(ln, s)| ln + ln_moment(self.cohort, *s)).collect())
    }

    /// By an ellipse in `ln s`, whose foci are the first pole and the last.
    fn around_poles(&self) -> Result<f64> {
        const NODES: u32 = 40;
        const HEIGHT: f64 = 0.5;
        let Cohort { defaults, obligors } = self.cohort;
        let focus = -0.5 * (-defaults / obligors).ln_1p();
        let width = focus.hypot(HEIGHT);
        // The lower half mirrors the upper.
        let turns =
            (0..NODES).map(|k| Complex64::cis(PI * (f64::from(k) + 0.5) / f64::from(NODES)));
        let node =
            |z: Complex64| obligors * Complex64::new(width * z.re - focus, HEIGHT * z.im).exp();
        let logs = self
            .ln_transform(&Arguments { values: turns.clone().map(node).collect(), step: None })?;
        let terms =
            turns.zip(logs).map(|(z, ln)| ln.exp() * Complex64::new(HEIGHT * z.re, width * z.im));
        Ok(-terms.sum::<Complex64>().re / f64::from(NODES))
    }

    /// The real part and the step that need the fewest terms for a relative error of
    /// `exp(-digits)`, and the lowest bound met. No line if that bound is far below the aim.
    fn line(&self, digits: f64) -> Result<(Option<(f64, f64)>, f64)> {
        let Cohort { defaults, obligors } = self.cohort;
        let survivors = obligors - defaults;
        let mut odds = 0.2 / (1.0 + survivors * (defaults / survivors).ln_1p());
        let (mut rungs, mut lowest) = (Vec::<(f64, f64)>::new(), 0.0_f64);
        while odds < 1e3 && rungs.last().is_none_or(|rung| rung.1 < lowest + CANCELLATION) {
            let real = survivors * odds / (1.0 + odds);
            let bound =
                self.ln_transform(&Arguments { values: vec![real.into()], step: None })?[0].re;
            lowest = lowest.min(bound);
            if lowest < self.ln_aim - 5.0 {
                return Ok((None, lowest));
            }
            rungs.push((real, bound));
            odds *= 1.5;
        }
        // The rule adds in the distribution at whole cycles to either side. The line's own
        // damping holds down those above, and the next rung's bound those below.
        let lines = rungs.windows(2).map(|pair| {
            let ((real, _), (next, bound)) = (pair[0], pair[1]);
            let cycle = ((digits - lowest) / real).max((digits + bound - lowest) / (next - real));
            (real, TAU / cycle)
        });
        Ok((lines.max_by(|a, b| a.1.total_cmp(&b.1)), lowest))
    }
}

/// It is precise near `1 - level`. Far from there it is only on the right side.
pub fn no_more(cohort: Cohort, hazard: Hazard, level: f64, job: &Job) -> Result<f64> {
    let gap = Gap { cohort, hazard, ln_aim: (-level).ln_1p(), job };
    if cohort.defaults <= FEW {
        return gap.around_poles();
    }
    let tolerance = (1e-7 * level).max(1e-11);
    let (line, lowest) = gap.line(5.0 - tolerance.ln())?;
    let Some((real, step)) = line else { return Ok(lowest.exp()) };
    let mut terms: Vec<f64> = vec![];
    while terms.len() < MOST_TERMS {
        let next = terms.len()..terms.len() + (terms.len() / 2).clamp(32, 256);
        let values = next.map(|k| Complex64::new(real, k as f64 * step)).collect();
        let s = Arguments { values, step: Some(step) };
        let logs = gap.ln_transform(&s)?.into_iter().zip(s.values);
        terms.extend(logs.map(|(ln, s)| (ln.exp() / s).re * step / TAU));
        // Tapering the last terms smooths the distribution, which spares resolving its far kinks.
        let tapered = |count: f64| {
            let taper = |k: usize| (-36.0 * (k as f64 / count).powi(8)).exp();
            (1..terms.len()).fold(terms[0], |sum, k| sum + 2.0 * terms[k] * taper(k))
        };
        let [found, rougher] = [1.0, 0.7].map(|share| tapered(share * terms.len() as f64));
        let enough = (tolerance * found).max(1e-3 * (found - (1.0 - level)).abs());
        if (found - rougher).abs() <= enough {
            return Ok(found);
        }
    }
    Err(Error::Numerical(
        "The bound did not converge. Take `rho`, `phi` or `level` further from its limit.".into(),
    ))
}
