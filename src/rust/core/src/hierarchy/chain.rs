//! Eight independent Markov chains over the parameters and all hidden paths, one in each lane.
//!
//! Each count has a Gaussian stand-in, under which paths can be integrated out. A move proposes
//! from that model, carries the paths along in whitened form, and is accepted on the gap between
//! the counts' true likelihood and their stand-ins'. So a chain's target is the exact posterior.

use super::counts::{Belief, Site};
use super::params::{Group, Params};
use super::prior::*;
use super::process::{Process, State};
use super::proposal::{Angle, Streams, Stride, Walk};
use super::real::{vectorised, Adopt, Mask, Real};
use super::smoother::Point;
use super::{groups, shared, Spec};
use crate::math::lanes::{Lanes, LANES};
use crate::series::Series;
use std::ops::Range;

/// Sweeps at the start in which the stand-ins are trusted, until they have found their place.
const SETTLING: usize = 20;

/// How much a group's loose stand-ins leave out: about what two expected defaults tell.
const LOOSE_PRECISION: f64 = 25.0;

pub struct Chains<'a> {
    pub spec: &'a Spec,
    pub series: &'a Series,
    pub random: Streams,
    pub params: Params<Lanes>,
    /// By period: the shared states and the shock, their sizes, and the factor that they make.
    pub shared: Vec<Point<4>>,
    pub sizes: Vec<[Lanes; 2]>,
    pub factor: Vec<Lanes>,
    pub cells: Cells,
    pub sites: Vec<Site>,
    /// Other stand-ins, for every third sweep. Empty if they would be the same.
    loose: Vec<Site>,
    pub tuning: Tuning,
    pub warming: bool,
    sweeps: usize,
}

#[derive(Clone)]
pub struct Cells {
    /// A group's own path and noise.
    pub own: Vec<[Lanes; 2]>,
    /// The probit of its yearly PD.
    pub eta: Vec<Lanes>,
    /// By group: the log-likelihood less its stand-in.
    pub gaps: Vec<Lanes>,
}

impl Cells {
    pub fn adopt(&mut self, other: &Self, groups: Range<usize>, mask: Mask) {
        let periods = self.eta.len() / self.gaps.len();
        let cells = groups.start * periods..groups.end * periods;
        vectorised!({
            if self.gaps.len() > 1 {
                let own = self.own[cells.clone()].as_flattened_mut();
                own.adopt(other.own[cells.clone()].as_flattened(), mask);
            }
            self.eta[cells.clone()].adopt(&other.eta[cells], mask);
            self.gaps[groups.clone()].adopt(&other.gaps[groups], mask);
        })
    }
}

pub struct Tuning {
    pub shared: Walk,
    pub shared_reach: Stride,
    pub shared_angle: Angle,
    pub own: Walk,
    pub groups: Vec<(Walk, Angle)>,
}

/// What sweeps work in. It holds nothing from one to the next.
pub struct Room {
    proposed: Cells,
    shared: shared::Room,
    groups: groups::Room,
}

impl<'a> Chains<'a> {
    pub fn new(spec: &'a Spec, series: &'a Series, mut random: Streams) -> Self {
        let (periods, groups) = (series.periods, series.groups);
        // Chains start apart, so that their agreement means something.
        let scales = spec.scales_at(|| 0.5 * random.normal());
        let pooled = |g: usize| {
            let (d, n) = series.group(g);
            (d.iter().sum::<f64>() + 0.5) / (n.iter().sum::<f64>() + 1.0)
        };
        let pooled: Vec<f64> = (0..groups).map(pooled).collect();
        let mut levels: Vec<f64> = pooled.iter().map(|&rate| spec.period.eta(rate)).collect();
        let intercept = levels.iter().sum::<f64>() / groups as f64;
        put_in_order(&mut levels, &spec.order);
        let mut effects = vec![Lanes::ZERO; 1 + series.rate_terms.ncols() + spec.seasons];
        effects[0] = intercept.into();
        let still = Belief { mean: Lanes::ZERO, variance: Lanes::ZERO };
        let group = |level: &f64| Group {
            level: (level - intercept).into(),
            loading: Lanes::ONE,
            volatility: Lanes::ZERO,
            own: still,
        };
        let site = |cell: usize| {
            let (d, n) = (series.defaults[cell], series.exposure[cell]);
            let centre = spec.period.eta((d + 0.5) / (n + 0.5 / pooled[cell / periods]));
            Site::tangent(&spec.curves, d, n, centre.into())
        };
        let mut shared = vec![CYCLE, HALF_LIFE, DRIFT, DRIFT_LIFE, SHOCK];
        shared.extend(spec.momentum.then_some(MOMENTUM));
        let walk = |entries: &[usize]| {
            Walk::new(
                &entries.iter().map(|&k| (k, 0.5 * spec.prior.scales[k][1])).collect::<Vec<_>>(),
            )
        };
        let own_walk = Walk::new(&[(0, 0.1), (1, 0.6 * spec.prior.volatility)]);
        Self {
            spec,
            series,
            random,
            params: Params {
                scales,
                groups: levels.iter().map(group).collect(),
                effects,
                drift: still,
            },
            shared: vec![Point::ZERO; periods],
            sizes: vec![[Lanes::ONE; 2]; periods],
            factor: vec![Lanes::ZERO; periods],
            cells: Cells {
                own: vec![[Lanes::ZERO; 2]; periods * groups],
                eta: (0..periods * groups).map(|cell| levels[cell / periods].into()).collect(),
                gaps: vec![Lanes::ZERO; groups],
            },
            sites: (0..periods * groups).map(site).collect(),
            loose: vec![],
            tuning: Tuning {
                shared: walk(&shared),
                shared_reach: Stride::new(1.0, 1.0, 0.5),
                shared_angle: Angle::right(),
                own: walk(&[OWN, OWN_LIFE, NOISE]),
                groups: vec![(own_walk, Angle::right()); groups],
            },
            warming: true,
            sweeps: 0,
        }
    }

    pub fn room(&self) -> Room {
        Room {
            proposed: self.cells.clone(),
            shared: shared::Room::new(self),
            groups: groups::Room::new(self.series),
        }
    }

    pub fn cells_of(&self, group: usize) -> Range<usize> {
        group * self.series.periods..(group + 1) * self.series.periods
    }

    /// Ends the warm-up. A zero count's likelihood is flat below some rate, where its stand-in
    /// falls and would keep the chain away. So the loose stand-ins leave out the weakest zeros.
    pub fn stop_warming(&mut self) {
        self.warming = false;
        let (mut loose, mut any) = (self.sites.clone(), false);
        for (g, k) in (0..self.series.groups).flat_map(|g| (0..LANES).map(move |k| (g, k))) {
            let precision = |cell: usize| self.sites[cell].precision.0[k];
            let is_zero =
                |&cell: &usize| self.series.defaults[cell] == 0.0 && precision(cell) > 0.0;
            let mut zeros: Vec<usize> = self.cells_of(g).filter(is_zero).collect();
            zeros.sort_by(|&a, &b| precision(a).total_cmp(&precision(b)));
            let mut left = LOOSE_PRECISION;
            for cell in zeros {
                left -= precision(cell);
                if left > 0.0 {
                    (loose[cell].precision.0[k], loose[cell].slope.0[k], any) = (0.0, 0.0, true);
                }
            }
        }
        self.loose = if any { loose } else { vec![] };
    }

    pub fn sweep(&mut self, room: &mut Room) {
        if !self.loose.is_empty() && self.sweeps.is_multiple_of(3) {
            self.swap_sites();
            self.move_all(room);
            self.swap_sites();
        } else {
            self.move_all(room);
        }
    }

    fn swap_sites(&mut self) {
        vectorised!(for g in 0..self.series.groups {
            for cell in self.cells_of(g).filter(|&cell| self.series.defaults[cell] == 0.0) {
                let eta = self.cells.eta[cell];
                self.cells.gaps[g] += self.sites[cell].at(eta) - self.loose[cell].at(eta);
            }
        });
        std::mem::swap(&mut self.sites, &mut self.loose);
    }

    fn move_all(&mut self, room: &mut Room) {
        if self.series.groups > 1 {
            self.move_shared::<true>(&mut room.shared, &mut room.proposed);
            self.move_groups(&mut room.groups, &mut room.proposed);
        } else {
            self.move_shared::<false>(&mut room.shared, &mut room.proposed);
        }
        self.move_sizes();
        self.sweeps += 1;
        if self.warming {
            self.learn_sites();
        }
    }

    /// The log-likelihood of a group's counts at the cells' `eta`, less that of their stand-ins.
    fn gap(&self, group: usize, eta: &[Lanes]) -> Lanes {
        // The stand-in of a count at its limit may rise without end, until rounding hides the
        // gap. NaN refuses the move.
        let reach = if self.sweeps < SETTLING { 12.0 } else { 100.0 };
        let (sites, eta) = (&self.sites[self.cells_of(group)], &eta[self.cells_of(group)]);
        let (curves, (defaults, exposure)) = (&*self.spec.curves, self.series.group(group));
        let [stand_in, furthest] = vectorised!({
            let (mut sum, mut most) = (Lanes::ZERO, Lanes::ZERO);
            for (site, eta) in sites.iter().zip(eta) {
                (sum, most) = (sum + site.at(*eta), most.max(eta.abs()));
            }
            [sum, most]
        });
        // While the stand-ins are trusted the gap is zero, but NaN must still show.
        let gap = if self.sweeps < SETTLING {
            0.0 * stand_in
        } else {
            vectorised!({
                let mut gap = -stand_in;
                for ((&d, &n), eta) in defaults.iter().zip(exposure).zip(eta) {
                    if n > 0.0 {
                        gap += curves.kernels(d, n, *eta);
                    }
                }
                gap
            })
        };
        (reach - furthest).choose(gap, f64::NAN.into())
    }

    /// Tests what is `proposed` for some `groups` against their counts, in the lanes `among`, and
    /// takes it where it passes. `ln_ratio` is the move's under the stand-ins.
    pub fn try_cells(
        &mut self,
        proposed: &mut Cells,
        groups: Range<usize>,
        mut ln_ratio: Lanes,
        among: Mask,
    ) -> Mask {
        for g in groups.clone() {
            proposed.gaps[g] = self.gap(g, &proposed.eta);
            ln_ratio += proposed.gaps[g] - self.cells.gaps[g];
        }
        let accepted = self.random.accept(ln_ratio, among);
        self.cells.adopt(proposed, groups, accepted);
        accepted
    }

    fn learn_sites(&mut self) {
        let share = (3.0 / self.sweeps as f64).min(0.3);
        vectorised!(for (cell, site) in self.sites.iter_mut().enumerate() {
            let (d, n) = (self.series.defaults[cell], self.series.exposure[cell]);
            // Until the paths have settled, a count that speaks for itself keeps its own tangent.
            if n > 0.0 && (self.sweeps >= SETTLING || d < 10.0) {
                site.learn(Site::tangent(&self.spec.curves, d, n, self.cells.eta[cell]), share);
            }
        });
        for g in 0..self.series.groups {
            self.cells.gaps[g] = self.gap(g, &self.cells.eta);
        }
    }

    /// The sizes of jumps and spikes, and the spreads of seasons and of levels.
    fn move_sizes(&mut self) {
        let (process, prior) =
            (Process::in_lanes(self.spec, &self.params.scales), &self.spec.prior);
        vectorised!(for (t, point) in self.shared.iter().enumerate() {
            // The first state has no jump, and keeps the size of one.
            if t > 0 {
                let (phi, before) = (process.cycle.phi(t), self.shared[t - 1].state);
                let jump = point.state[1] - phi[0] * before[1] - phi[1] * before[2];
                let square = jump.square() / process.cycle.variance(t);
                self.sizes[t][0] = prior.jumps.size_given(square, self.random.uniform());
            }
            let square = point.noise.square() / process.shock;
            self.sizes[t][1] = prior.spikes.size_given(square, self.random.uniform());
        });
        let levels: Vec<Lanes> = self.params.groups.iter().map(|group| group.level).collect();
        let seasons = self.params.seasons(self.spec).to_vec();
        for (k, values) in [(SEASON, seasons), (SPREAD, levels)] {
            if self.spec.uses(k) {
                self.move_spread(k, &values);
            }
        }
    }

    /// Moves the scale `k`, which is the deviation of `values` and touches nothing else.
    fn move_spread(&mut self, k: usize, values: &[Lanes]) {
        let (count, squares) =
            (values.len() as f64, Lanes::total(values.iter().map(|x| x.square())));
        let (scales, [mean, sd]) = (&mut self.params.scales, self.spec.prior.scales[k]);
        let centre = mean + if RELATIVE.contains(&k) { scales[CYCLE] } else { Lanes::ZERO };
        let ln_target = |scale: Lanes| {
            -0.5 * (((scale - centre) / sd).square() + squares * (-2.0 * scale).exp())
                - count * scale
        };
        let (mut height, stride) = (ln_target(scales[k]), 2.4 / (2.0 * count + sd.powi(-2)).sqrt());
        for _ in 0..3 {
            let next = scales[k] + stride * self.random.normal();
            let there = ln_target(next);
            let accepted = self.random.accept(there - height, Lanes::ONE);
            scales[k].adopt(&next, accepted);
            height.adopt(&there, accepted);
        }
    }

    /// The last state of the chain in lane `k`.
    pub fn state(&self, k: usize) -> State {
        let periods = self.series.periods;
        let [drift, cycle, before, _] = self.shared[periods - 1].state.map(|x| x.0[k]);
        let own = self.cells.own.chunks(periods).map(|path| path[periods - 1][0].0[k]).collect();
        State { shared: [drift, cycle, before], own }
    }
}

/// Pools neighbours that are out of order, and parts them by a little.
fn put_in_order(levels: &mut [f64], order: &[usize]) {
    const GAP: f64 = 0.02;
    let ranked: Vec<f64> = order.iter().map(|&g| levels[g]).collect();
    for (rank, &g) in order.iter().enumerate() {
        let below = ranked[..=rank].iter().copied().fold(f64::MIN, f64::max);
        let above = ranked[rank..].iter().copied().fold(f64::MAX, f64::min);
        levels[g] = 0.5 * (below + above) + GAP * (rank as f64 - 0.5 * order.len() as f64);
    }
}
