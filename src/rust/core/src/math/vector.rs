//! Loops that the compiler turns into vector instructions, chosen at run time.
//!
//! The standard `exp` and `ln` branch, which keeps them out of vector lanes.
//! These do not. They use no fused multiply-add, so every processor gives the
//! same bits.

use multiversion::multiversion;

/// Below this `exp` gives zero, which keeps slow subnormal numbers rare.
const FLUSH: f64 = -600.0;

/// `exp(x)` for `x < 700`, to within two units in the last place.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
    const ROUND: f64 = 6_755_399_441_055_744.0;
    const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    let shifted = x * std::f64::consts::LOG2_E + ROUND;
    let k = shifted - ROUND;
    let r = x - k * LN2_HIGH - k * LN2_LOW;
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = (0.5 + r * (1.0 / 6.0)) + r2 * (1.0 / 24.0 + r * (1.0 / 120.0));
    let middle = (1.0 / 720.0 + r * (1.0 / 5040.0)) + r2 * (1.0 / 40320.0 + r * (1.0 / 362_880.0));
    let high = (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0))
        + r2 * (1.0 / 479_001_600.0 + r * (1.0 / 6_227_020_800.0));
    let series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    if x < FLUSH {
        0.0
    } else {
        series * power
    }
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
    for value in values {
        *value = exp(*value);
    }
}

/// A dot product summed in eight lanes.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (a.chunks_exact(8), b[..a.len()].chunks_exact(8));
    let rest: f64 = a.remainder().iter().zip(b.remainder()).map(|(x, y)| x * y).sum();
    let mut lanes = [0.0; 8];
    for (x, y) in a.zip(b) {
        for k in 0..8 {
            lanes[k] += x[k] * y[k];
        }
    }
    let halves: [f64; 4] = std::array::from_fn(|k| lanes[k] + lanes[k + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3]) + rest
}
