//! The families of counts, and the scales of their rates.

mod densities;
mod distribution;
mod formulas;
mod link;

pub use densities::{Cell, Density, PRECISIONS, RATES};
pub use distribution::CountDistribution;
pub use link::Link;

use crate::math::lanes::Lanes;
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

            /// Fills a row of `table` for each cell, with an entry for each state. `rates` has
            /// one such row or one for each cell, within [`RATES`]. A family that has a
            /// precision needs it within [`PRECISIONS`].
            pub fn densities(self, cells: &[Cell], rates: &[Lanes], precision: Lanes, table: &mut [Density]) {
                let fill = match self { $(Self::$family => densities::fill::<formulas::$family>),* };
                fill(cells, rates, precision, table);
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

    /// The scale on which its rates are shifted, unless a model says otherwise.
    pub fn link(self) -> Link {
        if self.is_bounded() {
            Link::Logit
        } else {
            Link::Log
        }
    }

    /// The part of the log probability of `d` among `n` that no parameter touches.
    pub fn constant(self, d: f64, n: f64) -> f64 {
        self.formulas().constant(d, n)
    }
}
