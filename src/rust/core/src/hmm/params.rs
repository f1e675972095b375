//! The parameters of a regime model.

use crate::error::{require, Result};
use crate::markov::Logit;
use crate::model::{split, Block};
use crate::series::Series;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shape {
    pub states: usize,
    pub groups: usize,
    pub rate_terms: usize,
    pub move_terms: usize,
}

impl Shape {
    pub fn of(series: &Series, states: usize) -> Self {
        let (rate_terms, move_terms) = (series.rate_terms.ncols(), series.move_terms.ncols());
        Self { states, groups: series.groups, rate_terms, move_terms }
    }
}

/// Rates and transitions are those at covariates of zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Params<T = f64> {
    /// At `group * states + state`.
    pub rates: Vec<T>,
    /// Shifts of the rates on the link scale, one for each term.
    pub effects: Vec<T>,
    pub precision: T,
    /// At `from * states + to`.
    pub transition: Vec<T>,
    /// Shifts of the log of a move's weight, at `(from * states + to) * terms + term`.
    pub slopes: Vec<T>,
    pub initial: Vec<T>,
}

impl<T: Copy> Params<T> {
    pub fn filled(shape: Shape, value: T) -> Self {
        let s = shape.states;
        Self {
            rates: vec![value; s * shape.groups],
            effects: vec![value; shape.rate_terms],
            precision: value,
            transition: vec![value; s * s],
            slopes: vec![value; s * s * shape.move_terms],
            initial: vec![value; s],
        }
    }

    /// In the order of [`Params::layout`].
    #[inline]
    pub fn blocks(&self) -> [&[T]; 6] {
        let Self { rates, effects, precision, transition, slopes, initial } = self;
        [rates, effects, std::slice::from_ref(precision), transition, slopes, initial]
    }

    #[inline]
    pub fn blocks_mut(&mut self) -> [&mut [T]; 6] {
        let Self { rates, effects, precision, transition, slopes, initial } = self;
        [rates, effects, std::slice::from_mut(precision), transition, slopes, initial]
    }
}

impl Params {
    /// A model of one series without covariates or overdispersion.
    pub fn plain(rates: Vec<f64>, transition: Vec<f64>, initial: Vec<f64>) -> Self {
        let (effects, slopes) = (vec![], vec![]);
        Self { rates, effects, precision: f64::INFINITY, transition, slopes, initial }
    }

    pub fn states(&self) -> usize {
        self.initial.len()
    }

    /// Whether the rates are the same in every period and the counts not overdispersed.
    pub fn has_plain_emissions(&self) -> bool {
        self.precision.is_infinite() && self.effects.iter().all(|x| *x == 0.0)
    }

    pub fn logit(&self) -> Logit<'_> {
        Logit { states: self.states(), transition: &self.transition, slopes: &self.slopes }
    }

    pub fn layout(shape: Shape) -> [Block; 6] {
        let s = shape.states;
        [
            ("rates", vec![shape.groups, s]),
            ("effects", vec![shape.rate_terms]),
            ("precision", vec![1]),
            ("transition", vec![s, s]),
            ("slopes", vec![s, s, shape.move_terms]),
            ("initial", vec![s]),
        ]
    }

    pub fn flatten(&self) -> Vec<f64> {
        self.blocks().concat()
    }

    pub fn from_flat(shape: Shape, flat: &[f64]) -> Result<Self> {
        let [rates, effects, precision, transition, slopes, initial] =
            split(Self::layout(shape), flat)?.map(Vec::from);
        Ok(Self { rates, effects, precision: precision[0], transition, slopes, initial })
    }

    /// Refuses values that are not those of a model.
    pub fn checked(self, bounded: bool) -> Result<Self> {
        let top = if bounded { 1.0 } else { f64::MAX };
        let inside = self.rates.iter().all(|r| (0.0..=top).contains(r));
        require(inside, "A rate is missing or outside its range.")?;
        let sound = self.transition.iter().chain(&self.initial).all(|p| p.is_finite() && *p >= 0.0);
        require(sound, "A probability of the chain is missing or negative.")?;
        let finite = self.effects.iter().chain(&self.slopes).all(|x| x.is_finite());
        require(finite && self.precision > 0.0, "A coefficient is missing or outside its range.")?;
        Ok(self)
    }

    /// The same model, with old state `order[k]` as state `k`.
    pub fn permuted(&self, order: &[usize]) -> Self {
        let s = self.states();
        let terms = self.slopes.len() / (s * s);
        let pairs = || order.iter().flat_map(|i| order.iter().map(move |j| i * s + j));
        Self {
            rates: self.rates.chunks(s).flat_map(|group| order.iter().map(|&j| group[j])).collect(),
            effects: self.effects.clone(),
            precision: self.precision,
            transition: pairs().map(|k| self.transition[k]).collect(),
            slopes: pairs().flat_map(|k| &self.slopes[k * terms..][..terms]).copied().collect(),
            initial: order.iter().map(|&j| self.initial[j]).collect(),
        }
    }
}
