//! Each count of a series against its forecast from the periods before.

use crate::family::CountDistribution;
use crate::math::log_sum_exp;
use crate::series::Series;

/// For each cell, sums over weighted models.
pub struct OneStep<'a> {
    pub series: &'a Series,
    /// The logs of the probabilities of fewer defaults, as many, and more.
    pub ln_tails: Vec<[f64; 3]>,
    /// The mean and the mean square of the count.
    pub moments: Vec<[f64; 2]>,
}

impl<'a> OneStep<'a> {
    pub fn new(series: &'a Series) -> Self {
        let cells = series.defaults.len();
        let ln_tails = vec![[f64::NEG_INFINITY; 3]; cells];
        Self { series, ln_tails, moments: vec![[0.0; 2]; cells] }
    }

    pub fn add(&mut self, cell: usize, weight: f64, dist: CountDistribution) {
        if weight > 0.0 {
            self.add_tails(cell, weight, dist.ln_tails(self.series.defaults[cell]));
            self.moments[cell][0] += weight * dist.mean();
            self.moments[cell][1] += weight * (dist.variance() + dist.mean().powi(2));
        }
    }

    pub fn add_tails(&mut self, cell: usize, weight: f64, ln_tails: [f64; 3]) {
        for (sum, tail) in self.ln_tails[cell].iter_mut().zip(ln_tails) {
            *sum = log_sum_exp([*sum, weight.ln() + tail].into_iter());
        }
    }
}
