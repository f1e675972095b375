//! Dense BFGS for several climbs side by side, one in each lane.
//!
//! The caller evaluates `trial`, and every lane then either steps or backs off.

use crate::math::lanes::{dot, Lanes, LANES};
use multiversion::multiversion;

/// The share of the gain that the slope promises which a step must make.
const ENOUGH: f64 = 1e-4;

/// No coordinate moves by more than this and its own size at once.
const STRIDE: f64 = 3.0;

pub struct Climbs {
    pub trial: Vec<Lanes>,
    /// The best points, with their values.
    pub x: Vec<Lanes>,
    pub value: Lanes,
    /// Twice the gain that the quadratic model still expects.
    pub promise: Lanes,
    gradient: Vec<Lanes>,
    direction: Vec<Lanes>,
    /// The length of the step to `trial`, in units of `direction`.
    length: Lanes,
    /// The inverse of minus the Hessian.
    inverse: Vec<Lanes>,
    spare: [Vec<Lanes>; 3],
}

impl Climbs {
    pub fn new(size: usize) -> Self {
        let zeros = || vec![Lanes::ZERO; size];
        Self {
            trial: zeros(),
            x: zeros(),
            value: Lanes::ZERO,
            promise: Lanes::ZERO,
            gradient: zeros(),
            direction: zeros(),
            length: Lanes::ZERO,
            inverse: vec![Lanes::ZERO; size * size],
            spare: [zeros(), zeros(), zeros()],
        }
    }

    /// Begins a climb at the lane's `trial`, with a guess at each coordinate's curvature.
    pub fn begin(&mut self, lane: usize, curvatures: impl Iterator<Item = f64>) {
        let size = self.x.len();
        self.inverse.iter_mut().for_each(|entry| entry.0[lane] = 0.0);
        for (k, curvature) in curvatures.enumerate() {
            self.inverse[k * size + k].0[lane] = 1.0 / curvature;
            self.x[k].0[lane] = self.trial[k].0[lane];
            self.gradient[k].0[lane] = 0.0;
        }
        (self.value.0[lane], self.promise.0[lane]) = (f64::MIN, 0.0);
    }

    /// Takes the value and the gradient at `trial`, and sets the next. Returns each lane's
    /// gain, which is above zero where it stepped.
    pub fn advance(&mut self, value: Lanes, gradient: &[Lanes]) -> Lanes {
        advance(self, value, gradient)
    }
}

#[multiversion(targets("x86_64+avx512dq", "x86_64+avx2"))]
fn advance(climbs: &mut Climbs, value: Lanes, found: &[Lanes]) -> Lanes {
    let Climbs { trial, x, gradient, direction, inverse, spare: [step, fall, image], .. } = climbs;
    let (size, gain, expected) = (x.len(), value - climbs.value, climbs.length * climbs.promise);
    let taken = gain - ENOUGH * expected;
    for k in 0..size {
        step[k] = taken.choose(trial[k] - x[k], Lanes::ZERO);
        fall[k] = taken.choose(gradient[k] - found[k], Lanes::ZERO);
        x[k] = taken.choose(trial[k], x[k]);
        gradient[k] = taken.choose(found[k], gradient[k]);
    }
    for (image, row) in image.iter_mut().zip(inverse.chunks_exact(size)) {
        *image = dot(row, fall);
    }
    // A step along which the slope did not fall says nothing of the curvature.
    let bend = dot(step, fall);
    let curved = bend - 1e-6 * expected.abs() - 1e-100;
    let weight = curved.choose(1.0 / bend, Lanes::ZERO);
    let half = 0.5 * (1.0 + weight * dot(image, fall));
    for k in 0..size {
        image[k] = weight * (half * step[k] - image[k]);
    }
    let mut reach = Lanes::ZERO;
    for (k, row) in inverse.chunks_exact_mut(size).enumerate() {
        let (own_step, own_image, mut total) = (step[k], image[k], Lanes::ZERO);
        for m in 0..size {
            row[m] += own_step * image[m] + own_image * step[m];
            total += row[m] * gradient[m];
        }
        direction[k] = total;
        reach = reach.max(total.abs() / (STRIDE + x[k].abs()));
    }
    climbs.promise = dot(gradient, direction);
    for lane in 0..LANES {
        let (length, expected) = (&mut climbs.length.0[lane], expected.0[lane]);
        *length = if taken.0[lane] > 0.0 {
            let flat = expected > 0.0 && curved.0[lane] <= 0.0;
            (if flat { 4.0 * *length } else { 1.0 }).min(1.0 / reach.0[lane])
        } else {
            // The top of the parabola through what is known.
            *length * 0.1_f64.max(0.5 * expected / (expected - gain.0[lane])).min(0.5)
        };
    }
    for k in 0..size {
        trial[k] = x[k] + climbs.length * direction[k];
    }
    climbs.value = taken.choose(value, climbs.value);
    taken.choose(gain, Lanes::ZERO)
}
