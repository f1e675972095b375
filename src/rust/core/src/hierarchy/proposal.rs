//! Proposals that tune themselves during the warm-up, each lane for itself.

use super::real::{is_positive, vectorised, Adopt, Mask, Real};
use crate::job::Random;
use crate::math::lanes::{Lanes, LANES};
use crate::math::normal;
use rand::Rng;
use std::array::from_fn;

/// A random stream for each lane.
pub struct Streams(pub [Random; LANES]);

impl Streams {
    pub fn normal(&mut self) -> Lanes {
        Lanes(self.0.each_mut().map(normal))
    }

    pub fn uniform(&mut self) -> Lanes {
        Lanes(self.0.each_mut().map(|random| random.random()))
    }

    /// Which of the lanes `among` accept a move with this log ratio. NaN refuses it.
    pub fn accept(&mut self, Lanes(ln_ratio): Lanes, among: Mask) -> Mask {
        let mut passes =
            |k: usize| ln_ratio[k] >= 0.0 || self.0[k].random::<f64>().ln() < ln_ratio[k];
        Lanes(from_fn(|k| f64::from(among.0[k] > 0.0 && passes(k))))
    }
}

/// A step size that seeks a rate of acceptance.
#[derive(Clone)]
pub struct Stride {
    pub size: Lanes,
    most: f64,
    target: f64,
    tries: Lanes,
}

impl Stride {
    pub fn new(size: f64, most: f64, target: f64) -> Self {
        Self { size: size.into(), most, target, tries: Lanes::ZERO }
    }

    pub fn learn(&mut self, accepted: Mask, among: Mask) {
        self.tries += among;
        let pace = 1.5 * among / (self.tries + 5.0).sqrt();
        self.size = (self.size * (pace * (accepted - self.target)).exp()).at_most(self.most);
    }
}

/// An angle by which to turn toward a fresh draw.
#[derive(Clone)]
pub struct Angle {
    stride: Stride,
    /// Its sine and cosine.
    pub turn: [Lanes; 2],
}

impl Angle {
    pub fn right() -> Self {
        let right = std::f64::consts::FRAC_PI_2;
        Self { stride: Stride::new(right, right, 0.4), turn: [Lanes::ONE, Lanes::ZERO] }
    }

    pub fn learn(&mut self, accepted: Mask) {
        self.stride.learn(accepted, Lanes::ONE);
        self.turn = [f64::sin, f64::cos].map(|ratio| Lanes(self.stride.size.0.map(ratio)));
    }
}

/// A random walk in some entries of a vector, shaped by the covariance of its own past.
#[derive(Clone)]
pub struct Walk {
    entries: Vec<usize>,
    pub stride: Stride,
    seen: f64,
    mean: Vec<Lanes>,
    covariance: Triangle,
    root: Triangle,
}

impl Walk {
    /// `guesses` holds each entry's position and rough deviation.
    pub fn new(guesses: &[(usize, f64)]) -> Self {
        let size = guesses.len();
        let diagonal = |power: i32| {
            Triangle::new(size, |i, j| (f64::from(i == j) * guesses[i].1.powi(power)).into())
        };
        Self {
            entries: guesses.iter().map(|guess| guess.0).collect(),
            stride: Stride::new(1.5 / (size as f64).sqrt(), 10.0, 0.3),
            seen: 0.0,
            mean: vec![],
            covariance: diagonal(2),
            root: diagonal(1),
        }
    }

    pub fn step(&self, values: &mut [Lanes], reach: Lanes, random: &mut Streams) {
        vectorised!(for j in 0..self.entries.len() {
            let push = reach * self.stride.size * random.normal();
            for i in j..self.entries.len() {
                values[self.entries[i]] += self.root.at(i, j) * push;
            }
        })
    }

    /// Recent values weigh most, so that the way in from the start is forgotten.
    pub fn learn_shape(&mut self, values: &[Lanes]) {
        let (size, values) = (self.entries.len(), self.entries.iter().map(|&entry| values[entry]));
        if self.seen == 0.0 {
            self.mean = values.clone().collect();
        }
        self.seen += 1.0;
        let share = 2.0 / (self.seen + 30.0);
        let gaps: Vec<Lanes> = values.zip(&self.mean).map(|(x, mean)| x - *mean).collect();
        self.mean.iter_mut().zip(&gaps).for_each(|(mean, gap)| *mean += share * *gap);
        let old = &self.covariance;
        self.covariance =
            Triangle::new(size, |i, j| old.at(i, j) + share * (gaps[i] * gaps[j] - old.at(i, j)));
        // A short past overstates correlations.
        let shape = |i, j| self.covariance.at(i, j) * if i == j { 1.0 } else { 0.85 };
        let root = Triangle::new(size, shape).cholesky();
        self.root.0.adopt(&root.0, is_positive(root.at(size - 1, size - 1)));
    }
}

/// The lower triangle of a matrix, row after row.
#[derive(Clone)]
pub struct Triangle(Vec<Lanes>, usize);

impl Triangle {
    pub fn new(size: usize, mut entry: impl FnMut(usize, usize) -> Lanes) -> Self {
        let mut entries = Vec::with_capacity(size * (size + 1) / 2);
        (0..size).for_each(|i| entries.extend((0..=i).map(|j| entry(i, j))));
        Self(entries, size)
    }

    #[inline(always)]
    pub fn place(i: usize, j: usize) -> usize {
        i * (i + 1) / 2 + j
    }

    #[inline(always)]
    fn at(&self, i: usize, j: usize) -> Lanes {
        self.0[Self::place(i, j)]
    }

    /// In a lane that is not positive definite, the last entry is not positive.
    fn cholesky(mut self) -> Self {
        for i in 0..self.1 {
            for j in 0..=i {
                let rest =
                    self.at(i, j) - Lanes::total((0..j).map(|k| self.at(i, k) * self.at(j, k)));
                self.0[Self::place(i, j)] = if i == j { rest.sqrt() } else { rest / self.at(j, j) };
            }
        }
        self
    }

    /// For a normal with this precision, and a log density with `slopes` at the present value: the
    /// change that turns that value toward a fresh draw. NaN, which no test accepts, if it is none.
    pub fn turn(self, mut slopes: Vec<Lanes>, angle: &Angle, random: &mut Streams) -> Vec<Lanes> {
        let (size, root, [fresh, kept]) = (self.1, self.cholesky(), angle.turn);
        for i in 0..size {
            let known = Lanes::total((0..i).map(|j| root.at(i, j) * slopes[j]));
            slopes[i] = (slopes[i] - known) / root.at(i, i);
        }
        slopes
            .iter_mut()
            .for_each(|slope| *slope = (1.0 - kept) * *slope + fresh * random.normal());
        for i in (0..size).rev() {
            let known = Lanes::total((i + 1..size).map(|j| root.at(j, i) * slopes[j]));
            slopes[i] = (slopes[i] - known) / root.at(i, i);
        }
        slopes
    }
}
