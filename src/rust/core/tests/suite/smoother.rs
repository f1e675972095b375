//! The smoother of Gaussian paths, against dense linear algebra.

use credithmm_core::markov::smoother::{Dynamics, Point, Smoother};
use credithmm_core::math::linear::{cholesky, solve};
use ndarray::{Array1, Array2};

/// An autoregression of order two, read through noise.
struct Cycle;

impl Dynamics<2> for Cycle {
    fn advance(&self, _: usize, [now, before]: [f64; 2]) -> [f64; 2] {
        [1.1 * now - 0.3 * before, now]
    }

    fn retreat(&self, _: usize, [now, before]: [f64; 2]) -> [f64; 2] {
        [1.1 * now + before, -0.3 * now]
    }

    fn variances(&self, t: usize) -> [f64; 2] {
        [0.5 + 0.2 * t as f64, 0.0]
    }

    fn loadings(&self, _: usize) -> [f64; 2] {
        [1.0, 0.4]
    }

    fn noise_variance(&self, _: usize) -> f64 {
        0.3
    }
}

const PRECISIONS: [f64; 5] = [2.0, 0.0, 0.7, 30.0, 1.0];
const SHIFTS: [f64; 5] = [1.0, 0.0, -0.4, 12.0, 0.2];

/// For each standard normal, the readings that a unit of it adds; and those at all zeros.
fn readings(smoother: &Smoother<2>) -> (Array2<f64>, Array1<f64>) {
    let at = |k: usize| {
        let unit =
            |t: usize| Point { state: [f64::from(k == t), 0.0], noise: f64::from(k == t + 5) };
        let mut path: Vec<Point<2>> = (0..5).map(unit).collect();
        smoother.colour(&Cycle, &mut path);
        Array1::from_iter(path.iter().map(|x| x.state[0] + 0.4 * x.state[1] + x.noise))
    };
    (Array2::from_shape_fn((5, 10), |(t, k)| at(k)[t] - at(10)[t]), at(10))
}

#[test]
fn the_smoother_conditions_as_a_normal_distribution_does() {
    let mut effect = Array2::zeros((5, 5));
    for start in 0..5 {
        let mut state = [Cycle.variances(start)[0].sqrt(), 0.0];
        for t in start..5 {
            effect[[t, start]] = state[0] + 0.4 * state[1];
            state = Cycle.advance(t, state);
        }
    }
    let prior = effect.dot(&effect.t()) + 0.3 * Array2::eye(5);
    let inverse = |matrix: &Array2<f64>| {
        let column =
            |j| solve(matrix.clone(), (0..5).map(|i| f64::from(i == j)).collect()).unwrap();
        Array2::from_shape_fn((5, 5), |(i, j)| column(j)[i])
    };
    let posterior = inverse(&(inverse(&prior) + Array2::from_diag(&Array1::from_iter(PRECISIONS))));
    let (shifts, mut smoother) = (Array1::from_iter(SHIFTS), Smoother::default());
    let ln_root = |matrix| cholesky(matrix).unwrap().diag().mapv(f64::ln).sum();
    let ln_mean = 0.5 * shifts.dot(&posterior.dot(&shifts)) + ln_root(&posterior) - ln_root(&prior);
    assert!((smoother.fit(&Cycle, &PRECISIONS, &SHIFTS) - ln_mean).abs() < 1e-10);

    let (root, mean) = readings(&smoother);
    assert!((mean - posterior.dot(&shifts)).iter().all(|gap| gap.abs() < 1e-10));
    assert!((root.dot(&root.t()) - posterior).iter().all(|gap| gap.abs() < 1e-10));
}

#[test]
fn the_moments_are_those_of_the_coloured_paths() {
    let mut smoother = Smoother::default();
    smoother.fit(&Cycle, &PRECISIONS, &SHIFTS);
    let path = |k: usize| {
        let unit = |t: usize| Point { state: [f64::from(k == t), 0.0], noise: 0.0 };
        let mut path: Vec<Point<2>> = (0..5).map(unit).collect();
        smoother.colour(&Cycle, &mut path);
        path
    };
    for (t, found) in smoother.moments(&Cycle).unwrap().iter().enumerate() {
        let mean = path(5)[t].state;
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let product = |k| (path(k)[t].state[i] - mean[i]) * (path(k)[t].state[j] - mean[j]);
            assert!((found.mean[i] - mean[i]).abs() < 1e-12);
            assert!((found.covariance[i][j] - (0..5).map(product).sum::<f64>()).abs() < 1e-12);
        }
    }
    smoother.fit(&Cycle, &[1.0, 1.0, -3.0, 0.0, 0.0], &SHIFTS);
    assert!(smoother.moments(&Cycle).is_none());
}
