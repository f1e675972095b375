//! Flat parameters: their named blocks, and weighted draws of them.

use crate::error::{promised, Result};

/// A name and its extents, of which the last runs fastest.
pub type Block = (&'static str, Vec<usize>);

/// The values of each block of `layout`.
pub fn split<const N: usize>(layout: [Block; N], mut flat: &[f64]) -> Result<[&[f64]; N]> {
    let sizes = layout.map(|(_, extents)| extents.iter().product::<usize>());
    promised(flat.len() == sizes.iter().sum(), "the parameters do not fit the model's shape")?;
    Ok(sizes.map(|size| flat.split_off(..size).unwrap_or_default()))
}

/// One estimate, the replicates of a bootstrap, or a sample of a posterior.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Draws {
    /// One draw after another.
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Draws {
    pub fn equally_weighted(values: Vec<f64>, count: usize) -> Self {
        Self { values, weights: vec![1.0 / count as f64; count] }
    }

    pub fn width(&self) -> usize {
        self.values.len() / self.weights.len().max(1)
    }

    pub fn at(&self, draw: usize) -> &[f64] {
        &self.values[draw * self.width()..][..self.width()]
    }

    pub fn iter(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.weights.iter().enumerate().map(|(draw, weight)| (*weight, self.at(draw)))
    }
}
