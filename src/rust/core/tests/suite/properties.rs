//! Valid, extreme and invalid input gives a finite result or an error.

use credithmm_core::auto::{learn, FactorPrior, RegimePrior};
use credithmm_core::factor::{self, Counts, FactorSpec, Integral};
use credithmm_core::family::{Family, Link};
use credithmm_core::forecast::{forecast, Request};
use credithmm_core::hmm::{fit, Initial, Params, Shape, Spec};
use credithmm_core::interactive::{bet, bilevel, thresholds, values, Bilevel};
use credithmm_core::job::{stream, Job, Random};
use credithmm_core::model::{Book, Model, OneStep, Origin, Setting};
use credithmm_core::optimise::{Algorithm, Control};
use credithmm_core::series::Series;
use credithmm_core::{factor::paths::paths, model::Given};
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
fn assert_usable(model: &dyn Model, flat: &[f64], series: &Series, closed: bool) {
    let future_series = Series::new(vec![0.0; 2], vec![series.exposure[0].min(1e4); 2], 1).ok();
    let setting =
        Setting { origin: Origin::Filtered, future_series, ..Setting::of(series.clone()) };
    let (job, book) = (&Job::default(), Book::new(setting.future_series(), closed));
    let sources = [(1.0, model.future(flat, &setting, job).unwrap())];
    let (targets, observed) = (vec![vec![0]], &[]);
    let request = Request {
        targets,
        cumulative: true,
        exact: true,
        paths: 100,
        seed: 1,
        observed,
        batches: None,
    };
    let found = forecast(&sources, &book, &request, job).unwrap();
    for distribution in found.period[0].iter().chain(&found.cumulative[0]) {
        let total: f64 = distribution.parts().map(|part| part[0]).sum();
        assert!((total - 1.0).abs() < 1e-9, "{total} from {flat:?}");
    }
    if series.exposure[0] < 1e3 {
        let mut sums = OneStep::new(series);
        model.one_step(flat, 1.0, &mut sums, job).unwrap();
        assert!(sums.ln_tails.iter().flatten().all(|x| *x <= 1e-9));
    }
}

#[test]
fn regime_models_fit_extreme_series() {
    for index in 0..240 {
        let series = extreme_series(&mut stream(12, index));
        let mut spec = Spec::new(Shape::of(&series, 1 + index % 3), Family::ALL[index % 4]);
        spec.initial = if index % 7 == 0 { Initial::Stationary } else { Initial::Estimated };
        let method =
            [Algorithm::Em, Algorithm::Direct, Algorithm::Auto, Algorithm::Auto, Algorithm::Auto]
                [index % 5];
        let control = Control { method, starts: Some(3), max_iter: 100, ..Control::default() };
        let found = fit(&spec, &series, None, &control, &Job::default())
            .unwrap_or_else(|e| panic!("{e} in case {index}"));
        let loglik = found.kernel + series.constant(spec.family);
        assert!(loglik.is_finite() && loglik < 1e-3, "{loglik} in case {index}");
        assert!(found.params.rates.is_sorted());
        assert_usable(&spec, &found.params.flatten(), &series, index % 2 == 0);
    }
}

#[test]
fn factor_models_fit_extreme_series() {
    for index in 0..48 {
        let (series, job) = (&extreme_series(&mut stream(13, index)), &Job::default());
        let link = [Link::Logit, Link::Probit][index % 2];
        let sampled = (2, Integral::Importance { pairs: 20, seed: 1 });
        let (order, integral) = if index % 3 == 0 { sampled } else { (1, Integral::Quadrature) };
        let spec = FactorSpec { order, link, integral, common_loading: false, own_noise: false };
        let control = Control { max_iter: 15, ..Control::default() };
        let found = factor::fit(&spec, series, None, &control, job)
            .unwrap_or_else(|e| panic!("{e} in case {index}"));
        assert!(found.kernel.is_finite() && found.params.loadings[0] >= 0.0, "case {index}");
        let found_paths =
            paths(&spec, Counts { link, params: &found.params, series }, Given::Smoothed, 0.9, job)
                .unwrap();
        assert!(found_paths.rates.iter().flatten().all(|rate| (0.0..=1.0 + 1e-12).contains(rate)));
        assert_usable(&spec, &found.params.flatten(), series, true);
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
            let model = Bilevel { states: 2 + index % 2, values: values(series) };
            assert_usable(&model, &found.params.flatten(), series, true);
        }
        let candidates = [Box::new(FactorPrior(2)) as _, Box::new(RegimePrior(2)) as _];
        let learnt = learn(&candidates, series, 40, 1, job).unwrap();
        assert!(learnt.iter().flat_map(|each| &each.ln_forecasts).all(|score| score.is_finite()));
        assert!((learnt.iter().map(|each| each.weight).sum::<f64>() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn invalid_input_is_refused() {
    assert!(Series::new(vec![], vec![], 1).is_err());
    assert!(Series::new(vec![1.0], vec![2.0, 3.0], 1).is_err());
    for (d, n) in
        [(-1.0, 5.0), (0.5, 5.0), (6.0, 5.0), (f64::INFINITY, 5.0), (1.0, f64::NAN), (1.0, 5.5)]
    {
        let series = Series::new(vec![0.0, d], vec![5.0, n], 1).unwrap();
        let error = series.check(Family::Binomial).unwrap_err();
        assert!(error.to_string().contains("row 2"));
    }
    for (rate, chance) in
        [(1.5, 1.0), (f64::NAN, 1.0), (-0.1, 1.0), (0.1, -1.0), (0.1, f64::INFINITY)]
    {
        assert!(Params::plain(vec![rate], vec![chance], vec![1.0]).checked(true).is_err());
    }
}
