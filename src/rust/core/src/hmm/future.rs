//! The future of a regime model.

use super::{Cells, Params, Spec};
use crate::error::Result;
use crate::job::Random;
use crate::markov::{identity, stationary, Posterior, Transitions};
use crate::math::pick;
use crate::model::{Book, Chain, Future, Origin, Setting};
use ndarray::aview2;

pub struct RegimeFuture<'a> {
    pub spec: &'a Spec,
    pub params: Params,
    setting: &'a Setting,
    /// The state of the period before the first.
    start: Vec<f64>,
    /// Leads from `start` into the first step.
    entry: Vec<f64>,
    transition: Transitions,
}

impl<'a> RegimeFuture<'a> {
    pub fn new(spec: &'a Spec, flat: &[f64], setting: &'a Setting) -> Result<Self> {
        let history = &setting.history;
        let params = spec.read_draw(flat, history, setting.drawn)?;
        let (s, last) = (params.states(), history.periods - 1);
        let mut posterior = Posterior::default();
        posterior.set_chain(spec, &params, history)?;
        let entry = posterior.transition.at(last);
        let (start, entry) = match &setting.origin {
            Origin::Initial => (posterior.initial, identity(s)),
            Origin::Filtered => {
                posterior.update(spec, &params, history)?;
                (posterior.smoothed_at(last), entry)
            }
            Origin::Stationary => (stationary(&entry, s)?, entry),
            Origin::Given(probs) => (probs.clone(), entry),
        };
        let transition =
            Transitions::new(params.logit(), setting.future_series().move_terms.view());
        Ok(Self { spec, params, setting, start, entry, transition })
    }

    /// The chance of a move into `step`.
    #[inline]
    fn chance(&self, step: usize, from: usize, to: usize) -> f64 {
        let s = self.start.len();
        match self.setting.forced_at(step) {
            None if step == 0 => self.entry[from * s + to],
            None => self.transition.chance(step - 1, from * s + to),
            Some(regime) => {
                let memory = if self.spec.second_order { s.isqrt() } else { 1 };
                f64::from(to == regime as usize * memory + from / memory % memory)
            }
        }
    }

    /// The state of `step`, drawn given the state before.
    pub fn next(&self, state: Option<usize>, step: usize, random: &mut Random) -> usize {
        let from = state.unwrap_or_else(|| pick(self.start.iter().copied(), random));
        pick((0..self.start.len()).map(|to| self.chance(step, from, to)), random)
    }

    fn cells(&self) -> Cells<'_> {
        Cells(self.spec, &self.params, self.setting.future_series())
    }
}

impl Future for RegimeFuture<'_> {
    fn path(&self, book: &mut Book, random: &mut Random) {
        let s = self.start.len();
        let mut state = None;
        let mut fed = Transitions::default();
        for step in 0..book.steps() {
            let now = match (self.spec.feedback, state) {
                (Some(feedback), Some(from)) if self.setting.forced_at(step).is_none() => {
                    let term = feedback.term(book.counts[step - 1], book.at_risk[step - 1]);
                    fed.fill(self.params.logit(), aview2(&[[term]]));
                    pick((0..s).map(|to| fed.chance(0, from * s + to)), random)
                }
                _ => self.next(state, step, random),
            };
            (state, book.states[step]) = (Some(now), now as f64);
            (0..book.groups())
                .for_each(|g| book.draw([g, step], self.cells().at(g, step, now), random));
        }
    }

    fn has_feedback(&self) -> bool {
        self.spec.feedback.is_some()
    }

    fn chain(&self, groups: &[usize], steps: usize) -> Option<Chain> {
        let s = self.start.len();
        let matrix = |step: usize| (0..s * s).map(|k| self.chance(step, k / s, k % s)).collect();
        let dists = |step: usize, state: usize| {
            groups.iter().map(|&g| self.cells().at(g, step, state)).collect()
        };
        (self.spec.feedback.is_none() || steps == 1).then(|| Chain {
            start: self.start.clone(),
            matrices: (0..steps).map(matrix).collect(),
            dists: (0..steps)
                .map(|step| (0..s).map(|state| dists(step, state)).collect())
                .collect(),
        })
    }
}
