//! Paths of a small linear Gaussian state, given one noisy reading of it in each period.
//!
//! A backward information filter finds each innovation's distribution given those before it
//! and all readings. That gives the readings' probability, and maps independent standard
//! normals to a path.

use crate::math::gaussian::Normal;
use std::array::from_fn;

/// The state starts at zero, and each coordinate gets its own innovation.
pub trait Dynamics<const N: usize> {
    /// The mean of the state in period `t`, from the state before.
    fn advance(&self, t: usize, state: [f64; N]) -> [f64; N];
    /// The transpose of [`Dynamics::advance`].
    fn retreat(&self, t: usize, slopes: [f64; N]) -> [f64; N];
    fn variances(&self, t: usize) -> [f64; N];
    /// The reading is of `loadings . state`, plus noise.
    fn loadings(&self, t: usize) -> [f64; N];
    fn noise_variance(&self, t: usize) -> f64;
}

/// A value for each coordinate, and one for the noise.
#[derive(Debug, Clone, Copy)]
pub struct Point<const N: usize> {
    pub state: [f64; N],
    pub noise: f64,
}

impl<const N: usize> Point<N> {
    pub const ZERO: Self = Self { state: [0.0; N], noise: 0.0 };
}

#[derive(Clone, Copy)]
struct Step<const N: usize> {
    precision: f64,
    /// The conditional variance of each innovation.
    gain: Point<N>,
    /// How the state so far shifts each innovation's score.
    rows: [[f64; N]; N],
}

/// A reading `y` has the log density `shift * y - precision * y^2 / 2`.
#[derive(Clone, Default)]
pub struct Smoother<const N: usize> {
    steps: Vec<Step<N>>,
    /// Each innovation's score at a state of zero.
    scores: Vec<Point<N>>,
}

#[inline(always)]
fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `A M A'`, for a symmetric `M` and the linear map `A`.
#[inline(always)]
fn both_sides<const N: usize>(
    mut matrix: [[f64; N]; N],
    map: impl Fn([f64; N]) -> [f64; N],
) -> [[f64; N]; N] {
    for row in &mut matrix {
        *row = map(*row);
    }
    let half = matrix;
    for (j, row) in matrix.iter_mut().enumerate() {
        *row = map(from_fn(|i| half[i][j]));
    }
    matrix
}

impl<const N: usize> Smoother<N> {
    /// Returns the log of the readings' mean density over paths.
    pub fn fit(&mut self, model: &impl Dynamics<N>, precisions: &[f64], shifts: &[f64]) -> f64 {
        let ln_determinant = self.factor(model, precisions);
        self.solve(model, shifts);
        let explained = |(step, score): (&Step<N>, &Point<N>)| {
            let scaled = from_fn(|j| step.gain.state[j] * score.state[j]);
            step.gain.noise * score.noise * score.noise + dot(&scaled, &score.state)
        };
        0.5 * (self.steps.iter().zip(&self.scores).map(explained).sum::<f64>() - ln_determinant)
    }

    /// Returns the log of the determinant.
    fn factor(&mut self, model: &impl Dynamics<N>, precisions: &[f64]) -> f64 {
        let blank = Step { precision: 0.0, gain: Point::ZERO, rows: [[0.0; N]; N] };
        self.steps.resize(precisions.len(), blank);
        let mut information = [[0.0; N]; N];
        let (mut product, mut ln_determinant) = (1.0_f64, 0.0);
        for (t, (step, &precision)) in self.steps.iter_mut().zip(precisions).enumerate().rev() {
            let (loadings, noise) = (model.loadings(t), model.noise_variance(t));
            let spread = 1.0 + noise * precision;
            (step.precision, step.gain.noise) = (precision, noise / spread);
            product *= spread;
            add_outer(&mut information, precision / spread, loadings);
            for (j, variance) in model.variances(t).into_iter().enumerate() {
                step.gain.state[j] = 0.0;
                if variance > 0.0 {
                    let row = information[j];
                    let spread = 1.0 + variance * row[j];
                    (step.rows[j], step.gain.state[j]) = (row, variance / spread);
                    product *= spread;
                    add_outer(&mut information, -variance / spread, row);
                }
            }
            // One log serves many periods.
            if product > 1e100 {
                ln_determinant += std::mem::replace(&mut product, 1.0).ln();
            }
            information = both_sides(information, |x| model.retreat(t, x));
        }
        ln_determinant + product.ln()
    }

    fn solve(&mut self, model: &impl Dynamics<N>, shifts: &[f64]) {
        self.scores.resize(shifts.len(), Point::ZERO);
        let mut slopes = [0.0; N];
        for (t, (step, score)) in self.steps.iter().zip(&mut self.scores).enumerate().rev() {
            score.noise = shifts[t];
            let shift = shifts[t] * (1.0 - step.gain.noise * step.precision);
            let loadings = model.loadings(t);
            slopes = from_fn(|i| slopes[i] + shift * loadings[i]);
            for j in 0..N {
                score.state[j] = slopes[j];
                let taken = step.gain.state[j] * slopes[j];
                slopes = from_fn(|i| slopes[i] - taken * step.rows[j][i]);
            }
            slopes = model.retreat(t, slopes);
        }
    }

    /// The mean and covariance of the state in each period, given all readings. `None` if
    /// readings of negative precision leave no distribution.
    pub fn moments(&self, model: &impl Dynamics<N>) -> Option<Vec<Normal<N>>> {
        let mut state = Normal { mean: [0.0; N], covariance: [[0.0; N]; N] };
        let step = |(t, (step, score)): (usize, (&Step<N>, &Point<N>))| {
            state = state.mapped(|x| model.advance(t, x));
            for j in (0..N).rev() {
                let gain = Some(step.gain.state[j]).filter(|gain| *gain >= 0.0)?;
                if gain > 0.0 {
                    state = state.mapped(|mut x| {
                        x[j] -= gain * dot(&step.rows[j], &x);
                        x
                    });
                    state.mean[j] += gain * score.state[j];
                    state.covariance[j][j] += gain;
                }
            }
            Some(state)
        };
        self.steps.iter().zip(&self.scores).enumerate().map(step).collect()
    }

    /// Turns standard normals into a path, in place.
    pub fn colour(&self, model: &impl Dynamics<N>, path: &mut [Point<N>]) {
        let mut state = [0.0; N];
        let steps = self.steps.iter().zip(&self.scores).zip(path);
        for (t, ((step, score), point)) in steps.enumerate() {
            state = model.advance(t, state);
            for j in (0..N).rev() {
                let gain = step.gain.state[j];
                if gain > 0.0 {
                    let mean = state[j] + gain * (score.state[j] - dot(&step.rows[j], &state));
                    state[j] = mean + gain.sqrt() * point.state[j];
                }
            }
            point.state = state;
            if step.gain.noise > 0.0 {
                let left = score.noise - step.precision * dot(&model.loadings(t), &state);
                point.noise = step.gain.noise * left + step.gain.noise.sqrt() * point.noise;
            }
        }
    }
}

#[inline(always)]
fn add_outer<const N: usize>(matrix: &mut [[f64; N]; N], weight: f64, vector: [f64; N]) {
    for (row, x) in matrix.iter_mut().zip(vector) {
        *row = from_fn(|j| row[j] + weight * x * vector[j]);
    }
}
