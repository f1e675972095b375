use crate::cases::{case, close, Case};
use credithmm_core::forecast::{forecast, Request};
use credithmm_core::hmm::Initial;
use credithmm_core::job::{stream, Job};
use credithmm_core::model::{Book, Method, Model, Setting};

const TOP: usize = 40;

/// For each step, the first group's defaults in it and up to it, by summing over
/// every path of states and every running total.
fn enumerate(case: &Case, closed: bool) -> Vec<[[f64; TOP]; 2]> {
    let exposure = case.series.group(0).1;
    let mut tables = vec![[[0.0; TOP]; 2]; exposure.len()];
    for (path, chance) in case.paths() {
        let mut so_far: [f64; TOP] = std::array::from_fn(|k| if k == 0 { chance } else { 0.0 });
        for (t, [period, cumulative]) in tables.iter_mut().enumerate() {
            let mut next = [0.0; TOP];
            for (gone, d) in (0..TOP).flat_map(|gone| (0..TOP - gone).map(move |d| (gone, d))) {
                let n = if closed { (exposure[0] - gone as f64).max(0.0) } else { exposure[t] };
                let p = so_far[gone] * case.chance_of_count(0, t, path[t], d as f64, n);
                next[gone + d] += p;
                period[d] += p;
                cumulative[gone + d] += p;
            }
            so_far = next;
        }
    }
    tables
}

#[test]
fn exact_and_simulated_forecasts_equal_enumeration() {
    for index in 0..48 {
        let mut case = case(index, 2, 3, &mut stream(11, index));
        case.spec.initial = Initial::Estimated;
        case.series.exposure.iter_mut().enumerate().for_each(|(k, n)| *n = 6.0 + k as f64);
        let Case { spec, params, series } = &case;
        let (setting, job) = (Setting::of(series.clone()), &Job::default());
        let sources = [(1.0, spec.future(&params.flatten(), &setting, job).unwrap())];
        for closed in [true, false] {
            let expected = enumerate(&case, closed);
            for (exact, method, tolerance) in
                [(true, Method::Exact, 1e-11), (false, Method::Simulation, 4.5 * 0.5 / 100.0)]
            {
                let (targets, paths, observed) = (vec![vec![0]], 10_000, &[]);
                let request = Request {
                    targets,
                    cumulative: true,
                    exact,
                    paths,
                    seed: 1,
                    observed,
                    batches: None,
                };
                let found = forecast(&sources, &Book::new(series, closed), &request, job).unwrap();
                for (t, tables) in expected.iter().enumerate() {
                    for (table, found) in
                        tables.iter().zip([&found.period[0][t], &found.cumulative[0][t]])
                    {
                        assert_eq!(found.method, method);
                        (0..10).for_each(|count| {
                            close(found.at(count as u64), table[count], tolerance)
                        });
                    }
                }
            }
        }
    }
}
