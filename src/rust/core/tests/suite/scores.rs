//! Forecasts and scores of a model that has only paths, and the sums that they rest on.

use crate::cases::close;
use credithmm_core::family::{CountDistribution, Family};
use credithmm_core::forecast::{forecast, ln_pmf_of_sum, Forecast, Request};
use credithmm_core::job::{Job, Random};
use credithmm_core::math::{log_sum_exp, normal};
use credithmm_core::model::{Book, Future, StateKind};
use credithmm_core::series::Series;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn convolve(a: &[f64], b: &[f64]) -> Vec<f64> {
    (0..a.len()).map(|k| log_sum_exp((0..=k).map(|i| a[i] + b[k - i]))).collect()
}

#[test]
fn a_sum_has_the_probabilities_of_its_convolution() {
    let binomials = |all: &[(f64, f64)]| -> Vec<_> {
        all.iter().map(|&(n, rate)| CountDistribution::binomial(n, rate)).collect()
    };
    let three = |family, precision| {
        [0.01, 0.03, 0.002]
            .map(|rate| CountDistribution::new(family, 900.0, rate, precision))
            .into()
    };
    for dists in [
        binomials(&[(200.0, 0.01), (50.0, 0.3), (1e7, 1e-6)]),
        binomials(&[(10.0, 0.5), (1e6, 1e-7)]),
        binomials(&[(10.0, 1e-20), (12.0, 0.999), (30.0, 0.001), (5.0, 1.0), (9.0, 0.0)]),
        binomials(&[(10.0, 0.02); 25]),
        three(Family::Poisson, f64::INFINITY),
        three(Family::NegBin, 3.0),
    ] {
        let tables = dists.iter().map(|x| (0..300).map(|k| x.ln_pmf(f64::from(k))).collect());
        let exact: Vec<f64> = tables.reduce(|a: Vec<f64>, b| convolve(&a, &b)).unwrap();
        for (count, &expected) in exact.iter().enumerate() {
            for (work, tolerance) in [(1e9, 1e-7), (0.0, 0.02)] {
                let found = ln_pmf_of_sum(&dists, count as f64, work);
                let near = found == expected || (found - expected).abs() < tolerance;
                assert!(near, "{found} for {expected} at {count} of {dists:?}");
            }
        }
    }
}

/// Logit rates of -4 plus half a factor, with a shock of standard deviation `own` for each group.
struct Shocks<'a> {
    own: f64,
    kind: StateKind,
    runs: &'a AtomicUsize,
}

fn rate(shock: f64) -> f64 {
    1.0 / (1.0 + (4.0 - shock).exp())
}

impl Future for Shocks<'_> {
    fn path(&self, book: &mut Book, random: &mut Random) {
        self.runs.fetch_add(1, Relaxed);
        for step in 0..book.steps() {
            book.states[step] = normal(random);
            for g in 0..book.groups() {
                let rate = rate(0.5 * book.states[step] + self.own * normal(random));
                book.draw([g, step], CountDistribution::binomial(0.0, rate), random);
            }
        }
    }

    fn state_kind(&self) -> StateKind {
        self.kind
    }
}

const PATHS: usize = 20_000;

/// Each group and the total, of groups of `n` obligors.
fn run(future: Shocks, [groups, steps]: [usize; 2], n: f64, observed: &[f64]) -> Forecast {
    let cells = groups * steps;
    let series = Series::new(vec![0.0; cells], vec![n; cells], groups).unwrap();
    let targets = (0..groups).map(|g| vec![g]).chain([(0..groups).collect()]).collect();
    let (paths, batches) = (PATHS, None);
    let request =
        Request { targets, cumulative: true, exact: true, paths, seed: 1, observed, batches };
    let sources: [(f64, Box<dyn Future>); 1] = [(1.0, Box::new(future))];
    forecast(&sources, &Book::new(&series, false), &request, &Job::default()).unwrap()
}

/// The log probability of `count` among `n` under a normal shock, on a fine grid.
fn integral(n: f64, sd: f64, count: f64) -> f64 {
    let ln_term = |z: f64| CountDistribution::binomial(n, rate(sd * z)).ln_pmf(count) - z * z / 2.0;
    let spacing = (0.5 / (count + 100.0).sqrt()).min(0.05);
    let reach = (12.0 / spacing) as i32;
    let terms: Vec<f64> = (-reach..reach).map(|k| ln_term(f64::from(k) * spacing)).collect();
    log_sum_exp(terms.iter().copied()) + (spacing / std::f64::consts::TAU.sqrt()).ln()
}

#[test]
fn one_pass_serves_every_group_and_the_states() {
    for (n, kind) in [(300.0, StateKind::Factor), (1e7, StateKind::Absent)] {
        let runs = &AtomicUsize::new(0);
        let found = run(Shocks { own: 0.3, kind, runs }, [19, 12], n, &[]);
        assert_eq!(runs.load(Relaxed), PATHS + 1);
        let mean: f64 =
            (0..300).map(|k| f64::from(k) * integral(300.0, 0.34_f64.sqrt(), k.into()).exp()).sum();
        for (table, cells) in [
            (&found.period[3][7], 1.0),
            (&found.period[19][0], 19.0),
            (&found.cumulative[5][11], 12.0),
            (&found.cumulative[19][11], 228.0),
        ] {
            close(table.mean() / (cells * n * mean / 300.0), 1.0, 0.02);
        }
        assert_eq!(found.states.len(), if kind == StateKind::Factor { 12 } else { 0 });
        for moments in found.states {
            close(moments[0], 0.0, 0.03);
            close(moments[1], 1.0, 0.04);
        }
    }
}

#[test]
fn scores_from_paths_equal_integrals_for_books_of_any_size() {
    let runs = &AtomicUsize::new(0);
    let shared = || Shocks { own: 0.0, kind: StateKind::Absent, runs };
    for n in [10.0, 1e3, 1e5, 1e7] {
        // No path of 20,000 comes near the last two, whose errors then have standard deviations
        // of about 2 and 3, in scores of 15 to 35.
        for (z, tolerance) in [(0.0, 0.08), (-1.5, 0.15), (2.5, 0.3), (5.0, 4.0), (-6.0, 6.0)] {
            let count = (n * rate(0.5 * z)).round();
            let found = run(shared(), [3, 1], n, &[count, n + 1.0, f64::NAN, 3.0 * count]);
            let [group, impossible, missing, total] = found.ln_observed[..] else { panic!() };
            let errors =
                [group - integral(n, 0.5, count), total - integral(3.0 * n, 0.5, 3.0 * count)];
            println!("{n} {z} {errors:?}");
            assert!(errors.iter().all(|x| x.abs() < tolerance), "{errors:?} at {z} among {n}");
            assert!(impossible == f64::NEG_INFINITY && missing.is_nan());
        }
    }
}

#[test]
fn a_running_total_from_paths_equals_the_convolution_of_its_periods() {
    let one: Vec<f64> = (0..=60).map(|k| integral(200.0, 0.5, f64::from(k))).collect();
    let three = convolve(&convolve(&one, &one), &one);
    // The last has a probability of 5e-8, and is extrapolated.
    for (count, tolerance) in [(0, 0.05), (1, 0.05), (12, 0.02), (30, 0.1), (40, 0.3), (60, 4.0)] {
        let future = Shocks { own: 0.0, kind: StateKind::Absent, runs: &AtomicUsize::new(0) };
        let found = run(future, [1, 3], 200.0, &[count as f64; 6]).ln_observed[5];
        assert!((found - three[count]).abs() < tolerance, "{found} for {}", three[count]);
    }
}
