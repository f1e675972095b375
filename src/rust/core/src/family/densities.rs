//! Log densities and their scores side by side, for fits.
//!
//! These forms do not branch, and work out once what cells or states share.

use super::formulas::{BetaBinomial, Binomial, NegBin, Poisson};
use crate::math::lanes::Lanes;

/// The forms keep their digits within these bounds, and below one for a bounded rate.
pub const RATES: [f64; 2] = [1e-50, 1e50];
pub const PRECISIONS: [f64; 2] = [1e-4, 1e15];

#[derive(Debug, Clone, Copy)]
pub struct Density {
    pub kernel: Lanes,
    /// The derivative on the family's own link scale.
    pub by_link: Lanes,
    /// The derivative in `ln precision`.
    pub by_precision: Lanes,
}

impl Density {
    pub const ZERO: Self = Self::plain(Lanes::ZERO, Lanes::ZERO);

    #[inline(always)]
    const fn plain(kernel: Lanes, by_link: Lanes) -> Self {
        Self { kernel, by_link, by_precision: Lanes::ZERO }
    }
}

/// A count and its exposure.
pub type Cell = [Lanes; 2];

pub trait Densities {
    /// What a rate has in every cell.
    type State;

    fn state(rate: Lanes, precision: Lanes) -> Self::State;

    /// What a cell has at every rate.
    #[inline(always)]
    fn common(_: &Cell, _precision: Lanes) -> Density {
        Density::ZERO
    }

    fn density(cell: &Cell, common: &Density, state: &Self::State, precision: Lanes) -> Density;
}

#[multiversion::multiversion(targets("x86_64+avx512dq", "x86_64+avx2"))]
pub fn fill<F: Densities>(cells: &[Cell], rates: &[Lanes], m: Lanes, table: &mut [Density]) {
    let s = table.len() / cells.len();
    // The last state's place holds the common part until its turn.
    for (cell, row) in cells.iter().zip(table.chunks_exact_mut(s)) {
        row[s - 1] = F::common(cell, m);
    }
    let stretch = if rates.len() == s { cells.len() } else { 1 };
    let stretches = cells.chunks(stretch).zip(table.chunks_mut(stretch * s));
    for ((cells, table), rates) in stretches.zip(rates.chunks(s)) {
        for j in 0..s {
            let state = F::state(rates[j], m);
            for (cell, row) in cells.iter().zip(table.chunks_exact_mut(s)) {
                row[j] = F::density(cell, &row[s - 1], &state, m);
            }
        }
    }
}

impl Densities for Binomial {
    type State = [Lanes; 3];

    #[inline(always)]
    fn state(rate: Lanes, _: Lanes) -> Self::State {
        [rate, rate.ln(), (-rate).ln_1p()]
    }

    #[inline(always)]
    fn density(&[d, n]: &Cell, _: &Density, &[rate, hit, miss]: &Self::State, _: Lanes) -> Density {
        Density::plain(d * hit + (n - d) * miss, d - n * rate)
    }
}

impl Densities for Poisson {
    type State = [Lanes; 2];

    #[inline(always)]
    fn state(rate: Lanes, _: Lanes) -> Self::State {
        [rate, rate.ln()]
    }

    #[inline(always)]
    fn density(&[d, n]: &Cell, _: &Density, &[rate, hit]: &Self::State, _: Lanes) -> Density {
        Density::plain(d * hit - n * rate, d - n * rate)
    }
}

/// Stirling's series is exact to rounding from here on.
const SHIFT: f64 = 8.0;

/// The gamma function at `x`, by way of `y = x + SHIFT`.
#[derive(Clone, Copy)]
pub struct Gamma {
    /// `gamma(y) / gamma(x)`.
    rising: Lanes,
    /// `digamma(y) - digamma(x)`.
    harmonic: Lanes,
    /// The error of Stirling's formula at `y`.
    stirling: Lanes,
    /// `digamma(x) - ln(y)`.
    digamma: Lanes,
}

impl Gamma {
    #[inline(always)]
    fn at(x: Lanes) -> Self {
        // The eight factors, paired from the outside in.
        let (y, u) = (x + SHIFT, x * (x + 7.0));
        let (outer, inner) = (u * (u + 6.0), (u + 10.0) * (u + 12.0));
        let rising = outer * inner;
        let slope = (4.0 * x + 14.0) * ((u + 3.0) * inner + outer * (u + 11.0));
        let inverse = 1.0 / (rising * y);
        let (r, harmonic) = (rising * inverse, slope * y * inverse);
        // Bernoulli's numbers, from the second to the sixteenth.
        const EVEN: [f64; 8] = [
            1.0 / 6.0,
            -1.0 / 30.0,
            1.0 / 42.0,
            -1.0 / 30.0,
            5.0 / 66.0,
            -691.0 / 2730.0,
            7.0 / 6.0,
            -3617.0 / 510.0,
        ];
        let (q, mut stirling, mut digamma) = (r * r, Lanes::ZERO, Lanes::ZERO);
        for k in (0..EVEN.len()).rev() {
            let order = 2.0 * (k + 1) as f64;
            stirling = stirling * q + EVEN[k] / (order * (order - 1.0));
            digamma = digamma * q + EVEN[k] / order;
        }
        let digamma = -(0.5 * r + q * digamma + harmonic);
        Self { rising, harmonic, stirling: stirling * r, digamma }
    }

    /// By way of `x + 2 * SHIFT`.
    #[inline(always)]
    fn twice_shifted(x: Lanes) -> Self {
        let (near, far) = (Self::at(x), Self::at(x + SHIFT));
        let harmonic = near.harmonic + far.harmonic;
        Self {
            rising: near.rising * far.rising,
            harmonic,
            digamma: far.digamma - near.harmonic,
            ..far
        }
    }
}

/// The beta distribution of a state's rate.
pub struct Beta {
    shapes: [Lanes; 2],
    gammas: [Gamma; 2],
    /// Of the shifted shapes.
    inverses: [Lanes; 2],
    ln_mean: Lanes,
    /// `precision * rate * (1 - rate)`.
    spread: Lanes,
}

/// Both shapes are shifted, so the precision is shifted twice. As in its `kernel`,
/// the logs are taken around the posterior mean rate.
impl Densities for BetaBinomial {
    type State = Beta;

    #[inline(always)]
    fn state(rate: Lanes, m: Lanes) -> Beta {
        let (a, b, share) = (rate * m, (1.0 - rate) * m, 1.0 / (m + 2.0 * SHIFT));
        Beta {
            shapes: [a, b],
            gammas: [Gamma::at(a), Gamma::at(b)],
            inverses: [1.0 / (a + SHIFT), 1.0 / (b + SHIFT)],
            ln_mean: ((a + SHIFT) * share).ln_given(-(b + SHIFT) * share),
            spread: a * (1.0 - rate),
        }
    }

    #[inline(always)]
    fn common(&[_, n]: &Cell, m: Lanes) -> Density {
        let (before, after) = (Gamma::twice_shifted(m), Gamma::twice_shifted(m + n));
        let kernel = (after.rising / before.rising).ln()
            - 0.5 * (n / (m + 2.0 * SHIFT)).ln_1p()
            - (after.stirling - before.stirling);
        Density { kernel, by_link: Lanes::ZERO, by_precision: m * (before.digamma - after.digamma) }
    }

    #[inline(always)]
    fn density(&[d, n]: &Cell, common: &Density, beta: &Beta, m: Lanes) -> Density {
        let Beta { shapes: [a, b], gammas: [at_a, at_b], inverses, .. } = *beta;
        let (at_up, at_down) = (Gamma::at(a + d), Gamma::at(b + (n - d)));
        let (wide_a, wide_b, wide_m) = (a + SHIFT, b + SHIFT, m + 2.0 * SHIFT);
        let share = 1.0 / (wide_m + n);
        let (up, down) = ((wide_a + d) * share, (wide_b + (n - d)) * share);
        let gap = (d * wide_b - (n - d) * wide_a) * share;
        let ln_up = (up * wide_m * inverses[0]).ln_given(gap * inverses[0]);
        let ln_down = (down * wide_m * inverses[1]).ln_given(-gap * inverses[1]);
        let kernel = d * (beta.ln_mean + ln_up)
            + (n - d) * down.ln_given(-up)
            + ((wide_a - 0.5) * ln_up + (wide_b - 0.5) * ln_down)
            + ((at_up.stirling - at_a.stirling) + (at_down.stirling - at_b.stirling))
            + (common.kernel - (at_up.rising * at_down.rising / (at_a.rising * at_b.rising)).ln());
        let by_a = ln_up + (at_up.digamma - at_a.digamma);
        let by_b = ln_down + (at_down.digamma - at_b.digamma);
        let by_precision = a * by_a + b * by_b + common.by_precision;
        Density { kernel, by_link: beta.spread * (by_a - by_b), by_precision }
    }
}

impl Densities for NegBin {
    type State = [Lanes; 3];

    #[inline(always)]
    fn state(rate: Lanes, m: Lanes) -> Self::State {
        [rate, rate.ln(), rate / m]
    }

    #[inline(always)]
    fn common(&[d, _]: &Cell, m: Lanes) -> Density {
        let (before, after) = (Gamma::at(m), Gamma::at(m + d));
        let growth = (d / (m + SHIFT)).ln_1p();
        let kernel = ((m + d + (SHIFT - 0.5)) * growth - d)
            + (after.stirling - before.stirling)
            + (d * (SHIFT / m).ln_1p() - (after.rising / before.rising).ln());
        let by_precision = m * (growth + (after.digamma - before.digamma));
        Density { kernel, by_link: Lanes::ZERO, by_precision }
    }

    #[inline(always)]
    fn density(&[d, n]: &Cell, common: &Density, state: &Self::State, m: Lanes) -> Density {
        let [rate, hit, odds] = *state;
        let (growth, by_link) = ((n * odds).ln_1p(), (d - n * rate) / (1.0 + n * odds));
        Density {
            kernel: d * hit + common.kernel - (m + d) * growth,
            by_link,
            by_precision: common.by_precision - m * growth - by_link,
        }
    }
}
