//! Starts climb in heats, which threads share. A heat runs side by side where it can.

use super::race::Finish;
use super::search::Search;
use super::{Batch, LocalFit, Params, Problem, Spec};
use crate::error::{attempt, Error, Result};
use crate::markov::Posterior;
use crate::math::lanes::LANES;
use crate::optimise::{Algorithm, Control};

/// Each start climbs to this tolerance, and only the leaders go further.
const ROUGH: f64 = 1e-5;
const ROUGH_STEPS: usize = 300;

/// Baum-Welch steps after which a race goes over to direct maximisation.
const EM_STEPS: usize = 10;

impl Search<'_> {
    pub fn is_raced(&self, spec: &Spec) -> bool {
        self.control.method == Algorithm::Auto && Batch::suits(spec, self.series)
    }

    pub fn rough(&self) -> Control {
        let Control { tol, max_iter, .. } = *self.control;
        Control { tol: tol.max(ROUGH), max_iter: max_iter.min(ROUGH_STEPS), ..*self.control }
    }

    /// Runs each heat, given the number of its first start. Its size must not depend on threads.
    fn in_heats<T: Send>(
        &self,
        spec: &Spec,
        starts: &[Params],
        run: impl Fn(&mut Problem, usize, Vec<LocalFit>) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let Search { series, job, .. } = *self;
        let raced = (4096 / series.defaults.len()).clamp(2, 8) * LANES;
        let size = if self.is_raced(spec) { raced } else { 1 };
        let heats =
            job.map_with(starts.len().div_ceil(size), Posterior::default, |posterior, k| {
                let heat = starts[k * size..].iter().take(size).cloned().map(LocalFit::at);
                run(&mut Problem { spec, series, job, posterior }, k * size, heat.collect())
            })?;
        Ok(heats.into_iter().flatten().collect())
    }

    /// A few closed updates of the plain model, as a cheap way into a basin. Some starts
    /// get none, since large counts would draw them all into the same one.
    pub fn warmed(&self, starts: &[Params]) -> Result<Vec<Params>> {
        let plain = &self.spec.plain();
        let steps = |index: usize| match starts[index].has_plain_emissions() {
            true => [10, 0, 3][index % 17 % 3],
            false => 0,
        };
        self.in_heats(plain, starts, |problem, first, mut heat| {
            if self.is_raced(plain) && plain.has_closed_update() {
                Batch::new(plain, self.series).em(
                    &mut heat,
                    |k| steps(first + k),
                    0.01,
                    self.job,
                )?;
            } else {
                for (index, local) in (first..).zip(&mut heat) {
                    attempt(problem.warm_up(&mut local.params, steps(index)))?;
                }
            }
            let opened =
                |local: &LocalFit| self.spec.move_off_boundary(&local.params, self.series, 0.01);
            Ok(heat.iter().map(opened).collect())
        })
    }

    /// The rough maximum from each start, with a value of minus infinity where there is
    /// none. Fails if there is none at all. A start may give up if it cannot reach `best`.
    pub fn climb(&self, starts: &[Params], best: f64) -> Result<Vec<LocalFit>> {
        let (Search { spec, series, job, .. }, rough) = (*self, self.rough());
        let outcomes = self.in_heats(spec, starts, |problem, first, mut heat| {
            if self.is_raced(spec) {
                let (mut batch, Control { tol, max_iter, .. }) = (Batch::new(spec, series), rough);
                if spec.has_closed_update() {
                    batch.em(&mut heat, |_| max_iter.min(EM_STEPS), tol, job)?;
                }
                batch.direct(&mut heat, Finish { tol, max_iter, best }, job)?;
            }
            let finish = |(local, start): (LocalFit, &Params)| match local.value.is_finite() {
                true => Ok(local),
                false => problem.fit_locally(LocalFit::at(start.clone()), &rough),
            };
            Ok(heat.into_iter().zip(&starts[first..]).map(finish).collect())
        })?;
        job.check()?;
        if outcomes.iter().all(Result::is_err) {
            return Err(outcomes.into_iter().find_map(Result::err).unwrap_or(Error::Cancelled));
        }
        let or_start = |(outcome, start): (Result<_>, &Params)| {
            outcome.unwrap_or_else(|_| LocalFit::at(start.clone()))
        };
        Ok(outcomes.into_iter().zip(starts).map(or_start).collect())
    }
}
