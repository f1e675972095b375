//! The model's scales, and the priors of all its parameters.

use super::Spec;
use crate::job::Random;
use crate::math::pick;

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

pub type Scales = [f64; SCALES];

/// The prior of these is that of their ratio to the cycle.
const RELATIVE: [usize; 5] = [DRIFT, SHOCK, OWN, NOISE, SEASON];

/// A mean and a standard deviation.
pub type Normal = [f64; 2];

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

pub fn variance(scales: &Scales, k: usize) -> f64 {
    (2.0 * scales[k]).exp()
}

pub fn shared_variance(scales: &Scales) -> f64 {
    [CYCLE, DRIFT, SHOCK].map(|k| variance(scales, k)).iter().sum()
}

/// One series has nothing of its own.
fn own_variance(scales: &Scales, spec: &Spec) -> f64 {
    f64::from(spec.groups > 1) * (variance(scales, OWN) + variance(scales, NOISE))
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

    fn whole_variance(&self, scales: &Scales) -> f64 {
        shared_variance(scales) + own_variance(scales, self)
    }

    /// The prior of the intercept, which lies further out than the long-run PD.
    pub fn intercept(&self, scales: &Scales) -> Normal {
        let widening = (1.0 + self.whole_variance(scales)).sqrt();
        self.prior.level.map(|x| x * widening)
    }

    /// The log prior of the scales and the intercept.
    pub fn ln_prior(&self, scales: &Scales, intercept: f64) -> f64 {
        let mut values = *scales;
        RELATIVE.iter().for_each(|&k| values[k] -= scales[CYCLE]);
        values[CYCLE] = 0.5 * self.whole_variance(scales).ln();
        let square = |x: f64, [mean, sd]: Normal| ((x - mean) / sd).powi(2);
        let used = (0..SCALES).filter(|&k| self.uses(k));
        let squares: f64 = used.map(|k| square(values[k], self.prior.scales[k])).sum();
        let level = self.intercept(scales);
        -0.5 * (squares + square(intercept, level)) - level[1].ln()
    }

    /// The scales that lie so many standard deviations from their priors' centres.
    pub fn scales_at(&self, mut deviation: impl FnMut() -> f64) -> Scales {
        let mut scales = self.prior.scales.map(|[mean, sd]| mean + sd * deviation());
        let whole = std::mem::replace(&mut scales[CYCLE], 0.0);
        scales[CYCLE] = whole - 0.5 * self.whole_variance(&scales).ln();
        RELATIVE.iter().for_each(|&k| scales[k] += scales[CYCLE]);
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
}

impl Tails {
    /// Each variance is `growth` times the last, and `rarity` times as likely.
    pub fn new(growth: f64, rarity: f64) -> Self {
        let powers = |x: f64| [1.0, x, x * x, x * x * x];
        let chances = powers(rarity).map(|weight| weight / powers(rarity).iter().sum::<f64>());
        let mean: f64 =
            chances.iter().zip(powers(growth)).map(|(chance, size)| chance * size).sum();
        Self { chances, sizes: powers(growth).map(|size| size / mean) }
    }

    pub fn draw(&self, random: &mut Random) -> f64 {
        self.sizes[pick(self.chances, random)]
    }

    /// The size behind `x`, which has been divided by the overall deviation.
    pub fn draw_given(&self, x: f64, random: &mut Random) -> f64 {
        // Against the widest, whose weight then cannot underflow.
        let weights: [f64; 4] = std::array::from_fn(|k| {
            let gap = 1.0 / self.sizes[3] - 1.0 / self.sizes[k];
            self.chances[k] * (0.5 * x * x * gap).exp() / self.sizes[k].sqrt()
        });
        let total: f64 = weights.iter().sum();
        self.sizes[pick(weights.map(|weight| weight / total), random)]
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
