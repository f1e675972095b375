//! Nanoseconds per period of one forward-backward pass with three states, beside
//! the floor set by its exponentials and multiply-adds. The series is simulated.

use credithmm_core::family::Family;
use credithmm_core::hmm::{Params, RegimeFuture, Shape, Spec};
use credithmm_core::job::stream;
use credithmm_core::markov::Posterior;
use credithmm_core::math::vector::exp_in_place;
use credithmm_core::model::{Book, Future, Setting};
use credithmm_core::series::Series;
use std::hint::black_box;
use std::time::Instant;

const PERIODS: usize = 500;

/// The best of many runs, per period.
fn nanoseconds(mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        (0..20).for_each(|_| work());
        start.elapsed().as_secs_f64()
    };
    (0..500).map(time).fold(f64::MAX, f64::min) * 1e9 / (20 * PERIODS) as f64
}

fn main() -> credithmm_core::error::Result<()> {
    let transition = [0.9, 0.08, 0.02, 0.1, 0.8, 0.1, 0.05, 0.15, 0.8];
    let params = Params::plain(vec![2e-4, 2e-3, 4e-3], transition.to_vec(), vec![1.0 / 3.0; 3]);
    let mut series = Series::new(vec![0.0; PERIODS], vec![9000.0; PERIODS], 1)?;
    let (spec, setting) =
        (Spec::new(Shape::of(&series, 3), Family::Binomial), Setting::of(series.clone()));
    let mut book = Book::new(&setting.history, false);
    RegimeFuture::new(&spec, &params.flatten(), &setting)?.path(&mut book, &mut stream(1, 0));
    series.defaults = book.counts;

    let logs: Vec<f64> = (0..3 * PERIODS).map(|k| -0.01 * k as f64).collect();
    let mut table = logs.clone();
    let library =
        nanoseconds(|| table.iter_mut().zip(black_box(&logs)).for_each(|(y, x)| *y = x.exp()));
    let vector = nanoseconds(|| {
        table[..2 * PERIODS].copy_from_slice(black_box(&logs[..2 * PERIODS]));
        exp_in_place(black_box(&mut table[..2 * PERIODS]));
    });
    // Each period waits for the last, and the backward chain can run beside the forward one.
    let chain = nanoseconds(|| {
        let (matrix, density) = black_box((transition, [1.0; 3]));
        let mut probs = [1.0 / 3.0; 3];
        for _ in 0..PERIODS {
            probs = std::array::from_fn(|j| {
                (probs[0] * matrix[j] + probs[1] * matrix[3 + j] + probs[2] * matrix[6 + j])
                    * density[j]
            });
        }
        black_box(probs);
    });
    let mut posterior = Posterior::default();
    let pass = nanoseconds(|| drop(black_box(posterior.update(&spec, &params, &series))));

    println!("| three states, {PERIODS} periods, one thread | ns per period |\n| --- | --- |");
    println!("| 3 calls of the system's `exp` | {library:.1} |");
    println!("| 2 exponentials of our own | {vector:.1} |");
    println!("| a bare chain of multiply-adds | {chain:.1} |");
    println!("| floor: the last two together | {:.1} |", vector + chain);
    println!("| one whole forward-backward pass | {pass:.1} |");
    Ok(())
}
