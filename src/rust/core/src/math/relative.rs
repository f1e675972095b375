//! Exponentials relative to the largest in each period.

use super::rows_mut;
use super::vector::{dot, exp_of_run, grow_all, larger, reduce, RUN};
use multiversion::multiversion;
use ndarray::ArrayViewMut2;

/// Turns logs, with a row for each state, into weights whose largest in each
/// period is one, so that an unlikely period does not underflow. Returns the sum
/// of the logs taken out.
#[multiversion(targets("x86_64+avx2"))]
pub fn exponentiate(mut table: ArrayViewMut2<f64>) -> f64 {
    let (states, periods) = table.dim();
    let (mut taken, mut tops, mut steps) = (0.0, [0.0; RUN], [0; RUN]);
    for from in (0..periods).step_by(RUN) {
        let run = from..periods.min(from + RUN);
        let (tops, steps) = (&mut tops[..run.len()], &mut steps[..run.len()]);
        let mut rows = rows_mut(&mut table).map(|row| &mut row[run.clone()]);
        match (states, [rows.next(), rows.next(), rows.next()]) {
            (2, [Some(a), Some(b), _]) => of_two(a, b, tops, steps),
            (3, [Some(a), Some(b), Some(c)]) => of_three(a, b, c, tops, steps),
            _ => {
                drop(rows);
                tops.fill(f64::MIN);
                for row in rows_mut(&mut table) {
                    tops.iter_mut().zip(&row[from..]).for_each(|(top, x)| *top = larger(*x, *top));
                }
                for row in rows_mut(&mut table) {
                    let row = &mut row[run.clone()];
                    for t in 0..row.len() {
                        (steps[t], row[t]) = reduce(row[t] - tops[t]);
                    }
                    grow_all(steps, row);
                }
            }
        }
        taken += dot(tops, &[1.0; RUN]);
    }
    taken
}

// The largest weight is one, which saves an exponential in each period. Until the
// last loop, the first row tells which weight that is.

#[inline(always)]
fn of_two(first: &mut [f64], second: &mut [f64], tops: &mut [f64], steps: &mut [u64]) {
    let n = first.len();
    let (second, tops, steps) = (&mut second[..n], &mut tops[..n], &mut steps[..n]);
    for t in 0..n {
        let gap = first[t] - second[t];
        tops[t] = larger(first[t], second[t]);
        (first[t], (steps[t], second[t])) = (f64::from(gap > 0.0), reduce(-gap.abs()));
    }
    grow_all(steps, second);
    for (a, b) in first.iter_mut().zip(second) {
        (*a, *b) = (larger(*a, *b), larger(1.0 - *a, *b));
    }
}

#[inline(always)]
fn of_three(a: &mut [f64], b: &mut [f64], c: &mut [f64], tops: &mut [f64], steps: &mut [u64]) {
    let n = a.len();
    let (b, c, tops) = (&mut b[..n], &mut c[..n], &mut tops[..n]);
    for t in 0..n {
        let (x, y, z) = (a[t], b[t], c[t]);
        let top = larger(x, larger(y, z));
        let (second, third) = (y == top, (y != top) & (z == top));
        (b[t], c[t]) = (if second { x } else { y } - top, if third { x } else { z } - top);
        (a[t], tops[t]) = (f64::from(second) - f64::from(third), top);
    }
    exp_of_run(b, steps);
    exp_of_run(c, steps);
    for t in 0..n {
        let (which, y, z) = (a[t], b[t], c[t]);
        a[t] = larger(larger(which * y, -which * z), 1.0 - which * which);
        (b[t], c[t]) = (larger(which, y), larger(-which, z));
    }
}
