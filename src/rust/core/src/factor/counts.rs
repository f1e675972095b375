//! The binomial log-likelihood of a period, as a function of the factor.

use super::shock::{self, Table, SPACING};
use super::FactorParams;
use crate::family::Link;
use crate::math::special::ln_normal_cdf;
use crate::math::vector::{exp, larger, ln_1p_unit};
use crate::series::Series;
use multiversion::multiversion;

/// One group's count in one period. Its link scale is `offset + loading * w`,
/// plus a shock of its own whose standard deviation is `noise`.
#[derive(Clone, Copy)]
pub struct Cell {
    pub group: usize,
    d: f64,
    n: f64,
    offset: f64,
    pub loading: f64,
    pub noise: f64,
    link: Link,
}

/// A log-likelihood near a point.
#[derive(Debug, Clone, Copy, Default)]
pub struct Local {
    pub value: f64,
    pub slope: f64,
    /// Minus the second derivative.
    pub curvature: f64,
}

impl Local {
    /// Adds a term whose derivatives are on the link scale.
    #[inline(always)]
    fn add(&mut self, term: Local, loading: f64) {
        self.value += term.value;
        self.slope += loading * term.slope;
        self.curvature += loading * loading * term.curvature;
    }
}

impl Cell {
    /// The link scale without the shock.
    pub fn eta(&self, w: f64) -> f64 {
        self.offset + self.loading * w
    }

    /// With the factor known, the standardised shock takes its place.
    pub fn given_factor(&self, w: f64) -> Self {
        Self { offset: self.eta(w), loading: self.noise, noise: 0.0, ..*self }
    }

    /// Before its count is seen.
    pub fn unseen(self) -> Self {
        Self { d: 0.0, n: 0.0, ..self }
    }

    /// With derivatives in the factor, and without the shock.
    pub fn in_factor(&self, w: f64) -> Local {
        let mut local = Local::default();
        local.add(self.binomial(w), self.loading);
        local
    }

    /// Curvature that a grid must resolve although the mode does not show it:
    /// the likelihood of few defaults is flat on one side and a cliff on the other.
    pub fn cliff(&self) -> f64 {
        let steepness = match self.link {
            Link::Probit => 2.5 + 2.0 * self.n.ln_1p(),
            _ => 1.0,
        };
        4.0 * self.loading * self.loading * steepness
    }

    /// With derivatives on the link scale.
    #[inline(always)]
    fn local(&self, w: f64) -> Local {
        if self.noise == 0.0 {
            self.binomial(w)
        } else {
            Table::new(self, w, SPACING).integral().local(self.noise)
        }
    }

    #[inline(always)]
    fn binomial(&self, w: f64) -> Local {
        let Self { d, n, .. } = *self;
        let eta = self.eta(w);
        if self.link == Link::Probit {
            let ((ln_p, up), (ln_q, down)) = (ln_normal_cdf(eta), ln_normal_cdf(-eta));
            let curvature = d * up * (up + eta) + (n - d) * down * (down - eta);
            return Local {
                value: d * ln_p + (n - d) * ln_q,
                slope: d * up - (n - d) * down,
                curvature,
            };
        }
        logit_local(d, n, eta)
    }

    /// The slope, the curvature and the curvature's slope on the link scale, without the shock.
    #[inline]
    pub fn derivatives(&self, w: f64) -> [f64; 3] {
        let (Self { d, n, .. }, eta) = (*self, self.eta(w));
        if self.link == Link::Probit {
            let side = |x: f64| {
                let slope = ln_normal_cdf(x).1;
                let curvature = slope * (slope + x);
                [slope, curvature, slope - curvature * (2.0 * slope + x)]
            };
            let (up, down) = (side(eta), side(-eta));
            return [(0, d - n), (1, n - d), (2, d - n)]
                .map(|(k, rest)| d * up[k] + rest * down[k]);
        }
        let Local { slope, curvature, .. } = logit_local(d, n, eta);
        [slope, curvature, curvature * (1.0 - 2.0 * (d - slope) / n)]
    }

    /// Adds the log-likelihood at each of `nodes` to `values`.
    pub fn add_values(&self, nodes: &[f64], values: &mut [f64]) {
        match self.link {
            _ if self.noise != 0.0 => values
                .iter_mut()
                .zip(shock::integrate(self, nodes))
                .for_each(|(value, shock)| *value += shock.value),
            Link::Probit => values
                .iter_mut()
                .zip(nodes)
                .for_each(|(value, &w)| *value += self.binomial(w).value),
            _ => add_logit_values(self, nodes, values),
        }
    }

    /// The derivative on the link scale at each of `nodes`. Returns the one in `noise`,
    /// averaged with `weights`.
    pub fn slopes(&self, nodes: &[f64], weights: &[f64], slopes: &mut [f64]) -> f64 {
        let mut by_noise = 0.0;
        match self.link {
            _ if self.noise != 0.0 => {
                for (k, shock) in shock::integrate(self, nodes).enumerate() {
                    slopes[k] = shock.local(self.noise).slope;
                    by_noise += weights[k] * shock.by_noise(self.noise);
                }
            }
            Link::Probit => {
                slopes.iter_mut().zip(nodes).for_each(|(slope, &w)| *slope = self.binomial(w).slope)
            }
            _ => logit_slopes(self, nodes, slopes),
        }
        by_noise
    }
}

#[inline(always)]
pub fn logit_local(d: f64, n: f64, eta: f64) -> Local {
    let odds = exp(-eta.abs());
    let likelier = 1.0 / (1.0 + odds);
    let rarer = odds * likelier;
    Local {
        value: -d * larger(-eta, 0.0) - (n - d) * larger(eta, 0.0) - n * ln_1p_unit(odds),
        slope: if eta < 0.0 { d - n * rarer } else { d - n + n * rarer },
        curvature: n * rarer * likelier,
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_logit_values(cell: &Cell, nodes: &[f64], values: &mut [f64]) {
    for (value, w) in values.iter_mut().zip(nodes) {
        *value += logit_local(cell.d, cell.n, cell.offset + cell.loading * w).value;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn logit_slopes(cell: &Cell, nodes: &[f64], slopes: &mut [f64]) {
    for (slope, w) in slopes.iter_mut().zip(nodes) {
        *slope = logit_local(cell.d, cell.n, cell.offset + cell.loading * w).slope;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_logit_locals(counts: &Counts, path: &[f64], locals: &mut [Local]) {
    for (g, (level, loading)) in
        counts.params.levels.iter().zip(&counts.params.loadings).enumerate()
    {
        let (defaults, exposure) = counts.series.group(g);
        for (((sum, w), &d), &n) in locals.iter_mut().zip(path).zip(defaults).zip(exposure) {
            sum.add(logit_local(d, n, level + loading * w), *loading);
        }
    }
}

/// A series under given parameters.
#[derive(Clone, Copy)]
pub struct Counts<'a> {
    pub link: Link,
    pub params: &'a FactorParams,
    pub series: &'a Series,
}

impl Counts<'_> {
    #[inline]
    pub fn cell(&self, group: usize, t: usize) -> Cell {
        let Self { link, params, series } = *self;
        Cell {
            group,
            d: series.defaults[group * series.periods + t],
            n: series.exposure[group * series.periods + t],
            offset: params.offset(series, group, t),
            loading: params.loadings[group],
            noise: params.own_sd(),
            link,
        }
    }

    /// The cells of period `t` that are not missing.
    #[inline]
    pub fn cells(&self, t: usize) -> impl Iterator<Item = Cell> + '_ {
        (0..self.series.groups).map(move |group| self.cell(group, t)).filter(|cell| cell.n > 0.0)
    }

    /// With derivatives in the factor.
    #[inline]
    pub fn local(&self, t: usize, w: f64) -> Local {
        let mut sum = Local::default();
        for cell in self.cells(t) {
            sum.add(cell.local(w), cell.loading);
        }
        sum
    }

    /// [`Counts::local`] in every period, along `path`.
    pub fn locals(&self, path: &[f64], locals: &mut Vec<Local>) {
        locals.clear();
        if self.link == Link::Logit && self.params.effects.is_empty() && self.params.own_sd() == 0.0
        {
            locals.resize(path.len(), Local::default());
            add_logit_locals(self, path, locals);
        } else {
            locals.extend(path.iter().enumerate().map(|(t, &w)| self.local(t, w)));
        }
    }

    /// Adds the log-likelihood at each of `nodes` to `values`.
    pub fn add_values(&self, t: usize, nodes: &[f64], values: &mut [f64]) {
        self.cells(t).for_each(|cell| cell.add_values(nodes, values));
    }

    /// Adds one cell's derivatives in its level and its loading, and those that follow.
    #[inline]
    pub fn add_score(&self, group: usize, t: usize, by: [f64; 2], score: &mut FactorParams) {
        score.levels[group] += by[0];
        score.loadings[group] += by[1];
        for (k, effect) in score.effects.iter_mut().enumerate() {
            *effect += by[0] * self.series.rate_terms[[group * self.series.periods + t, k]];
        }
    }

    /// The steepest [`Cell::cliff`] of period `t`.
    pub fn cliff(&self, t: usize) -> f64 {
        self.cells(t).map(|cell| cell.cliff()).fold(0.0, f64::max)
    }

    /// Without the group's own shock.
    pub fn rate(&self, group: usize, t: usize, w: f64) -> f64 {
        self.link.rate(self.params.offset(self.series, group, t) + self.params.loadings[group] * w)
    }
}
