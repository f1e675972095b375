//! The families of counts, and the scales of their rates.

mod distribution;
mod formulas;
mod link;

pub use distribution::CountDistribution;
pub use link::Link;

use formulas::{Facts, Formulas};

macro_rules! families {
    ($($family:ident),*) => {
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub enum Family { $($family),* }

        impl Family {
            pub const ALL: &[Self] = &[$(Self::$family),*];

            #[inline]
            pub fn facts(self) -> Facts {
                match self { $(Self::$family => formulas::$family::FACTS),* }
            }

            #[inline]
            fn formulas(self) -> &'static dyn Formulas {
                match self { $(Self::$family => &formulas::$family),* }
            }
        }
    };
}

families!(Binomial, Poisson, BetaBinomial, NegBin);

impl Family {
    pub fn is_bounded(self) -> bool {
        self.facts().bounded
    }

    /// The part of the log probability of `d` among `n` that no parameter touches.
    pub fn constant(self, d: f64, n: f64) -> f64 {
        self.formulas().constant(d, n)
    }
}
