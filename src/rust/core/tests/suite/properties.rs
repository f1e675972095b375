//! Valid, extreme and invalid input gives a finite result or an error.

use crate::cases::FAMILIES;
use credithmm_core::auto::{self, Candidate};
use credithmm_core::continuous::paths::{paths, Given};
use credithmm_core::continuous::{self, counts::Counts, FactorSpec, Integral};
use credithmm_core::fit::{fit, Control, Method};
use credithmm_core::forecast::one_step::OneStep;
use credithmm_core::forecast::{forecast, Book, Model, Origin, Request, Setting};
use credithmm_core::interactive::{bet, bilevel, thresholds, values};
use credithmm_core::job::{stream, Job, Random};
use credithmm_core::model::{Family, First, Link, Params, Shape, Spec};
use credithmm_core::series::Series;
use rand::seq::IndexedRandom;
use rand::Rng;

fn extreme_series(random: &mut Random) -> Series {
    let periods = random.random_range(2..14);
    let sizes = *[[1.0, 2.0, 0.0], [100.0, 150.0, 90.0], [1e6, 1e6, 3.0], [3e9, 3e9, 1e9]]
        .choose(random)
        .unwrap();
    let rates =
        *[[0.0; 3], [1.0; 3], [0.02; 3], [0.0, 1.0, 0.5], [1e-3, 0.06, f64::NAN], [0.0, 0.0, 1e-6]]
            .choose(random)
            .unwrap();
    let mut exposure: Vec<f64> = (0..periods).map(|_| *sizes.choose(random).unwrap()).collect();
    exposure[0] = sizes[0];
    let count = |(t, n): (usize, &f64)| {
        (n * if t == 0 { rates[0] } else { *rates.choose(random).unwrap() }).round()
    };
    Series::new(exposure.iter().enumerate().map(count).collect(), exposure, 1).unwrap()
}

/// The forecast is a distribution, and the residuals' tails hold no NaN.
fn assert_usable(model: &Model, flat: &[f64], series: &Series, closed: bool) {
    let (job, plan) = (
        &Job::default(),
        &Series::new(vec![0.0; 2], vec![series.exposure[0].min(1e4); 2], 1).unwrap(),
    );
    let setting =
        Setting { history: series, origin: &Origin::Filtered, plan, forced: &[], drawn: false };
    let sources = [(1.0, model.future(flat, &setting, job).unwrap())];
    let request = Request {
        targets: vec![vec![0]],
        cumulative: true,
        exact: true,
        paths: 100,
        seed: 1,
        observed: &[],
    };
    let found = forecast(&sources, &Book::new(plan, closed), &request, job).unwrap();
    for distribution in found.period[0].iter().chain(&found.cumulative[0]) {
        let total: f64 = distribution.runs.iter().flat_map(|run| &run.probs).sum();
        assert!((total - 1.0).abs() < 1e-9, "{total} from {flat:?}");
    }
    if series.exposure[0] < 1e3 {
        let mut sums = OneStep::new(series);
        model.one_step(flat, 1.0, series, &mut sums, job).unwrap();
        assert!(sums.ln_tails.iter().flatten().all(|x| *x <= 1e-9));
    }
}

#[test]
fn regime_models_fit_extreme_series() {
    for index in 0..240 {
        let series = extreme_series(&mut stream(12, index));
        let mut spec = Spec::new(Shape::of(&series, 1 + index % 3), FAMILIES[index % 4]);
        spec.first = if index % 7 == 0 { First::Stationary } else { First::Estimated };
        let method =
            [Method::Em, Method::Direct, Method::Auto, Method::Auto, Method::Auto][index % 5];
        let control = Control { method, starts: Some(3), max_iter: 100, ..Control::default() };
        let found = fit(&spec, &series, None, &control, &Job::default())
            .unwrap_or_else(|e| panic!("{e} in case {index}"));
        let loglik = found.kernel + series.constant(spec.family);
        assert!(loglik.is_finite() && loglik < 1e-3, "{loglik} in case {index}");
        assert!(found.params.rates.is_sorted());
        assert_usable(
            &Model::Regimes(Box::new(spec)),
            &found.params.flatten(),
            &series,
            index % 2 == 0,
        );
    }
}

#[test]
fn factor_models_fit_extreme_series() {
    for index in 0..48 {
        let (series, job) = (&extreme_series(&mut stream(13, index)), &Job::default());
        let link = [Link::Logit, Link::Probit][index % 2];
        let (order, integral) = if index % 3 == 0 {
            (2, Integral::Importance { pairs: 20, seed: 1 })
        } else {
            (1, Integral::Quadrature)
        };
        let spec = FactorSpec { order, link, integral, common_loading: false };
        let control = Control { max_iter: 15, ..Control::default() };
        let found = continuous::fit(&spec, series, None, &control, job)
            .unwrap_or_else(|e| panic!("{e} in case {index}"));
        assert!(found.kernel.is_finite() && found.params.loadings[0] >= 0.0, "case {index}");
        let found_paths =
            paths(&spec, Counts { link, params: &found.params, series }, Given::Smoothed, 0.9, job)
                .unwrap();
        assert!(found_paths.rates.iter().flatten().all(|rate| (0.0..=1.0 + 1e-12).contains(rate)));
        assert_usable(&Model::Factor(spec), &found.params.flatten(), series, true);
    }
}

#[test]
fn the_other_estimators_take_extreme_series() {
    for index in 0..40 {
        let (series, job) = (&extreme_series(&mut stream(14, index)), &Job::default());
        let (params, joint) = bet(series, &thresholds(values(series), 2 + index % 2));
        assert!(joint.is_finite() && params.checked(true).is_ok());
        if let Ok(found) = bilevel(series, values(series), 2 + index % 2, &Control::default(), job)
        {
            assert_usable(&Model::Counting(2 + index % 2), &found.factors.flatten(), series, true);
        }
        let learnt =
            auto::learn(&[Candidate::Factor(2), Candidate::Regimes(2)], series, 40, 1, job)
                .unwrap();
        assert!(learnt
            .iter()
            .flat_map(|candidate| &candidate.ln_forecasts)
            .all(|score| score.is_finite()));
        assert!((auto::weights::by_total_score(&learnt).iter().sum::<f64>() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn invalid_input_is_refused() {
    assert!(
        Series::new(vec![], vec![], 1).is_err()
            && Series::new(vec![1.0], vec![2.0, 3.0], 1).is_err()
    );
    for (d, n) in
        [(-1.0, 5.0), (0.5, 5.0), (6.0, 5.0), (f64::INFINITY, 5.0), (1.0, f64::NAN), (1.0, 5.5)]
    {
        let error = Series::new(vec![0.0, d], vec![5.0, n], 1)
            .unwrap()
            .check(Family::Binomial)
            .unwrap_err();
        assert!(error.to_string().contains("row 2"));
    }
    for (rate, chance) in
        [(1.5, 1.0), (f64::NAN, 1.0), (-0.1, 1.0), (0.1, -1.0), (0.1, f64::INFINITY)]
    {
        assert!(Params::plain(vec![rate], vec![chance], vec![1.0]).checked(true).is_err());
    }
}
