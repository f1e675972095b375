use crate::cases::{case, close, Case};
use credithmm_core::error::Error;
use credithmm_core::family::Family;
use credithmm_core::hmm::{Cells, Params, Shape, Spec};
use credithmm_core::job::stream;
use credithmm_core::markov::scaled::Pass;
use credithmm_core::markov::{log_space, scaled, Emissions, Posterior, BLOCK};
use credithmm_core::math::normalise;
use credithmm_core::math::relative::exponentiate;
use credithmm_core::series::Series;
use ndarray::ArrayViewMut2;
use rand::Rng;

#[test]
fn recursions_equal_enumeration() {
    for index in 0..144 {
        let (states, periods) = [(1, 4), (2, 7), (3, 5), (4, 4), (5, 3), (7, 3), (2, 1)][index % 7];
        let case = case(index, states, periods, &mut stream(1, index));
        let Case { spec, params, series } = &case;
        let mut posterior = Posterior::default();
        let loglik = posterior.update(spec, params, series).unwrap() + series.constant(spec.family);
        posterior.filter(spec, params, series).unwrap();
        let joint = case.joint(periods);
        close(loglik, joint.iter().map(|path| path.1).sum::<f64>().ln(), 1e-9);
        for t in 0..periods {
            let found =
                [posterior.predicted_at(t), posterior.filtered_at(t), posterior.smoothed_at(t)];
            for (probs, until) in found.iter().zip([t, t + 1, periods]) {
                let joint = case.joint(until);
                let total: f64 = joint.iter().map(|path| path.1).sum();
                for (state, prob) in probs.iter().enumerate() {
                    let through = joint.iter().filter(|path| path.0[t] == state);
                    close(*prob, through.map(|path| path.1).sum::<f64>() / total, 1e-10);
                }
            }
        }
        let best = posterior.decode(spec, params, series).unwrap();
        let best: Vec<usize> = best.into_iter().map(usize::from).collect();
        let chance = joint.iter().find(|path| path.0 == best).unwrap().1;
        assert!(joint.iter().all(|path| path.1 <= chance * (1.0 + 1e-10)));
    }
}

/// Rows of obligors who move to one of three grades, with chances set by the state.
struct Migrations(Vec<[f64; 3]>);

const GRADES: [[f64; 3]; 2] = [[0.7, 0.25, 0.05], [0.4, 0.4, 0.2]];

impl Emissions for Migrations {
    fn periods(&self) -> usize {
        self.0.len()
    }
    fn log_densities(&self, from: usize, mut table: ArrayViewMut2<f64>) {
        for ((state, t), entry) in table.indexed_iter_mut() {
            *entry = (0..3).map(|k| self.0[from + t][k] * GRADES[state][k].ln()).sum();
        }
    }
}

#[test]
fn multinomial_rows_equal_enumeration() {
    let counts = [[7, 2, 1], [3, 5, 2], [0; 3], [4, 3, 3], [9, 1, 0]];
    let rows = Migrations(counts.map(|row| row.map(f64::from)).into());
    let chain = two_states(&[0.0; 5], 0.0, [0.1; 2], [0.8, 0.2, 0.3, 0.7], [0.6, 0.4]);
    let mut found = Posterior::default();
    found.set_chain(&chain.spec, &chain.params, &chain.series).unwrap();
    let loglik = found.smooth(&rows, false).unwrap();
    found.forward(&rows).unwrap();
    let mut paths = chain.paths();
    let share = |paths: &[(Vec<usize>, f64)], t: usize| {
        paths.iter().map(|(path, p)| p * path[t] as f64).sum::<f64>()
            / paths.iter().map(|path| path.1).sum::<f64>()
    };
    for (t, row) in rows.0.iter().enumerate() {
        for (path, p) in &mut paths {
            *p *= (0..3).map(|k| GRADES[path[t]][k].powf(row[k])).product::<f64>();
        }
        close(found.filtered_at(t)[1], share(&paths, t), 1e-12);
    }
    (0..5).for_each(|t| close(found.smoothed_at(t)[1], share(&paths, t), 1e-12));
    close(loglik, paths.iter().map(|path| path.1).sum::<f64>().ln(), 1e-12);
    let best = &paths.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
    assert!(found.viterbi(&rows).unwrap().into_iter().map(usize::from).eq(best.iter().copied()));
}

#[test]
fn tuned_sweeps_equal_the_plain_recursion_on_long_series() {
    // Each sweep, with and without covariates, on either side of a block's edge.
    for index in 0..240 {
        let states = [1, 2, 3, 4, 5, 7, 13][index % 7];
        let periods = [BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK, 2 * BLOCK + 131][index % 5];
        let Case { spec, params, series } = case(index, states, periods, &mut stream(2, index));
        let (s, periods) = (params.states(), series.periods);
        let buffers = || (vec![0.0; s * periods], vec![0.0; s * s * (periods - 1)]);
        let ((mut smoothed, mut pairs), (mut table, mut plain_pairs)) = (buffers(), buffers());
        let mut fast = Posterior::default();
        fast.set_chain(&spec, &params, &series).unwrap();
        let Posterior { initial, transition, .. } = &fast;
        let mut fast_counts = vec![0.0; s * s];
        let densities = |from: usize, mut table: ArrayViewMut2<f64>| {
            Cells(&spec, &params, &series).log_densities(from, table.view_mut());
            exponentiate(table)
        };
        let counts = &mut fast_counts;
        let pass = Pass { initial, transition, table: &mut smoothed, counts, pairs: &mut pairs };
        let loglik = scaled::forward_backward(pass, &densities).unwrap();
        Cells(&spec, &params, &series).fill(&mut table);
        let mut counts = vec![0.0; s * s];
        let (table, counts, plain_pairs) = (&mut table, &mut counts, &mut plain_pairs);
        let pass = Pass { initial, transition, table, counts, pairs: plain_pairs };
        let plain = log_space::forward_backward(pass);
        close(loglik, plain.unwrap(), 1e-8);
        for (found, expected) in [(smoothed, table), (pairs, plain_pairs), (fast_counts, counts)] {
            found.iter().zip(expected).for_each(|(a, b)| close(*a, *b, 1e-9));
        }
    }
}

fn two_states(defaults: &[f64], n: f64, rates: [f64; 2], p: [f64; 4], initial: [f64; 2]) -> Case {
    let series = Series::new(defaults.to_vec(), vec![n; defaults.len()], 1).unwrap();
    let spec = Spec::new(Shape::of(&series, 2), Family::Binomial);
    Case { spec, params: Params::plain(rates.to_vec(), p.to_vec(), initial.to_vec()), series }
}

#[test]
fn a_state_that_underflows_can_still_win_later() {
    // The chain never moves. State 2 trails by thousands, and then leads by more.
    let defaults = [[1000.0; 30].as_slice(), &[2000.0; 40]].concat();
    let Case { spec, params, series } =
        two_states(&defaults, 1e6, [0.001, 0.002], [1.0, 0.0, 0.0, 1.0], [0.5; 2]);
    let mut posterior = Posterior::default();
    let kernel = posterior.update(&spec, &params, &series).unwrap();
    let stay = 110_000.0 * 0.002_f64.ln() + (7e7 - 110_000.0) * (-0.002_f64).ln_1p();
    close(kernel, 0.5_f64.ln() + stay, 1e-6);
    close(posterior.smoothed_at(0)[1], 1.0, 1e-9);
}

/// A chain that never moves, on counts that favour state 1, then 2, then 1 again.
fn lead_and_lose([before, leading, after]: [usize; 3]) -> Case {
    let defaults = [vec![100.0; before], vec![200.0; leading], vec![100.0; after]].concat();
    two_states(&defaults, 1e6, [1e-4, 2e-4], [1.0, 0.0, 0.0, 1.0], [0.5; 2])
}

#[test]
fn a_state_that_underflows_at_both_ends_can_still_win() {
    let Case { spec, params, series } = lead_and_lose([40, 200, 40]);
    let mut posterior = Posterior::default();
    let stay = 48_000.0 * 2e-4_f64.ln() + (2.8e8 - 48_000.0) * (-2e-4_f64).ln_1p();
    close(posterior.update(&spec, &params, &series).unwrap(), 0.5_f64.ln() + stay, 1e-6);
    close(posterior.smoothed_at(0)[1], 1.0, 1e-9);
}

#[test]
fn a_state_that_loses_in_the_end_is_filtered_while_it_leads() {
    let Case { spec, params, series } = lead_and_lose([40, 35, 200]);
    let mut posterior = Posterior::default();
    posterior.filter(&spec, &params, &series).unwrap();
    for (t, leader) in [(39, 0), (74, 1), (274, 0)] {
        close(posterior.filtered_at(t)[leader], 1.0, 1e-9);
    }
}

#[test]
fn sparse_chains_on_sharp_counts_equal_the_plain_recursion() {
    for index in 0..600 {
        let random = &mut stream(19, index);
        let (s, periods) = (2 + index % 3, [30, 200, 1100][index / 3 % 3] + index / 9 % 4);
        let n = 10_f64.powf(random.random_range(3.0..7.5)).round();
        let rates: Vec<f64> = (1..=s).map(|j| 1e-4 * j as f64).collect();
        let mut off = || [0.0, 0.0, 1e-80, 0.1][random.random_range(0..4)];
        let weights = (0..s * s).map(|k| if k % (s + 1) == 0 { 1.0 } else { off() });
        let mut transition: Vec<f64> = weights.collect();
        transition.chunks_mut(s).for_each(|row| _ = normalise(row));
        // The counts ignore the chain, so they call for moves that it forbids.
        let mut state = 0;
        let count = |_| {
            if random.random::<f64>() < 0.05 {
                state = random.random_range(0..s);
            }
            (n * rates[state]).round()
        };
        let series = Series::new((0..periods).map(count).collect(), vec![n; periods], 1).unwrap();
        let spec = Spec::new(Shape::of(&series, s), Family::Binomial);
        let params = Params::plain(rates, transition, vec![1.0 / s as f64; s]);
        let mut found = Posterior::default();
        let loglik = found.update(&spec, &params, &series).unwrap();
        let (mut table, mut counts) = (vec![0.0; s * periods], vec![0.0; s * s]);
        Cells(&spec, &params, &series).fill(&mut table);
        let Posterior { initial, transition, .. } = &found;
        let pass =
            Pass { initial, transition, table: &mut table, counts: &mut counts, pairs: &mut [] };
        close(loglik / log_space::forward_backward(pass).unwrap(), 1.0, 1e-13);
        found.smoothed.iter().zip(table).for_each(|(a, b)| close(*a, b, 1e-8));
        found.counts.iter().zip(counts).for_each(|(a, b)| close(*a, b, 1e-6));
    }
}

#[test]
fn impossible_counts_name_their_period() {
    let Case { spec, params, series } =
        two_states(&[0.0, 0.0, 3.0], 10.0, [0.0, 0.5], [1.0, 0.0, 0.5, 0.5], [1.0, 0.0]);
    assert_eq!(Posterior::default().update(&spec, &params, &series), Err(Error::Impossible(2)));
    assert_eq!(Posterior::default().decode(&spec, &params, &series), Err(Error::Impossible(2)));
}
