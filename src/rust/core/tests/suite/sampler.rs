//! The sampler on a conjugate model: normal values of unit variance about a normal mean.

use crate::cases::close;
use credithmm_core::job::{stream, Job};
use credithmm_core::smc::{Filter, Particles, Prior, Sampler};

struct NormalPrior;

#[derive(Clone)]
struct Mean(f64);

impl Prior for NormalPrior {
    type Filter = Mean;
    fn size(&self, _: &[f64]) -> usize {
        1
    }
    fn draw(&self, normals: &[f64], _: &[f64]) -> Mean {
        Mean(1.0 + 2.0 * normals[0])
    }
}

impl Filter for Mean {
    type Data = [f64];
    fn observe(&mut self, values: &[f64], t: usize) -> f64 {
        -0.5 * (values[t] - self.0).powi(2)
    }
    fn flatten(&self) -> Vec<f64> {
        vec![self.0]
    }
}

#[test]
fn the_posterior_and_the_evidence_equal_their_closed_forms() {
    // The first value is a surprise, which takes several temperatures.
    let values = [7.9, 6.1, 7.3, 5.2, 6.6, 8.0, 6.9, 5.8, 7.4, 6.2];
    let mut particles = Particles::new(&NormalPrior, &values[..], 20_000, stream(21, 0));
    let (mut mean, mut variance, mut found, mut evidence) = (1.0, 4.0_f64, 0.0, 0.0);
    for (t, value) in values.iter().enumerate() {
        found += particles.observe(t, &Job::default()).unwrap();
        let (miss, spread) = (value - mean, variance + 1.0);
        evidence -= 0.5 * (miss * miss / spread + spread.ln());
        (mean, variance) = (mean + miss * variance / spread, variance / spread);
    }
    let draws = particles.draws();
    let moment = |power| draws.iter().map(|(p, x)| p * (x[0] - mean).powi(power)).sum::<f64>();
    close(found, evidence, 0.06);
    close(moment(1), 0.0, 0.015);
    close(moment(2) / variance, 1.0, 0.06);
}
