//! The futures of the three kinds of model.
//!
//! `plan` holds the future exposures and covariates. `forced` gives, for as many
//! steps as it has entries, a regime or a factor value, or NaN to leave it free.

use super::{Book, Chain, Component, Future, Way};
use crate::continuous::{belief::Belief, counts::Counts, FactorParams};
use crate::interactive::Factors;
use crate::job::Random;
use crate::math::{normal, pick, vector::dot};
use crate::model::transition::Moves;
use crate::model::{Law, Link, Params, Spec};
use crate::series::Series;
use ndarray::aview2;

fn forced_at(forced: &[f64], step: usize) -> Option<f64> {
    forced.get(step).copied().filter(|value| !value.is_nan())
}

pub struct Regimes<'a> {
    pub spec: &'a Spec,
    pub params: Params,
    plan: &'a Series,
    forced: &'a [f64],
    start: Vec<f64>,
    /// Leads from `start` into the first step.
    entry: Vec<f64>,
    moves: Moves,
}

impl<'a> Regimes<'a> {
    /// `start` is the state of the period before the first, which `entry` leaves.
    /// Without `entry` it is the state of the first period itself.
    pub fn new(
        spec: &'a Spec,
        params: Params,
        plan: &'a Series,
        forced: &'a [f64],
        start: Vec<f64>,
        entry: Option<Vec<f64>>,
    ) -> Self {
        let s = start.len();
        let entry =
            entry.unwrap_or_else(|| (0..s * s).map(|k| f64::from(k % (s + 1) == 0)).collect());
        Self {
            spec,
            moves: Moves::new(&params, plan.move_terms.view()),
            params,
            plan,
            forced,
            start,
            entry,
        }
    }

    /// The chance of a move into `step`.
    #[inline]
    fn chance(&self, step: usize, from: usize, to: usize) -> f64 {
        let s = self.start.len();
        match forced_at(self.forced, step) {
            None if step == 0 => self.entry[from * s + to],
            None => self.moves.chance(step - 1, from * s + to),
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

    fn law(&self, group: usize, step: usize, state: usize) -> Law {
        let cell = group * self.plan.periods + step;
        self.spec.law(
            &self.params,
            group,
            state,
            self.plan.shift(cell, &self.params.effects),
            self.plan.exposure[cell],
        )
    }
}

impl Future for Regimes<'_> {
    fn path(&self, book: &mut Book, random: &mut Random) {
        let s = self.start.len();
        let mut state = None;
        let mut fed = Moves::default();
        for step in 0..book.steps() {
            let now = match (self.spec.feedback, state) {
                (Some(feedback), Some(from)) if forced_at(self.forced, step).is_none() => {
                    fed.fill(
                        &self.params,
                        aview2(&[[feedback.term(book.counts[step - 1], book.at_risk[step - 1])]]),
                    );
                    pick((0..s).map(|to| fed.chance(0, from * s + to)), random)
                }
                _ => self.next(state, step, random),
            };
            (state, book.states[step]) = (Some(now), now as f64);
            (0..book.groups()).for_each(|g| book.draw(g, step, self.law(g, step, now), random));
        }
    }

    fn chain(&self, groups: &[usize], steps: usize) -> Option<Chain> {
        let s = self.start.len();
        let matrix = |step: usize| (0..s * s).map(|k| self.chance(step, k / s, k % s)).collect();
        let laws =
            |step: usize, state: usize| groups.iter().map(|&g| self.law(g, step, state)).collect();
        (self.spec.feedback.is_none() || steps == 1).then(|| Chain {
            start: self.start.clone(),
            matrices: (0..steps).map(matrix).collect(),
            laws: (0..steps).map(|step| (0..s).map(|state| laws(step, state)).collect()).collect(),
        })
    }
}

pub struct Factor<'a> {
    pub link: Link,
    pub params: FactorParams,
    pub plan: &'a Series,
    pub forced: &'a [f64],
    /// The factor in the period before the first.
    pub start: Belief,
}

impl Factor<'_> {
    fn counts(&self) -> Counts<'_> {
        Counts { link: self.link, params: &self.params, series: self.plan }
    }

    fn each_step<T>(&self, steps: usize, describe: impl Fn(usize, &Belief) -> T) -> Vec<T> {
        let mut belief = self.start.clone();
        let step = |step: usize| {
            belief.advance(&self.params);
            forced_at(self.forced, step).into_iter().for_each(|value| belief.force(value));
            describe(step, &belief)
        };
        (0..steps).map(step).collect()
    }
}

impl Future for Factor<'_> {
    fn path(&self, book: &mut Book, random: &mut Random) {
        let sd = self.params.innovation_variance().sqrt();
        let mut recent = self.start.sample(random);
        for step in 0..book.steps() {
            let free = dot(&self.params.phi, &recent) + sd * normal(random);
            recent = [forced_at(self.forced, step).unwrap_or(free), recent[0]];
            book.states[step] = recent[0];
            let w = recent[0]
                + if self.params.noise > 0.0 { self.params.noise * normal(random) } else { 0.0 };
            for g in 0..book.groups() {
                book.draw(g, step, Law::binomial(0.0, self.counts().rate(g, step, w)), random);
            }
        }
    }

    fn mixtures(&self, groups: &[usize], steps: usize) -> Option<(Vec<Vec<Component>>, Way)> {
        let counts = self.counts();
        let mixture = |step: usize, belief: &Belief| {
            let law = |g: usize, w: f64| {
                Law::binomial(self.plan.group(g).1[step], counts.rate(g, step, w))
            };
            let points = belief.points_for_counts(counts, step).into_iter();
            points
                .map(|(w, weight)| (weight, groups.iter().map(|&g| law(g, w)).collect()))
                .collect()
        };
        Some((self.each_step(steps, mixture), Way::Quadrature))
    }

    fn states(&self, steps: usize) -> Option<Vec<Vec<f64>>> {
        Some(self.each_step(steps, |_, belief| belief.moments().to_vec()))
    }
}

/// The bilevel model: a chain on the counts themselves, whatever the exposure.
pub struct Counting<'a> {
    pub factors: Factors,
    pub forced: &'a [f64],
    /// The state of the first period.
    pub first: Vec<f64>,
}

impl Future for Counting<'_> {
    fn path(&self, book: &mut Book, random: &mut Random) {
        let mut state = pick(self.first.iter().copied(), random);
        for step in 0..book.steps() {
            state = forced_at(self.forced, step).map_or(state, |regime| regime as usize);
            let (emitted, n) = (self.factors.p.row(state), book.at_risk[step]);
            let count = pick(emitted.iter().copied(), random);
            let mean: f64 = emitted.iter().enumerate().map(|(k, p)| p * (k as f64).min(n)).sum();
            book.states[step] = state as f64;
            book.record(0, step, (count as f64).min(n), mean / n.max(1.0));
            state = pick(self.factors.alpha.row(count).iter().copied(), random);
        }
    }
}
