//! One Markov chain over the parameters and all hidden paths.
//!
//! Each count has a Gaussian stand-in, under which paths can be integrated out. A move proposes
//! from that model, carries the paths along in whitened form, and is accepted on the gap between
//! the counts' true likelihood and their stand-ins'. So the chain's target is the exact posterior.

use super::counts::{Belief, Site};
use super::params::{Group, Params};
use super::prior::*;
use super::process::{Process, State};
use super::proposal::{accept, Stride, Walk};
use super::Spec;
use crate::job::Random;
use crate::markov::smoother::{Point, Smoother};
use crate::math::normal;
use crate::series::Series;
use std::f64::consts::FRAC_PI_2;

/// Sweeps at the start in which the stand-ins are trusted, until they have found their place.
const SETTLING: usize = 20;

/// How much a group's loose stand-ins leave out: about what two expected defaults tell.
const LOOSE_PRECISION: f64 = 25.0;

pub struct Chain<'a> {
    pub spec: &'a Spec,
    pub series: &'a Series,
    pub random: Random,
    pub params: Params,
    /// By period: the shared states and the shock, their sizes, and the factor that they make.
    pub shared: Vec<Point<4>>,
    pub sizes: Vec<[f64; 2]>,
    pub factor: Vec<f64>,
    /// By cell: a group's own path and noise, and the probit of its yearly PD.
    pub own: Vec<Point<2>>,
    pub eta: Vec<f64>,
    pub sites: Vec<Site>,
    /// Other stand-ins, for every third sweep. Empty if they would be the same.
    loose: Vec<Site>,
    /// By group: the log-likelihood less its stand-in.
    pub gaps: Vec<f64>,
    pub smoothers: Vec<Smoother<2>>,
    pub tuning: Tuning,
    pub warming: bool,
    sweeps: usize,
}

pub struct Tuning {
    pub shared: Walk,
    pub shared_reach: Stride,
    pub shared_angle: Stride,
    pub own: Walk,
    pub groups: Vec<(Walk, Stride)>,
}

impl<'a> Chain<'a> {
    pub fn new(spec: &'a Spec, series: &'a Series, mut random: Random) -> Self {
        let (periods, groups) = (series.periods, series.groups);
        // Chains start apart, so that their agreement means something.
        let scales = spec.scales_at(|| 0.5 * normal(&mut random));
        let pooled = |g: usize| {
            let (d, n) = series.group(g);
            (d.iter().sum::<f64>() + 0.5) / (n.iter().sum::<f64>() + 1.0)
        };
        let levels: Vec<f64> = (0..groups).map(|g| spec.period.eta(pooled(g))).collect();
        let mut effects = vec![0.0; 1 + series.rate_terms.ncols() + spec.seasons];
        effects[0] = levels.iter().sum::<f64>() / groups as f64;
        let group = |level: &f64| Group {
            level: level - effects[0],
            loading: 1.0,
            volatility: 0.0,
            own: Belief::default(),
        };
        let mut params = Params {
            scales,
            groups: levels.iter().map(group).collect(),
            effects,
            drift: Belief::default(),
        };
        put_in_order(&mut params.groups, &spec.order);
        let site = |cell: usize| {
            let (d, n) = (series.defaults[cell], series.exposure[cell]);
            let centre = spec.period.eta((d + 0.5) / (n + 0.5 / pooled(cell / periods)));
            let [slope, precision] = spec.period.score(d, n, centre);
            Site { precision, slope, centre }
        };
        let mut shared = vec![CYCLE, HALF_LIFE, DRIFT, DRIFT_LIFE, SHOCK];
        shared.extend(spec.momentum.then_some(MOMENTUM));
        let walk = |entries: &[usize]| {
            Walk::new(
                &entries.iter().map(|&k| (k, 0.5 * spec.prior.scales[k][1])).collect::<Vec<_>>(),
            )
        };
        let angle = Stride::new(FRAC_PI_2, FRAC_PI_2, 0.4);
        let own_walk = Walk::new(&[(0, 0.1), (1, 0.6 * spec.prior.volatility)]);
        Self {
            spec,
            series,
            random,
            shared: vec![Point::ZERO; periods],
            sizes: vec![[1.0; 2]; periods],
            factor: vec![0.0; periods],
            own: vec![Point::ZERO; periods * groups],
            eta: (0..periods * groups)
                .map(|cell| params.effects[0] + params.groups[cell / periods].level)
                .collect(),
            params,
            sites: (0..periods * groups).map(site).collect(),
            loose: vec![],
            gaps: vec![0.0; groups],
            smoothers: vec![Smoother::default(); groups],
            tuning: Tuning {
                shared: walk(&shared),
                shared_reach: Stride::new(1.0, 1.0, 0.5),
                shared_angle: angle.clone(),
                own: walk(&[OWN, OWN_LIFE, NOISE]),
                groups: vec![(own_walk, angle); groups],
            },
            warming: true,
            sweeps: 0,
        }
    }

    /// Ends the warm-up. A zero count's likelihood is flat below some rate, where its stand-in
    /// falls and would keep the chain away. So the loose stand-ins leave out the weakest zeros.
    pub fn stop_warming(&mut self) {
        self.warming = false;
        let (periods, mut loose, mut any) = (self.series.periods, self.sites.clone(), false);
        for (sites, defaults) in loose.chunks_mut(periods).zip(self.series.defaults.chunks(periods))
        {
            let zeros = sites
                .iter_mut()
                .zip(defaults)
                .filter(|(site, &d)| d == 0.0 && site.precision > 0.0);
            let mut zeros: Vec<&mut Site> = zeros.map(|(site, _)| site).collect();
            zeros.sort_by(|a, b| a.precision.total_cmp(&b.precision));
            let mut left = LOOSE_PRECISION;
            for site in zeros {
                left -= site.precision;
                if left > 0.0 {
                    (*site, any) = (Site::default(), true);
                }
            }
        }
        self.loose = if any { loose } else { vec![] };
    }

    pub fn sweep(&mut self) {
        if !self.loose.is_empty() && self.sweeps.is_multiple_of(3) {
            self.swap_sites();
            self.move_all();
            self.swap_sites();
        } else {
            self.move_all();
        }
    }

    fn swap_sites(&mut self) {
        std::mem::swap(&mut self.sites, &mut self.loose);
        self.gaps = self.gaps_at(&self.eta);
    }

    fn move_all(&mut self) {
        self.move_shared();
        if self.series.groups > 1 {
            self.move_groups();
        }
        self.move_sizes();
        self.sweeps += 1;
        if self.warming {
            self.learn_sites();
        }
    }

    /// The log-likelihood of a group's counts at `eta`, less that of their stand-ins.
    pub fn gap(&self, group: usize, eta: &[f64]) -> f64 {
        // The stand-in of a count at its limit may rise without end, until rounding hides the
        // gap. NaN refuses the move.
        let reach = if self.sweeps < SETTLING { 12.0 } else { 100.0 };
        if !eta.iter().all(|eta| eta.abs() < reach) {
            return f64::NAN;
        }
        if self.sweeps < SETTLING {
            return 0.0;
        }
        let (defaults, exposure) = self.series.group(group);
        let sites = &self.sites[group * eta.len()..];
        let cells = defaults.iter().zip(exposure).zip(sites.iter().zip(eta));
        cells
            .filter(|((_, &n), _)| n > 0.0)
            .map(|((&d, &n), (site, &eta))| self.spec.curves.kernel(d, n, eta) - site.at(eta))
            .sum()
    }

    pub fn gaps_at(&self, eta: &[f64]) -> Vec<f64> {
        eta.chunks(self.series.periods).enumerate().map(|(g, eta)| self.gap(g, eta)).collect()
    }

    /// The log ratio that corrects for the stand-ins, in a move to these `gaps`.
    pub fn gain(&self, gaps: &[f64]) -> f64 {
        gaps.iter().zip(&self.gaps).map(|(new, old)| new - old).sum()
    }

    fn learn_sites(&mut self) {
        let share = (3.0 / self.sweeps as f64).min(0.3);
        for (cell, site) in self.sites.iter_mut().enumerate() {
            let (d, n, eta) =
                (self.series.defaults[cell], self.series.exposure[cell], self.eta[cell]);
            // Until the paths have settled, a count that speaks for itself keeps its own tangent.
            if n > 0.0 && (self.sweeps >= SETTLING || d < 10.0) {
                site.learn(eta, self.spec.period.score(d, n, eta), share);
            }
        }
        self.gaps = self.gaps_at(&self.eta);
    }

    /// The sizes of jumps and spikes, and the spreads of seasons and of levels.
    fn move_sizes(&mut self) {
        let (process, prior) = (Process::new(self.spec, &self.params.scales), &self.spec.prior);
        for t in 0..self.series.periods {
            let point = self.shared[t];
            if t > 0 {
                let (phi, before) = (process.cycle.phi(t), self.shared[t - 1].state);
                let jump = point.state[1] - phi[0] * before[1] - phi[1] * before[2];
                let jump = jump / process.cycle.variance(t).sqrt();
                self.sizes[t][0] = prior.jumps.draw_given(jump, &mut self.random);
            }
            let spike = point.noise / process.shock.sqrt();
            self.sizes[t][1] = prior.spikes.draw_given(spike, &mut self.random);
        }
        let levels: Vec<f64> = self.params.groups.iter().map(|group| group.level).collect();
        let seasons = self.params.seasons(self.spec).to_vec();
        for (k, values) in [(SEASON, seasons), (SPREAD, levels)] {
            if self.spec.uses(k) {
                self.move_spread(k, &values);
            }
        }
    }

    /// Moves the scale `k`, which is the deviation of `values` and touches nothing else.
    fn move_spread(&mut self, k: usize, values: &[f64]) {
        let (count, squares) = (values.len() as f64, values.iter().map(|x| x * x).sum::<f64>());
        let (spec, prior, intercept) = (self.spec, &self.spec.prior, self.params.effects[0]);
        let ln_target = |scales: &Scales| {
            spec.ln_prior(scales, intercept)
                - count * scales[k]
                - 0.5 * squares / variance(scales, k)
        };
        for _ in 0..3 {
            let mut scales = self.params.scales;
            scales[k] +=
                2.4 * normal(&mut self.random) / (2.0 * count + prior.scales[k][1].powi(-2)).sqrt();
            if accept(ln_target(&scales) - ln_target(&self.params.scales), &mut self.random) {
                self.params.scales = scales;
            }
        }
    }

    pub fn state(&self) -> State {
        let periods = self.series.periods;
        let [drift, cycle, before, _] = self.shared[periods - 1].state;
        let own = self.own.chunks(periods).map(|path| path[periods - 1].state[0]).collect();
        State { shared: [drift, cycle, before], own }
    }
}

/// Pools neighbours that are out of order, and parts them by a little.
fn put_in_order(groups: &mut [Group], order: &[usize]) {
    const GAP: f64 = 0.02;
    let levels: Vec<f64> = order.iter().map(|&g| groups[g].level).collect();
    for (rank, &g) in order.iter().enumerate() {
        let below = levels[..=rank].iter().copied().fold(f64::MIN, f64::max);
        let above = levels[rank..].iter().copied().fold(f64::MAX, f64::min);
        groups[g].level = 0.5 * (below + above) + GAP * (rank as f64 - 0.5 * order.len() as f64);
    }
}
