//! Long series, in stripes and as codes, against the plain recursions.

use crate::cases::close;
use credithmm_core::error::Error;
use credithmm_core::family::Family;
use credithmm_core::hmm::classic::{baum_welch, Counts, Settings};
use credithmm_core::hmm::{Cells, Params, Shape, Spec};
use credithmm_core::job::{stream, Job, LONG};
use credithmm_core::markov::coded::Codes;
use credithmm_core::markov::scaled::Pass;
use credithmm_core::markov::{forgetting, log_space, Emissions, Posterior};
use credithmm_core::math::{arg_max, normalise};
use credithmm_core::series::Series;
use rand::Rng;

/// The same counts, plain and coded.
struct Case {
    spec: Spec,
    params: Params,
    counts: [Counts; 2],
}

fn both_forms(family: Family, values: Vec<f64>, exposure: f64, params: Params) -> Case {
    let coded = Counts::coded(family, Codes::of(&values, |x| x).unwrap(), exposure).unwrap();
    let series = Series::new(values.clone(), vec![exposure; values.len()], 1).unwrap();
    let spec = Spec::new(Shape::of(&series, params.states()), family);
    Case { spec, params, counts: [Counts::new(family, series).unwrap(), coded] }
}

/// Cycles through lengths, states, and chains that forget at once, slowly or never.
fn case(index: usize) -> Case {
    let random = &mut stream(31, index);
    let s = [2, 3, 4, 3, 5][index % 5];
    let periods = [LONG + 1, 8192, 8193, 8201, 16_400][index / 5 % 5] + index / 25;
    let (spread, rare) =
        [(4.0, 0.1), (0.5, 0.02), (0.01, 1e-4), (200.0, 1e-25), (4.0, 0.0), (30.0, 1e-3)]
            [index % 6];
    let means: Vec<f64> = (0..s).map(|j| 3.0 + spread * j as f64).collect();
    let chance = |k| if k % (s + 1) == 0 { 1.0 } else { rare * random.random_range(0.5..1.5) };
    let mut transition: Vec<f64> = (0..s * s).map(chance).collect();
    transition.chunks_mut(s).for_each(|row| _ = normalise(row));
    let mut state = 0;
    let count = |t: usize| {
        if random.random::<f64>() < 0.03 {
            state = random.random_range(0..s);
        }
        let missing = random.random::<f64>() < 0.02 || (1000..1100).contains(&t);
        let count = (means[state] + random.random_range(-3.0..3.0)).round();
        if missing {
            f64::NAN
        } else {
            count
        }
    };
    let values = (0..periods).map(count).collect();
    let rates = means.iter().map(|mean| mean / 1000.0).collect();
    let mut initial: Vec<f64> = (0..s).map(|j| (j + 1) as f64 % 3.0).collect();
    normalise(&mut initial);
    let family = [Family::Poisson, Family::Binomial][index / 6 % 2];
    both_forms(family, values, 1000.0, Params::plain(rates, transition, initial))
}

impl Case {
    fn chain(&self) -> Posterior {
        let mut chain = Posterior::default();
        chain.set_chain(&self.spec, &self.params, &self.counts[0].series).unwrap();
        chain
    }

    fn logs(&self) -> Vec<f64> {
        let mut table = vec![0.0; self.params.states() * self.counts[0].periods()];
        Cells(&self.spec, &self.params, &self.counts[0].series).fill(&mut table);
        table
    }
}

fn all_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(a, b)| close(*a, *b, tolerance * (1.0 + b.abs())));
}

#[test]
fn the_posterior_is_that_of_the_plain_recursion() {
    let mut striped = 0;
    for case in (0..60).map(case) {
        let (s, periods, mut chain) =
            (case.params.states(), case.counts[0].periods(), case.chain());
        let (mut table, mut moves) = (case.logs(), vec![0.0; s * s]);
        let mut pairs = vec![0.0; s * s * (periods - 1)];
        let Posterior { initial, transition, .. } = &case.chain();
        let pass =
            Pass { initial, transition, table: &mut table, counts: &mut moves, pairs: &mut pairs };
        let expected =
            log_space::forward_backward(pass).unwrap() + case.counts[0].constant(0..periods);
        for counts in &case.counts {
            let emissions = &*counts.emissions(&case.spec, &case.params).unwrap();
            // A cell that is not written would show.
            let (mut smoothed, mut found) =
                (vec![f64::NAN; table.len()], vec![f64::NAN; pairs.len()]);
            let kernel = chain.smooth_into(emissions, &mut smoothed, &mut found).unwrap();
            close((kernel + counts.constant(0..periods)) / expected, 1.0, 1e-11);
            all_close(&smoothed, &table, 1e-8);
            all_close(&found, &pairs, 1e-8);
            all_close(&chain.counts, &moves, 1e-8);
            if let Some(coded) = emissions.coded().filter(|_| forgetting::suits(s, transition)) {
                let (parts, moves) = (&mut forgetting::blocks(periods), &mut vec![0.0; s * s]);
                let run = forgetting::smooth((initial, transition), coded, moves, parts, |_, _| ());
                striped += usize::from(run.is_some());
            }
        }
    }
    assert!((20..50).contains(&striped), "{striped} of 60 cases ran in stripes");
}

#[test]
fn the_path_is_the_most_likely() {
    for case in (0..60).map(case) {
        let (s, periods, logs) = (case.params.states(), case.counts[0].periods(), case.logs());
        let Params { initial, transition, .. } = &case.params;
        let mut scores: Vec<f64> = (0..s).map(|j| initial[j].ln() + logs[j * periods]).collect();
        for t in 1..periods {
            let into = |j: usize| {
                (0..s).map(|i| scores[i] + transition[i * s + j].ln()).fold(f64::MIN, f64::max)
            };
            scores = (0..s).map(|j| into(j) + logs[j * periods + t]).collect();
        }
        for counts in &case.counts {
            let path = case
                .chain()
                .viterbi(&*counts.emissions(&case.spec, &case.params).unwrap())
                .unwrap();
            let path: Vec<usize> = path.into_iter().map(usize::from).collect();
            let first = initial[path[0]].ln() + logs[path[0] * periods];
            let score = (1..periods).fold(first, |score, t| {
                score + transition[path[t - 1] * s + path[t]].ln() + logs[path[t] * periods + t]
            });
            close(score, scores[arg_max(scores.iter().copied())], 1e-7);
        }
    }
}

#[test]
fn baum_welch_takes_the_same_steps_on_codes() {
    for (index, case) in (0..12).map(case).enumerate() {
        let (s, periods) = (case.params.states(), case.counts[0].periods());
        let tol = [f64::NEG_INFINITY, 50.0][index / 6];
        let settings = Settings { max_iter: 4, tol, stationary: false, stop_on_fall: false };
        let [plain, coded] = case.counts.each_ref().map(|counts| {
            let mut params = case.params.clone();
            let (mut smoothed, mut pairs) =
                (vec![0.0; s * periods], vec![0.0; s * s * (periods - 1)]);
            let tables = (&mut smoothed[..], &mut pairs[..]);
            let run =
                baum_welch(&case.spec, counts, &mut params, &settings, tables, &Job::default());
            [run.unwrap().0, params.rates, params.transition, params.initial, smoothed, pairs]
                .concat()
        });
        all_close(&coded, &plain, 1e-8);
    }
}

#[test]
fn an_impossible_count_names_its_period() {
    for period in [0, 3, 4000, 8999] {
        let mut values = vec![0.0; 9000];
        values[period] = 1.0;
        let params = Params::plain(vec![0.0; 2], vec![0.9, 0.1, 0.2, 0.8], vec![0.5; 2]);
        let case = both_forms(Family::Poisson, values, 1.0, params);
        for counts in &case.counts {
            let emissions = &*counts.emissions(&case.spec, &case.params).unwrap();
            assert_eq!(case.chain().smooth(emissions, true), Err(Error::Impossible(period)));
            assert_eq!(case.chain().viterbi(emissions), Err(Error::Impossible(period)));
        }
    }
}

#[test]
fn only_whole_numbers_in_a_narrow_range_are_coded() {
    for at in [0, 4321, 9002] {
        let with = |value: f64| {
            let mut values = vec![70_000.0; 9003];
            values[at] = value;
            Codes::of(&values, |x| x).map(|codes| codes.values.len())
        };
        assert_eq!([70_002.0, 69_999.0, f64::NAN].map(with), [Some(4), Some(3), Some(2)]);
        assert_eq!([70_000.5, 0.0, -1.0, f64::INFINITY, f64::NEG_INFINITY].map(with), [None; 5]);
    }
    assert!(Codes::of(&[f64::NAN; 9000], |x| x).is_none());
}
