//! Importance sampling of crises. A far tail comes from one large jump or spike, so half of the
//! paths get one on purpose, and every path a weight that undoes this.

use super::prior::Tails;
use super::process::Chance;
use crate::job::Random;
use crate::math::{normal, pick};
use rand::Rng;

/// The share of plain paths, which bounds the weights.
const PLAIN: f64 = 0.5;

/// The chances of each size, and the mean score, of the innovation that is made large.
const CHANCES: [f64; 4] = [0.0, 0.0, 0.3, 0.7];
const PUSH: f64 = 1.3;

pub struct Stress {
    /// The innovation to make large, counted along the path, and the rank of its size.
    chosen: Option<[usize; 2]>,
    seen: usize,
    /// The sum over the innovations seen of how much likelier each is when chosen.
    ratios: f64,
}

/// The random numbers of one path, which may be stressed.
pub struct Luck<'a> {
    pub random: &'a mut Random,
    pub stress: Option<Stress>,
}

impl Chance<f64> for Luck<'_> {
    #[inline(always)]
    fn normal(&mut self) -> f64 {
        normal(self.random)
    }

    #[inline(always)]
    fn size(&mut self, tails: &Tails) -> f64 {
        tails.size(self.random.random())
    }

    #[inline(always)]
    fn innovation(&mut self, variance: f64, tails: &Tails, size: f64) -> f64 {
        let plain = [size, self.normal()];
        let [size, score] = self.stress.as_mut().map_or(plain, |stress| stress.apply(tails, plain));
        (variance * size).sqrt() * score
    }
}

impl Stress {
    /// A path has a jump and a spike in each step.
    pub fn new(steps: usize, random: &mut Random) -> Self {
        let stressed = random.random::<f64>() >= PLAIN;
        let chosen = stressed.then(|| [random.random_range(0..2 * steps), pick(CHANCES, random)]);
        Self { chosen, seen: 0, ratios: 0.0 }
    }

    /// Takes a plain innovation's size and score, and gives those to use.
    fn apply(&mut self, tails: &Tails, [size, score]: [f64; 2]) -> [f64; 2] {
        self.seen += 1;
        // A path's first state has no jump.
        let Some(rank) = tails.sizes.iter().position(|own| *own == size) else {
            self.ratios += 1.0;
            return [size, score];
        };
        let (rank, score) = match self.chosen {
            Some([at, rank]) if at + 1 == self.seen => (rank, score + PUSH),
            _ => (rank, score),
        };
        if CHANCES[rank] > 0.0 {
            self.ratios +=
                CHANCES[rank] / tails.chances[rank] * (PUSH * (score - 0.5 * PUSH)).exp();
        }
        [tails.sizes[rank], score]
    }

    pub fn weight(&self) -> f64 {
        1.0 / (PLAIN + (1.0 - PLAIN) * self.ratios / self.seen as f64)
    }
}
