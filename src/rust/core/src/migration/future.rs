//! Paths of migration matrices, and the defaults that they bring.

use super::history::{filter, one_step, Belief};
use super::params::{Hidden, Params};
use super::process::with_cycle;
use super::table::{Tables, KINDS_OF_ROW};
use super::{fit, Climate, Cycle, Migration};
use crate::error::{promised, Result};
use crate::family::CountDistribution;
use crate::job::{Job, Random};
use crate::math::gaussian::Normal;
use crate::math::{normal, normalise, pick};
use crate::model::{
    follow, Book, Estimate, Future, Model, OneStep, Origin, Outlook, Refit, Setting, StateKind,
};
use crate::optimise::Control;
use crate::series::Series;
use ndarray::Array2;
use rand::Rng;

/// The hidden state in the period before the first: one of the two, as the parameters say.
struct Start {
    state: Normal<3>,
    probs: Vec<f64>,
}

pub struct Paths<'a> {
    model: &'a Migration,
    pub params: Params,
    pub setting: &'a Setting,
    start: Start,
}

impl<'a> Paths<'a> {
    pub fn new(
        model: &'a Migration,
        flat: &[f64],
        setting: &'a Setting,
        job: &Job,
    ) -> Result<Self> {
        let params = model.read(setting.history.rate_terms.ncols(), flat)?;
        let belief = match setting.origin {
            Origin::Initial | Origin::Stationary => Belief::stationary(&params),
            Origin::Filtered | Origin::Given(_) => filter(model, &setting.history, &params, job)?,
        };
        let mut start = match belief {
            Belief::Factor(_, state) => Start { state, probs: vec![] },
            Belief::Regimes(_, probs) => Start { state: Normal::standard(), probs },
        };
        if let Origin::Given(given) = &setting.origin {
            promised(given.len() == start.probs.len().max(1), "`from` does not fit the cycle")?;
            start = Start { state: with_cycle(&start.state, given[0]), probs: given.clone() };
        }
        Ok(Self { model, params, setting, start })
    }

    pub fn start(&self) -> Belief<'_> {
        match &self.params.hidden {
            Hidden::Factor(process) => Belief::Factor(process, self.start.state),
            Hidden::Regimes(regimes) => Belief::Regimes(regimes, self.start.probs.clone()),
        }
    }

    /// What a grade's covariates add to its shift.
    pub fn own_shift(&self, grade: usize, step: usize) -> f64 {
        let series = self.setting.future_series();
        series.shift(grade * series.periods + step, &self.params.effects)
    }

    /// Each step's climate, with the cycle or the regime. `sign` mirrors a factor's shocks.
    pub fn climates(&self, sign: f64, random: &mut Random) -> Vec<(Climate, f64)> {
        let forced = (0..self.setting.future_series().periods).map(|t| self.setting.forced_at(t));
        match &self.params.hidden {
            Hidden::Factor(process) => {
                let scores = [(); 3].map(|()| sign * normal(random));
                let mut state = self.start.state.at(&self.start.state.root(), scores);
                let step = |forced| {
                    state = process.step(state, forced, sign, random);
                    (process.climate(state), state[0])
                };
                forced.map(step).collect()
            }
            Hidden::Regimes(regimes) => {
                let mut regime = pick(self.start.probs.iter().copied(), random);
                let step = |forced: Option<f64>| {
                    regime = pick(regimes.row(regime).iter().copied(), random);
                    regime = forced.map_or(regime, |given| given as usize);
                    ([regimes.shifts[regime], 0.0], regime as f64)
                };
                forced.map(step).collect()
            }
        }
    }

    /// A step's matrix in a climate: its mean, or with `random` one draw of its rows.
    pub fn matrix(
        &self,
        step: usize,
        [shift, stretch]: Climate,
        mut random: Option<&mut Random>,
    ) -> Array2<f64> {
        let params = &self.params;
        params.matrix(|grade, row, withdrawn| {
            params.fill_row(grade, [shift + self.own_shift(grade, step), stretch], row);
            let Some(random) = &mut random else { return };
            let kind = pick(KINDS_OF_ROW.map(|kind| kind.0), random);
            dirichlet(row, KINDS_OF_ROW[kind].1 * params.precisions[grade], random);
            if *withdrawn > 0.0 {
                let mut both = [*withdrawn, 1.0 - *withdrawn];
                dirichlet(&mut both, params.withdrawal_precision, random);
                *withdrawn = both[0];
            }
        })
    }

    fn drawn_matrix(&self, step: usize, climate: Climate, random: &mut Random) -> Array2<f64> {
        self.matrix(
            step,
            climate,
            (self.model.dispersion && !self.model.mean_rows).then_some(random),
        )
    }
}

/// Replaces the mean `probs` by a draw.
fn dirichlet(probs: &mut [f64], precision: f64, random: &mut Random) {
    let means = probs.to_vec();
    for prob in probs.iter_mut() {
        *prob = rand_distr::Gamma::new(precision * *prob, 1.0).map_or(0.0, |x| random.sample(x));
    }
    // At a tiny precision every draw may underflow, and one move takes all.
    if normalise(probs) == 0.0 {
        probs[pick(means, random)] = 1.0;
    }
}

impl Future for Paths<'_> {
    /// A closed book's groups are the starting grades, and an open book's the grades held at the
    /// start of each step. Given the matrices, obligors move independently.
    fn path(&self, book: &mut Book, random: &mut Random) {
        let grades = self.params.grades;
        let mut reached = Array2::<f64>::zeros((grades, grades + 2));
        reached.diag_mut().fill(1.0);
        // The climates come first, so one stream gives the same cycle with or without dispersion.
        for (step, (climate, state)) in (0..book.steps()).zip(self.climates(1.0, random)) {
            let matrix = self.drawn_matrix(step, climate, random);
            book.states[step] = state;
            for (grade, own) in reached.outer_iter().enumerate() {
                let defaulting: f64 =
                    (0..grades).map(|held| own[held] * matrix[[held, grades]]).sum();
                let alive = own.iter().take(grades).sum::<f64>() + own[grades + 1];
                let rate = if alive > 0.0 { (defaulting / alive).min(1.0) } else { 1.0 };
                book.draw([grade, step], CountDistribution::binomial(0.0, rate), random);
            }
            if book.closed {
                reached = follow(&reached, &matrix);
            }
        }
    }

    fn migrations(&self, random: &mut Random) -> Vec<Array2<f64>> {
        let climates = self.climates(1.0, random).into_iter().enumerate();
        climates.map(|(step, (climate, _))| self.drawn_matrix(step, climate, random)).collect()
    }

    fn states(&self, steps: usize) -> Option<Vec<Vec<f64>>> {
        let mut belief = self.start();
        let step = |t: usize| {
            belief = belief.advance(self.setting.forced_at(t));
            match &belief {
                Belief::Regimes(_, probs) => probs.clone(),
                Belief::Factor(_, x) => vec![x.mean[0], x.mean[0].powi(2) + x.covariance[0][0]],
            }
        };
        Some((0..steps).map(step).collect())
    }

    fn state_kind(&self) -> StateKind {
        match self.model.cycle {
            Cycle::Ar { .. } => StateKind::Factor,
            Cycle::Regimes(_) => StateKind::Regime,
        }
    }
}

impl Model for Migration {
    fn future<'a>(&'a self, flat: &[f64], setting: &'a Setting, job: &Job) -> Outlook<'a> {
        Ok(Box::new(Paths::new(self, flat, setting, job)?))
    }

    fn one_step(&self, flat: &[f64], weight: f64, sums: &mut OneStep, job: &Job) -> Result<()> {
        one_step(self, flat, weight, sums, job)
    }

    /// Its kernel has the penalty.
    fn refit(&self, Refit { series, start, control, job, .. }: Refit) -> Result<Estimate> {
        // A thirtieth of a standard error is lost among the replicates' own spread.
        let control = Control { tol: control.tol.max(1e-3), ..*control };
        let found = fit(self, series, start, &control, job)?;
        let (kernel, converged) = (found.objective, found.converged);
        Ok(Estimate { flat: found.flat, kernel, converged, degenerate: false })
    }

    fn constant(&self, series: &Series) -> f64 {
        let tables = Tables::new(series);
        (0..series.periods).map(|t| tables.constant(t)).sum()
    }
}
