use crate::cases::close;
use credithmm_core::interactive::simplex::{project, weights};
use credithmm_core::interactive::{bilevel, thresholds, values};
use credithmm_core::job::{stream, Job, Random};
use credithmm_core::optimise::Control;
use credithmm_core::series::Series;
use ndarray::{array, Array2, ArrayView1};
use rand::Rng;

fn stochastic(rows: usize, columns: usize, random: &mut Random) -> Array2<f64> {
    let mut matrix =
        Array2::from_shape_simple_fn((rows, columns), || random.random::<f64>().powi(3));
    matrix.rows_mut().into_iter().for_each(|mut row| row /= row.sum());
    matrix
}

/// On the simplex, a minimum has its weight only where the gradient is least.
#[track_caller]
fn assert_optimal(x: ArrayView1<f64>, gradient: ArrayView1<f64>, tolerance: f64) {
    close(x.sum(), 1.0, 1e-10);
    assert!(x.iter().all(|weight| *weight >= 0.0));
    close(x.dot(&gradient), gradient.fold(f64::MAX, |least, g| least.min(*g)), tolerance);
}

#[test]
fn weights_meet_their_optimality_conditions() {
    for index in 0..300 {
        let random = &mut stream(9, index);
        let (states, columns) = (1 + index % 8, 2 + index % 11);
        let (q, mut p) = (stochastic(5, columns, random), stochastic(states, columns, random));
        if index % 3 == 0 {
            let twin = p.row(0).to_owned();
            p.row_mut(states - 1).assign(&twin);
        }
        let alpha = weights(q.view(), p.view());
        let gradient = (alpha.dot(&p) - &q).dot(&p.t());
        (0..5).for_each(|i| assert_optimal(alpha.row(i), gradient.row(i), 1e-10));

        let target = q.row(0).mapv(|x| 4.0 * x - 1.0);
        let mut nearest = target.clone();
        project(nearest.as_slice_mut().unwrap());
        assert_optimal(nearest.view(), (&nearest - &target).view(), 1e-12);
    }
}

#[test]
fn the_papers_example_and_thresholds() {
    let one = weights(array![[0.75, 0.25]].view(), array![[0.85, 0.15], [0.7, 0.3]].view());
    let two = weights(
        array![[0.75, 0.25, 0.0]].view(),
        array![[0.7225, 0.255, 0.0225], [0.49, 0.42, 0.09]].view(),
    );
    close(one[[0, 0]], 1.0 / 3.0, 1e-12);
    assert_eq!(two[[0, 0]], 1.0);
    assert_eq!([13.0, 6.0, 8.0].map(|values| thresholds(values, 2)[1]), [6.0, 3.0, 4.0]);
}

#[test]
fn bilevel_ends_optimal_in_both_factors() {
    let random = &mut stream(10, 0);
    let defaults =
        (0..400).map(|t| f64::from(random.random_range(0..4) + t / 20 % 2 * 2)).collect();
    let series = Series::new(defaults, vec![100.0; 400], 1).unwrap();
    let fit = bilevel(&series, values(&series), 2, &Control::default(), &Job::default()).unwrap();
    let (alpha, p) = (&fit.params.alpha, &fit.params.p);
    let miss = alpha.dot(p) - &fit.q;
    assert!(fit.converged);
    for (factor, gradient) in [(alpha, miss.dot(&p.t())), (p, alpha.t().dot(&miss))] {
        (0..factor.nrows()).for_each(|i| assert_optimal(factor.row(i), gradient.row(i), 1e-6));
    }
}
