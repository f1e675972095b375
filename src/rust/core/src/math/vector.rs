//! Loops that the compiler turns into vector instructions, chosen at run time.
//!
//! The standard `exp` and `ln` branch, which keeps them out of vector lanes.
//! These do not. They use no fused multiply-add, so every processor gives the
//! same bits.

use multiversion::multiversion;
use std::f64::consts::LN_2;
use std::ops::{Add, Mul};
use wide::f64x2;

/// Below this `exp` gives zero, which keeps slow subnormal numbers rare.
const FLUSH: f64 = -600.0;

/// Values that are worked on together, within the fastest cache.
pub const RUN: usize = 128;

/// The bits of `2^(j / 256)`, less those that [`power`] adds for `j`.
static POWERS: [u64; 256] = {
    // Taylor's series in whole numbers of 2^-62, which rounds correctly.
    const ONE: u128 = 1 << 62;
    const LN2: u128 = 3_196_577_161_300_663_915;
    let (mut powers, mut j) = ([0; 256], 0);
    while j < 256 {
        let (mut sum, mut n) = (ONE, 24);
        while n > 0 {
            sum = ONE + sum * (LN2 * j as u128 / 256) / (ONE * n);
            n -= 1;
        }
        powers[j] = (sum as f64 / ONE as f64).to_bits() - ((j as u64) << 44);
        j += 1;
    }
    powers
};

/// Splits `x` into whole steps of `ln(2) / 256`, in the low bits, and the rest.
#[inline(always)]
pub fn reduce(x: f64) -> (u64, f64) {
    // Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
    const ROUND: f64 = 6_755_399_441_055_744.0;
    const STEP_HIGH: f64 = 0.693_147_180_369_123_8 / 256.0;
    const STEP_LOW: f64 = 1.908_214_929_270_587_7e-10 / 256.0;
    // The bits of 2^-1023 are those of zero.
    let x = if x < FLUSH { -1023.0 * LN_2 } else { x };
    let shifted = x * (256.0 / LN_2) + ROUND;
    let steps = shifted - ROUND;
    (shifted.to_bits(), x - steps * STEP_HIGH - steps * STEP_LOW)
}

#[inline(always)]
fn power(steps: u64) -> f64 {
    f64::from_bits(POWERS[steps as usize % 256].wrapping_add(steps << 44))
}

/// `power` times the exponential of a small `r`.
#[inline(always)]
fn grow<T>(power: T, r: T) -> T
where
    T: Copy + Add<Output = T> + Mul<Output = T> + From<f64>,
{
    let z = r * r;
    power + power * (r + z * (T::from(0.5) + r * T::from(1.0 / 6.0) + z * T::from(1.0 / 24.0)))
}

/// Turns what [`reduce`] split into exponentials.
#[inline(always)]
pub fn grow_all(steps: &[u64], rests: &mut [f64]) {
    if let Some(last) = rests.len().checked_sub(1).filter(|last| last % 2 == 0) {
        rests[last] = grow(power(steps[last]), rests[last]);
    }
    for (rests, steps) in rests.chunks_exact_mut(2).zip(steps.chunks_exact(2)) {
        let powers = f64x2::new([power(steps[0]), power(steps[1])]);
        rests.copy_from_slice(&grow(powers, pair(rests, 0)).to_array());
    }
}

/// `exp(x)` for `x < 700`, to within two units in the last place.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (steps, rest) = reduce(x);
    grow(power(steps), rest)
}

/// `ln(1 + y)` for `0 <= y <= 1`, by the series of `2 atanh(y / (2 + y))`.
#[inline(always)]
pub fn ln_1p_unit(y: f64) -> f64 {
    let z = y / (2.0 + y);
    let q = z * z;
    let q2 = q * q;
    let q4 = q2 * q2;
    let four =
        |k: f64| (1.0 / k + q * (1.0 / (k + 2.0))) + q2 * (1.0 / (k + 4.0) + q * (1.0 / (k + 6.0)));
    2.0 * z * ((four(1.0) + q4 * four(9.0)) + q4 * q4 * (four(17.0) + q4 * four(25.0)))
}

/// The larger of two numbers, as one instruction.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b {
        a
    } else {
        b
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub fn exp_in_place(values: &mut [f64]) {
    let mut steps = [0; RUN];
    for run in values.chunks_mut(RUN) {
        exp_of_run(run, &mut steps);
    }
}

/// As [`exp_in_place`], with the caller's room for `steps`.
#[inline(always)]
pub fn exp_of_run(values: &mut [f64], steps: &mut [u64]) {
    // The processor overlaps more turns of two short loops than of one long one.
    values.iter_mut().zip(&mut *steps).for_each(|(x, steps)| (*steps, *x) = reduce(*x));
    grow_all(steps, values);
}

/// A dot product summed in eight lanes.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (a.chunks_exact(8), b[..a.len()].chunks_exact(8));
    let rest: f64 = a.remainder().iter().zip(b.remainder()).map(|(x, y)| x * y).sum();
    let mut sums = [f64x2::ZERO; 4];
    for (x, y) in a.zip(b) {
        for (k, sum) in sums.iter_mut().enumerate() {
            *sum += pair(x, 2 * k) * pair(y, 2 * k);
        }
    }
    ((sums[0] + sums[2]) + (sums[1] + sums[3])).reduce_add() + rest
}

#[inline(always)]
fn pair(values: &[f64], at: usize) -> f64x2 {
    f64x2::new([values[at], values[at + 1]])
}
