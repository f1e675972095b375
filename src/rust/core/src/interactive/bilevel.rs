//! Factorises the counts' own transition matrix by alternating least squares.

use super::simplex::{project, weights};
use super::{classify, thresholds};
use crate::error::{require, Error, Result};
use crate::job::Job;
use crate::model::{split, Block};
use crate::optimise::Control;
use crate::series::Series;
use ndarray::{Array1, Array2, Axis};

/// The transition matrix has the square of this many entries.
const MAX_VALUES: f64 = 1000.0;

/// The squared step that ends the search, as a share of `tol`, and one that ends a sweep.
const SETTLED: f64 = 1e-3;
const STILL: f64 = 1e-20;

/// A Markov chain on the counts whose matrix is `alpha p`.
#[derive(Debug, Clone)]
pub struct BilevelParams {
    /// The next state, given each count.
    pub alpha: Array2<f64>,
    /// The count, given each state.
    pub p: Array2<f64>,
    /// The state when the last count is unknown.
    pub initial: Array1<f64>,
}

pub struct BilevelFit {
    pub params: BilevelParams,
    /// The observed transitions. A value that is never left has a row of zeros.
    pub q: Array2<f64>,
    /// The squared distance from `q` to `alpha p`, over the rows observed.
    pub distance: f64,
    pub iterations: usize,
    pub converged: bool,
}

impl BilevelParams {
    pub fn layout(states: usize, values: usize) -> [Block; 3] {
        [("alpha", vec![values, states]), ("p", vec![states, values]), ("initial", vec![states])]
    }

    pub fn flatten(&self) -> Vec<f64> {
        self.alpha.iter().chain(&self.p).chain(&self.initial).copied().collect()
    }

    pub fn from_flat(states: usize, flat: &[f64]) -> Result<Self> {
        let values = flat.len().saturating_sub(states) / (2 * states);
        let [alpha, p, initial] = split(Self::layout(states, values), flat)?;
        Ok(Self {
            alpha: Array2::from_shape_fn((values, states), |(i, k)| alpha[i * states + k]),
            p: Array2::from_shape_fn((states, values), |(k, j)| p[k * values + j]),
            initial: initial.to_vec().into(),
        })
    }

    /// The distribution of the state in period `t`, from the count before it.
    pub fn predicted(&self, series: &Series, t: usize) -> Vec<f64> {
        let top = self.alpha.nrows() - 1;
        match t.checked_sub(1).filter(|&last| series.exposure[last] > 0.0) {
            Some(last) => self.alpha.row((series.defaults[last] as usize).min(top)).to_vec(),
            None => self.initial.to_vec(),
        }
    }

    /// The joint probability of each state and the count of period `t`.
    pub fn joint(&self, series: &Series, t: usize) -> Vec<f64> {
        let mut probs = self.predicted(series, t);
        if series.exposure[t] > 0.0 {
            let emitted = |k: usize| self.p.get([k, series.defaults[t] as usize]).unwrap_or(&0.0);
            probs.iter_mut().enumerate().for_each(|(k, prob)| *prob *= emitted(k));
        }
        probs
    }

    pub fn loglik(&self, series: &Series) -> f64 {
        (0..series.periods).map(|t| self.joint(series, t).iter().sum::<f64>().ln()).sum()
    }
}

/// `values` is at least [`super::values`] of the series.
pub fn bilevel(
    series: &Series,
    values: f64,
    states: usize,
    control: &Control,
    job: &Job,
) -> Result<BilevelFit> {
    if values > MAX_VALUES {
        return Err(Error::Limit(format!(
            "The bilevel estimator takes counts below {MAX_VALUES}, and the largest is {}. Use method = \"ml\".",
            values - 1.0
        )));
    }
    let (n, cuts) = (values as usize, thresholds(values, states));
    let mut q = Array2::zeros((n, n));
    for t in
        (1..series.periods).filter(|&t| series.exposure[t - 1] > 0.0 && series.exposure[t] > 0.0)
    {
        q[[series.defaults[t - 1] as usize, series.defaults[t] as usize]] += 1.0;
    }
    let departures = q.sum_axis(Axis(1));
    let seen: Vec<usize> = (0..n).filter(|&i| departures[i] > 0.0).collect();
    let none = "No two consecutive periods are observed, so there are no transitions to count.";
    require(!seen.is_empty(), none)?;
    seen.iter().for_each(|&i| q.row_mut(i).mapv_inplace(|count| count / departures[i]));
    let observed = q.select(Axis(0), &seen);

    // With fewer values than states, the surplus states start on the top value.
    let starts_on = |k: usize, j: usize| classify(&cuts, j as f64) == k || (k >= n && j == n - 1);
    let mut p = Array2::from_shape_fn((states, n), |(k, j)| f64::from(starts_on(k, j)));
    p.rows_mut().into_iter().for_each(|mut row| row /= row.sum());
    let mut alpha = weights(observed.view(), p.view());
    let (mut iterations, mut converged) = (0, false);
    while !converged && iterations < control.max_iter {
        job.check()?;
        let change = update_emissions(&alpha, &observed, &mut p);
        let next = weights(observed.view(), p.view());
        converged = change + (&next - &alpha).mapv(|x| x * x).sum() < SETTLED * control.tol;
        alpha = next;
        iterations += 1;
    }
    let distance = (alpha.dot(&p) - &observed).mapv(|x| x * x).sum();
    let initial = departures.select(Axis(0), &seen).dot(&alpha) / departures.sum();
    let row = |i: usize, k: usize| seen.binary_search(&i).map_or(initial[k], |at| alpha[[at, k]]);
    let alpha = Array2::from_shape_fn((n, states), |(i, k)| row(i, k));
    let params = BilevelParams { alpha, p, initial };
    Ok(BilevelFit { params, q, distance, iterations, converged })
}

/// The least-squares `p` for a given `alpha`, one row at a time until none moves.
/// Returns the squared distance moved.
fn update_emissions(alpha: &Array2<f64>, q: &Array2<f64>, p: &mut Array2<f64>) -> f64 {
    let (gram, target, before) = (alpha.t().dot(alpha), alpha.t().dot(q), p.clone());
    for _ in 0..200 {
        let mut moved = 0.0;
        for k in (0..p.nrows()).filter(|&k| gram[[k, k]] > 0.0) {
            let mut row =
                (&p.row(k) + (&target.row(k) - gram.row(k).dot(p)) / gram[[k, k]]).to_vec();
            project(&mut row);
            for (slot, x) in p.row_mut(k).iter_mut().zip(row) {
                moved += (x - std::mem::replace(slot, x)).powi(2);
            }
        }
        if moved < STILL {
            break;
        }
    }
    (&*p - &before).mapv(|x| x * x).sum()
}
