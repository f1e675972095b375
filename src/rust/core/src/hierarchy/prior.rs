//! The model's scales, and the priors of all its parameters.

use super::real::{vectorised, Real};
use super::Spec;
use crate::math::lanes::Lanes;

// Positions among the logs of standard deviations, and of times in years.
pub const CYCLE: usize = 0;
pub const HALF_LIFE: usize = 1;
/// The log-odds of the momentum, from none to the most that does not overshoot.
pub const MOMENTUM: usize = 2;
pub const DRIFT: usize = 3;
pub const DRIFT_LIFE: usize = 4;
pub const SHOCK: usize = 5;
pub const OWN: usize = 6;
pub const OWN_LIFE: usize = 7;
pub const NOISE: usize = 8;
pub const SEASON: usize = 9;
/// Of the groups' levels.
pub const SPREAD: usize = 10;

pub const SCALES: usize = 11;

pub const NAMES: [&str; SCALES] = [
    "cycle",
    "half_life",
    "momentum",
    "drift",
    "drift_life",
    "shock",
    "own",
    "own_life",
    "noise",
    "season",
    "spread",
];

pub type Scales<T = f64> = [T; SCALES];

/// The prior of these is that of their ratio to the cycle.
pub const RELATIVE: [usize; 5] = [DRIFT, SHOCK, OWN, NOISE, SEASON];

/// A mean and a standard deviation.
pub type Normal<T = f64> = [T; 2];

#[derive(Debug, Clone)]
pub struct Prior {
    /// The cycle's place holds the prior of a typical group's whole deviation, which is what
    /// its asset correlation measures.
    pub scales: [Normal; SCALES],
    /// Of the probit of a typical group's long-run PD.
    pub level: Normal,
    /// Standard deviations: of a covariate's effect, a loading, and the log of a volatility.
    pub effect: f64,
    pub loading: f64,
    pub volatility: f64,
    pub jumps: Tails,
    pub spikes: Tails,
}

#[inline(always)]
pub fn variance<T: Real>(scales: &Scales<T>, k: usize) -> T {
    (scales[k] * 2.0).exp()
}

#[inline(always)]
pub fn shared_variance<T: Real>(scales: &Scales<T>) -> T {
    variance(scales, CYCLE) + variance(scales, DRIFT) + variance(scales, SHOCK)
}

impl Spec {
    /// A scale that is not used stays where it started, and must not hold back the cycle's.
    pub fn uses(&self, k: usize) -> bool {
        match k {
            MOMENTUM => self.momentum,
            SEASON => self.seasons > 0,
            OWN | OWN_LIFE | NOISE | SPREAD => self.groups > 1,
            _ => true,
        }
    }

    /// The variance of a scale that only groups have. One series has nothing of its own.
    #[inline(always)]
    pub fn own_variance<T: Real>(&self, scales: &Scales<T>, k: usize) -> T {
        if self.groups > 1 {
            variance(scales, k)
        } else {
            0.0.into()
        }
    }

    fn whole_variance(&self, scales: &Scales<Lanes>) -> Lanes {
        vectorised!(
            shared_variance(scales)
                + (self.own_variance(scales, OWN) + self.own_variance(scales, NOISE))
        )
    }

    /// The prior of the intercept, which lies further out than the long-run PD.
    pub fn intercept(&self, scales: &Scales<Lanes>) -> Normal<Lanes> {
        self.intercept_given(self.whole_variance(scales))
    }

    #[inline(always)]
    fn intercept_given(&self, whole_variance: Lanes) -> Normal<Lanes> {
        let (widening, [mean, sd]) = ((1.0 + whole_variance).sqrt(), self.prior.level);
        [mean * widening, sd * widening]
    }

    /// The log prior of the scales and the intercept.
    pub fn ln_prior(&self, scales: &Scales<Lanes>, intercept: Lanes) -> Lanes {
        let (mut values, whole) = (*scales, self.whole_variance(scales));
        vectorised!({
            for k in RELATIVE {
                values[k] = scales[k] - scales[CYCLE];
            }
            values[CYCLE] = 0.5 * whole.ln();
            let [centre, width] = self.intercept_given(whole);
            let mut squares = ((intercept - centre) / width).square();
            for k in (0..SCALES).filter(|&k| self.uses(k)) {
                let [mean, sd] = self.prior.scales[k];
                squares += ((values[k] - mean) * sd.recip()).square();
            }
            -0.5 * squares - width.ln()
        })
    }

    /// The scales that lie so many standard deviations from their priors' centres.
    pub fn scales_at(&self, mut deviation: impl FnMut() -> Lanes) -> Scales<Lanes> {
        let mut scales = self.prior.scales.map(|[mean, sd]| mean + sd * deviation());
        let whole = std::mem::replace(&mut scales[CYCLE], Lanes::ZERO);
        scales[CYCLE] = whole - 0.5 * self.whole_variance(&scales).ln();
        let cycle = scales[CYCLE];
        RELATIVE.iter().for_each(|&k| scales[k] += cycle);
        scales
    }
}

/// A normal whose variance is now and then many times larger. It has fat tails as far as data
/// reach, and none beyond, where they would rule the mean.
#[derive(Debug, Clone, Copy)]
pub struct Tails {
    pub chances: [f64; 4],
    /// They average one.
    pub sizes: [f64; 4],
    /// Each size's density at `x`, against the widest's, is `height * exp(bend * x^2)`.
    heights: [f64; 4],
    bends: [f64; 4],
}

impl Tails {
    /// Each variance is `growth` times the last, and `rarity` times as likely.
    pub fn new(growth: f64, rarity: f64) -> Self {
        let powers = |x: f64| [1.0, x, x * x, x * x * x];
        let chances = powers(rarity).map(|weight| weight / powers(rarity).iter().sum::<f64>());
        let mean: f64 =
            chances.iter().zip(powers(growth)).map(|(chance, size)| chance * size).sum();
        let sizes = powers(growth).map(|size| size / mean);
        let heights = std::array::from_fn(|k| chances[k] / sizes[k].sqrt());
        let bends = sizes.map(|size| 0.5 * (1.0 / sizes[3] - 1.0 / size));
        Self { chances, sizes, heights, bends }
    }

    /// The size that a `uniform` number draws.
    #[inline]
    pub fn size(&self, uniform: f64) -> f64 {
        let [a, b, c, _] = self.chances;
        self.sizes
            [[a, a + b, a + b + c].map(|end| usize::from(uniform >= end)).iter().sum::<usize>()]
    }

    /// As [`Tails::size`], given the `square` of a value over its overall variance.
    #[inline(always)]
    pub fn size_given(&self, square: Lanes, uniform: Lanes) -> Lanes {
        let (mut ends, mut sum) = ([Lanes::ZERO; 3], Lanes::ZERO);
        for k in 0..3 {
            sum += self.heights[k] * (self.bends[k] * square).exp();
            ends[k] = sum;
        }
        let (place, mut size) = (uniform * (sum + self.heights[3]), Lanes::from(self.sizes[3]));
        for k in (0..3).rev() {
            size = (ends[k] - place).choose(self.sizes[k].into(), size);
        }
        size
    }
}

impl Prior {
    /// Each pair of a jump's size and a spike's, with its chance.
    pub fn size_pairs(&self) -> [(f64, [f64; 2]); 16] {
        std::array::from_fn(|k| {
            let (i, j) = (k / 4, k % 4);
            (
                self.jumps.chances[i] * self.spikes.chances[j],
                [self.jumps.sizes[i], self.spikes.sizes[j]],
            )
        })
    }
}
