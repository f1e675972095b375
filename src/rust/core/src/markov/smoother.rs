//! Paths of a small linear Gaussian state, given one noisy reading of it in each period.
//!
//! A backward information filter finds each innovation's distribution given those before it
//! and all readings. That gives the readings' probability, and maps a path to independent
//! standard normals and back.

use crate::job::Random;
use crate::math::{gaussian::Normal, normal};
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
    ln_determinant: f64,
    /// Each innovation's score at a state of zero.
    pub scores: Vec<Point<N>>,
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

/// The log of the readings' mean density over paths, by Kalman's filter. It costs a third of
/// [`Smoother::fit`], and leaves nothing to draw paths with.
pub fn evidence<const N: usize>(
    model: &impl Dynamics<N>,
    precisions: &[f64],
    shifts: &[f64],
) -> f64 {
    let (mut mean, mut covariance) = ([0.0; N], [[0.0; N]; N]);
    let (mut twice, mut product) = (0.0, 1.0_f64);
    for (t, (&precision, &shift)) in precisions.iter().zip(shifts).enumerate() {
        (mean, covariance) =
            (model.advance(t, mean), both_sides(covariance, |x| model.advance(t, x)));
        let (variances, loadings) = (model.variances(t), model.loadings(t));
        (0..N).for_each(|j| covariance[j][j] += variances[j]);
        let links = from_fn(|j| dot(&covariance[j], &loadings));
        let (centre, variance) =
            (dot(&mean, &loadings), dot(&links, &loadings) + model.noise_variance(t));
        let (slope, spread) = (shift - precision * centre, 1.0 + variance * precision);
        let kept = 1.0 / spread;
        mean = from_fn(|j| mean[j] + slope * kept * links[j]);
        add_outer(&mut covariance, -precision * kept, links);
        twice += (shift + slope) * centre + variance * slope * slope * kept;
        product *= spread;
        if product > 1e100 {
            twice -= std::mem::replace(&mut product, 1.0).ln();
        }
    }
    0.5 * (twice - product.ln())
}

impl<const N: usize> Smoother<N> {
    /// Returns the [`evidence`].
    pub fn fit(&mut self, model: &impl Dynamics<N>, precisions: &[f64], shifts: &[f64]) -> f64 {
        self.factor(model, precisions);
        self.refit(model, shifts)
    }

    /// As [`Smoother::fit`], when only the shifts have changed.
    pub fn refit(&mut self, model: &impl Dynamics<N>, shifts: &[f64]) -> f64 {
        let mut scores = std::mem::take(&mut self.scores);
        self.solve(model, shifts, &mut scores);
        let explained = self.inner(&scores, &scores);
        self.scores = scores;
        0.5 * (explained - self.ln_determinant)
    }

    fn factor(&mut self, model: &impl Dynamics<N>, precisions: &[f64]) {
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
        self.ln_determinant = ln_determinant + product.ln();
    }

    /// The scores that these shifts would give.
    pub fn solve(&self, model: &impl Dynamics<N>, shifts: &[f64], scores: &mut Vec<Point<N>>) {
        scores.resize(shifts.len(), Point::ZERO);
        let mut slopes = [0.0; N];
        for (t, (step, score)) in self.steps.iter().zip(scores).enumerate().rev() {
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

    /// The posterior covariance of two sums of the readings, from the scores of their weights.
    pub fn inner(&self, a: &[Point<N>], b: &[Point<N>]) -> f64 {
        let term = |(step, (a, b)): (&Step<N>, (&Point<N>, &Point<N>))| {
            let scaled = from_fn(|j| step.gain.state[j] * a.state[j]);
            step.gain.noise * a.noise * b.noise + dot(&scaled, &b.state)
        };
        self.steps.iter().zip(a.iter().zip(b)).map(term).sum()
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

    /// Turns a path into standard normals, in place.
    pub fn whiten(&self, model: &impl Dynamics<N>, path: &mut [Point<N>]) {
        self.walk(model, path, |entry, mean, sd| {
            let value = *entry;
            *entry = (value - mean) / sd;
            value
        });
    }

    /// The inverse of [`Smoother::whiten`].
    pub fn colour(&self, model: &impl Dynamics<N>, path: &mut [Point<N>]) {
        self.walk(model, path, |entry, mean, sd| {
            *entry = mean + sd * *entry;
            *entry
        });
    }

    /// `visit` takes an entry with its conditional mean and deviation, and gives its value.
    #[inline]
    fn walk(
        &self,
        model: &impl Dynamics<N>,
        path: &mut [Point<N>],
        visit: impl Fn(&mut f64, f64, f64) -> f64,
    ) {
        let mut state = [0.0; N];
        let steps = self.steps.iter().zip(&self.scores).zip(path);
        for (t, ((step, score), point)) in steps.enumerate() {
            state = model.advance(t, state);
            for j in (0..N).rev() {
                let gain = step.gain.state[j];
                if gain > 0.0 {
                    let mean = state[j] + gain * (score.state[j] - dot(&step.rows[j], &state));
                    state[j] = visit(&mut point.state[j], mean, gain.sqrt());
                } else {
                    point.state[j] = state[j];
                }
            }
            if step.gain.noise > 0.0 {
                let left = score.noise - step.precision * dot(&model.loadings(t), &state);
                visit(&mut point.noise, step.gain.noise * left, step.gain.noise.sqrt());
            }
        }
    }

    /// Turns a whitened path by `angle` toward a fresh one, which keeps it standard normal.
    pub fn refresh(&self, path: &mut [Point<N>], angle: f64, random: &mut Random) {
        let (fresh, kept) = angle.sin_cos();
        for (point, step) in path.iter_mut().zip(&self.steps) {
            let entries = point.state.iter_mut().zip(step.gain.state);
            for (entry, gain) in entries.chain([(&mut point.noise, step.gain.noise)]) {
                if gain > 0.0 {
                    *entry = kept * *entry + fresh * normal(random);
                }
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
