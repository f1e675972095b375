//! The obligors at risk along one simulated path.

use crate::job::Random;
use crate::model::Law;
use crate::series::Series;

/// Entries are at `group * steps + step`.
#[derive(Clone)]
pub struct Book<'a> {
    plan: &'a Series,
    /// A closed cohort starts at its first planned exposure and loses its defaults.
    pub closed: bool,
    pub at_risk: Vec<f64>,
    pub counts: Vec<f64>,
    /// Each count's rate, given the hidden state.
    pub rates: Vec<f64>,
    /// The regime, or the factor, in each step.
    pub states: Vec<f64>,
    /// The last law drawn from. `None` while counts have come from tables alone.
    pub law: Option<Law>,
}

impl<'a> Book<'a> {
    pub fn new(plan: &'a Series, closed: bool) -> Self {
        let zeros = || vec![0.0; plan.exposure.len()];
        let states = vec![0.0; plan.periods];
        Self {
            plan,
            closed,
            at_risk: plan.exposure.clone(),
            counts: zeros(),
            rates: zeros(),
            states,
            law: None,
        }
    }

    pub fn steps(&self) -> usize {
        self.plan.periods
    }

    pub fn groups(&self) -> usize {
        self.plan.groups
    }

    /// Draws a count from `law` at the exposure left.
    #[inline]
    pub fn draw(&mut self, group: usize, step: usize, law: Law, random: &mut Random) {
        let count = law.on(self.at_risk[group * self.steps() + step]).sample(random);
        self.law = Some(law);
        self.record(group, step, count, law.rate);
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
