//! The moves of what each group has for itself, and of the scales of that.

use super::chain::{Cells, Chains};
use super::params::{range_of, Group};
use super::prior::*;
use super::process::{Own, Process};
use super::real::{vectorised, Adopt, Mask, Real};
use super::smoother::{refresh, Point, Reading, Smoother};
use crate::math::lanes::Lanes;
use crate::series::Series;

/// A group's counts are readings of its own path, while everything shared is held still.
pub struct Room {
    /// By cell, `eta` at a level of zero, a loading of one and no path or noise.
    rest: Vec<Lanes>,
    /// By cell, the own paths, whitened.
    white: Vec<Point<2>>,
    /// By group, the log of the stand-ins' mean over its paths.
    heights: Vec<Lanes>,
    /// By period, for one group at a time.
    readings: Vec<Reading>,
    smoother: Smoother<2>,
    turned: Vec<Point<2>>,
    path: Vec<Point<2>>,
}

impl Room {
    pub fn new(&Series { periods, groups, .. }: &Series) -> Self {
        Self {
            rest: vec![Lanes::ZERO; periods * groups],
            white: vec![Point::ZERO; periods * groups],
            heights: vec![Lanes::ZERO; groups],
            readings: vec![Reading::NONE; periods],
            smoother: Smoother::new(periods),
            turned: vec![Point::ZERO; periods],
            path: vec![Point::ZERO; periods],
        }
    }
}

impl Chains<'_> {
    pub fn move_groups(&mut self, room: &mut Room, proposed: &mut Cells) {
        let process = Process::in_lanes(self.spec, &self.params.scales);
        let factor = std::mem::take(&mut self.factor);
        let loading = self.spec.prior.loading;
        let typical = Own { process: &process, size: Lanes::ONE, loading, factor: &factor };
        for g in 0..self.series.groups {
            self.move_group(g, typical, room, proposed);
        }
        self.move_own_scales(typical, room, proposed);
        self.trade_levels();
        self.factor = factor;
    }

    fn whiten(&self, g: usize, model: &Own, room: &mut Room) {
        let (cells, group) = (self.cells_of(g), &self.params.groups[g]);
        vectorised!(for (t, cell) in cells.clone().enumerate() {
            let [own, noise] = self.cells.own[cell];
            room.path[t] = Point { state: [own, group.loading - 1.0], noise };
            room.rest[cell] =
                self.cells.eta[cell] - group.level - own_part(&room.path[t], model.factor[t]);
        });
        room.heights[g] = self.fit(g, model, group.level, room);
        room.smoother.whiten(model, &room.path, &mut room.white[cells]);
    }

    /// Fits the smoother to a group at this `level`, and returns its height.
    fn fit(&self, g: usize, model: &Own, level: Lanes, room: &mut Room) -> Lanes {
        let mut base = Lanes::ZERO;
        let sites = self.sites[self.cells_of(g)].iter().zip(&room.rest[self.cells_of(g)]);
        vectorised!(for (reading, (site, rest)) in room.readings.iter_mut().zip(sites) {
            *reading = Reading { precision: site.precision, shift: site.slope_at(*rest + level) };
            base += site.at(*rest + level);
        });
        base + room.smoother.fit(model, &room.readings)
    }

    /// Proposes the room's path for a group, whose loading and range it sets.
    fn propose(
        &self,
        g: usize,
        model: &Own,
        group: &mut Group<Lanes>,
        room: &Room,
        to: &mut Cells,
    ) {
        group.loading = 1.0 + room.path[0].state[1];
        group.own = range_of(room.path.iter().map(|point| point.state[0]));
        vectorised!(for ((cell, point), factor) in
            self.cells_of(g).zip(&room.path).zip(model.factor)
        {
            to.own[cell] = [point.state[0], point.noise];
            to.eta[cell] = room.rest[cell] + group.level + own_part(point, *factor);
        })
    }

    /// First its level and volatility, and then its path and loading.
    fn move_group(&mut self, g: usize, typical: Own, room: &mut Room, proposed: &mut Cells) {
        let (cells, old, prior) = (self.cells_of(g), self.params.groups[g], &self.spec.prior);
        self.whiten(g, &typical.of(&old), room);
        let spread = self.params.scales[SPREAD].exp();
        let ln_prior = |group: &Group<Lanes>| {
            -0.5 * ((group.level / spread).square()
                + (group.volatility / prior.volatility).square())
        };
        let mut values = [old.level, old.volatility];
        self.tuning.groups[g].0.step(&mut values, Lanes::ONE, &mut self.random);
        let mut new = Group { level: values[0], volatility: values[1], ..old };
        let model = typical.of(&new);
        let height = self.fit(g, &model, new.level, room);
        room.smoother.colour(&model, &room.white[cells.clone()], &mut room.path);
        self.propose(g, &model, &mut new, room, proposed);
        let ln_ratio = height - room.heights[g] + ln_prior(&new) - ln_prior(&old);
        let walked = self.try_group(g, new, proposed, ln_ratio);

        let mut new = self.params.groups[g];
        let model = typical.of(&new);
        room.heights[g] = self.fit(g, &model, new.level, room);
        room.turned.copy_from_slice(&room.white[cells.clone()]);
        refresh(&model, &mut room.turned, self.tuning.groups[g].1.turn, &mut self.random);
        room.smoother.colour(&model, &room.turned, &mut room.path);
        self.propose(g, &model, &mut new, room, proposed);
        let turned = self.try_group(g, new, proposed, Lanes::ZERO);
        vectorised!(room.white[cells].adopt(&room.turned, turned));
        if self.warming {
            let ((walk, angle), group) = (&mut self.tuning.groups[g], self.params.groups[g]);
            walk.stride.learn(walked, Lanes::ONE);
            walk.learn_shape(&[group.level, group.volatility]);
            angle.learn(turned);
        }
    }

    fn try_group(
        &mut self,
        g: usize,
        new: Group<Lanes>,
        cells: &mut Cells,
        ln_ratio: Lanes,
    ) -> Mask {
        let order = &self.spec.order;
        let rank = order.iter().position(|&other| other == g);
        let neighbours = rank.map_or(0..0, |k| k.saturating_sub(1)..order.len().min(k + 2));
        let mut group = std::mem::replace(&mut self.params.groups[g], new);
        let ordered = self.params.is_ordered(self.spec, &order[neighbours]);
        let ln_ratio = ordered.choose(ln_ratio, f64::NAN.into());
        let accepted = self.try_cells(cells, g..g + 1, ln_ratio, Lanes::ONE);
        group.adopt(&new, accepted);
        self.params.groups[g] = group;
        accepted
    }

    fn move_own_scales(&mut self, typical: Own, room: &mut Room, proposed: &mut Cells) {
        let (spec, mut params) = (self.spec, self.params.clone());
        self.tuning.own.step(&mut params.scales, Lanes::ONE, &mut self.random);
        let process = Process::in_lanes(spec, &params.scales);
        let ln_prior = |scales: &Scales<Lanes>| spec.ln_prior(scales, self.params.effects[0]);
        let mut ln_ratio = ln_prior(&params.scales) - ln_prior(&self.params.scales);
        for (g, group) in params.groups.iter_mut().enumerate() {
            let model = Own { process: &process, ..typical.of(group) };
            ln_ratio += self.fit(g, &model, group.level, room) - room.heights[g];
            room.smoother.colour(&model, &room.white[self.cells_of(g)], &mut room.path);
            self.propose(g, &model, group, room, proposed);
        }
        let ordered = params.is_ordered(spec, &spec.order);
        let accepted = self.try_cells(proposed, 0..self.series.groups, ln_ratio, ordered);
        self.params.adopt(&params, accepted);
        if self.warming {
            self.tuning.own.stride.learn(accepted, Lanes::ONE);
            self.tuning.own.learn_shape(&self.params.scales);
        }
    }

    /// The counts cannot tell the intercept from the mean of the levels, nor the scales from the
    /// mean volatility. Each pair is traded under the prior alone.
    fn trade_levels(&mut self) {
        let (params, spec, count) = (&mut self.params, self.spec, self.series.groups as f64);
        let ([mean, sd], spread) =
            (spec.intercept(&params.scales), variance(&params.scales, SPREAD));
        let levels = Lanes::total(params.groups.iter().map(|group| group.level));
        let precision = count / spread + 1.0 / (sd * sd);
        let slope = levels / spread + (mean - params.effects[0]) / (sd * sd);
        let change = slope / precision + self.random.normal() / precision.sqrt();
        params.effects[0] += change;
        params.groups.iter_mut().for_each(|group| group.level += -change);

        // The volatilities' own prior proposes, and that of the scales decides.
        let volatility = Lanes::total(params.groups.iter().map(|group| group.volatility)) / count;
        let change = volatility + spec.prior.volatility * self.random.normal() / count.sqrt();
        let mut scales = params.scales;
        [OWN, NOISE].iter().for_each(|&k| scales[k] += change);
        let ln_prior = |scales: &Scales<Lanes>| spec.ln_prior(scales, params.effects[0]);
        let accepted = self.random.accept(ln_prior(&scales) - ln_prior(&params.scales), Lanes::ONE);
        params.scales.adopt(&scales, accepted);
        params.groups.iter_mut().for_each(|group| group.volatility += -change * accepted);
    }
}

#[inline(always)]
fn own_part(point: &Point<2>, factor: Lanes) -> Lanes {
    point.state[0] + point.state[1] * factor + point.noise
}
