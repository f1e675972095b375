use crate::cases::{case, close, Case};
use credithmm_core::error::Error;
use credithmm_core::inference::scaled::Pass;
use credithmm_core::inference::{log_space, viterbi, Posterior};
use credithmm_core::job::stream;
use credithmm_core::model::emission::log_densities;
use credithmm_core::model::{Family, Params, Shape, Spec};
use credithmm_core::series::Series;

#[test]
fn recursions_equal_enumeration() {
    for index in 0..144 {
        let (states, periods) = [(1, 4), (2, 7), (3, 5), (4, 4), (5, 3), (7, 3), (2, 1)][index % 7];
        let case = case(index, states, periods, &mut stream(1, index));
        let Case { spec, params, series } = &case;
        let mut posterior = Posterior::default();
        let loglik = posterior.update(spec, params, series).unwrap() + series.constant(spec.family);
        let joint = case.joint(periods);
        close(loglik, joint.iter().map(|path| path.1).sum::<f64>().ln(), 1e-9);
        for t in 0..periods {
            let found =
                [posterior.predicted_at(t), posterior.filtered_at(t), posterior.smoothed_at(t)];
            for (probs, until) in found.iter().zip([t, t + 1, periods]) {
                let joint = case.joint(until);
                let total: f64 = joint.iter().map(|path| path.1).sum();
                for (state, prob) in probs.iter().enumerate() {
                    close(
                        *prob,
                        joint
                            .iter()
                            .filter(|path| path.0[t] == state)
                            .map(|path| path.1)
                            .sum::<f64>()
                            / total,
                        1e-10,
                    );
                }
            }
        }
        let best: Vec<usize> =
            viterbi(spec, params, series).unwrap().into_iter().map(usize::from).collect();
        let chance = joint.iter().find(|path| path.0 == best).unwrap().1;
        assert!(joint.iter().all(|path| path.1 <= chance * (1.0 + 1e-10)));
    }
}

#[test]
fn tuned_kernels_equal_the_plain_recursion_on_long_series() {
    for index in 0..28 {
        let Case { spec, params, series } = case(index, 1 + index % 7, 700, &mut stream(2, index));
        let (s, periods) = (params.states(), series.periods);
        let buffers = || (vec![0.0; s * periods], vec![0.0; s * s * (periods - 1)]);
        let ((mut smoothed, mut pairs), (mut table, mut plain_pairs)) = (buffers(), buffers());
        let mut fast = Posterior::default();
        let loglik = fast.update_into(&spec, &params, &series, &mut smoothed, &mut pairs).unwrap();
        log_densities(&spec, &params, &series, &mut table);
        let mut counts = vec![0.0; s * s];
        let plain = log_space::forward_backward(Pass {
            first: &fast.first,
            moves: &fast.moves,
            table: &mut table,
            forward: &mut vec![0.0; s * periods],
            rescaled: &mut vec![],
            counts: &mut counts,
            pairs: &mut plain_pairs,
        });
        close(loglik, plain.unwrap(), 1e-8);
        for (found, expected) in
            [(&smoothed, &table), (&pairs, &plain_pairs), (&fast.counts, &counts)]
        {
            found.iter().zip(expected).for_each(|(a, b)| close(*a, *b, 1e-9));
        }
    }
}

fn two_states(defaults: &[f64], n: f64, rates: [f64; 2], moves: [f64; 4], first: [f64; 2]) -> Case {
    let series = Series::new(defaults.to_vec(), vec![n; defaults.len()], 1).unwrap();
    let spec = Spec::new(Shape::of(&series, 2), Family::Binomial);
    Case { spec, params: Params::plain(rates.to_vec(), moves.to_vec(), first.to_vec()), series }
}

#[test]
fn a_state_that_underflows_can_still_win_later() {
    // The chain never moves. State 2 trails by thousands, and then leads by more.
    let defaults = [[1000.0; 30].as_slice(), &[2000.0; 40]].concat();
    let Case { spec, params, series } =
        two_states(&defaults, 1e6, [0.001, 0.002], [1.0, 0.0, 0.0, 1.0], [0.5; 2]);
    let mut posterior = Posterior::default();
    let kernel = posterior.update(&spec, &params, &series).unwrap();
    close(
        kernel,
        0.5_f64.ln() + 110_000.0 * 0.002_f64.ln() + (7e7 - 110_000.0) * (-0.002_f64).ln_1p(),
        1e-6,
    );
    close(posterior.smoothed_at(0)[1], 1.0, 1e-9);
}

#[test]
fn impossible_counts_name_their_period() {
    let Case { spec, params, series } =
        two_states(&[0.0, 0.0, 3.0], 10.0, [0.0, 0.5], [1.0, 0.0, 0.5, 0.5], [1.0, 0.0]);
    assert_eq!(Posterior::default().update(&spec, &params, &series), Err(Error::Impossible(2)));
    assert_eq!(viterbi(&spec, &params, &series), Err(Error::Impossible(2)));
}
