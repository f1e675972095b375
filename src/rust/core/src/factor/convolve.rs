//! The Gaussian convolution of evenly spaced values.
//!
//! Along an even line the Gaussian obeys a recurrence of two products, so each
//! point needs two exponentials however long the line. Points go four at a time.

use crate::math::vector::{exp, exp_of_run, larger};
use multiversion::multiversion;
use std::array::from_fn;

/// Half the Gaussian's band, in standard deviations.
const BAND: f64 = 7.0;

/// `values[k]` stands at `first + k * step`. The Gaussian is `exp(-z^2 / 2)`, where
/// `z` is a distance over `sd`.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub first: f64,
    pub step: f64,
    pub values: &'a [f64],
    pub sd: f64,
}

impl Line<'_> {
    /// Calls `sum` for each four of `points` times `scale`, with the values in their band.
    #[inline(always)]
    fn each_band(&self, scale: f64, points: &[f64], mut sum: impl FnMut(usize, Band)) {
        // Exponentials are cheaper in bulk, so several bands are prepared at once.
        const BATCH: usize = 8;
        let Self { first, step, values, sd } = *self;
        let (sharpness, per_step) = (-0.5 / (sd * sd), 1.0 / step);
        let bend = exp(2.0 * sharpness * step * step);
        let (mut ends, mut gaps) = ([(0, 0); BATCH], [[0.0; 4]; BATCH]);
        let (mut starts, mut steps) = ([[0.0; 8]; BATCH], [0; 8 * BATCH]);
        for (batch, points) in points.chunks(4 * BATCH).enumerate() {
            let bands = points.len() / 4;
            for (b, points) in points.chunks_exact(4).enumerate() {
                let offsets: [f64; 4] = from_fn(|k| scale * points[k] - first);
                let middle = 0.5 * (offsets[0] + offsets[3]) * per_step;
                let half = (0.5 * (offsets[3] - offsets[0]).abs() + BAND * sd) * per_step.abs();
                let (from, to) = match half < 1e9 {
                    true => ((middle - half) as u32, (middle + half + 1.0) as u32),
                    false => (0, u32::MAX),
                };
                ends[b] = (from as usize, values.len().min(to as usize));
                gaps[b] = offsets.map(|offset| f64::from(from) * step - offset);
                for (k, gap) in gaps[b].into_iter().enumerate() {
                    starts[b][k] = sharpness * gap * gap;
                    starts[b][4 + k] = -larger(-sharpness * step * (2.0 * gap + step), -300.0);
                }
            }
            exp_of_run(starts[..bands].as_flattened_mut(), &mut steps);
            for b in 0..bands {
                let ((from, to), start) = (ends[b], starts[b]);
                let (gaussian, ratio) = (from_fn(|k| start[k]), from_fn(|k| start[4 + k]));
                let values = &values[from.min(to)..to];
                sum(
                    4 * (BATCH * batch + b),
                    Band { values, gap: gaps[b], step, gaussian, ratio, bend },
                );
            }
        }
    }
}

/// The values near four points, and the recurrence at the first of them.
struct Band<'a> {
    values: &'a [f64],
    gap: [f64; 4],
    step: f64,
    gaussian: [f64; 4],
    ratio: [f64; 4],
    bend: f64,
}

impl Band<'_> {
    /// Visits each value: times the Gaussian, and with its position less the point's.
    #[inline(always)]
    fn walk(self, mut visit: impl FnMut([f64; 4], [f64; 4])) {
        let Self { values, mut gap, step, mut gaussian, mut ratio, bend } = self;
        for value in values {
            visit(from_fn(|k| value * gaussian[k]), gap);
            for k in 0..4 {
                gaussian[k] *= ratio[k];
                ratio[k] *= bend;
                gap[k] += step;
            }
        }
    }
}

/// The sum at each of `points`, which are evenly spaced, at most `sd` apart, and
/// a multiple of four in number.
#[multiversion(targets("x86_64+avx2"))]
pub fn gaussian_convolve(line: Line, points: &[f64], sums: &mut [f64]) {
    line.each_band(
        1.0,
        points,
        #[inline(always)]
        |at, band| {
            let mut total = [0.0; 4];
            band.walk(|term, _| total = from_fn(|k| total[k] + term[k]));
            sums[at..at + 4].copy_from_slice(&total);
        },
    );
}

/// As [`gaussian_convolve`] at `scale` times the points, and also with each term times its gap
/// and its squared gap.
#[multiversion(targets("x86_64+avx2"))]
pub fn gaussian_convolve_moments(
    line: Line,
    scale: f64,
    points: &[f64],
    moments: &mut [Vec<f64>; 3],
) {
    moments.iter_mut().for_each(|all| all.resize(points.len(), 0.0));
    line.each_band(
        scale,
        points,
        #[inline(always)]
        |at, band| {
            let [mut mass, mut first, mut second] = [[0.0; 4]; 3];
            band.walk(|term, gap| {
                for k in 0..4 {
                    mass[k] += term[k];
                    first[k] += term[k] * gap[k];
                    second[k] += term[k] * gap[k] * gap[k];
                }
            });
            for (all, four) in moments.iter_mut().zip([mass, first, second]) {
                all[at..at + 4].copy_from_slice(&four);
            }
        },
    );
}
