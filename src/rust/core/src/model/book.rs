//! The obligors at risk along one simulated path.

use crate::family::CountDistribution;
use crate::job::Random;
use crate::series::Series;

/// Entries are at `group * steps + step`.
#[derive(Clone)]
pub struct Book<'a> {
    series: &'a Series,
    /// A closed cohort starts at its first planned exposure and loses its defaults.
    pub closed: bool,
    pub at_risk: Vec<f64>,
    pub counts: Vec<f64>,
    /// Each count's rate, given the hidden state.
    pub rates: Vec<f64>,
    /// The regime, or the factor, in each step.
    pub states: Vec<f64>,
    /// The last distribution that each group drew from. `None` if its counts come from a table.
    pub last: Vec<Option<CountDistribution>>,
}

impl<'a> Book<'a> {
    pub fn new(series: &'a Series, closed: bool) -> Self {
        let zeros = || vec![0.0; series.exposure.len()];
        let (at_risk, states) = (series.exposure.clone(), vec![0.0; series.periods]);
        let last = vec![None; series.groups];
        Self { series, closed, at_risk, counts: zeros(), rates: zeros(), states, last }
    }

    pub fn steps(&self) -> usize {
        self.series.periods
    }

    pub fn groups(&self) -> usize {
        self.series.groups
    }

    /// The distribution that a count was drawn from.
    pub fn distribution(&self, group: usize, step: usize) -> Option<CountDistribution> {
        let cell = group * self.steps() + step;
        let (n, rate) = (self.at_risk[cell], self.rates[cell]);
        self.last[group].map(|last| CountDistribution { n, rate, ..last })
    }

    /// Draws a count from `dist` at the exposure left.
    #[inline]
    pub fn draw(
        &mut self,
        [group, step]: [usize; 2],
        dist: CountDistribution,
        random: &mut Random,
    ) {
        let count = dist.on(self.at_risk[group * self.steps() + step]).sample(random);
        self.last[group] = Some(dist);
        self.record(group, step, count, dist.rate);
    }

    #[inline]
    pub fn record(&mut self, group: usize, step: usize, count: f64, rate: f64) {
        let cell = group * self.steps() + step;
        (self.counts[cell], self.rates[cell]) = (count, rate);
        if self.closed && step + 1 < self.steps() {
            self.at_risk[cell + 1] = (self.at_risk[cell] - count).max(0.0);
        }
    }
}
