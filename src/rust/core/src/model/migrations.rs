//! Obligors that move between grades. A matrix has a row for each grade, and a column for each
//! grade, for default and for withdrawal. The last two absorb.

use super::Future;
use crate::family::CountDistribution;
use crate::job::Random;
use crate::series::Series;
use ndarray::{Array2, ArrayView1};

/// Where the rows of `reached` are after one more `matrix`.
pub fn follow(reached: &Array2<f64>, matrix: &Array2<f64>) -> Array2<f64> {
    let (grades, width) = matrix.dim();
    let (reached, matrix) = (reached.as_standard_layout(), matrix.as_standard_layout());
    let [rows, moves] = [&reached, &matrix].map(|x| x.as_slice().expect("the rows lie together"));
    let mut next = vec![0.0; rows.len()];
    for (next, own) in next.chunks_exact_mut(width).zip(rows.chunks_exact(width)) {
        next[grades..].copy_from_slice(&own[grades..]);
        for (held, moves) in own.iter().zip(moves.chunks_exact(width)) {
            next.iter_mut().zip(moves).for_each(|(sum, prob)| *sum += held * prob);
        }
    }
    Array2::from_shape_vec(reached.dim(), next).expect("the rows fit")
}

/// Adds a multinomial draw of so many `obligors` to `counts`.
pub fn scatter(mut obligors: f64, probs: ArrayView1<f64>, counts: &mut [f64], random: &mut Random) {
    for to in 0..counts.len() {
        if obligors > 0.0 && probs[to] > 0.0 {
            let rate = probs[to] / probs.iter().skip(to).sum::<f64>();
            let moved = CountDistribution::binomial(obligors, rate).sample(random);
            (counts[to], obligors) = (counts[to] + moved, obligors - moved);
        }
    }
}

/// Draws new migrations and defaults for the exposures of `series`.
pub fn redraw(future: &dyn Future, series: &mut Series, random: &mut Random) {
    let grades = series.groups;
    series.migrations = Array2::zeros((series.defaults.len(), grades + 2));
    for (step, matrix) in future.migrations(random).iter().enumerate() {
        for (grade, probs) in matrix.outer_iter().enumerate() {
            let (cell, mut counts) = (grade * series.periods + step, vec![0.0; grades + 2]);
            scatter(series.exposure[cell], probs, &mut counts, random);
            series.defaults[cell] = counts[grades];
            series.migrations.row_mut(cell).assign(&ndarray::aview1(&counts));
        }
    }
}
