//! The parameters of a regime model.

use crate::error::{require, Result};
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
        Self {
            states,
            groups: series.groups,
            rate_terms: series.rate_terms.ncols(),
            move_terms: series.move_terms.ncols(),
        }
    }
}

/// Rates and transitions are those at covariates of zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Params {
    /// At `group * states + state`.
    pub rates: Vec<f64>,
    /// Shifts of the rates on the link scale, one for each term.
    pub effects: Vec<f64>,
    pub precision: f64,
    /// At `from * states + to`.
    pub moves: Vec<f64>,
    /// Shifts of the log of a move's weight, at `(from * states + to) * terms + term`.
    pub slopes: Vec<f64>,
    pub first: Vec<f64>,
}

impl Params {
    pub fn filled(shape: Shape, value: f64) -> Self {
        let s = shape.states;
        Self {
            rates: vec![value; s * shape.groups],
            effects: vec![value; shape.rate_terms],
            precision: value,
            moves: vec![value; s * s],
            slopes: vec![value; s * s * shape.move_terms],
            first: vec![value; s],
        }
    }

    /// A model of one series without covariates or overdispersion.
    pub fn plain(rates: Vec<f64>, moves: Vec<f64>, first: Vec<f64>) -> Self {
        Self { rates, effects: vec![], precision: f64::INFINITY, moves, slopes: vec![], first }
    }

    pub fn states(&self) -> usize {
        self.first.len()
    }

    /// Whether the rates are the same in every period and the counts not overdispersed.
    pub fn has_plain_emissions(&self) -> bool {
        self.precision.is_infinite() && self.effects.iter().all(|x| *x == 0.0)
    }

    /// The fields one after another, in the order of their declaration.
    pub fn flatten(&self) -> Vec<f64> {
        [&self.rates, &self.effects, &vec![self.precision], &self.moves, &self.slopes, &self.first]
            .into_iter()
            .flatten()
            .copied()
            .collect()
    }

    pub fn from_flat(shape: Shape, flat: &[f64]) -> Result<Self> {
        let mut params = Self::filled(shape, 0.0);
        require(
            flat.len() == params.flatten().len(),
            "The parameters do not fit the model's shape.",
        )?;
        let slots = (params.rates.iter_mut())
            .chain(&mut params.effects)
            .chain([&mut params.precision])
            .chain(&mut params.moves)
            .chain(&mut params.slopes)
            .chain(&mut params.first);
        slots.zip(flat).for_each(|(slot, value)| *slot = *value);
        Ok(params)
    }

    /// Refuses values that are not those of a model.
    pub fn checked(self, bounded: bool) -> Result<Self> {
        let top = if bounded { 1.0 } else { f64::MAX };
        require(
            self.rates.iter().all(|r| (0.0..=top).contains(r)),
            "A rate is missing or outside its range.",
        )?;
        require(
            self.moves.iter().chain(&self.first).all(|p| p.is_finite() && *p >= 0.0),
            "A probability of the chain is missing or negative.",
        )?;
        require(
            self.precision > 0.0 && self.effects.iter().chain(&self.slopes).all(|x| x.is_finite()),
            "A coefficient is missing or outside its range.",
        )?;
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
            moves: pairs().map(|k| self.moves[k]).collect(),
            slopes: pairs()
                .flat_map(|k| &self.slopes[k * terms..(k + 1) * terms])
                .copied()
                .collect(),
            first: order.iter().map(|&j| self.first[j]).collect(),
        }
    }
}
