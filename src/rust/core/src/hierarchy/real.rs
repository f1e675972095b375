//! Formulas for one chain or for eight, and choices that differ between the eight.

use crate::math::lanes::{Lanes, LANES};
use multiversion::multiversion;
use std::ops::{Add, Div, Mul, Neg, Sub};

pub trait Arithmetic<T, U = T>:
    Add<U, Output = T> + Sub<U, Output = T> + Mul<U, Output = T> + Div<U, Output = T>
{
}

impl Arithmetic<f64> for f64 {}
impl<U: Into<Lanes>> Arithmetic<Lanes, U> for Lanes {}

/// A number, or one in each lane.
pub trait Real:
    Copy + From<f64> + Neg<Output = Self> + Arithmetic<Self> + Arithmetic<Self, f64>
{
    fn exp(self) -> Self;
    fn sqrt(self) -> Self;
    fn at_most(self, limit: f64) -> Self;

    #[inline(always)]
    fn square(self) -> Self {
        self * self
    }

    #[inline(always)]
    fn total(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().fold(0.0.into(), |sum, term| sum + term)
    }
}

impl Real for f64 {
    fn exp(self) -> Self {
        self.exp()
    }

    fn sqrt(self) -> Self {
        self.sqrt()
    }

    fn at_most(self, limit: f64) -> Self {
        self.min(limit)
    }
}

impl Real for Lanes {
    #[inline(always)]
    fn exp(self) -> Self {
        self.exp()
    }

    #[inline(always)]
    fn sqrt(mut self) -> Self {
        for k in 0..LANES {
            self.0[k] = self.0[k].sqrt();
        }
        self
    }

    #[inline(always)]
    fn at_most(self, limit: f64) -> Self {
        -(-self).max(-limit)
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub fn run_wide<T>(work: impl FnOnce() -> T) -> T {
    // This aligns the stack, where the vectors that find no register are kept.
    std::hint::black_box(Lanes::ZERO);
    work()
}

/// Works out `$work` with the processor's widest vectors. That reaches only what is inlined.
macro_rules! vectorised {
    ($work:expr) => {
        $crate::hierarchy::real::run_wide(
            #[inline(always)]
            || $work,
        )
    };
}

pub(super) use vectorised;

/// Exactly one in the lanes where something holds, and positive zero in the others.
pub type Mask = Lanes;

/// NaN is not positive.
#[inline(always)]
pub fn is_positive(x: Lanes) -> Mask {
    x.choose(Lanes::ONE, Lanes::ZERO)
}

pub trait Adopt {
    /// Becomes `other` in the lanes of `mask`.
    fn adopt(&mut self, other: &Self, mask: Mask);
}

impl Adopt for Lanes {
    #[inline(always)]
    fn adopt(&mut self, other: &Self, mask: Mask) {
        // By bits, since `choose` would be compiled into single loads from one place or the other.
        // Of its top three bits, the number one has only the last.
        let (mut own, other) = (*self, *other);
        for k in 0..LANES {
            let taken = (mask.0[k].to_bits() >> 61).wrapping_neg();
            own.0[k] = f64::from_bits(own.0[k].to_bits() & !taken | other.0[k].to_bits() & taken);
        }
        *self = own;
    }
}

impl<T: Adopt> Adopt for [T] {
    #[inline(always)]
    fn adopt(&mut self, other: &Self, mask: Mask) {
        for (own, other) in self.iter_mut().zip(other) {
            own.adopt(other, mask);
        }
    }
}
