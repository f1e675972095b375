//! Sums of a Gaussian kernel over evenly spaced values.
//!
//! Along an even line the kernel obeys a recurrence of two products, so each
//! point needs two exponentials however long the line. Points go four at a time.

use crate::math::vector::exp;
use multiversion::multiversion;
use std::array::from_fn;

/// Half the kernel's band, in standard deviations.
const BAND: f64 = 7.0;

/// `values[k]` stands at `first + k * step`. The kernel is `exp(-z^2 / 2)`, where
/// `z` is a distance over `sd`.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub first: f64,
    pub step: f64,
    pub values: &'a [f64],
    pub sd: f64,
}

impl Line<'_> {
    /// Visits each value in the band of four nearby points: times the kernel, and
    /// with its position less the point's.
    #[inline(always)]
    fn walk(&self, points: [f64; 4], mut visit: impl FnMut([f64; 4], [f64; 4])) {
        let Self { first, step, values, sd } = *self;
        let (low, high) =
            (points[0].min(points[3]) - BAND * sd, points[0].max(points[3]) + BAND * sd);
        let (from, to) = match ((low - first) / step, (high - first) / step) {
            _ if step == 0.0 => (0, values.len()),
            (a, b) => (a.min(b) as usize, ((a.max(b) + 1.0) as usize).min(values.len())),
        };
        let sharpness = -0.5 / (sd * sd);
        let mut gap: [f64; 4] = from_fn(|k| first + from as f64 * step - points[k]);
        let mut kernel: [f64; 4] = from_fn(|k| exp(sharpness * gap[k] * gap[k]));
        let mut ratio: [f64; 4] =
            from_fn(|k| exp((sharpness * step * (2.0 * gap[k] + step)).min(300.0)));
        let bend = exp(2.0 * sharpness * step * step);
        for value in &values[from.min(to)..to] {
            visit(from_fn(|k| value * kernel[k]), gap);
            for k in 0..4 {
                kernel[k] *= ratio[k];
                ratio[k] *= bend;
                gap[k] += step;
            }
        }
    }
}

/// The sum at each of `points`, which are evenly spaced, at most `sd` apart, and
/// a multiple of four in number.
#[multiversion(targets("x86_64+avx2"))]
pub fn blur(line: Line, points: &[f64], sums: &mut [f64]) {
    for (points, sums) in points.chunks_exact(4).zip(sums.chunks_exact_mut(4)) {
        let mut total = [0.0; 4];
        line.walk(from_fn(|k| points[k]), |term, _| total = from_fn(|k| total[k] + term[k]));
        sums.copy_from_slice(&total);
    }
}

/// As [`blur`] at `scale` times the points, and also with each term times its gap
/// and its squared gap.
#[multiversion(targets("x86_64+avx2"))]
pub fn blur_moments(line: Line, scale: f64, points: &[f64], moments: &mut [Vec<f64>; 3]) {
    moments.iter_mut().for_each(Vec::clear);
    for points in points.chunks_exact(4) {
        let [mut mass, mut first, mut second] = [[0.0; 4]; 3];
        line.walk(from_fn(|k| scale * points[k]), |term, gap| {
            for k in 0..4 {
                mass[k] += term[k];
                first[k] += term[k] * gap[k];
                second[k] += term[k] * gap[k] * gap[k];
            }
        });
        moments
            .iter_mut()
            .zip([mass, first, second])
            .for_each(|(all, four)| all.extend_from_slice(&four));
    }
}
