use crate::cases::close;
use credithmm_core::auto::FactorPrior;
use credithmm_core::factor::convolve::{gaussian_convolve, gaussian_convolve_gaps, Line};
use credithmm_core::factor::gaussian::Gaussian;
use credithmm_core::factor::mode::Mode;
use credithmm_core::factor::quadrature::Quadrature;
use credithmm_core::factor::{importance, laplace, Counts, FactorParams};
use credithmm_core::family::{CountDistribution, Link};
use credithmm_core::job::{stream, Job};
use credithmm_core::math::{log_sum_exp, normal};
use credithmm_core::series::Series;
use credithmm_core::smc::{Filter, Prior};
use ndarray::Array2;
use std::f64::consts::TAU;

fn params(a: f64, b: f64, phi: [f64; 2]) -> FactorParams {
    FactorParams {
        levels: vec![a],
        loadings: vec![b],
        effects: vec![],
        phi,
        noise: 0.0,
        own_noise: None,
    }
}

fn series(defaults: &[f64], n: f64) -> Series {
    Series::new(defaults.to_vec(), vec![n; defaults.len()], 1).unwrap()
}

fn quadrature(link: Link, params: &FactorParams, series: &Series) -> f64 {
    Quadrature::default().integrate(Counts { link, params, series }, &Job::default()).unwrap().0
}

/// The forward recursion on one fixed grid of `size` points over `[-reach, reach]`.
fn fixed_grid(link: Link, params: &FactorParams, series: &Series, size: usize, reach: f64) -> f64 {
    let step = 2.0 * reach / size as f64;
    let nodes: Vec<f64> = (0..size).map(|k| -reach + step * k as f64).collect();
    let ln_normal =
        |x: f64, variance: f64| step.ln() - 0.5 * (x * x / variance + (TAU * variance).ln());
    let phi = params.phi[0];
    let mut logs: Vec<f64> = vec![];
    for (&d, &n) in series.defaults.iter().zip(&series.exposure) {
        let at = |w: &f64| {
            let from = |(x, log): (&f64, &f64)| log + ln_normal(w - phi * x, 1.0 - phi * phi);
            let ahead = match logs.len() {
                0 => ln_normal(*w, 1.0),
                _ => log_sum_exp(nodes.iter().zip(&logs).map(from)),
            };
            let rate = link.rate(params.levels[0] + params.loadings[0] * w);
            ahead + CountDistribution::binomial(n, rate).kernel(d)
        };
        logs = nodes.iter().map(at).collect();
    }
    log_sum_exp(logs.iter().copied())
}

#[test]
fn quadrature_equals_a_fine_fixed_grid() {
    let few = series(&[0.0, 1.0, 1.0, 0.0, f64::NAN, 0.0, 0.0], 500.0);
    let millions = series(&[5000.0, 5600.0, 4100.0], 5e6);
    let cases = [
        (Link::Logit, params(-7.0, 1.5, [0.6, 0.0]), &few, 400, 8.0),
        (Link::Logit, params(-9.0, 5.0, [-0.8, 0.0]), &few, 400, 8.0),
        (Link::Logit, params(-7.0, 1.0, [0.0, 0.0]), &few, 400, 8.0),
        (Link::Probit, params(-3.0, 0.8, [0.9, 0.0]), &few, 400, 8.0),
        (Link::Logit, params(-7.0, 1.0, [0.9995, 0.0]), &few, 800, 6.5),
        (Link::Logit, params(-7.0, 0.7, [0.9, 0.0]), &millions, 400, 1.0),
        // Each move is dozens of standard deviations of the innovation.
        (Link::Logit, params(-7.0, 0.7, [0.99999, 0.0]), &millions, 1000, 0.5),
    ];
    for (link, params, series, size, reach) in cases {
        let expected = fixed_grid(link, &params, series, size, reach);
        close(quadrature(link, &params, series), expected, 1e-6);
    }
}

#[test]
fn the_scores_equal_finite_differences() {
    let random = &mut stream(7, 0);
    let defaults = [3.0, 0.0, 8.0, 5.0, f64::NAN, 1.0, 20.0, 9.0, 31.0, 18.0, 12.0, 7.0];
    let terms = Array2::from_shape_simple_fn((12, 1), || normal(random));
    let bare = Series::new(defaults.to_vec(), vec![400.0; 12], 2).unwrap();
    let series = &bare.with_terms(terms, Array2::zeros((6, 0))).unwrap();
    for (link, flat) in [
        (Link::Logit, [-5.0, -3.0, 0.8, 0.5, 0.2, 0.7, 0.0, 0.0]),
        (Link::Probit, [-2.5, -1.8, 0.3, 0.2, -0.1, -0.4, 0.0, 0.0]),
        (Link::Logit, [-4.0, -3.0, 1.5, -0.5, 0.0, 0.0, 0.0, 0.0]),
        (Link::Probit, [-2.5, -1.8, 0.6, 0.5, 0.1, 0.95, 0.0, 0.0]),
    ] {
        let params = &FactorParams::from_flat(series, &flat).unwrap();
        let (mut rule, mut score) = (Quadrature::default(), params.clone());
        score.phi[0] = rule.integrate(Counts { link, params, series }, &Job::default()).unwrap().1;
        rule.score(Counts { link, params, series }, &mut score);
        let check = |score: &FactorParams, value: &dyn Fn(&FactorParams) -> f64| {
            for (k, slope) in score.flatten().into_iter().enumerate().take(6) {
                let at = |shift: f64| {
                    let mut near = flat;
                    near[k] += shift;
                    value(&FactorParams::from_flat(series, &near).unwrap())
                };
                let rise = |step: f64| (at(step) - at(-step)) / (2.0 * step);
                close(slope, (4.0 * rise(2e-4) - rise(4e-4)) / 3.0, 1e-4);
            }
        };
        check(&score, &|params| quadrature(link, params, series));
        laplace::score(&rule.mode, Counts { link, params, series }, &mut score);
        check(&score, &|params| {
            let mut mode = Mode::default();
            mode.find_within(Counts { link, params, series }, 1e-12).unwrap();
            mode.laplace(params)
        });
    }
}

#[test]
fn billions_of_obligors_give_the_score_of_a_seen_factor() {
    let path = [0.4, 1.1, 0.2, -0.7, -1.5, -0.3, 0.9];
    let (a, b, phi, link) = (-2.0, 0.5, 0.6, Link::Logit);
    let series = &series(&path.map(|w| (1e10 * link.rate(a + b * w)).round()), 1e10);
    let counts = Counts { link, params: &params(a, b, [phi, 0.0]), series };
    let (mut rule, mut score) = (Quadrature::default(), counts.params.clone());
    rule.integrate(counts, &Job::default()).unwrap();
    rule.score(counts, &mut score);
    let form = |x: &[f64; 7], y: &[f64; 7]| {
        let step = |t: usize| (x[t] - phi * x[t - 1]) * (y[t] - phi * y[t - 1]);
        x[0] * y[0] + (1..7).map(step).sum::<f64>() / (1.0 - phi * phi)
    };
    close(score.levels[0], form(&path, &[1.0; 7]) / b, 1e-4);
    close(score.loadings[0], (form(&path, &path) - 7.0) / b, 1e-4);
}

#[test]
fn importance_sampling_of_order_two_equals_quadrature() {
    // With phi1 = 0 the odd and the even periods are independent series of order 1.
    let defaults = [12.0, 30.0, 9.0, 22.0, 15.0, 41.0, 20.0, 18.0];
    let half = |from: usize| {
        series(&defaults.iter().copied().skip(from).step_by(2).collect::<Vec<_>>(), 2000.0)
    };
    let exact: f64 = (0..2)
        .map(|from| quadrature(Link::Logit, &params(-4.5, 0.6, [0.7, 0.0]), &half(from)))
        .sum();
    let (params, series) = (&params(-4.5, 0.6, [0.0, 0.7]), &series(&defaults, 2000.0));
    let counts = Counts { link: Link::Logit, params, series };
    let sample =
        importance::sample(&mut Mode::default(), counts, 20_000, 1, &Job::default()).unwrap();
    assert!(sample.error < 1e-3);
    close(sample.loglik, exact, 4.0 * sample.error);
}

#[test]
fn the_gaussian_filter_is_near_the_exact_likelihood() {
    let series = &series(&[4.0, 9.0, 3.0, 0.0, 1.0, 0.0, 2.0, 7.0, 15.0, 11.0], 2000.0);
    let job = &Job::default();
    for phi in [[0.85, 0.0], [1.3, -0.5]] {
        let counts = Counts { link: Link::Logit, params: &params(-6.0, 0.9, phi), series };
        let mut state = Gaussian::stationary(counts.params);
        let step = |t: usize| {
            state = state.advance(counts.params);
            state.observe(counts, t).0
        };
        let exact =
            importance::sample(&mut Mode::default(), counts, 20_000, 1, job).unwrap().loglik;
        close((0..series.periods).map(step).sum(), exact, 0.1);
    }
}

#[test]
fn the_convolution_equals_plain_sums() {
    let values: Vec<f64> = (0..90).map(|k| 1.0 + f64::from(k % 7)).collect();
    let lines = [(-3.0, 0.07), (2.0, -0.05), (-9.0, 0.2), (0.5, 0.0), (0.0, 1e-14), (30.0, 0.1)];
    for (first, step) in lines {
        for (count, points) in [(64, [-4.0, 0.125]), (44, [4.0, -0.2]), (5, [0.3, 0.0])] {
            let line = Line { first, step, values: &values, sd: 0.2 };
            let [mut alone, mut sums, mut gaps] = [(); 3].map(|()| vec![f64::NAN; count]);
            gaussian_convolve(line, points, &mut alone);
            gaussian_convolve_gaps(line, points, &mut sums, &mut gaps);
            assert_eq!(alone, sums);
            for (j, (sum, moment)) in sums.into_iter().zip(gaps).enumerate() {
                let gap = |k: usize| first + step * k as f64 - (points[0] + points[1] * j as f64);
                let term = |k: usize| values[k] * (-12.5 * gap(k).powi(2)).exp();
                close(sum, (0..90).map(term).sum(), 1e-8);
                close(moment, (0..90).map(|k| term(k) * gap(k)).sum(), 1e-8);
            }
        }
    }
}

#[test]
fn filters_in_lanes_equal_the_plain_filter() {
    let random = &mut stream(8, 0);
    let series = &series(&[4.0, 0.0, f64::NAN, 90.0, 2000.0, 1.0], 2000.0);
    for prior in [FactorPrior(1), FactorPrior(2)] {
        let mut normals = || (0..prior.size(series)).map(|_| normal(random)).collect::<Vec<_>>();
        let mut plain: Vec<_> = (0..45).map(|_| prior.draw(&normals(), series)).collect();
        let (mut side_by_side, mut logliks) = (plain.clone(), vec![0.0; 45]);
        for t in 0..series.periods {
            Filter::observe_all(&mut side_by_side, series, t, &mut logliks);
            (0..45).for_each(|k| close(logliks[k], plain[k].observe(series, t), 1e-6));
        }
    }
}
