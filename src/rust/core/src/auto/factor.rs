//! The factor candidates: their prior, and their filter.

use super::lanes::LANES;
use super::regimes::MOST_STATES;
use super::{lanes, shared_prior, Candidate};
use crate::factor::gaussian::Gaussian;
use crate::factor::{Counts, FactorParams};
use crate::family::Link;
use crate::job::stream;
use crate::series::Series;
use crate::smc::{Filter, Particles, Prior, Sampler};

/// An autoregression of this order, 1 or 2, with noise in each period.
pub struct FactorPrior(pub usize);

#[derive(Clone)]
pub struct FactorFilter {
    params: FactorParams,
    ahead: Gaussian,
}

impl Candidate for FactorPrior {
    fn sampler<'a>(&'a self, series: &'a Series, count: usize, seed: u64) -> Box<dyn Sampler + 'a> {
        Box::new(Particles::new(self, series, count, stream(seed, MOST_STATES + self.0)))
    }
}

impl Prior for FactorPrior {
    type Filter = FactorFilter;

    fn size(&self, series: &Series) -> usize {
        series.rate_terms.ncols() + 3 + self.0
    }

    fn draw(&self, normals: &[f64], series: &Series) -> FactorFilter {
        let (level, effects, mut next) = shared_prior(normals, series);
        let loadings = vec![next(-0.5, 0.9).exp().min(30.0)];
        let partials = match self.0 {
            1 => [next(1.0, 0.9), 0.0],
            _ => [next(2.0, 0.9), next(-0.7, 0.7)],
        };
        let (levels, noise) = (vec![level], next(-2.0, 1.0).exp());
        let mut params =
            FactorParams { levels, loadings, effects, phi: [0.0; 2], noise, own_noise: None };
        params.set_partials(partials.map(|angle| 0.99999 * angle.tanh()));
        FactorFilter { ahead: Gaussian::stationary(&params), params }
    }
}

impl Filter for FactorFilter {
    type Data = Series;

    fn observe(&mut self, series: &Series, t: usize) -> f64 {
        let Self { params, ahead } = self;
        let (loglik, _) = ahead.observe(Counts { link: Link::Logit, params, series }, t);
        *ahead = ahead.advance(params);
        loglik
    }

    /// Side by side, in vector lanes.
    fn observe_all(filters: &mut [Self], series: &Series, t: usize, logliks: &mut [f64]) {
        let (d, n) = (series.defaults[t], series.exposure[t]);
        if n == 0.0 {
            return filters.iter_mut().zip(logliks).for_each(|(f, x)| *x = f.observe(series, t));
        }
        for (filters, logliks) in filters.chunks_mut(LANES).zip(logliks.chunks_mut(LANES)) {
            let (mut means, mut variances) = ([0.0; LANES], [1.0; LANES]);
            for k in 0..LANES {
                let Self { params, ahead } = &filters[k.min(filters.len() - 1)];
                let ([mean, variance], b) = (ahead.with_noise(params), params.loadings[0]);
                (means[k], variances[k]) =
                    (params.offset(series, 0, t) + b * mean, b * b * variance);
            }
            let found = lanes::update(d, n, &means, &variances);
            for (k, Self { params, ahead }) in filters.iter_mut().enumerate() {
                let (prior, scale) = (ahead.with_noise(params), 1.0 / params.loadings[0]);
                let mean = prior[0] + (found.means[k] - means[k]) * scale;
                ahead.learn(prior, [mean, found.variances[k] * scale * scale]);
                (*ahead, logliks[k]) = (ahead.advance(params), found.logliks[k]);
            }
        }
    }

    fn flatten(&self) -> Vec<f64> {
        self.params.flatten()
    }
}
