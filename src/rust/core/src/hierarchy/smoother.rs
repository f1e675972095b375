//! The smoother of [`crate::markov::smoother`], for eight chains side by side.
//!
//! It also knows which coordinates are never read or never move, and spends nothing on them.

use super::proposal::Streams;
use super::real::{vectorised, Adopt, Mask, Real};
use crate::math::lanes::Lanes;
use std::f64::consts::LN_2;

/// The state starts at zero, and has four coordinates at most.
pub trait Dynamics<const N: usize> {
    /// The coordinates after so many stay at zero.
    const USED: usize = N;
    /// The mean of the state in period `t`, from the state before.
    fn advance(&self, t: usize, state: [Lanes; N]) -> [Lanes; N];
    /// The transpose of [`Dynamics::advance`].
    fn retreat(&self, t: usize, slopes: [Lanes; N]) -> [Lanes; N];
    /// Of coordinate `j`'s innovation, if it has one.
    fn variance(&self, t: usize, j: usize) -> Option<Lanes>;
    /// The weight of coordinate `j` in the reading, if it has one.
    fn loading(&self, t: usize, j: usize) -> Option<Lanes>;
    fn noise_variance(&self, t: usize) -> Lanes;
}

/// A value for each coordinate, and one for the noise.
#[derive(Debug, Clone, Copy)]
pub struct Point<const N: usize> {
    pub state: [Lanes; N],
    pub noise: Lanes,
}

impl<const N: usize> Point<N> {
    pub const ZERO: Self = Self { state: [Lanes::ZERO; N], noise: Lanes::ZERO };
}

impl<const N: usize> Adopt for Point<N> {
    #[inline(always)]
    fn adopt(&mut self, other: &Self, mask: Mask) {
        self.state.adopt(&other.state, mask);
        self.noise.adopt(&other.noise, mask);
    }
}

/// A reading `y` has the log density `shift * y - precision * y^2 / 2`.
#[derive(Clone, Copy)]
pub struct Reading {
    pub precision: Lanes,
    pub shift: Lanes,
}

impl Reading {
    pub const NONE: Self = Self { precision: Lanes::ZERO, shift: Lanes::ZERO };
}

/// A loop over the coordinates that `$model` uses. It is written out, so that the compiler sees
/// which of them have no innovation or loading.
macro_rules! for_used {
    ($j:ident of $model:ident $body:block) => { for_used!($j, $model, $body, 0 1 2 3) };
    ($j:ident back through $model:ident $body:block) => { for_used!($j, $model, $body, 3 2 1 0) };
    ($j:ident, $model:ident, $body:block, $($value:literal)*) => {$({
        let $j: usize = $value;
        if $j < $model::USED $body
    })*};
}

type Matrix<const N: usize> = [[Lanes; N]; N];

/// The compiler drops the addition of this zero, and not that of the positive one.
const NOTHING: Lanes = Lanes([-0.0; crate::math::lanes::LANES]);

#[inline(always)]
fn dot<const N: usize, M: Dynamics<N>>(a: &[Lanes; N], b: &[Lanes; N]) -> Lanes {
    let mut sum = NOTHING;
    for_used!(j of M { sum += a[j] * b[j] });
    sum
}

#[inline(always)]
fn read<const N: usize, M: Dynamics<N>>(model: &M, t: usize, state: &[Lanes; N]) -> Lanes {
    let mut sum = NOTHING;
    for_used!(j of M {
        if let Some(loading) = model.loading(t, j) {
            sum += loading * state[j];
        }
    });
    sum
}

/// `A S A'` for the symmetric `S`, where `A` advances the state, or else retreats.
#[inline(always)]
fn both_sides<const N: usize, M: Dynamics<N>>(
    model: &M,
    t: usize,
    matrix: &mut Matrix<N>,
    forward: bool,
) {
    let mut half = *matrix;
    for_used!(i of M {
        let row = if forward { model.advance(t, matrix[i]) } else { model.retreat(t, matrix[i]) };
        for_used!(j of M { half[j][i] = row[j] });
    });
    for_used!(i of M {
        let row = if forward { model.advance(t, half[i]) } else { model.retreat(t, half[i]) };
        for_used!(j of M { (matrix[i][j], matrix[j][i]) = (row[j], row[j]) });
    });
}

#[inline(always)]
fn take_outer<const N: usize, M: Dynamics<N>>(
    matrix: &mut Matrix<N>,
    weight: Lanes,
    vector: &[Lanes; N],
) {
    for_used!(i of M {
        for_used!(j of M {
            matrix[i][j] =
                if j < i { matrix[j][i] } else { matrix[i][j] - weight * vector[i] * vector[j] };
        });
    });
}

/// A product with its power of two kept apart, so that one log serves all periods.
struct Product {
    rest: Lanes,
    power: Lanes,
}

impl Product {
    const ONE: Self = Self { rest: Lanes::ONE, power: Lanes::ZERO };

    #[inline(always)]
    fn times(&mut self, t: usize, factor: Lanes) {
        self.rest = self.rest * factor;
        if t.is_multiple_of(4) {
            let (power, inverse) = self.rest.magnitude();
            (self.rest, self.power) = (self.rest * inverse, self.power + power);
        }
    }

    #[inline(always)]
    fn ln(&self) -> Lanes {
        self.rest.ln() + self.power * LN_2
    }
}

/// The log of the readings' mean density over paths, by Kalman's filter. It costs less than
/// [`Smoother::fit`], and leaves nothing to draw paths with.
pub fn evidence<const N: usize, M: Dynamics<N>>(model: &M, readings: &[Reading]) -> Lanes {
    vectorised!({
        let (mut mean, mut covariance) = ([Lanes::ZERO; N], [[Lanes::ZERO; N]; N]);
        let (mut twice, mut product, mut links) = (Lanes::ZERO, Product::ONE, mean);
        for (t, &Reading { precision, shift }) in readings.iter().enumerate() {
            mean = model.advance(t, mean);
            both_sides(model, t, &mut covariance, true);
            for_used!(j of M {
                covariance[j][j] += model.variance(t, j).unwrap_or(NOTHING);
                links[j] = read(model, t, &covariance[j]);
            });
            let centre = read(model, t, &mean);
            let variance = read(model, t, &links) + model.noise_variance(t);
            let (slope, spread) = (shift - precision * centre, 1.0 + variance * precision);
            let kept = 1.0 / spread;
            for_used!(j of M { mean[j] += slope * kept * links[j] });
            take_outer::<N, M>(&mut covariance, precision * kept, &links);
            twice += (shift + slope) * centre + variance * slope * (slope * kept);
            product.times(t, spread);
        }
        0.5 * (twice - product.ln())
    })
}

#[derive(Clone, Copy)]
struct Step<const N: usize> {
    precision: Lanes,
    /// The conditional variance of each innovation.
    gain: Point<N>,
    /// How the state so far shifts each innovation's score.
    rows: Matrix<N>,
}

impl<const N: usize> Step<N> {
    /// Takes `slopes` back through period `t`, and leaves its innovations' scores.
    #[inline(always)]
    fn solve<M: Dynamics<N>>(
        &self,
        model: &M,
        t: usize,
        shift: Lanes,
        slopes: &mut [Lanes; N],
        score: &mut Point<N>,
    ) {
        score.noise = shift;
        let shift = shift * (1.0 - self.gain.noise * self.precision);
        for_used!(j of M {
            if let Some(loading) = model.loading(t, j) {
                slopes[j] += shift * loading;
            }
        });
        for_used!(j of M {
            if model.variance(t, j).is_some() {
                score.state[j] = slopes[j];
                let taken = self.gain.state[j] * slopes[j];
                for_used!(i of M { slopes[i] = slopes[i] - taken * self.rows[j][i] });
            }
        });
        *slopes = model.retreat(t, *slopes);
    }

    #[inline(always)]
    fn inner<M: Dynamics<N>>(&self, model: &M, t: usize, a: &Point<N>, b: &Point<N>) -> Lanes {
        let mut sum = self.gain.noise * a.noise * b.noise;
        for_used!(j of M {
            if model.variance(t, j).is_some() {
                sum += self.gain.state[j] * a.state[j] * b.state[j];
            }
        });
        sum
    }
}

pub struct Smoother<const N: usize> {
    steps: Vec<Step<N>>,
    /// Each innovation's score at a state of zero.
    pub scores: Vec<Point<N>>,
}

impl<const N: usize> Smoother<N> {
    pub fn new(periods: usize) -> Self {
        let blank = Step { precision: Lanes::ZERO, gain: Point::ZERO, rows: [[Lanes::ZERO; N]; N] };
        Self { steps: vec![blank; periods], scores: vec![Point::ZERO; periods] }
    }

    /// Returns the [`evidence`].
    pub fn fit<M: Dynamics<N>>(&mut self, model: &M, readings: &[Reading]) -> Lanes {
        vectorised!({
            let (mut slopes, mut information) = ([Lanes::ZERO; N], [[Lanes::ZERO; N]; N]);
            let (mut explained, mut product) = (Lanes::ZERO, Product::ONE);
            for (t, &Reading { precision, shift }) in readings.iter().enumerate().rev() {
                let (step, score) = (&mut self.steps[t], &mut self.scores[t]);
                let mut spreads = 1.0 + model.noise_variance(t) * precision;
                let kept = 1.0 / spreads;
                (step.precision, step.gain.noise) = (precision, model.noise_variance(t) * kept);
                for_used!(i of M {
                    for_used!(j of M {
                        if j < i {
                            information[i][j] = information[j][i];
                        } else if let (Some(a), Some(b)) = (model.loading(t, i), model.loading(t, j)) {
                            information[i][j] += precision * kept * a * b;
                        }
                    });
                });
                for_used!(j of M {
                    if let Some(variance) = model.variance(t, j) {
                        let row = information[j];
                        let spread = 1.0 + variance * row[j];
                        (step.gain.state[j], spreads) = (variance / spread, spreads * spread);
                        for_used!(i of M { step.rows[j][i] = row[i] });
                        take_outer::<N, M>(&mut information, step.gain.state[j], &row);
                    }
                });
                both_sides(model, t, &mut information, false);
                step.solve(model, t, shift, &mut slopes, score);
                explained += step.inner(model, t, score, score);
                product.times(t, spreads);
            }
            0.5 * (explained - product.ln())
        })
    }

    /// As [`Smoother::fit`], when only the shifts have changed.
    pub fn refit(&mut self, model: &impl Dynamics<N>, shifts: &[Lanes]) {
        let mut scores = std::mem::take(&mut self.scores);
        self.solve(model, shifts, &mut scores);
        self.scores = scores;
    }

    /// The scores that these shifts would give.
    pub fn solve(&self, model: &impl Dynamics<N>, shifts: &[Lanes], scores: &mut [Point<N>]) {
        vectorised!({
            let mut slopes = [Lanes::ZERO; N];
            for (t, step) in self.steps.iter().enumerate().rev() {
                step.solve(model, t, shifts[t], &mut slopes, &mut scores[t]);
            }
        })
    }

    /// The posterior covariance of two sums of the readings, from the scores of their weights.
    pub fn inner(&self, model: &impl Dynamics<N>, a: &[Point<N>], b: &[Point<N>]) -> Lanes {
        vectorised!({
            let mut sum = Lanes::ZERO;
            for (t, step) in self.steps.iter().enumerate() {
                sum += step.inner(model, t, &a[t], &b[t]);
            }
            sum
        })
    }

    /// Turns a path into standard normals.
    pub fn whiten(&self, model: &impl Dynamics<N>, path: &[Point<N>], white: &mut [Point<N>]) {
        vectorised!(self.walk(model, path, white, true))
    }

    /// The inverse of [`Smoother::whiten`].
    pub fn colour(&self, model: &impl Dynamics<N>, white: &[Point<N>], path: &mut [Point<N>]) {
        vectorised!(self.walk(model, white, path, false))
    }

    #[inline(always)]
    fn walk<M: Dynamics<N>>(
        &self,
        model: &M,
        from: &[Point<N>],
        to: &mut [Point<N>],
        whiten: bool,
    ) {
        let mut state = [Lanes::ZERO; N];
        for (t, step) in self.steps.iter().enumerate() {
            let (score, from, to) = (&self.scores[t], &from[t], &mut to[t]);
            state = model.advance(t, state);
            for_used!(j back through M {
                let mut entry = state[j];
                if model.variance(t, j).is_some() {
                    let left = score.state[j] - dot::<N, M>(&step.rows[j], &state);
                    let (gain, given) = (step.gain.state[j], from.state[j]);
                    entry = convert(given, state[j] + gain * left, gain, whiten);
                    state[j] = if whiten { given } else { entry };
                }
                to.state[j] = entry;
            });
            let left = score.noise - step.precision * read(model, t, &state);
            to.noise = convert(from.noise, step.gain.noise * left, step.gain.noise, whiten);
        }
    }
}

#[inline(always)]
fn convert(value: Lanes, mean: Lanes, variance: Lanes, whiten: bool) -> Lanes {
    if whiten {
        (value - mean) / variance.sqrt()
    } else {
        mean + variance.sqrt() * value
    }
}

/// Turns a whitened path toward a fresh one, which keeps it standard normal. `turn` holds the
/// sine and cosine of the angle.
pub(super) fn refresh<const N: usize, M: Dynamics<N>>(
    model: &M,
    white: &mut [Point<N>],
    [fresh, kept]: [Lanes; 2],
    random: &mut Streams,
) {
    vectorised!(for (t, point) in white.iter_mut().enumerate() {
        for_used!(j of M {
            if model.variance(t, j).is_some() {
                point.state[j] = kept * point.state[j] + fresh * random.normal();
            }
        });
        point.noise = kept * point.noise + fresh * random.normal();
    })
}
