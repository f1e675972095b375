//! Each count of a series against its forecast from the periods before.

use crate::continuous::{counts::Counts, filter::filter, FactorSpec};
use crate::error::Result;
use crate::inference::Posterior;
use crate::interactive::Factors;
use crate::job::Job;
use crate::math::log_sum_exp;
use crate::model::{Law, Params, Spec};
use crate::series::Series;

/// For each cell, sums over weighted models.
pub struct OneStep<'a> {
    series: &'a Series,
    /// The logs of the probabilities of fewer defaults, as many, and more.
    pub ln_tails: Vec<[f64; 3]>,
    /// The mean and the mean square of the count.
    pub moments: Vec<[f64; 2]>,
}

impl<'a> OneStep<'a> {
    pub fn new(series: &'a Series) -> Self {
        let cells = series.defaults.len();
        Self {
            series,
            ln_tails: vec![[f64::NEG_INFINITY; 3]; cells],
            moments: vec![[0.0; 2]; cells],
        }
    }

    fn add(&mut self, cell: usize, weight: f64, law: Law) {
        if weight > 0.0 {
            self.add_tails(cell, weight, law.ln_tails(self.series.defaults[cell]));
            self.moments[cell][0] += weight * law.mean();
            self.moments[cell][1] += weight * (law.variance() + law.mean().powi(2));
        }
    }

    fn add_tails(&mut self, cell: usize, weight: f64, ln_tails: [f64; 3]) {
        for (sum, tail) in self.ln_tails[cell].iter_mut().zip(ln_tails) {
            *sum = log_sum_exp([*sum, weight.ln() + tail].into_iter());
        }
    }

    pub fn add_regimes(
        &mut self,
        share: f64,
        spec: &Spec,
        params: &Params,
        job: &Job,
    ) -> Result<()> {
        let series = self.series;
        let mut posterior = Posterior::default();
        posterior.filter(spec, params, series)?;
        for t in 0..series.periods {
            for (state, prob) in posterior.predicted_at(t).into_iter().enumerate() {
                job.check()?;
                for g in 0..series.groups {
                    let cell = g * series.periods + t;
                    self.add(
                        cell,
                        share * prob,
                        spec.law(
                            params,
                            g,
                            state,
                            series.shift(cell, &params.effects),
                            series.exposure[cell],
                        ),
                    );
                }
            }
        }
        Ok(())
    }

    pub fn add_factor(
        &mut self,
        share: f64,
        spec: &FactorSpec,
        counts: Counts,
        job: &Job,
    ) -> Result<()> {
        let series = self.series;
        filter(spec, counts, 1.0, job, |step| {
            for (w, weight) in step.predicted.points_for_counts(counts, step.period) {
                for g in 0..series.groups {
                    let cell = g * series.periods + step.period;
                    self.add(
                        cell,
                        share * weight,
                        Law::binomial(series.exposure[cell], counts.rate(g, step.period, w)),
                    );
                }
            }
        })
        .map(drop)
    }

    pub fn add_counting(&mut self, share: f64, factors: &Factors) {
        for t in 0..self.series.periods {
            let probs = ndarray::Array1::from(factors.predicted(self.series, t)).dot(&factors.p);
            let mut tails = [0.0; 3];
            for (count, prob) in probs.iter().enumerate().map(|(k, prob)| (k as f64, prob)) {
                tails[(count.total_cmp(&self.series.defaults[t]) as isize + 1) as usize] += prob;
                self.moments[t][0] += share * prob * count;
                self.moments[t][1] += share * prob * count * count;
            }
            self.add_tails(t, share, tails.map(f64::ln));
        }
    }
}
