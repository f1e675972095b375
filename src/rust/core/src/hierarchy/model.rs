//! The model's future, from one draw.

use super::params::{from_flat, layout, Params};
use super::prior::shared_variance;
use super::process::{Simulator, State};
use super::stress::{Luck, Stress};
use super::{Hierarchy, Spec};
use crate::error::{promised, Result};
use crate::family::CountDistribution;
use crate::job::{Job, Random};
use crate::model::{Book, Future, Model, Origin, Outlook, Setting, StateKind};

impl Hierarchy {
    pub fn read(&self, terms: usize, flat: &[f64]) -> Result<(&Spec, Params, State)> {
        let Spec { groups, seasons, .. } = self.candidates[0];
        let (candidate, params, state) = from_flat(layout(groups, terms, seasons), flat)?;
        promised(candidate < self.candidates.len(), "a draw is of no candidate")?;
        Ok((&self.candidates[candidate], params, state))
    }
}

impl Model for Hierarchy {
    fn future<'a>(&'a self, flat: &[f64], setting: &'a Setting, _: &Job) -> Outlook<'a> {
        let (spec, params, start) = self.read(setting.history.rate_terms.ncols(), flat)?;
        let deviation = shared_variance(&params.scales).sqrt();
        let mut future =
            HierarchyFuture { model: Simulator::new(spec, params), deviation, start, setting };
        if let Origin::Given(values) = &setting.origin {
            force(&mut future.start, values[0] * deviation);
        }
        Ok(Box::new(future))
    }
}

/// The cycle makes up what the drift leaves of `factor`, and is at rest there.
fn force(state: &mut State, factor: f64) {
    let cycle = factor - state.shared[0];
    (state.shared[1], state.shared[2]) = (cycle, cycle);
}

struct HierarchyFuture<'a> {
    model: Simulator<'a>,
    /// Of the factor, which users give and read in this unit.
    deviation: f64,
    start: State,
    setting: &'a Setting,
}

impl Future for HierarchyFuture<'_> {
    fn state_kind(&self) -> StateKind {
        StateKind::Factor
    }

    fn path(&self, book: &mut Book, random: &mut Random) {
        self.run(book, &mut Luck { random, stress: None });
    }

    fn weighted_path(&self, book: &mut Book, random: &mut Random) -> f64 {
        let mut luck = Luck { stress: Some(Stress::new(book.steps(), random)), random };
        self.run(book, &mut luck);
        luck.stress.map_or(1.0, |stress| stress.weight())
    }
}

impl HierarchyFuture<'_> {
    fn run(&self, book: &mut Book, luck: &mut Luck) {
        let (series, periods) = (self.setting.future_series(), self.setting.history.periods);
        // The states' age, of which zero forgets the start, and the periods gone by.
        let (age, gone) = match self.setting.origin {
            Origin::Initial => (0, 0),
            Origin::Stationary => (0, periods),
            Origin::Filtered | Origin::Given(_) => (periods, periods),
        };
        let mut state = self.start.clone();
        for step in 0..book.steps() {
            let mut factor = match self.setting.origin {
                Origin::Stationary => self.model.advance_in_range(&mut state, step, luck),
                _ => self.model.advance(&mut state, age + step, luck),
            };
            if let Some(forced) = self.setting.forced_at(step) {
                factor = forced * self.deviation;
                force(&mut state, factor);
            }
            book.states[step] = factor / self.deviation;
            factor += self.model.season(gone + step);
            for g in 0..book.groups() {
                let eta = self.model.eta(series, [g, step], factor, &state, luck);
                let rate = self.model.spec.curves.rate(eta);
                book.draw([g, step], CountDistribution::binomial(0.0, rate), luck.random);
            }
        }
    }
}
