//! Proposals that tune themselves during the warm-up.

use crate::job::Random;
use crate::math::linear::cholesky;
use crate::math::normal;
use ndarray::Array2;
use rand::Rng;

/// Whether to accept a move with this log ratio. NaN refuses it.
pub fn accept(ln_ratio: f64, random: &mut Random) -> bool {
    ln_ratio >= 0.0 || random.random::<f64>().ln() < ln_ratio
}

/// A step size that seeks a rate of acceptance.
#[derive(Clone)]
pub struct Stride {
    pub size: f64,
    most: f64,
    target: f64,
    tries: f64,
}

impl Stride {
    pub fn new(size: f64, most: f64, target: f64) -> Self {
        Self { size, most, target, tries: 0.0 }
    }

    pub fn learn(&mut self, accepted: bool) {
        self.tries += 1.0;
        let pace = 1.5 / (self.tries + 5.0).sqrt();
        self.size = (self.size * (pace * (f64::from(accepted) - self.target)).exp()).min(self.most);
    }
}

/// A random walk in some entries of a vector, shaped by the covariance of its own past.
#[derive(Clone)]
pub struct Walk {
    entries: Vec<usize>,
    pub stride: Stride,
    seen: f64,
    mean: Vec<f64>,
    covariance: Array2<f64>,
    root: Array2<f64>,
}

impl Walk {
    /// `guesses` holds each entry's position and rough deviation.
    pub fn new(guesses: &[(usize, f64)]) -> Self {
        let size = guesses.len();
        let root = Array2::from_shape_fn((size, size), |(i, j)| f64::from(i == j) * guesses[i].1);
        Self {
            entries: guesses.iter().map(|guess| guess.0).collect(),
            stride: Stride::new(1.5 / (size as f64).sqrt(), 10.0, 0.3),
            seen: 0.0,
            mean: vec![0.0; size],
            covariance: &root * &root,
            root,
        }
    }

    pub fn step(&self, values: &mut [f64], reach: f64, random: &mut Random) {
        for j in 0..self.entries.len() {
            let push = reach * self.stride.size * normal(random);
            for (i, &entry) in self.entries.iter().enumerate().skip(j) {
                values[entry] += self.root[[i, j]] * push;
            }
        }
    }

    /// Recent values weigh most, so that the way in from the start is forgotten.
    pub fn learn_shape(&mut self, values: &[f64]) {
        let values: Vec<f64> = self.entries.iter().map(|&entry| values[entry]).collect();
        if self.seen == 0.0 {
            self.mean.clone_from(&values);
        }
        self.seen += 1.0;
        let share = 2.0 / (self.seen + 30.0);
        let gaps: Vec<f64> = values.iter().zip(&self.mean).map(|(x, mean)| x - mean).collect();
        self.mean.iter_mut().zip(&gaps).for_each(|(mean, gap)| *mean += share * gap);
        let mut shape = self.covariance.clone();
        for ((i, j), entry) in self.covariance.indexed_iter_mut() {
            *entry += share * (gaps[i] * gaps[j] - *entry);
            // A short past overstates correlations.
            shape[[i, j]] = *entry * if i == j { 1.0 } else { 0.85 };
        }
        if let Some(root) = cholesky(&shape) {
            self.root = root;
        }
    }
}
