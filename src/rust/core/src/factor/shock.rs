//! A count's likelihood with its group's own shock integrated out.
//!
//! The trapezoid rule is centred on the shock's posterior mode and spaced by its
//! curvature, so it holds at any exposure. Moving the factor multiplies the
//! terms by a geometric sequence, so one table serves the factor's nearby values.

use super::counts::{Cell, Local};
use super::gaussian::mode_of;
use crate::math::special::LN_ROOT_TAU;
use crate::math::vector::exp_in_place;

/// Between nodes, in standard deviations of the posterior.
pub const SPACING: f64 = 0.7;

/// A table ends where its log terms are this far below the centre's.
const DEPTH: f64 = 45.0;

/// It serves for as long as its end terms are a smaller share than this.
const EDGE_SHARE: f64 = 1e-11;

/// The integrand at evenly spaced values of the standardised shock.
pub struct Table {
    /// The factor's value for which it was made.
    w: f64,
    pub first: f64,
    pub spacing: f64,
    /// Relative to `exp(ln_scale)`.
    pub terms: Vec<f64>,
    ln_scale: f64,
}

/// A log-likelihood, and the posterior moments of the standardised shock.
#[derive(Clone, Copy)]
pub struct Shock {
    pub value: f64,
    mean: f64,
    pub variance: f64,
}

impl Shock {
    /// With derivatives on the link scale.
    pub fn local(&self, noise: f64) -> Local {
        let curvature = (1.0 - self.variance).max(0.0) / (noise * noise);
        Local { value: self.value, slope: self.mean / noise, curvature }
    }

    /// The derivative in the shock's standard deviation.
    pub fn by_noise(&self, noise: f64) -> f64 {
        (self.variance + self.mean * self.mean - 1.0) / noise
    }
}

impl Table {
    pub fn new(cell: &Cell, w: f64, spacing: f64) -> Self {
        const BATCH: usize = 16;
        let given = cell.given_factor(w);
        let (centre, precision) = mode_of(|e| given.in_factor(e), cell.noise.abs(), [0.0, 1.0]);
        let spacing = spacing / (precision + given.cliff()).sqrt();
        let (mut terms, mut top, mut first) = (Vec::with_capacity(4 * BATCH), f64::MIN, centre);
        for (from, step) in [(centre, -spacing), (centre + spacing, spacing)] {
            terms.reverse();
            first = centre - spacing * (terms.len() as f64 - 1.0);
            for batch in 0.. {
                let nodes: [f64; BATCH] =
                    std::array::from_fn(|k| from + step * (batch * BATCH + k) as f64);
                let mut values = nodes.map(|e| -0.5 * e * e);
                given.add_values(&nodes, &mut values);
                top = values.iter().copied().fold(top, f64::max);
                let end = values.iter().position(|x| !x.is_finite() || *x <= top - DEPTH);
                terms.extend(&values[..end.map_or(BATCH, |k| k + 1)]);
                if end.is_some() {
                    break;
                }
            }
        }
        terms.iter_mut().for_each(|term| *term -= top);
        exp_in_place(&mut terms);
        Self { w, first, spacing, terms, ln_scale: top + spacing.ln() - LN_ROOT_TAU }
    }

    /// The integral when the shock's prior has moved by `shift`, and whether the table spans it.
    fn shifted(&self, shift: f64) -> (Shock, bool) {
        let (ratio, middle) = ((shift * self.spacing).exp(), (self.terms.len() / 2) as f64);
        let (mut tilt, mut place) = ((-shift * self.spacing * middle).exp(), -middle);
        let (mut sums, lowest, mut term) = ([0.0; 3], self.terms[0] * tilt, 0.0);
        for plain in &self.terms {
            term = plain * tilt;
            sums = [sums[0] + term, sums[1] + term * place, sums[2] + term * place * place];
            (tilt, place) = (tilt * ratio, place + 1.0);
        }
        let (centre, mean) = (self.first + self.spacing * middle, sums[1] / sums[0]);
        let shock = Shock {
            value: self.ln_scale + sums[0].ln() + shift * (centre - 0.5 * shift),
            mean: centre + self.spacing * mean - shift,
            variance: self.spacing * self.spacing * (sums[2] / sums[0] - mean * mean),
        };
        (shock, lowest + term < EDGE_SHARE * sums[0])
    }

    pub fn integral(&self) -> Shock {
        self.shifted(0.0).0
    }
}

/// The integral at each of the factor's `nodes`. It is quickest if they are in order.
pub fn integrate<'a>(cell: &'a Cell, nodes: &'a [f64]) -> impl Iterator<Item = Shock> + 'a {
    let mut last: Option<Table> = None;
    nodes.iter().map(move |&w| {
        match last.as_ref().map(|table| table.shifted((w - table.w) * cell.loading / cell.noise)) {
            Some((shock, true)) => shock,
            _ => last.insert(Table::new(cell, w, SPACING)).integral(),
        }
    })
}
