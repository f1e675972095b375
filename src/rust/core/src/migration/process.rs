//! The Gaussian state: the cycle, and the drifts of the level and the stretch.

use super::Climate;
use crate::job::Random;
use crate::math::gaussian::{times, Normal};
use crate::math::normal;
use std::array::from_fn;

/// The half-life of both drifts, in years. No history of ratings is long enough to estimate it.
const DRIFT_HALF_LIFE: f64 = 10.0;

/// Independent autoregressions, each of unit variance. The cycle is the first.
pub type State = [f64; 3];

#[derive(Debug, Clone, Copy)]
pub struct Process {
    pub persistence: State,
    /// The climate is these rows times the state, plus the offset.
    pub loadings: [State; 2],
    pub offset: Climate,
}

impl Process {
    /// From the blocks of the flat parameters.
    pub fn new(cycle: &[f64], drift: &[f64], per_year: f64) -> Self {
        let sd = |k: usize| drift.get(k).map_or(0.0, |x| x.exp());
        let slow = 0.5_f64.powf(1.0 / (DRIFT_HALF_LIFE * per_year));
        Self {
            persistence: [cycle[1].tanh(), slow, slow],
            loadings: [[cycle[0].exp(), sd(0), 0.0], [0.0, 0.0, sd(1)]],
            offset: [0.0; 2],
        }
    }

    pub fn is_stretched(&self) -> bool {
        self.loadings[1] != [0.0; 3]
    }

    pub fn climate(&self, state: State) -> Climate {
        let moved = times(&self.loadings, state);
        from_fn(|k| self.offset[k] + moved[k])
    }

    pub fn climates(&self, state: &Normal<3>) -> Normal<2> {
        state.mapped(|x| times(&self.loadings, x)).moved(self.offset)
    }

    pub fn decay(&self, state: State) -> State {
        from_fn(|j| self.persistence[j] * state[j])
    }

    pub fn innovation_variances(&self) -> State {
        self.persistence.map(|phi| (1.0 - phi) * (1.0 + phi))
    }

    /// One period later, with the cycle at `forced` if that is given.
    pub fn advance(&self, state: &Normal<3>, forced: Option<f64>) -> Normal<3> {
        let mut next = state.mapped(|x| self.decay(x));
        (0..3).for_each(|j| next.covariance[j][j] += self.innovation_variances()[j]);
        forced.map_or(next, |cycle| with_cycle(&next, cycle))
    }

    /// As [`Process::advance`], along one path. `sign` mirrors its shocks.
    pub fn step(&self, state: State, forced: Option<f64>, sign: f64, random: &mut Random) -> State {
        let (mean, variances) = (self.decay(state), self.innovation_variances());
        let mut next: State = from_fn(|j| mean[j] + sign * variances[j].sqrt() * normal(random));
        next[0] = forced.unwrap_or(next[0]);
        next
    }
}

/// The same drifts, and a known cycle.
pub fn with_cycle(state: &Normal<3>, cycle: f64) -> Normal<3> {
    state.mapped(|[_, level, stretch]| [0.0, level, stretch]).moved([cycle, 0.0, 0.0])
}
