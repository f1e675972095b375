//! The Gaussian convolution of evenly spaced values, at evenly spaced points.
//!
//! With `x` and `y` measured from the middle of a block of points, the Gaussian is
//! `exp(-x^2 / 2) exp(x y) exp(-y^2 / 2)`. The first factor is the same for the whole block,
//! and the second is geometric in `x`. So each point's sum is a polynomial, for Horner's rule.

use crate::math::vector::exp_of_run;
use multiversion::multiversion;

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

/// The sums at the points `first + j * step`. Neither their step nor the line's exceeds `sd`.
#[multiversion(targets("x86_64+avx2"))]
pub fn gaussian_convolve(line: Line, points: [f64; 2], sums: &mut [f64]) {
    convolve::<false>(line, points, sums, &mut []);
}

/// As [`gaussian_convolve`]. In `gaps`, each term is times its position less the point's.
#[multiversion(targets("x86_64+avx2"))]
pub fn gaussian_convolve_gaps(line: Line, points: [f64; 2], sums: &mut [f64], gaps: &mut [f64]) {
    convolve::<true>(line, points, sums, gaps);
}

#[inline(always)]
fn convolve<const GAPS: bool>(line: Line, points: [f64; 2], sums: &mut [f64], gaps: &mut [f64]) {
    // Whichever blocks leave fewer lanes idle. Wider ones could overflow.
    if sums.len().next_multiple_of(24) <= sums.len().next_multiple_of(16) {
        in_blocks::<24, GAPS>(line, points, sums, gaps);
    } else {
        in_blocks::<16, GAPS>(line, points, sums, gaps);
    }
}

#[inline(always)]
fn in_blocks<const WIDTH: usize, const GAPS: bool>(
    line: Line,
    [first, spacing]: [f64; 2],
    sums: &mut [f64],
    gaps: &mut [f64],
) {
    // From here on, distances are in standard deviations.
    let per_sd = 1.0 / line.sd;
    let (step, spacing) = (line.step * per_sd, spacing * per_sd);
    let (middle, per_step) = (0.5 * (WIDTH - 1) as f64, 1.0 / step);
    let half = BAND + middle * spacing.abs();
    let (mut places, mut ratios, mut room) = ([0.0; WIDTH], [0.0; WIDTH], [0; WIDTH]);
    for j in 0..WIDTH {
        places[j] = (j as f64 - middle) * spacing;
        ratios[j] = -step * places[j];
    }
    exp_of_run(&mut ratios, &mut room);
    for at in (0..sums.len()).step_by(WIDTH) {
        let origin = (line.first - first) * per_sd - (at as f64 + middle) * spacing;
        let (low, high) = ((-half - origin) * per_step, (half - origin) * per_step);
        let to = line.values.len().min((low.max(high) + 1.0) as u32 as usize);
        let from = to.min(low.min(high) as u32 as usize);
        let count = WIDTH.min(sums.len() - at);
        if from == to {
            sums[at..at + count].fill(0.0);
            gaps.iter_mut().skip(at).take(count).for_each(|gap| *gap = 0.0);
            continue;
        }
        let (start, end) = (origin + from as f64 * step, origin + (to - 1) as f64 * step);
        let mut shared = [-0.5 * start * start, -step * (start + 0.5 * step), -step * step, 0.0];
        exp_of_run(&mut shared, &mut room);
        let [mut gaussian, mut fall, bend, _] = shared;
        let (mut total, mut derivative, mut scales) = ([0.0; WIDTH], [0.0; WIDTH], [0.0; WIDTH]);
        for j in 0..WIDTH {
            scales[j] = places[j] * (end - 0.5 * places[j]);
        }
        exp_of_run(&mut scales, &mut room);
        for value in &line.values[from..to] {
            let term = value * gaussian;
            for j in 0..WIDTH {
                if GAPS {
                    derivative[j] = derivative[j] * ratios[j] + total[j];
                }
                total[j] = total[j] * ratios[j] + term;
            }
            (gaussian, fall) = (gaussian * fall, fall * bend);
        }
        for j in 0..WIDTH {
            let gap = (end - places[j]) * total[j] - step * ratios[j] * derivative[j];
            (total[j], derivative[j]) = (scales[j] * total[j], line.sd * scales[j] * gap);
        }
        sums[at..at + count].copy_from_slice(&total[..count]);
        if GAPS {
            gaps[at..at + count].copy_from_slice(&derivative[..count]);
        }
    }
}
