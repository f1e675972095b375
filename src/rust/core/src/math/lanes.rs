//! Numbers side by side, which the compiler keeps in vector registers.
//!
//! Nothing here branches or fuses, so a lane's bits depend on neither its neighbours
//! nor the processor.

use super::vector::{exp, larger};
use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

pub const LANES: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

/// Works out `$value` for each lane `$k`. A closure might not be inlined.
macro_rules! each {
    ($k:ident => $value:expr) => {{
        let mut lanes = [0.0; LANES];
        for $k in 0..LANES {
            lanes[$k] = $value;
        }
        Lanes(lanes)
    }};
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<T: Into<Lanes>> $name<T> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                let other: Self = other.into();
                each!(k => self.0[k].$method(other.0[k]))
            }
        }

        impl $name<Lanes> for f64 {
            type Output = Lanes;
            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                each!(k => self.$method(other.0[k]))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Neg for Lanes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        each!(k => -self.0[k])
    }
}

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; LANES])
    }
}

const EXPONENT: u64 = 0x7ff << 52;

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);
    pub const ONE: Self = Self([1.0; LANES]);

    /// Zeros make up for values that are lacking.
    #[inline(always)]
    pub fn padded(values: &[f64]) -> Self {
        each!(k => values.get(k).copied().unwrap_or(0.0))
    }

    /// `yes` where `self` is above zero, and `no` elsewhere.
    #[inline(always)]
    pub fn choose(self, yes: Self, no: Self) -> Self {
        each!(k => if self.0[k] > 0.0 { yes.0[k] } else { no.0[k] })
    }

    #[inline(always)]
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other: Self = other.into();
        each!(k => larger(self.0[k], other.0[k]))
    }

    #[inline(always)]
    pub fn clamp(self, low: f64, high: f64) -> Self {
        let raised = self.max(low);
        each!(k => if raised.0[k] < high { raised.0[k] } else { high })
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        each!(k => self.0[k].abs())
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        each!(k => exp(self.0[k]))
    }

    /// The whole part of the binary log of a positive number, and two to minus that.
    #[inline(always)]
    pub fn magnitude(self) -> (Self, Self) {
        const WHOLE: f64 = 4_503_599_627_370_496.0;
        let biased = each!(k => f64::from_bits(self.0[k].to_bits() >> 52 | WHOLE.to_bits()));
        let inverse = each!(k => f64::from_bits((2046_u64 << 52).wrapping_sub(self.0[k].to_bits() & EXPONENT)));
        (biased - (WHOLE + 1023.0), inverse)
    }

    /// The log of a positive number, to the digits that `less_one` has near one.
    #[inline(always)]
    pub fn ln_given(self, less_one: Self) -> Self {
        let (power, inverse) = (self * (2.0 * FRAC_1_SQRT_2)).magnitude();
        let rest = power.abs().choose(self * inverse - 1.0, less_one);
        // The series of `2 atanh(z)`.
        let z = rest / (2.0 + rest);
        let q = z * z;
        let q2 = q * q;
        let low = (2.0 / 3.0 + q * (2.0 / 5.0)) + q2 * (2.0 / 7.0 + q * (2.0 / 9.0));
        let high = (2.0 / 11.0 + q * (2.0 / 13.0))
            + q2 * (2.0 / 15.0 + q * (2.0 / 17.0) + q2 * (2.0 / 19.0));
        power * LN_2 + (rest - z * (rest - q * (low + q2 * q2 * high)))
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        self.ln_given(self - 1.0)
    }

    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        (1.0 + self).ln_given(self)
    }
}

/// Ends a turn of a loop over lanes. With AVX-512 the compiler might otherwise put the turns
/// side by side instead, which takes several times as long.
#[inline(always)]
pub fn keep_apart() {
    std::hint::black_box(());
}

/// Turns logs into weights whose largest is one, and whose logs are at least `floor`.
/// Returns the largest log.
#[inline(always)]
pub fn exponentiate(logs: &mut [Lanes], floor: f64) -> Lanes {
    if let [first, second] = logs {
        let (gap, top) = (*first - *second, first.max(*second));
        let lesser = (-gap.abs()).max(floor).exp();
        (*first, *second) = (gap.choose(Lanes::ONE, lesser), gap.choose(lesser, Lanes::ONE));
        return top;
    }
    let mut top = logs[0];
    for log in &*logs {
        top = top.max(*log);
    }
    for log in logs {
        *log = (*log - top).max(floor).exp();
        keep_apart();
    }
    top
}

#[inline(always)]
pub fn sum(values: &[Lanes]) -> Lanes {
    let mut total = values[0];
    for value in &values[1..] {
        total += *value;
    }
    total
}

#[inline(always)]
pub fn dot(a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut total = a[0] * b[0];
    for k in 1..a.len() {
        total += a[k] * b[k];
    }
    total
}

#[inline(always)]
pub fn normalise(weights: &mut [Lanes]) {
    let scale = 1.0 / sum(weights);
    for weight in weights {
        *weight = *weight * scale;
        keep_apart();
    }
}
