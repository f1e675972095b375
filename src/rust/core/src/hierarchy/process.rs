//! How the hidden states move from one period to the next.

use super::counts::Belief;
use super::params::Params;
use super::prior::*;
use super::stress::Stress;
use super::Spec;
use crate::job::Random;
use crate::markov::smoother::Dynamics;
use crate::math::normal;
use crate::series::Series;

/// A stationary autoregression of order two at most.
#[derive(Debug, Clone, Copy)]
pub struct Autoregression {
    /// For the first period, the second and the rest.
    pub phi: [[f64; 2]; 3],
    pub variances: [f64; 3],
}

impl Autoregression {
    fn new(phi: [f64; 2], variance: f64) -> Self {
        let rho = phi[0] / (1.0 - phi[1]);
        let second = variance * (1.0 - rho * rho);
        let variances = [variance, second, second * (1.0 - phi[1] * phi[1])];
        Self { phi: [[0.0; 2], [rho, 0.0], phi], variances }
    }

    #[inline]
    pub fn phi(&self, t: usize) -> [f64; 2] {
        self.phi[t.min(2)]
    }

    #[inline]
    pub fn variance(&self, t: usize) -> f64 {
        self.variances[t.min(2)]
    }
}

/// What the scales mean for periods of a given length.
#[derive(Debug, Clone, Copy)]
pub struct Process {
    pub cycle: Autoregression,
    pub drift: Autoregression,
    pub own: Autoregression,
    pub shock: f64,
    pub noise: f64,
}

impl Process {
    pub fn new(spec: &Spec, scales: &Scales) -> Self {
        // Any nearer to one, rounding would spoil the innovations' variance.
        let decay = |half_life: f64| 0.5_f64.powf(spec.period.0 / half_life).min(1.0 - 1e-5);
        let life = |k: usize| scales[k].exp();
        // The cycle is one decay fed by another. Its autocorrelation halves after about the
        // slower one's half-life and the faster one's time constant, which at their most
        // alike have these shares.
        let momentum = f64::from(spec.momentum) / (1.0 + (-scales[MOMENTUM]).exp());
        let slow = decay(life(HALF_LIFE) * (1.0 - 0.587 * momentum));
        let fast = decay(life(HALF_LIFE) * 0.413 * momentum);
        let phi = [slow + fast, -slow * fast];
        let own = |k: usize| f64::from(spec.groups > 1) * variance(scales, k);
        Self {
            cycle: Autoregression::new(phi, variance(scales, CYCLE)),
            drift: Autoregression::new([decay(life(DRIFT_LIFE)), 0.0], variance(scales, DRIFT)),
            own: Autoregression::new([decay(life(OWN_LIFE)), 0.0], own(OWN)),
            shock: variance(scales, SHOCK),
            noise: own(NOISE),
        }
    }
}

/// The drift, the cycle, the cycle a period before, and what the groups' own paths share.
pub struct Shared<'a> {
    pub process: Process,
    /// The variance of the last coordinate, as a share of one group's.
    pub pooled: f64,
    /// For each period, the sizes of the cycle's innovation and of the shock.
    pub sizes: &'a [[f64; 2]],
}

impl Dynamics<4> for Shared<'_> {
    #[inline]
    fn advance(&self, t: usize, [drift, cycle, before, own]: [f64; 4]) -> [f64; 4] {
        let Process { cycle: c, drift: d, own: o, .. } = &self.process;
        let phi = c.phi(t);
        [d.phi(t)[0] * drift, phi[0] * cycle + phi[1] * before, cycle, o.phi(t)[0] * own]
    }

    #[inline]
    fn retreat(&self, t: usize, [drift, cycle, before, own]: [f64; 4]) -> [f64; 4] {
        let Process { cycle: c, drift: d, own: o, .. } = &self.process;
        let phi = c.phi(t);
        [d.phi(t)[0] * drift, phi[0] * cycle + before, phi[1] * cycle, o.phi(t)[0] * own]
    }

    #[inline]
    fn variances(&self, t: usize) -> [f64; 4] {
        let Process { cycle, drift, own, .. } = &self.process;
        let jump = if t == 0 { 1.0 } else { self.sizes[t][0] };
        [drift.variance(t), cycle.variance(t) * jump, 0.0, own.variance(t) * self.pooled]
    }

    #[inline]
    fn loadings(&self, _: usize) -> [f64; 4] {
        [1.0, 1.0, 0.0, 1.0]
    }

    #[inline]
    fn noise_variance(&self, t: usize) -> f64 {
        self.process.shock * self.sizes[t][1]
    }
}

/// A group's own path, and the gap of its loading to one.
pub struct Own<'a> {
    pub process: &'a Process,
    /// The square of the group's volatility.
    pub size: f64,
    pub loading: f64,
    pub factor: &'a [f64],
}

impl Dynamics<2> for Own<'_> {
    #[inline]
    fn advance(&self, t: usize, [own, loading]: [f64; 2]) -> [f64; 2] {
        [self.process.own.phi(t)[0] * own, loading]
    }

    #[inline]
    fn retreat(&self, t: usize, slopes: [f64; 2]) -> [f64; 2] {
        self.advance(t, slopes)
    }

    #[inline]
    fn variances(&self, t: usize) -> [f64; 2] {
        [self.size * self.process.own.variance(t), if t == 0 { self.loading.powi(2) } else { 0.0 }]
    }

    #[inline]
    fn loadings(&self, t: usize) -> [f64; 2] {
        [1.0, self.factor[t]]
    }

    #[inline]
    fn noise_variance(&self, _: usize) -> f64 {
        self.size * self.process.noise
    }
}

/// What the future depends on, besides the parameters.
#[derive(Debug, Clone)]
pub struct State {
    /// The drift, the cycle and the cycle a period before.
    pub shared: [f64; 3],
    pub own: Vec<f64>,
}

/// One set of parameters, ready to simulate.
pub struct Simulator<'a> {
    pub spec: &'a Spec,
    pub params: Params,
    pub process: Process,
    volatilities: Vec<f64>,
}

impl<'a> Simulator<'a> {
    pub fn new(spec: &'a Spec, params: Params) -> Self {
        let volatilities = params.groups.iter().map(|group| group.volatility.exp()).collect();
        Self { spec, process: Process::new(spec, &params.scales), params, volatilities }
    }

    /// Moves `state` into period `t` of its life, and returns the factor there, less its season.
    pub fn advance(
        &self,
        state: &mut State,
        t: usize,
        stress: &mut Option<Stress>,
        random: &mut Random,
    ) -> f64 {
        let (Process { cycle, drift, own, shock, .. }, prior) = (&self.process, &self.spec.prior);
        let mut innovation = |variance: f64, tails: &Tails, plain: [f64; 2]| {
            let [size, score] = stress.as_mut().map_or(plain, |stress| stress.apply(tails, plain));
            (variance * size).sqrt() * score
        };
        let jump = if t == 0 { 1.0 } else { prior.jumps.draw(random) };
        let ([level, now, before], phi) = (state.shared, cycle.phi(t));
        state.shared = [
            drift.phi(t)[0] * level + drift.variance(t).sqrt() * normal(random),
            phi[0] * now
                + phi[1] * before
                + innovation(cycle.variance(t), &prior.jumps, [jump, normal(random)]),
            now,
        ];
        let sd = own.variance(t).sqrt();
        for (path, volatility) in state.own.iter_mut().zip(&self.volatilities) {
            *path = own.phi(t)[0] * *path + sd * volatility * normal(random);
        }
        state.shared[0]
            + state.shared[1]
            + innovation(*shock, &prior.spikes, [prior.spikes.draw(random), normal(random)])
    }

    /// As [`Simulator::advance`], with the slow paths ranging as they did in the book, which is
    /// what long-run PDs mean. Their own stationary spread rests on the prior.
    pub fn advance_in_range(
        &self,
        state: &mut State,
        t: usize,
        stress: &mut Option<Stress>,
        random: &mut Random,
    ) -> f64 {
        let before = state.clone();
        let factor = self.advance(state, t, stress, random) - state.shared[0];
        let mut step = |process: &Autoregression, range: Belief, last: f64| {
            let phi = process.phi(t)[0];
            let sd = (range.variance * (1.0 - phi * phi)).sqrt();
            range.mean + phi * (last - range.mean) + sd * normal(random)
        };
        state.shared[0] = step(&self.process.drift, self.params.drift, before.shared[0]);
        for ((own, last), group) in state.own.iter_mut().zip(before.own).zip(&self.params.groups) {
            *own = step(&self.process.own, group.own, last);
        }
        factor + state.shared[0]
    }

    /// Draws a group's rate in period `t` of `series`. `factor` includes the season.
    #[inline]
    pub fn rate(
        &self,
        series: &Series,
        [g, t]: [usize; 2],
        factor: f64,
        state: &State,
        random: &mut Random,
    ) -> f64 {
        let noise = self.process.noise.sqrt() * self.volatilities[g] * normal(random);
        let shared = self.params.groups[g].loading * factor;
        self.spec
            .curves
            .rate(self.params.base(self.spec, series, g, t) + shared + state.own[g] + noise)
    }
}
