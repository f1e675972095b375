//! The most likely path of the factor, and the Gaussian approximation around it.
//!
//! Each Newton step is a Kalman smoother of the linearised model, in information
//! form: the banded factorisation is the filter, and the back-substitution the smoother.

use super::counts::Local;
use super::{Counts, FactorParams};
use crate::error::{Error, Result};
use crate::optimise::rounding;

/// A Newton step that promises less than this is not taken.
const NO_GAIN: f64 = 1e-13;

/// After a step this small, the next would be its square.
const LAST_GAIN: f64 = 1e-7;

#[derive(Default, Clone)]
pub struct Mode {
    pub path: Vec<f64>,
    pub locals: Vec<Local>,
    /// Of minus the log prior: its precision times the path.
    pub prior_gradient: Vec<f64>,
    /// The posterior precision is `L D L'`. Each row holds `D[t]`, `L[t+1, t]` and `L[t+2, t]`.
    pub factors: Vec<[f64; 3]>,
    /// The log-likelihood at the path, less half its prior quadratic form.
    pub log_joint: f64,
}

/// The weights of the two earlier values in period `t`, and the innovation's
/// variance, for the first three periods. The third serves all later ones.
fn predictions(params: &FactorParams) -> [([f64; 2], f64); 3] {
    let lag = params.partials()[0];
    [
        ([0.0; 2], 1.0),
        ([lag, 0.0], (1.0 - lag) * (1.0 + lag)),
        (params.phi, params.innovation_variance()),
    ]
}

/// As [`predictions`], with the inverse of each variance.
fn precisions(params: &FactorParams) -> [([f64; 2], f64); 3] {
    predictions(params).map(|(weights, variance)| (weights, 1.0 / variance))
}

impl Mode {
    /// Starts from the last path found, since parameters move little between calls.
    pub fn find(&mut self, counts: Counts) -> Result<()> {
        self.find_within(counts, LAST_GAIN)
    }

    /// Stops after a step that promised less than `last_gain`.
    pub fn find_within(&mut self, counts: Counts, last_gain: f64) -> Result<()> {
        let periods = counts.series.periods;
        if self.path.len() != periods || !self.log_joint.is_finite() {
            self.path = vec![0.0; periods];
        }
        self.evaluate(counts);
        let mut step = vec![0.0; periods];
        for _ in 0..500 {
            self.factorise(counts.params);
            step.iter_mut()
                .enumerate()
                .for_each(|(t, x)| *x = self.locals[t].slope - self.prior_gradient[t]);
            let gain = self.solve(&mut step);
            if gain < NO_GAIN {
                return Ok(());
            }
            let floor = self.log_joint - rounding(self.log_joint);
            self.path.iter_mut().zip(&step).for_each(|(w, x)| *w += x);
            self.evaluate(counts);
            for _ in 0..60 {
                if self.log_joint >= floor {
                    break;
                }
                step.iter_mut().for_each(|x| *x *= 0.5);
                self.path.iter_mut().zip(&step).for_each(|(w, x)| *w -= x);
                self.evaluate(counts);
            }
            if gain < last_gain {
                self.factorise(counts.params);
                return Ok(());
            }
        }
        self.log_joint = f64::NAN;
        Err(Error::Numerical("The most likely path of the factor was not found.".into()))
    }

    fn evaluate(&mut self, counts: Counts) {
        let rules = precisions(counts.params);
        counts.locals(&self.path, &mut self.locals);
        self.log_joint = self.locals.iter().map(|local| local.value).sum();
        let periods = self.path.len();
        self.prior_gradient.resize(periods, 0.0);
        // What later innovations add to this period, and on the one before.
        let (mut near, mut far) = (0.0, 0.0);
        let lagged = |t: usize, lag: usize| t.checked_sub(lag).map_or(0.0, |t| self.path[t]);
        let mut form = 0.0;
        for t in (0..periods).rev() {
            let (weights, precision) = rules[t.min(2)];
            let innovation = self.path[t] - (weights[0] * lagged(t, 1) + weights[1] * lagged(t, 2));
            let scaled = innovation * precision;
            form += innovation * scaled;
            self.prior_gradient[t] = scaled - near;
            (near, far) = (far + weights[0] * scaled, weights[1] * scaled);
        }
        self.log_joint -= 0.5 * form;
    }

    fn factorise(&mut self, params: &FactorParams) {
        let rules = precisions(params);
        let periods = self.path.len();
        let rule = |t: usize| if t < periods { rules[t.min(2)] } else { ([0.0; 2], 0.0) };
        self.factors.resize(periods, [0.0; 3]);
        // What eliminating earlier periods takes from the next two diagonal entries, and
        // from the one between them. Held like this, a pivot waits least for the last.
        let (mut first, mut second, mut between) = (0.0, [0.0; 2], 0.0);
        for (t, (factors, local)) in self.factors.iter_mut().zip(&self.locals).enumerate() {
            let ((_, own), (next, near), (after, far)) = (rule(t), rule(t + 1), rule(t + 2));
            let prior = own + next[0] * next[0] * near + after[1] * after[1] * far;
            let pivot = (prior + local.curvature - second[0]) - first;
            let below = [(after[0] * after[1] * far - next[0] * near) - between, -after[1] * far];
            let inverse = 1.0 / pivot;
            *factors = [pivot, below[0] * inverse, below[1] * inverse];
            first = below[0] * below[0] * inverse;
            second = [second[1], below[1] * factors[2]];
            between = below[0] * factors[2];
        }
    }

    /// Divides `x` by the posterior precision, and returns its quadratic form.
    pub fn solve(&self, x: &mut [f64]) -> f64 {
        let periods = x.len();
        let (mut near, mut far) = (0.0, [0.0; 2]);
        for (x, factors) in x.iter_mut().zip(&self.factors) {
            *x = (*x - far[0]) - near;
            (near, far) = (factors[1] * *x, [far[1], factors[2] * *x]);
        }
        let (mut form, mut next, mut after) = (0.0, 0.0, 0.0);
        for t in (0..periods).rev() {
            let [pivot, near, far] = self.factors[t];
            let scaled = x[t] / pivot;
            form += x[t] * scaled;
            x[t] = (scaled - far * after) - near * next;
            (next, after) = (x[t], next);
        }
        form
    }

    /// The smoother's variances.
    pub fn variances(&self) -> Vec<f64> {
        let mut variances = vec![0.0; self.path.len()];
        let (mut next, mut between, mut after) = (0.0, 0.0, 0.0);
        for (variance, [pivot, near, far]) in variances.iter_mut().zip(&self.factors).rev() {
            let (with_next, with_after) =
                (-near * next - far * between, -near * between - far * after);
            *variance = 1.0 / pivot - near * with_next - far * with_after;
            (next, between, after) = (*variance, with_next, next);
        }
        variances
    }

    /// Laplace's approximation to the log-likelihood, less its constant.
    pub fn laplace(&self, params: &FactorParams) -> f64 {
        let rules = predictions(params);
        let ratio = |t: usize| self.factors[t][0] * rules[t.min(2)].1;
        // Eight ratios cannot overflow, so they share a log.
        let periods = self.factors.len();
        let block = |from: usize| (from..periods.min(from + 8)).map(ratio).product::<f64>().ln();
        self.log_joint - 0.5 * (0..periods).step_by(8).map(block).sum::<f64>()
    }
}
