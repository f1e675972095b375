//! What the hierarchical model does in lanes, against the same done plainly.

use crate::cases::close;
use credithmm_core::family::CountDistribution;
use credithmm_core::hierarchy::smoother::{self as fast, Reading};
use credithmm_core::hierarchy::{pooled_binomial, Curves, Period};
use credithmm_core::markov::smoother as plain;
use credithmm_core::math::lanes::{Lanes, LANES};
use std::array::from_fn;

/// An autoregression of order two, and a constant with a changing loading. Each lane has its own
/// persistence.
struct Cycle<T>(T);

fn variances(t: usize) -> [f64; 3] {
    [0.5 + 0.2 * (t % 5) as f64, 0.0, f64::from(t == 0)]
}

fn loadings(t: usize) -> [f64; 3] {
    [1.0, 0.0, 0.5 + (t as f64).sin()]
}

impl plain::Dynamics<3> for Cycle<f64> {
    fn advance(&self, _: usize, [now, before, level]: [f64; 3]) -> [f64; 3] {
        [self.0 * now - 0.3 * before, now, level]
    }

    fn retreat(&self, _: usize, [now, before, level]: [f64; 3]) -> [f64; 3] {
        [self.0 * now + before, -0.3 * now, level]
    }

    fn variances(&self, t: usize) -> [f64; 3] {
        variances(t)
    }

    fn loadings(&self, t: usize) -> [f64; 3] {
        loadings(t)
    }

    fn noise_variance(&self, _: usize) -> f64 {
        0.3
    }
}

impl fast::Dynamics<3> for Cycle<Lanes> {
    fn advance(&self, _: usize, [now, before, level]: [Lanes; 3]) -> [Lanes; 3] {
        [self.0 * now - 0.3 * before, now, level]
    }

    fn retreat(&self, _: usize, [now, before, level]: [Lanes; 3]) -> [Lanes; 3] {
        [self.0 * now + before, -0.3 * now, level]
    }

    fn variance(&self, t: usize, j: usize) -> Option<Lanes> {
        (variances(t)[j] > 0.0).then(|| variances(t)[j].into())
    }

    fn loading(&self, t: usize, j: usize) -> Option<Lanes> {
        (j != 1).then(|| loadings(t)[j].into())
    }

    fn noise_variance(&self, _: usize) -> Lanes {
        0.3.into()
    }
}

#[test]
fn each_lane_is_smoothed_as_by_itself() {
    // The determinant of so many sharp readings is beyond a number's range.
    const PERIODS: usize = 300;
    let wave = |t: usize, pace: f64| Lanes(from_fn(|k| (pace * (t * LANES + k) as f64).sin()));
    let reading = |t: usize| {
        let precision = f64::from(t % 7 != 3) * (4.0 + 4.0 * wave(t, 1.0)).exp();
        Reading { precision, shift: precision * wave(t, 2.0) }
    };
    let readings: Vec<Reading> = (0..PERIODS).map(reading).collect();
    let normals = |t: usize| fast::Point { state: [wave(t, 3.0); 3], noise: wave(t, 4.0) };
    let white: Vec<_> = (0..PERIODS).map(normals).collect();
    let model = Cycle(Lanes(from_fn(|k| 0.15 * k as f64)));
    let (mut smoother, mut path, mut back) =
        (fast::Smoother::new(PERIODS), white.clone(), white.clone());
    let heights = [smoother.fit(&model, &readings), fast::evidence(&model, &readings)];
    smoother.colour(&model, &white, &mut path);
    smoother.whiten(&model, &path, &mut back);
    for k in 0..LANES {
        let (model, mut alone) = (Cycle(model.0 .0[k]), plain::Smoother::default());
        let (precisions, shifts): (Vec<f64>, Vec<f64>) =
            readings.iter().map(|reading| (reading.precision.0[k], reading.shift.0[k])).unzip();
        let height = alone.fit(&model, &precisions, &shifts);
        heights.iter().for_each(|found| close(found.0[k] / height, 1.0, 1e-10));
        let lane = |x: &fast::Point<3>| plain::Point {
            state: x.state.map(|x| x.0[k]),
            noise: x.noise.0[k],
        };
        let mut expected: Vec<_> = white.iter().map(lane).collect();
        alone.colour(&model, &mut expected);
        for t in 0..PERIODS {
            (0..3).for_each(|j| close(lane(&path[t]).state[j], expected[t].state[j], 1e-9));
            close(lane(&path[t]).noise, expected[t].noise, 1e-9);
            close(lane(&back[t]).state[0], lane(&white[t]).state[0], 1e-9);
            close(lane(&back[t]).noise, lane(&white[t]).noise, 1e-9);
        }
    }
}

#[test]
fn curves_in_lanes_are_those_of_one_number() {
    for curves in [1.0, 0.25, 1.0 / 12.0].map(|years| Curves::new(Period(years))) {
        // Some lanes are beyond the tables, and some on the edge of a piece.
        for start in (0..256).map(|k| -9.0 + f64::from(k) / 128.0) {
            let etas = Lanes(from_fn(|k| start + 1.5 * k as f64));
            let (rates, kernels) = (curves.rates(etas), curves.kernels(3.0, 50.0, etas));
            for (k, eta) in etas.0.into_iter().enumerate() {
                close(rates.0[k] / curves.rate(eta), 1.0, 1e-13);
                close(kernels.0[k] / curves.kernel(3.0, 50.0, eta), 1.0, 1e-13);
                let [slope, precision] = curves.score(3.0, 50.0, eta);
                let [below, at, above] =
                    [-1e-3, 0.0, 1e-3].map(|h| curves.kernel(3.0, 50.0, eta + h));
                close(slope, (above - below) / 2e-3, 1e-4);
                close(precision, (2.0 * at - above - below) / 1e-6, 1e-4);
            }
        }
    }
}

#[test]
fn one_binomial_is_close_to_a_sum_of_them() {
    // Each book's sizes and rates, and the largest gap allowed between distribution functions.
    let books: [(&[(f64, f64)], f64); 4] = [
        (&[(40.0, 0.1), (25.0, 0.1)], 1e-12),
        (&[(5000.0, 1e-4), (900.0, 0.004), (300.0, 0.02)], 1e-4),
        (&[(1200.0, 4e-4), (900.0, 0.01), (950.0, 0.05), (80.0, 0.3)], 1e-3),
        (&[(3.0, 1.0), (7.0, 1.0)], 1e-12),
    ];
    for (book, allowed) in books {
        let chances = |dist: CountDistribution| (0..200).map(move |k| dist.ln_pmf(k.into()).exp());
        let mut exact: Vec<f64> = (0..200).map(|k| f64::from(k == 0)).collect();
        for &(n, rate) in book {
            let own: Vec<f64> = chances(CountDistribution::binomial(n, rate)).collect();
            exact = (0..200).map(|k| (0..=k).map(|j| own[j] * exact[k - j]).sum()).collect();
        }
        let [mean, squares] = [1, 2].map(|k| book.iter().map(|(n, p)| n * p.powi(k)).sum());
        let mut gap = 0.0;
        for (found, exact) in chances(pooled_binomial(mean, squares)).zip(exact) {
            gap += found - exact;
            close(gap, 0.0, allowed);
        }
    }
    assert_eq!(pooled_binomial(0.0, 0.0).mean(), 0.0);
}
