//! L-BFGS from argmin, with a stopping rule in units of log-likelihood.

use crate::error::{attempt, Error, Result};
use argmin::core::{CostFunction, Gradient, IterState, Problem, Solver, State};
use argmin::solver::{linesearch::MoreThuenteLineSearch, quasinewton::LBFGS};
use std::cell::RefCell;

const MEMORY: usize = 16;

/// A line search that needs more evaluations than this is chasing rounding noise.
const PATIENCE: usize = 25;

/// So is one that fails this often to beat a point with next to no slope.
const PATIENCE_AT_TOP: usize = 4;

/// A squared slope below this share of `tol` leaves nothing to gain.
const FLAT: f64 = 0.01;

/// A stalled search has converged if its squared slope is below this, or 1000 `tol`.
const GENTLE: f64 = 1e-3;

#[derive(Clone)]
struct Point {
    x: Vec<f64>,
    cost: f64,
    gradient: Vec<f64>,
}

impl Point {
    fn steepness(&self) -> f64 {
        self.gradient.iter().map(|g| g * g).sum()
    }
}

/// argmin asks for the cost and the gradient separately; one pass gives both.
struct Memo<F> {
    objective: F,
    last: Point,
    best: Point,
    evaluations: usize,
    /// Evaluations in a row that did not beat the best.
    fruitless: usize,
    tol: f64,
    cancelled: bool,
}

impl<F: FnMut(&[f64], &mut [f64]) -> Result<f64>> Memo<F> {
    fn is_at_top(&self) -> bool {
        self.fruitless >= PATIENCE_AT_TOP && self.best.steepness() < self.tol
    }

    fn visit(&mut self, x: &[f64]) -> std::result::Result<&Point, argmin::core::Error> {
        if self.best.x == x {
            return Ok(&self.best);
        }
        if self.last.x != x {
            self.evaluations += 1;
            if self.evaluations > PATIENCE || self.is_at_top() || x.iter().any(|v| !v.is_finite()) {
                return Err(Error::Numerical(String::new()).into());
            }
            self.last.x.copy_from_slice(x);
            let value = attempt((self.objective)(x, &mut self.last.gradient));
            self.cancelled = value.is_err();
            match value?
                .filter(|v| v.is_finite() && self.last.gradient.iter().all(|g| g.is_finite()))
            {
                Some(value) => {
                    self.last.cost = -value;
                    self.last.gradient.iter_mut().for_each(|g| *g = -*g);
                }
                // A wall: worse than the best point, and rising away from it.
                None => {
                    self.last.cost = self.best.cost + 100.0;
                    self.last.gradient = self.best.gradient.iter().map(|g| -g).collect();
                }
            }
            self.fruitless += 1;
            if self.last.cost < self.best.cost {
                self.fruitless = 0;
                self.best.clone_from(&self.last);
            }
        }
        Ok(&self.last)
    }
}

struct Handle<'a, F>(&'a RefCell<Memo<F>>);

impl<F: FnMut(&[f64], &mut [f64]) -> Result<f64>> CostFunction for Handle<'_, F> {
    type Param = Vec<f64>;
    type Output = f64;
    fn cost(&self, x: &Vec<f64>) -> std::result::Result<f64, argmin::core::Error> {
        Ok(self.0.borrow_mut().visit(x)?.cost)
    }
}

impl<F: FnMut(&[f64], &mut [f64]) -> Result<f64>> Gradient for Handle<'_, F> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;
    fn gradient(&self, x: &Vec<f64>) -> std::result::Result<Vec<f64>, argmin::core::Error> {
        Ok(self.0.borrow_mut().visit(x)?.gradient.clone())
    }
}

pub struct Optimum {
    pub x: Vec<f64>,
    pub value: f64,
    pub iterations: usize,
    pub converged: bool,
}

/// A function that returns its value at a point and fills in its gradient.
pub type Objective<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Result<f64>;

/// Climbs from the origin. Coordinates should be scaled to a curvature near one.
pub fn maximise(objective: Objective, size: usize, max_iter: usize, tol: f64) -> Result<Optimum> {
    let mut start = Point { x: vec![0.0; size], cost: 0.0, gradient: vec![0.0; size] };
    start.cost = -objective(&start.x, &mut start.gradient)?;
    start.gradient.iter_mut().for_each(|g| *g = -*g);
    if !start.cost.is_finite() || start.gradient.iter().any(|g| !g.is_finite()) {
        let message = "The likelihood is not finite at the starting values.";
        return Err(Error::Numerical(message.into()));
    }
    let (last, best) = (start.clone(), start);
    let memo = Memo { objective, last, best, evaluations: 0, fruitless: 0, tol, cancelled: false };
    let memo = RefCell::new(memo);
    let steepness = || memo.borrow().best.steepness();
    let cost = || memo.borrow().best.cost;
    let mut iterations = 0;
    let mut converged = steepness() < FLAT * tol;

    // A failed line search restarts from the best point, while that still gains.
    while !converged && iterations < max_iter {
        let at_restart = cost();
        let mut solver = LBFGS::new(MoreThuenteLineSearch::new(), MEMORY);
        let mut problem = Problem::new(Handle(&memo));
        let origin = IterState::new().param(memo.borrow().best.x.clone());
        let mut step = solver.init(&mut problem, origin);
        let mut idle = 0;
        while let Ok((mut state, _)) = step {
            if converged || iterations == max_iter || state.terminated() {
                break;
            }
            let before = cost();
            memo.borrow_mut().evaluations = 0;
            state.increment_iter();
            step = solver.next_iter(&mut problem, state);
            iterations += 1;
            idle = if before - cost() < tol { idle + 1 } else { 0 };
            converged = idle == 3 || steepness() < FLAT * tol || memo.borrow().is_at_top();
        }
        if memo.borrow().cancelled {
            return Err(Error::Cancelled);
        }
        if at_restart - cost() < tol && iterations < max_iter {
            converged |= steepness() < GENTLE + 1e3 * tol;
            break;
        }
    }
    let best = memo.into_inner().best;
    Ok(Optimum { x: best.x, value: -best.cost, iterations, converged })
}

/// An objective for `value`, whose gradient is taken by central differences.
pub fn differenced(
    mut value: impl FnMut(&[f64]) -> Result<f64>,
) -> impl FnMut(&[f64], &mut [f64]) -> Result<f64> {
    const STEP: f64 = 1e-3;
    move |x, gradient| {
        let centre = value(x)?;
        let mut near = x.to_vec();
        for k in 0..x.len() {
            near[k] = x[k] + STEP;
            let above = value(&near)?;
            near[k] = x[k] - STEP;
            gradient[k] = (above - value(&near)?) / (2.0 * STEP);
            near[k] = x[k];
        }
        Ok(centre)
    }
}

/// As [`differenced`], to a few digits and at half the cost.
pub fn roughly_differenced(
    mut value: impl FnMut(&[f64]) -> Result<f64>,
) -> impl FnMut(&[f64], &mut [f64]) -> Result<f64> {
    move |x, gradient| {
        let centre = value(x)?;
        // The step at which the value's rounding does as much harm as its curvature.
        let step = (1e-15 * centre.abs()).sqrt().max(1e-4);
        let mut near = x.to_vec();
        for k in 0..x.len() {
            near[k] = x[k] + step;
            gradient[k] = (value(&near)? - centre) / step;
            near[k] = x[k];
        }
        Ok(centre)
    }
}
