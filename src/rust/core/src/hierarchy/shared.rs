//! The moves of what all groups share: the factor, its scales, and the effects.

use super::chain::{Cells, Chains};
use super::params::{range_of, Params};
use super::prior::*;
use super::process::{Process, Shared};
use super::proposal::Triangle;
use super::real::{is_positive, vectorised, Adopt, Mask, Real};
use super::smoother::{evidence, refresh, Dynamics, Point, Reading, Smoother};
use crate::math::lanes::Lanes;

/// Steps under the stand-ins for each test against the counts.
const STEPS: usize = 5;

pub struct Room {
    /// All counts as one reading of the factor in each period, with the groups' noise integrated out.
    readings: Vec<Reading>,
    /// The same as a quadratic in the factor and in changes of the intercept and covariates'
    /// effects: for each place in a [`Triangle`], and for each of those coordinates, all periods.
    precisions: Vec<Vec<Lanes>>,
    slopes: Vec<Vec<Lanes>>,
    /// By cell, how much of a change in the signal its noise does not take up.
    kept: Vec<Lanes>,
    /// For each effect and period: how far it moves its coordinate, how it pulls on the factor,
    /// and the scores of that.
    amounts: Vec<Vec<f64>>,
    pulls: Vec<Vec<Lanes>>,
    scores: Vec<Vec<Point<4>>>,
    smoother: Smoother<4>,
    white: Vec<Point<4>>,
    /// What is proposed.
    path: Vec<Point<4>>,
    factor: Vec<Lanes>,
}

impl Room {
    pub fn new(chains: &Chains) -> Self {
        let (periods, seasons) = (chains.series.periods, chains.spec.seasons);
        let (zeros, path) = (vec![Lanes::ZERO; periods], vec![Point::ZERO; periods]);
        let effects = chains.params.effects.len();
        let plain = effects - seasons;
        let amount = |k: usize, t: usize| match k.checked_sub(plain) {
            Some(season) => f64::from(t % seasons == season) - 1.0 / seasons as f64,
            None => 1.0,
        };
        Self {
            readings: vec![Reading::NONE; periods],
            precisions: vec![zeros.clone(); Triangle::place(plain + 1, 0)],
            slopes: vec![zeros.clone(); plain + 1],
            kept: vec![Lanes::ONE; chains.sites.len()],
            amounts: (0..effects).map(|k| (0..periods).map(|t| amount(k, t)).collect()).collect(),
            pulls: vec![zeros.clone(); effects],
            scores: vec![path.clone(); effects],
            smoother: Smoother::new(periods),
            white: path.clone(),
            path,
            factor: zeros,
        }
    }
}

/// The factor, less its season.
#[inline(always)]
fn signal(point: &Point<4>) -> Lanes {
    point.state[0] + point.state[1] + point.noise
}

impl Chains<'_> {
    pub fn move_shared<const GROUPS: bool>(&mut self, room: &mut Room, proposed: &mut Cells) {
        let (spec, intercept) = (self.spec, self.params.effects[0]);
        let process = Process::in_lanes(spec, &self.params.scales);
        let pooled = if GROUPS { self.pool_own_paths() } else { Lanes::ZERO };
        self.read::<GROUPS>(process.noise, room);
        let sizes = std::mem::take(&mut self.sizes);
        let at = Shared::<GROUPS> { process, pooled, sizes: &sizes };
        let model = |scales: &Scales<Lanes>| Shared::<GROUPS> {
            process: Process::in_lanes(spec, scales),
            ..at
        };
        let mut scales = self.params.scales;
        let mut height = room.smoother.fit(&at, &room.readings) + spec.ln_prior(&scales, intercept);
        room.smoother.whiten(&at, &self.shared, &mut room.white);

        let mut moved = Lanes::ZERO;
        for _ in 0..STEPS {
            let (mut next, reach) = (scales, self.tuning.shared_reach.size);
            self.tuning.shared.step(&mut next, reach, &mut self.random);
            let there = evidence(&model(&next), &room.readings) + spec.ln_prior(&next, intercept);
            let accepted = self.random.accept(there - height, Lanes::ONE);
            scales.adopt(&next, accepted);
            height.adopt(&there, accepted);
            moved = moved.max(accepted);
            if self.warming {
                // A short reach would flatter the stride.
                self.tuning.shared.stride.learn(accepted, is_positive(reach - 0.5));
            }
        }
        let walked = model(&scales);
        room.smoother.fit(&walked, &room.readings);
        room.smoother.colour(&walked, &room.white, &mut room.path);
        let params = Params { scales, ..self.params.clone() };
        let accepted = self.try_shared::<GROUPS>(params, moved, room, proposed);
        if self.warming {
            self.tuning.shared_reach.learn(accepted, moved);
            self.tuning.shared.learn_shape(&self.params.scales);
        }

        let model = if accepted == moved { walked } else { model(&self.params.scales) };
        if accepted != moved {
            room.smoother.fit(&model, &room.readings);
        }
        let effects = self.turn_effects(&model, room);
        refresh(&model, &mut room.white, self.tuning.shared_angle.turn, &mut self.random);
        room.smoother.colour(&model, &room.white, &mut room.path);
        let params = Params { effects, ..self.params.clone() };
        let accepted = self.try_shared::<GROUPS>(params, Lanes::ONE, room, proposed);
        if self.warming {
            self.tuning.shared_angle.learn(accepted);
        }
        self.sizes = sizes;
    }

    /// Makes the last shared coordinate the part of the groups' own paths that follows their
    /// loadings. Returns its variance, as a share of one path's.
    fn pool_own_paths(&mut self) -> Lanes {
        let groups = &self.params.groups;
        let weights: Vec<Lanes> = groups.iter().map(|group| group.loading / group.size()).collect();
        let pooled = 1.0 / Lanes::total(groups.iter().zip(&weights).map(|(g, w)| g.loading * *w));
        vectorised!(for (t, point) in self.shared.iter_mut().enumerate() {
            let mut sum = Lanes::ZERO;
            for (g, weight) in weights.iter().enumerate() {
                sum += *weight * self.cells.own[g * self.series.periods + t][0];
            }
            point.state[3] = pooled * sum;
        });
        pooled
    }

    fn read<const GROUPS: bool>(&self, noise: Lanes, room: &mut Room) {
        let (series, groups) = (self.series, &self.params.groups);
        let noises: Vec<Lanes> = groups.iter().map(|group| noise * group.size()).collect();
        vectorised!(for (t, point) in self.shared.iter().enumerate() {
            let signal = if GROUPS { signal(point) + point.state[3] } else { signal(point) };
            let (mut precisions, mut slopes) = ([Lanes::ZERO; 3], [Lanes::ZERO; 2]);
            for sums in room.precisions[3..].iter_mut().chain(&mut room.slopes[2..]) {
                sums[t] = Lanes::ZERO;
            }
            for (g, group) in groups.iter().enumerate() {
                let (cell, loading) = (g * series.periods + t, group.loading);
                let (site, mut rest) = (&self.sites[cell], self.cells.eta[cell] - loading * signal);
                if GROUPS {
                    room.kept[cell] = 1.0 / (1.0 + noises[g] * site.precision);
                    rest = rest - self.cells.own[cell][1];
                }
                let precision = room.kept[cell] * site.precision;
                let slope = room.kept[cell] * site.slope_at(rest);
                precisions[0] += precision * loading * loading;
                precisions[1] += precision * loading;
                precisions[2] += precision;
                slopes = [slopes[0] + slope * loading, slopes[1] + slope];
                for i in 2..room.slopes.len() {
                    let (term, row) = (series.rate_terms[[cell, i - 2]], Triangle::place(i, 0));
                    room.slopes[i][t] += slope * term;
                    room.precisions[row][t] += precision * term * loading;
                    for j in 1..=i {
                        let other = if j > 1 { series.rate_terms[[cell, j - 2]] } else { 1.0 };
                        room.precisions[row + j][t] += precision * (term * other);
                    }
                }
            }
            [room.precisions[0][t], room.precisions[1][t], room.precisions[2][t]] = precisions;
            [room.slopes[0][t], room.slopes[1][t]] = slopes;
            room.readings[t] = Reading { precision: precisions[0], shift: slopes[0] };
        })
    }

    /// Effects turned toward a draw with the factor integrated out. The smoother is left with the
    /// readings under them.
    fn turn_effects(&mut self, model: &impl Dynamics<4>, room: &mut Room) -> Vec<Lanes> {
        let Room { precisions, slopes, amounts, pulls, scores, smoother, .. } = room;
        let (spec, effects) = (self.spec, &self.params.effects);
        let (size, plain) = (effects.len(), effects.len() - spec.seasons);
        // An effect moves one coordinate of the readings.
        let coordinate = |k: usize| if k < plain { k + 1 } else { 0 };
        let entry = |i: usize, j: usize| &precisions[Triangle::place(i.max(j), i.min(j))];
        for k in 0..size {
            let terms = pulls[k].iter_mut().zip(&amounts[k]).zip(entry(coordinate(k), 0));
            vectorised!(for ((pull, amount), precision) in terms {
                *pull = *amount * *precision;
            });
            smoother.solve(model, &pulls[k], &mut scores[k]);
        }
        let prior = |k: usize| match k {
            0 => spec.intercept(&self.params.scales),
            _ if k < plain => [Lanes::ZERO, spec.prior.effect.into()],
            _ => [Lanes::ZERO, self.params.scales[SEASON].exp()],
        };
        let priors: Vec<Normal<Lanes>> = (0..size).map(prior).collect();
        let precision = Triangle::new(size, |k, l| {
            // A season's coordinate is the factor, and the seasons come last.
            let direct = if k < plain { entry(k + 1, l + 1) } else { &pulls[l] };
            let prior = f64::from(k == l) / priors[k][1].square();
            weigh(&amounts[k], direct) - smoother.inner(model, &scores[k], &scores[l]) + prior
        });
        let slope = |k: usize| {
            weigh(&amounts[k], &slopes[coordinate(k)])
                - smoother.inner(model, &scores[k], &smoother.scores)
                - (effects[k] - priors[k][0]) / priors[k][1].square()
        };
        let (slope, angle) = ((0..size).map(slope).collect(), &self.tuning.shared_angle);
        let changes = precision.turn(slope, angle, &mut self.random);
        let shifts = &mut slopes[0];
        vectorised!(for (change, pulls) in changes.iter().zip(&*pulls) {
            for (shift, pull) in shifts.iter_mut().zip(pulls) {
                *shift = *shift - *change * *pull;
            }
        });
        smoother.refit(model, shifts);
        effects.iter().zip(changes).map(|(old, change)| *old + change).collect()
    }

    /// Tests `params` and the room's path against the counts, and takes them where they pass.
    fn try_shared<const GROUPS: bool>(
        &mut self,
        mut params: Params<Lanes>,
        among: Mask,
        room: &mut Room,
        proposed: &mut Cells,
    ) -> Mask {
        let (spec, series, old) = (self.spec, self.series, &self.params);
        let year = params.year(spec);
        let effects: Vec<Lanes> =
            params.effects.iter().zip(&old.effects).map(|(new, old)| *new - *old).collect();
        let covariates = &effects[1..effects.len() - spec.seasons];
        vectorised!({
            let seasons = year.iter().cycle();
            for ((factor, point), season) in room.factor.iter_mut().zip(&room.path).zip(seasons) {
                *factor = signal(point) + *season;
            }
            for (g, group) in old.groups.iter().enumerate() {
                for (t, cell) in self.cells_of(g).enumerate() {
                    let mut change = group.loading * (room.factor[t] - self.factor[t]) + effects[0];
                    for (k, effect) in covariates.iter().enumerate() {
                        change += *effect * series.rate_terms[[cell, k]];
                    }
                    if GROUPS {
                        let own = group.loading * (room.path[t].state[3] - self.shared[t].state[3]);
                        let ([path, noise], whole) = (self.cells.own[cell], change + own);
                        change = room.kept[cell] * whole;
                        proposed.own[cell] = [path + own, noise - (whole - change)];
                    }
                    proposed.eta[cell] = self.cells.eta[cell] + change;
                }
            }
        });
        params.drift = range_of(room.path.iter().map(|point| point.state[0]));
        for (g, group) in params.groups.iter_mut().enumerate().filter(|_| GROUPS) {
            group.own = range_of(proposed.own[self.cells_of(g)].iter().map(|own| own[0]));
        }
        let among = among * params.is_ordered(spec, &spec.order);
        let accepted = self.try_cells(proposed, 0..series.groups, Lanes::ZERO, among);
        self.params.adopt(&params, accepted);
        vectorised!({
            self.shared.adopt(&room.path, accepted);
            self.factor.adopt(&room.factor, accepted);
        });
        accepted
    }
}

fn weigh(amounts: &[f64], values: &[Lanes]) -> Lanes {
    vectorised!({
        let mut sum = Lanes::ZERO;
        for (amount, value) in amounts.iter().zip(values) {
            sum += *amount * *value;
        }
        sum
    })
}
