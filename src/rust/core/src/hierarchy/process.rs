//! How the hidden states move from one period to the next.

use super::counts::Belief;
use super::params::{Group, Params};
use super::prior::*;
use super::real::{vectorised, Real};
use super::smoother::Dynamics;
use super::Spec;
use crate::math::lanes::Lanes;
use crate::series::Series;
use std::f64::consts::LN_2;

/// A stationary autoregression of order two at most.
#[derive(Debug, Clone, Copy)]
pub struct Autoregression<T = f64> {
    /// For the first period, the second and the rest.
    phi: [[T; 2]; 3],
    variances: [T; 3],
}

impl<T: Real> Autoregression<T> {
    #[inline(always)]
    fn new(phi: [T; 2], variance: T) -> Self {
        let (zero, one) = (T::from(0.0), T::from(1.0));
        let rho = phi[0] / (one - phi[1]);
        let second = variance * (one - rho * rho);
        let variances = [variance, second, second * (one - phi[1] * phi[1])];
        Self { phi: [[zero; 2], [rho, zero], phi], variances }
    }

    #[inline(always)]
    pub fn phi(&self, t: usize) -> [T; 2] {
        self.phi[t.min(2)]
    }

    #[inline(always)]
    pub fn variance(&self, t: usize) -> T {
        self.variances[t.min(2)]
    }
}

/// What the scales mean for periods of a given length.
#[derive(Debug, Clone, Copy)]
pub struct Process<T = f64> {
    pub cycle: Autoregression<T>,
    pub drift: Autoregression<T>,
    pub own: Autoregression<T>,
    pub shock: T,
    pub noise: T,
}

/// What is left after a period.
#[inline(always)]
fn decay<T: Real>(spec: &Spec, half_life: T) -> T {
    // Any nearer to one, rounding would spoil the innovations' variance.
    (T::from(-LN_2 * spec.period.0) / half_life).exp().at_most(1.0 - 1e-5)
}

impl Process<Lanes> {
    pub fn in_lanes(spec: &Spec, scales: &Scales<Lanes>) -> Self {
        vectorised!(Self::new(spec, scales))
    }
}

impl<T: Real> Process<T> {
    #[inline(always)]
    fn new(spec: &Spec, scales: &Scales<T>) -> Self {
        // The cycle is one decay fed by another. Its autocorrelation halves after about the
        // slower one's half-life and the faster one's time constant, which at their most
        // alike have these shares.
        let momentum = T::from(f64::from(spec.momentum)) / ((-scales[MOMENTUM]).exp() + 1.0);
        let life = scales[HALF_LIFE].exp();
        let slow = decay(spec, life * (momentum * -0.587 + 1.0));
        let fast = decay(spec, life * 0.413 * momentum);
        let drift = [decay(spec, scales[DRIFT_LIFE].exp()), 0.0.into()];
        let own = [decay(spec, scales[OWN_LIFE].exp()), 0.0.into()];
        Self {
            cycle: Autoregression::new([slow + fast, -slow * fast], variance(scales, CYCLE)),
            drift: Autoregression::new(drift, variance(scales, DRIFT)),
            own: Autoregression::new(own, spec.own_variance(scales, OWN)),
            shock: variance(scales, SHOCK),
            noise: spec.own_variance(scales, NOISE),
        }
    }
}

/// The drift, the cycle, the cycle a period before and, if there are `GROUPS`, what their own
/// paths share.
pub struct Shared<'a, const GROUPS: bool> {
    pub process: Process<Lanes>,
    /// The variance of the last coordinate, as a share of one group's.
    pub pooled: Lanes,
    /// For each period, the sizes of the cycle's innovation and of the shock.
    pub sizes: &'a [[Lanes; 2]],
}

impl<const GROUPS: bool> Dynamics<4> for Shared<'_, GROUPS> {
    const USED: usize = if GROUPS { 4 } else { 3 };

    #[inline(always)]
    fn advance(&self, t: usize, [drift, cycle, before, own]: [Lanes; 4]) -> [Lanes; 4] {
        let Process { cycle: c, drift: d, own: o, .. } = &self.process;
        let phi = c.phi(t);
        [d.phi(t)[0] * drift, phi[0] * cycle + phi[1] * before, cycle, o.phi(t)[0] * own]
    }

    #[inline(always)]
    fn retreat(&self, t: usize, [drift, cycle, before, own]: [Lanes; 4]) -> [Lanes; 4] {
        let Process { cycle: c, drift: d, own: o, .. } = &self.process;
        let phi = c.phi(t);
        [d.phi(t)[0] * drift, phi[0] * cycle + before, phi[1] * cycle, o.phi(t)[0] * own]
    }

    #[inline(always)]
    fn variance(&self, t: usize, j: usize) -> Option<Lanes> {
        match j {
            0 => Some(self.process.drift.variance(t)),
            1 => Some(self.process.cycle.variance(t) * self.sizes[t][0]),
            2 => None,
            _ => Some(self.process.own.variance(t) * self.pooled),
        }
    }

    #[inline(always)]
    fn loading(&self, _: usize, j: usize) -> Option<Lanes> {
        (j != 2).then_some(Lanes::ONE)
    }

    #[inline(always)]
    fn noise_variance(&self, t: usize) -> Lanes {
        self.process.shock * self.sizes[t][1]
    }
}

/// A group's own path, and the gap of its loading to one.
#[derive(Clone, Copy)]
pub struct Own<'a> {
    pub process: &'a Process<Lanes>,
    /// The square of the group's volatility.
    pub size: Lanes,
    pub loading: f64,
    pub factor: &'a [Lanes],
}

impl Own<'_> {
    pub fn of(self, group: &Group<Lanes>) -> Self {
        Self { size: group.size(), ..self }
    }
}

impl Dynamics<2> for Own<'_> {
    #[inline(always)]
    fn advance(&self, t: usize, [own, loading]: [Lanes; 2]) -> [Lanes; 2] {
        [self.process.own.phi(t)[0] * own, loading]
    }

    #[inline(always)]
    fn retreat(&self, t: usize, slopes: [Lanes; 2]) -> [Lanes; 2] {
        self.advance(t, slopes)
    }

    #[inline(always)]
    fn variance(&self, t: usize, j: usize) -> Option<Lanes> {
        match (j, t) {
            (0, _) => Some(self.size * self.process.own.variance(t)),
            (_, 0) => Some(self.loading.powi(2).into()),
            _ => None,
        }
    }

    #[inline(always)]
    fn loading(&self, t: usize, j: usize) -> Option<Lanes> {
        Some(if j == 0 { Lanes::ONE } else { self.factor[t] })
    }

    #[inline(always)]
    fn noise_variance(&self, _: usize) -> Lanes {
        self.size * self.process.noise
    }
}

/// Where a simulation gets its random numbers, for one path or for one in each lane.
pub trait Chance<T: Real> {
    fn normal(&mut self) -> T;
    fn size(&mut self, tails: &Tails) -> T;

    /// An innovation, from the `size` that its `tails` gave.
    #[inline(always)]
    fn innovation(&mut self, variance: f64, _: &Tails, size: T) -> T {
        (size * variance).sqrt() * self.normal()
    }
}

/// What the future depends on, besides the parameters.
#[derive(Debug, Clone)]
pub struct State<T = f64> {
    /// The drift, the cycle and the cycle a period before.
    pub shared: [T; 3],
    pub own: Vec<T>,
}

/// One set of parameters, ready to simulate.
pub struct Simulator<'a> {
    pub spec: &'a Spec,
    pub params: Params,
    pub process: Process,
    pub volatilities: Vec<f64>,
    year: Vec<f64>,
}

impl<'a> Simulator<'a> {
    pub fn new(spec: &'a Spec, params: Params) -> Self {
        let volatilities = params.groups.iter().map(|group| group.volatility.exp()).collect();
        let (process, year) = (Process::new(spec, &params.scales), params.year(spec));
        Self { spec, process, params, volatilities, year }
    }

    #[inline(always)]
    pub fn season(&self, t: usize) -> f64 {
        self.year[t % self.year.len()]
    }

    /// Moves `state` into period `t` of its life, and returns the factor there, less its season.
    #[inline(always)]
    pub fn advance<T: Real>(
        &self,
        state: &mut State<T>,
        t: usize,
        random: &mut impl Chance<T>,
    ) -> T {
        let (Process { cycle, drift, own, shock, .. }, prior) = (&self.process, &self.spec.prior);
        let jump = if t == 0 { 1.0.into() } else { random.size(&prior.jumps) };
        let ([level, now, before], phi) = (state.shared, cycle.phi(t));
        state.shared = [
            level * drift.phi(t)[0] + random.normal() * drift.variance(t).sqrt(),
            now * phi[0]
                + before * phi[1]
                + random.innovation(cycle.variance(t), &prior.jumps, jump),
            now,
        ];
        let sd = own.variance(t).sqrt();
        for (path, volatility) in state.own.iter_mut().zip(&self.volatilities) {
            *path = *path * own.phi(t)[0] + random.normal() * (sd * volatility);
        }
        let spike = random.size(&prior.spikes);
        state.shared[0] + state.shared[1] + random.innovation(*shock, &prior.spikes, spike)
    }

    /// As [`Simulator::advance`], with the slow paths ranging as they did in the book, which is
    /// what long-run PDs mean. Their own stationary spread rests on the prior.
    pub fn advance_in_range(
        &self,
        state: &mut State,
        t: usize,
        random: &mut impl Chance<f64>,
    ) -> f64 {
        let before = state.clone();
        let factor = self.advance(state, t, random) - state.shared[0];
        let mut step = |process: &Autoregression, range: Belief, last: f64| {
            let phi = process.phi(t)[0];
            let sd = (range.variance * (1.0 - phi * phi)).sqrt();
            range.mean + phi * (last - range.mean) + sd * random.normal()
        };
        state.shared[0] = step(&self.process.drift, self.params.drift, before.shared[0]);
        for ((own, last), group) in state.own.iter_mut().zip(before.own).zip(&self.params.groups) {
            *own = step(&self.process.own, group.own, last);
        }
        factor + state.shared[0]
    }

    /// Draws a group's `eta` in period `t` of `series`. `factor` includes the season.
    #[inline(always)]
    pub fn eta<T: Real>(
        &self,
        series: &Series,
        [g, t]: [usize; 2],
        factor: T,
        state: &State<T>,
        random: &mut impl Chance<T>,
    ) -> T {
        let noise = random.normal() * (self.process.noise.sqrt() * self.volatilities[g]);
        let shared = factor * self.params.groups[g].loading;
        shared + self.params.base(self.spec, series, g, t) + state.own[g] + noise
    }
}
