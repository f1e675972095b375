//! The regime candidates: their prior, and their filter.

use super::{shared_prior, Candidate};
use crate::family::{CountDistribution, Link};
use crate::hmm::Params;
use crate::job::stream;
use crate::markov::stationary;
use crate::math::normalise;
use crate::math::vector::exp;
use crate::series::Series;
use crate::smc::{Filter, Particles, Prior, Sampler};

pub const MOST_STATES: usize = 3;

/// A stationary chain of so many regimes, up to [`MOST_STATES`].
pub struct RegimePrior(pub usize);

#[derive(Clone)]
pub struct RegimeFilter {
    params: Params,
    logs: [[f64; 2]; MOST_STATES],
    ahead: [f64; MOST_STATES],
}

impl Candidate for RegimePrior {
    fn sampler<'a>(&'a self, series: &'a Series, count: usize, seed: u64) -> Box<dyn Sampler + 'a> {
        Box::new(Particles::new(self, series, count, stream(seed, self.0)))
    }
}

impl Prior for RegimePrior {
    type Filter = RegimeFilter;

    fn size(&self, series: &Series) -> usize {
        series.rate_terms.ncols() + self.0 * self.0
    }

    fn draw(&self, normals: &[f64], series: &Series) -> RegimeFilter {
        let (s, (level, effects, mut next)) = (self.0, shared_prior(normals, series));
        let mut logits = vec![0.0; s];
        (1..s).for_each(|j| logits[j] = logits[j - 1] + next(-0.1, 0.7).exp());
        let shift = level - 0.5 * logits[s - 1];
        let rates: Vec<f64> = logits.iter().map(|x| rate(x + shift)).collect();
        let leaving = -1.8 - (s as f64 - 1.0).max(1.0).ln();
        let weight = |k: usize| if k / s == k % s { 1.0 } else { next(leaving, 1.3).exp() };
        let mut transition: Vec<f64> = (0..s * s).map(weight).collect();
        transition.chunks_mut(s).for_each(|row| _ = normalise(row));
        let initial = stationary(&transition, s).unwrap_or_else(|_| vec![1.0 / s as f64; s]);
        let logs =
            std::array::from_fn(|j| rates.get(j).map_or([0.0; 2], |p| [p.ln(), (-p).ln_1p()]));
        let ahead = std::array::from_fn(|j| initial.get(j).copied().unwrap_or(0.0));
        let params = Params { effects, ..Params::plain(rates, transition, initial) };
        RegimeFilter { params, logs, ahead }
    }
}

/// Strictly between zero and one.
fn rate(logit: f64) -> f64 {
    Link::Logit.rate(logit.clamp(-200.0, 30.0))
}

impl Filter for RegimeFilter {
    type Data = Series;

    fn observe(&mut self, series: &Series, t: usize) -> f64 {
        let Self { params, logs, ahead } = self;
        let (s, d, n) = (params.states(), series.defaults[t], series.exposure[t]);
        let shift = series.shift(t, &params.effects);
        let mut now = [f64::MIN; MOST_STATES];
        for (value, [hit, miss]) in now.iter_mut().zip(*logs).take(s) {
            *value = match shift {
                0.0 => d * hit + (n - d) * miss,
                _ => CountDistribution::binomial(n, rate(hit - miss + shift)).kernel(d),
            };
        }
        if s == 1 {
            return now[0];
        }
        let top = now.into_iter().fold(f64::MIN, f64::max);
        (0..s).for_each(|j| now[j] = ahead[j] * exp(now[j] - top));
        let total: f64 = now[..s].iter().sum();
        for j in 0..s {
            ahead[j] = (0..s).map(|i| now[i] * params.transition[i * s + j]).sum::<f64>() / total;
        }
        top + total.ln()
    }

    fn flatten(&self) -> Vec<f64> {
        self.params.flatten()
    }
}
