//! The bilevel model's answers to the layers above, and its future.

use super::bilevel::BilevelFit;
use super::{bilevel, BilevelParams};
use crate::error::Result;
use crate::job::{Job, Random};
use crate::markov::{advance, stationary};
use crate::math::pick;
use crate::model::{Book, Estimate, Future, Model, OneStep, Origin, Outlook, Refit, Setting};
use ndarray::Array2;
use std::ops::Range;

/// A chain on the counts themselves, whatever the exposure. Its likelihood has no constant.
pub struct Bilevel {
    pub states: usize,
    /// See [`super::values`].
    pub values: f64,
}

impl Model for Bilevel {
    fn future<'a>(&'a self, flat: &[f64], setting: &'a Setting, _: &Job) -> Outlook<'a> {
        let params = BilevelParams::from_flat(self.states, flat)?;
        let matrix: Vec<f64> = params.p.dot(&params.alpha).into_iter().collect();
        let initial = match &setting.origin {
            Origin::Initial => params.initial.to_vec(),
            Origin::Filtered => params.predicted(&setting.history, setting.history.periods),
            Origin::Stationary => stationary(&matrix, self.states)?,
            Origin::Given(probs) => advance(probs, &matrix),
        };
        Ok(Box::new(BilevelFuture { params, setting, initial }))
    }

    fn one_step(&self, flat: &[f64], weight: f64, sums: &mut OneStep, _: &Job) -> Result<()> {
        let params = BilevelParams::from_flat(self.states, flat)?;
        for (t, seen) in sums.series.defaults.iter().enumerate() {
            let probs = ndarray::Array1::from(params.predicted(sums.series, t)).dot(&params.p);
            let mut tails = [0.0; 3];
            for (count, prob) in probs.iter().enumerate().map(|(k, prob)| (k as f64, prob)) {
                tails[(count.total_cmp(seen) as isize + 1) as usize] += prob;
                sums.moments[t][0] += weight * prob * count;
                sums.moments[t][1] += weight * prob * count * count;
            }
            sums.add_tails(t, weight, tails.map(f64::ln));
        }
        Ok(())
    }

    fn refit(&self, Refit { series, control, job, .. }: Refit) -> Result<Estimate> {
        let BilevelFit { params, converged, .. } =
            bilevel(series, self.values, self.states, control, job)?;
        let degenerate = params.initial.iter().any(|share| *share == 0.0);
        let (flat, kernel) = (params.flatten(), params.loglik(series));
        Ok(Estimate { flat, kernel, converged, degenerate })
    }
}

struct BilevelFuture<'a> {
    params: BilevelParams,
    setting: &'a Setting,
    /// The state of the first period.
    initial: Vec<f64>,
}

impl Future for BilevelFuture<'_> {
    fn path(&self, book: &mut Book, random: &mut Random) {
        let mut state = pick(self.initial.iter().copied(), random);
        for step in 0..book.steps() {
            state = self.setting.forced_at(step).map_or(state, |regime| regime as usize);
            let (emitted, n) = (self.params.p.row(state), book.at_risk[step]);
            let count = pick(emitted.iter().copied(), random);
            let mean: f64 = emitted.iter().enumerate().map(|(k, p)| p * (k as f64).min(n)).sum();
            book.states[step] = state as f64;
            book.record(0, step, (count as f64).min(n), mean / n.max(1.0));
            state = pick(self.params.alpha.row(count).iter().copied(), random);
        }
    }

    fn chance_of_sum(&self, steps: Range<usize>, count: f64) -> Option<f64> {
        let BilevelParams { p, alpha, .. } = &self.params;
        if count > (steps.len() * p.ncols()) as f64 {
            return Some(0.0);
        }
        // The sum so far, by the state.
        let mut joint = Array2::zeros((count as usize + 1, p.nrows()));
        joint.row_mut(0).assign(&ndarray::aview1(&self.initial));
        for (step, &n) in self.setting.future_series().exposure[..steps.end].iter().enumerate() {
            let mut next = Array2::zeros(joint.dim());
            for ((sum, state), prob) in joint.indexed_iter().filter(|entry| *entry.1 > 0.0) {
                let state = self.setting.forced_at(step).map_or(state, |regime| regime as usize);
                for (k, emitted) in p.row(state).iter().enumerate() {
                    let sum = sum + if steps.contains(&step) { k.min(n as usize) } else { 0 };
                    if sum < next.nrows() {
                        next.row_mut(sum).scaled_add(prob * emitted, &alpha.row(k));
                    }
                }
            }
            joint = next;
        }
        Some(joint.row(count as usize).sum())
    }
}
