//! The moves of what each group has for itself, and of the scales of that.

use super::chain::Chain;
use super::params::{range_of, Group};
use super::prior::*;
use super::process::{Own, Process};
use super::proposal::accept;
use crate::markov::smoother::{Point, Smoother};
use crate::math::normal;
use std::ops::Range;

/// A group's counts as readings of its own path, with everything shared held still.
struct Readings {
    precisions: Vec<f64>,
    /// By period, `eta` at a level of zero, a loading of one and no path or noise.
    rest: Vec<f64>,
    /// The group's own path, whitened.
    white: Vec<Point<2>>,
    /// The log of the stand-ins' mean over its paths.
    height: f64,
}

impl Chain<'_> {
    pub fn move_groups(&mut self) {
        let process = Process::new(self.spec, &self.params.scales);
        let mut all: Vec<Readings> =
            (0..self.series.groups).map(|g| self.whiten(g, &process)).collect();
        let mut spare = Smoother::default();
        for (g, readings) in all.iter_mut().enumerate() {
            self.move_group(g, &process, readings, &mut spare);
        }
        self.move_own_scales(&all);
        self.trade_levels();
    }

    fn cells(&self, g: usize) -> Range<usize> {
        g * self.series.periods..(g + 1) * self.series.periods
    }

    fn model<'a>(&'a self, process: &'a Process, group: &Group) -> Own<'a> {
        let size = (2.0 * group.volatility).exp();
        Own { process, size, loading: self.spec.prior.loading, factor: &self.factor }
    }

    fn whiten(&mut self, g: usize, process: &Process) -> Readings {
        let (cells, group) = (self.cells(g), self.params.groups[g]);
        let white = self.own[cells.clone()].to_vec();
        let rest = (self.eta[cells.clone()].iter().zip(&white).zip(&self.factor))
            .map(|((eta, point), factor)| eta - group.level - own_part(point, *factor));
        let precisions = self.sites[cells].iter().map(|site| site.precision).collect();
        let mut readings = Readings { precisions, rest: rest.collect(), white, height: 0.0 };
        let mut smoother = std::mem::take(&mut self.smoothers[g]);
        readings.height = self.height(g, process, &group, &readings, &mut smoother);
        smoother.whiten(&self.model(process, &group), &mut readings.white);
        self.smoothers[g] = smoother;
        readings
    }

    fn height(
        &self,
        g: usize,
        process: &Process,
        group: &Group,
        readings: &Readings,
        smoother: &mut Smoother<2>,
    ) -> f64 {
        let sites = || self.sites[self.cells(g)].iter().zip(&readings.rest);
        let shifts: Vec<f64> =
            sites().map(|(site, rest)| site.slope_at(rest + group.level)).collect();
        let base: f64 = sites().map(|(site, rest)| site.at(rest + group.level)).sum();
        base + smoother.fit(&self.model(process, group), &readings.precisions, &shifts)
    }

    /// Colours `path`, sets the group's loading and range from it, and returns its `eta`.
    fn colour(
        &self,
        process: &Process,
        group: &mut Group,
        rest: &[f64],
        smoother: &Smoother<2>,
        path: &mut [Point<2>],
    ) -> Vec<f64> {
        smoother.colour(&self.model(process, group), path);
        (group.loading, group.own) = (1.0 + path[0].state[1], range_of(path));
        let terms = rest.iter().zip(&*path).zip(&self.factor);
        terms.map(|((rest, point), factor)| rest + group.level + own_part(point, *factor)).collect()
    }

    /// First its level and volatility, and then its path and loading.
    fn move_group(
        &mut self,
        g: usize,
        process: &Process,
        readings: &mut Readings,
        spare: &mut Smoother<2>,
    ) {
        let (old, prior) = (self.params.groups[g], &self.spec.prior);
        let spread = self.params.scales[SPREAD].exp();
        let ln_prior = |group: &Group| {
            -0.5 * ((group.level / spread).powi(2) + (group.volatility / prior.volatility).powi(2))
        };
        let mut values = [old.level, old.volatility];
        self.tuning.groups[g].0.step(&mut values, 1.0, &mut self.random);
        let mut new = Group { level: values[0], volatility: values[1], ..old };
        let height = self.height(g, process, &new, readings, spare);
        let mut path = readings.white.clone();
        let eta = self.colour(process, &mut new, &readings.rest, spare, &mut path);
        let walked = self.try_group(
            g,
            new,
            &path,
            &eta,
            height - readings.height + ln_prior(&new) - ln_prior(&old),
        );
        if walked {
            std::mem::swap(&mut self.smoothers[g], spare);
            readings.height = height;
        }

        let mut white = readings.white.clone();
        self.smoothers[g].refresh(&mut white, self.tuning.groups[g].1.size, &mut self.random);
        path.copy_from_slice(&white);
        let mut new = self.params.groups[g];
        let eta = self.colour(process, &mut new, &readings.rest, &self.smoothers[g], &mut path);
        let turned = self.try_group(g, new, &path, &eta, 0.0);
        if turned {
            readings.white = white;
        }
        if self.warming {
            let ((walk, angle), group) = (&mut self.tuning.groups[g], self.params.groups[g]);
            walk.stride.learn(walked);
            walk.learn_shape(&[group.level, group.volatility]);
            angle.learn(turned);
        }
    }

    fn try_group(
        &mut self,
        g: usize,
        group: Group,
        path: &[Point<2>],
        eta: &[f64],
        ln_ratio: f64,
    ) -> bool {
        let old = std::mem::replace(&mut self.params.groups[g], group);
        let gap = if self.params.is_ordered(self.spec) { self.gap(g, eta) } else { f64::NAN };
        if !accept(ln_ratio + gap - self.gaps[g], &mut self.random) {
            self.params.groups[g] = old;
            return false;
        }
        let cells = self.cells(g);
        self.own[cells.clone()].copy_from_slice(path);
        self.eta[cells].copy_from_slice(eta);
        self.gaps[g] = gap;
        true
    }

    fn move_own_scales(&mut self, all: &[Readings]) {
        let mut params = self.params.clone();
        self.tuning.own.step(&mut params.scales, 1.0, &mut self.random);
        let process = Process::new(self.spec, &params.scales);
        let ln_prior = |scales: &Scales| self.spec.ln_prior(scales, self.params.effects[0]);
        let mut ln_ratio = ln_prior(&params.scales) - ln_prior(&self.params.scales);
        let (mut own, mut eta, mut smoother) = (vec![], vec![], Smoother::default());
        for (g, (group, readings)) in params.groups.iter_mut().zip(all).enumerate() {
            ln_ratio += self.height(g, &process, group, readings, &mut smoother) - readings.height;
            let mut path = readings.white.clone();
            eta.extend(self.colour(&process, group, &readings.rest, &smoother, &mut path));
            own.extend(path);
        }
        let gaps = self.gaps_at(&eta);
        let accepted =
            params.is_ordered(self.spec) && accept(ln_ratio + self.gain(&gaps), &mut self.random);
        if accepted {
            (self.params, self.own, self.eta, self.gaps) = (params, own, eta, gaps);
        }
        if self.warming {
            self.tuning.own.stride.learn(accepted);
            self.tuning.own.learn_shape(&self.params.scales);
        }
    }

    /// The counts cannot tell the intercept from the mean of the levels, nor the scales from the
    /// mean volatility. Each pair is traded under the prior alone.
    fn trade_levels(&mut self) {
        let (params, spec, count) = (&mut self.params, self.spec, self.series.groups as f64);
        let ([mean, sd], spread) =
            (spec.intercept(&params.scales), variance(&params.scales, SPREAD));
        let levels: f64 = params.groups.iter().map(|group| group.level).sum();
        let precision = count / spread + sd.powi(-2);
        let slope = levels / spread + (mean - params.effects[0]) / (sd * sd);
        let change = slope / precision + normal(&mut self.random) / precision.sqrt();
        params.effects[0] += change;
        params.groups.iter_mut().for_each(|group| group.level -= change);

        // The volatilities' own prior proposes, and that of the scales decides.
        let volatility = params.groups.iter().map(|group| group.volatility).sum::<f64>() / count;
        let change = volatility + spec.prior.volatility * normal(&mut self.random) / count.sqrt();
        let mut scales = params.scales;
        [OWN, NOISE].iter().for_each(|&k| scales[k] += change);
        let ln_prior = |scales: &Scales| spec.ln_prior(scales, params.effects[0]);
        if accept(ln_prior(&scales) - ln_prior(&params.scales), &mut self.random) {
            params.scales = scales;
            params.groups.iter_mut().for_each(|group| group.volatility -= change);
        }
    }
}

fn own_part(point: &Point<2>, factor: f64) -> f64 {
    point.state[0] + point.state[1] * factor + point.noise
}
