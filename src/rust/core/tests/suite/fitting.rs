use crate::cases::{case, close, Case};
use credithmm_core::family::{Family, Link};
use credithmm_core::hmm::{
    fit, Batch, Initial, LocalFit, Params, Problem, RegimeFuture, Shape, Spec, Working,
};
use credithmm_core::job::{stream, Job};
use credithmm_core::markov::Posterior;
use credithmm_core::math::{lanes::LANES, normal};
use credithmm_core::model::{Book, Future, Setting};
use credithmm_core::optimise::{Algorithm, Control};
use credithmm_core::series::Series;

#[test]
fn gradients_equal_finite_differences() {
    for index in 0..192 {
        let Case { mut spec, mut params, series } =
            case(index, 1 + index % 5, 25, &mut stream(3, index));
        let s = params.states();
        if s > 2 && index % 2 == 0 {
            spec.tie[1] = 0;
            spec.fixed.transition[2] = 0.0;
            spec.fixed.transition[s] = if params.slopes.is_empty() { 0.2 } else { 0.0 };
        }
        if index % 7 == 0 {
            (spec.link, spec.penalty) = (Link::Log, 0.7);
            params.effects.fill(0.1);
        }
        spec.impose(&mut params);
        let (job, posterior) = (&Job::default(), &mut Posterior::default());
        let mut problem = Problem { spec: &spec, series: &series, job, posterior };
        problem.value(&params).unwrap();
        let working = Working::new(&spec, &params, &series, problem.posterior);
        let (mut x, mut gradient) = (vec![0.05; working.size()], vec![0.0; working.size()]);
        problem.slope(&working, &x, &mut gradient).unwrap();
        for k in 0..x.len() {
            let mut at = |shift: f64| {
                x[k] = 0.05 + shift;
                problem.value(&working.params(&x)).unwrap()
            };
            let (above, below, _) = (at(1e-4), at(-1e-4), at(0.0));
            close(gradient[k], (above - below) / 2e-4, 1e-6);
        }
    }
}

#[test]
fn each_lane_has_its_own_value_and_gradient() {
    for index in (0..144).filter(|index| index % 3 != 0) {
        let make = |lane| case(index, 2 + index % 5, 1 + index % 29, &mut stream(21 + lane, index));
        let Case { mut spec, series, .. } = make(0);
        spec.penalty = [0.0, 0.7][index / 48 % 2];
        let all: Vec<_> = (0..LANES as u64).map(|lane| make(lane).params).collect();
        assert!(Batch::suits(&spec, &series));
        let mut batch = Batch::new(&spec, &series);
        all.iter().enumerate().for_each(|(lane, params)| batch.load(lane, params));
        let values = batch.evaluate(false);
        for (lane, params) in all.iter().enumerate() {
            let (job, posterior) = (&Job::default(), &mut Posterior::default());
            let mut problem = Problem { spec: &spec, series: &series, job, posterior };
            close(values.0[lane], problem.value(params).unwrap(), 1e-9);
            let working = Working::new(&spec, params, &series, problem.posterior);
            let [x, mut expected, mut found] = [(); 3].map(|()| vec![0.0; working.size()]);
            problem.slope(&working, &x, &mut expected).unwrap();
            let flat: Vec<f64> = batch.score.blocks().concat().iter().map(|x| x.0[lane]).collect();
            working.gradient(&Params::from_flat(spec.shape, &flat).unwrap(), &mut found);
            found.iter().zip(expected).for_each(|(found, expected)| close(*found, expected, 1e-9));
        }
    }
}

/// With counts this large a path of states is certain, and the best of all can be listed.
#[test]
fn large_counts_reach_the_best_of_all_paths() {
    for index in 0..40 {
        let (random, s, periods, n) = (&mut stream(22, index), 2 + index % 2, 9, 1e8);
        let count = |_| (n * 0.05 * (0.3 * normal(random).powi(3)).min(2.0).exp()).round();
        let series = Series::new((0..periods).map(count).collect(), vec![n; periods], 1).unwrap();
        let entropy = |counts: &[f64]| {
            let total: f64 = counts.iter().sum();
            counts.iter().filter(|x| **x > 0.0).map(|x| x * (x / total).ln()).sum::<f64>()
        };
        let value = |path: usize| {
            let state = |t: usize| path / s.pow(t as u32) % s;
            let (mut cells, mut moves) = ([[0.0; 2]; 3], [[0.0; 3]; 3]);
            for (t, d) in series.defaults.iter().enumerate() {
                cells[state(t)] = [cells[state(t)][0] + d, cells[state(t)][1] + n - d];
            }
            (1..periods).for_each(|t| moves[state(t - 1)][state(t)] += 1.0);
            (0..s).map(|j| entropy(&cells[j]) + entropy(&moves[j])).sum::<f64>()
        };
        let best = (0..s.pow(periods as u32)).map(value).fold(f64::MIN, f64::max);
        let spec = Spec::new(Shape::of(&series, s), Family::Binomial);
        let found = fit(&spec, &series, None, &Control::default(), &Job::default()).unwrap();
        close(found.kernel, best, 1e-3);
    }
}

#[test]
fn em_never_falls() {
    for index in 0..96 {
        let Case { spec, params, series } = case(index, 2 + index % 3, 30, &mut stream(4, index));
        let (job, posterior) = (&Job::default(), &mut Posterior::default());
        let mut problem = Problem { spec: &spec, series: &series, job, posterior };
        let start = problem.value(&params).unwrap();
        let (mut local, mut last) = (LocalFit::at(params), start);
        for step in 1..=20 {
            problem.em(&mut local, step, 1e-12).unwrap();
            assert!(local.value >= last - 1e-10, "case {index} fell by {}", last - local.value);
            last = local.value;
        }
        assert!(last > start);
    }
}

#[test]
fn the_methods_agree_and_beat_the_truth() {
    for index in (0..32).step_by(3) {
        let random = &mut stream(5, index);
        let Case { spec, mut params, mut series } = case(index, 2, 120, random);
        params.rates.chunks_mut(2).for_each(|rates| rates.copy_from_slice(&[0.02, 0.2]));
        params.transition = vec![0.8, 0.2, 0.3, 0.7];
        let setting = Setting::of(series.clone());
        let mut book = Book::new(&setting.history, false);
        let given = Spec { initial: Initial::Given, ..spec.clone() };
        RegimeFuture::new(&given, &params.flatten(), &setting).unwrap().path(&mut book, random);
        series.defaults = book.counts.clone();
        let truth = Posterior::default().update(&spec, &params, &series).unwrap();
        let fits = [Algorithm::Auto, Algorithm::Em, Algorithm::Direct].map(|method| {
            let control = Control { method, starts: Some(3), ..Control::default() };
            fit(&spec, &series, None, &control, &Job::default()).unwrap()
        });
        for found in &fits {
            assert!(found.converged && found.kernel > truth);
            assert!(found.params.rates[0] < found.params.rates[1]);
            close(found.kernel, fits[0].kernel, 1e-5);
        }
    }
}
