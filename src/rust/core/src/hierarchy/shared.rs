//! The moves of what all groups share: the factor, its scales, and the effects.

use super::chain::Chain;
use super::params::{range_of, Group, Params};
use super::prior::*;
use super::process::{Process, Shared};
use super::proposal::accept;
use crate::markov::smoother::{evidence, Point, Smoother};
use crate::math::linear::{cholesky, solve};
use crate::math::normal;
use ndarray::{Array1, Array2, Array3};

/// Steps under the stand-ins for each test against the counts.
const STEPS: usize = 5;

/// All counts as one reading of the factor in each period, with the groups' noise integrated out.
struct Readings {
    /// By period, a quadratic in the factor and in changes of the intercept and covariates' effects.
    precisions: Array3<f64>,
    slopes: Array2<f64>,
    /// By cell, how much of a change in the signal its noise does not take up.
    kept: Vec<f64>,
    /// The shared states, with the part of the groups' own paths that follows their loadings.
    path: Vec<Point<4>>,
    pooled: f64,
}

fn signal(point: &Point<4>) -> f64 {
    point.state[0] + point.state[1] + point.state[3] + point.noise
}

impl Chain<'_> {
    pub fn move_shared(&mut self) {
        let mut readings = self.readings();
        let precisions = readings.precisions.slice(ndarray::s![.., 0, 0]).to_vec();
        let shifts = readings.slopes.column(0).to_vec();
        let (sizes, pooled) = (self.sizes.clone(), readings.pooled);
        let (spec, intercept) = (self.spec, self.params.effects[0]);
        let model =
            |scales: &Scales| Shared { process: Process::new(spec, scales), pooled, sizes: &sizes };
        let (mut smoother, mut scales) = (Smoother::default(), self.params.scales);
        let mut height =
            smoother.fit(&model(&scales), &precisions, &shifts) + spec.ln_prior(&scales, intercept);
        let mut white = readings.path.clone();
        smoother.whiten(&model(&scales), &mut white);

        for _ in 0..STEPS {
            let mut next = scales;
            self.tuning.shared.step(&mut next, self.tuning.shared_reach.size, &mut self.random);
            let there =
                evidence(&model(&next), &precisions, &shifts) + spec.ln_prior(&next, intercept);
            let accepted = accept(there - height, &mut self.random);
            if accepted {
                (scales, height) = (next, there);
            }
            // A short reach would flatter the stride.
            if self.warming && self.tuning.shared_reach.size > 0.5 {
                self.tuning.shared.stride.learn(accepted);
            }
        }
        if scales != self.params.scales {
            let (mut walked, mut path) = (Smoother::default(), white.clone());
            walked.fit(&model(&scales), &precisions, &shifts);
            walked.colour(&model(&scales), &mut path);
            let params = Params { scales, ..self.params.clone() };
            let accepted = self.try_shared(params, path, &mut readings);
            if accepted {
                smoother = walked;
            }
            if self.warming {
                self.tuning.shared_reach.learn(accepted);
            }
        }
        if self.warming {
            self.tuning.shared.learn_shape(&self.params.scales);
        }

        let (model, angle) = (model(&self.params.scales), self.tuning.shared_angle.size);
        let Some((effects, shifts)) = self.turn_effects(&readings, &smoother, &model, angle) else {
            return;
        };
        smoother.refit(&model, &shifts);
        smoother.refresh(&mut white, angle, &mut self.random);
        smoother.colour(&model, &mut white);
        let accepted =
            self.try_shared(Params { effects, ..self.params.clone() }, white, &mut readings);
        if self.warming {
            self.tuning.shared_angle.learn(accepted);
        }
    }

    fn readings(&self) -> Readings {
        let (series, process) = (self.series, Process::new(self.spec, &self.params.scales));
        let (periods, size) = (series.periods, 2 + series.rate_terms.ncols());
        let weight = |group: &Group| group.loading * (-2.0 * group.volatility).exp();
        let pooled = 1.0 / self.params.groups.iter().map(|g| g.loading * weight(g)).sum::<f64>();
        let mut path = self.shared.clone();
        for (group, own) in self.params.groups.iter().zip(self.own.chunks(periods)) {
            let share = pooled * weight(group);
            path.iter_mut()
                .zip(own)
                .for_each(|(point, own)| point.state[3] += share * own.state[0]);
        }
        let (mut precisions, mut slopes) =
            (vec![0.0; periods * size * size], vec![0.0; periods * size]);
        let (mut kept, mut row) = (Vec::with_capacity(self.eta.len()), vec![1.0; size]);
        for (g, group) in self.params.groups.iter().enumerate() {
            let noise = process.noise * (2.0 * group.volatility).exp();
            row[0] = group.loading;
            for t in 0..periods {
                let cell = g * periods + t;
                let site = &self.sites[cell];
                let share = 1.0 / (1.0 + noise * site.precision);
                let rest = self.eta[cell] - self.own[cell].noise - group.loading * signal(&path[t]);
                let (precision, slope) = (share * site.precision, share * site.slope_at(rest));
                kept.push(share);
                (2..size).for_each(|k| row[k] = series.rate_terms[[cell, k - 2]]);
                let block = &mut precisions[t * size * size..][..size * size];
                for (i, line) in block.chunks_exact_mut(size).enumerate() {
                    slopes[t * size + i] += slope * row[i];
                    line.iter_mut().zip(&row).for_each(|(sum, x)| *sum += precision * row[i] * x);
                }
            }
        }
        Readings {
            precisions: Array3::from_shape_vec((periods, size, size), precisions)
                .expect("it has that size"),
            slopes: Array2::from_shape_vec((periods, size), slopes).expect("it has that size"),
            kept,
            path,
            pooled,
        }
    }

    /// Effects turned by `angle` toward a draw with the factor integrated out, and the readings'
    /// shifts under them.
    fn turn_effects(
        &mut self,
        readings: &Readings,
        smoother: &Smoother<4>,
        model: &Shared,
        angle: f64,
    ) -> Option<(Vec<f64>, Vec<f64>)> {
        let (spec, periods, effects) = (self.spec, self.series.periods, &self.params.effects);
        let (size, plain) = (effects.len(), effects.len() - spec.seasons);
        // An effect moves one coordinate of the readings, by so much in each period.
        let coordinate = |k: usize| if k < plain { k + 1 } else { 0 };
        let amounts = Array2::from_shape_fn((size, periods), |(k, t)| {
            if k < plain {
                1.0
            } else {
                f64::from(t % spec.seasons == k - plain) - 1.0 / spec.seasons as f64
            }
        });
        let pulls = Array2::from_shape_fn((size, periods), |(k, t)| {
            amounts[[k, t]] * readings.precisions[[t, 0, coordinate(k)]]
        });
        let mut scores = vec![vec![]; size];
        let (mut precision, mut slope) = (Array2::zeros((size, size)), vec![0.0; size]);
        for k in 0..size {
            smoother.solve(model, pulls.row(k).as_slice()?, &mut scores[k]);
            for l in 0..=k {
                let direct = (0..periods).map(|t| {
                    amounts[[k, t]]
                        * amounts[[l, t]]
                        * readings.precisions[[t, coordinate(k), coordinate(l)]]
                });
                precision[[k, l]] = direct.sum::<f64>() - smoother.inner(&scores[k], &scores[l]);
                precision[[l, k]] = precision[[k, l]];
            }
            let [mean, sd] = match k {
                0 => spec.intercept(&self.params.scales),
                _ if k < plain => [0.0, spec.prior.effect],
                _ => [0.0, self.params.scales[SEASON].exp()],
            };
            precision[[k, k]] += sd.powi(-2);
            slope[k] = amounts.row(k).dot(&readings.slopes.column(coordinate(k)))
                - smoother.inner(&scores[k], &smoother.scores)
                - (effects[k] - mean) / (sd * sd);
        }
        let noise =
            cholesky(&precision)?.dot(&Array1::from_shape_fn(size, |_| normal(&mut self.random)));
        let (fresh, kept) = angle.sin_cos();
        let push =
            slope.iter().zip(noise).map(|(slope, noise)| (1.0 - kept) * slope + fresh * noise);
        let change = Array1::from(solve(precision, push.collect())?);
        let shifts = &readings.slopes.column(0) - change.dot(&pulls);
        Some((
            effects.iter().zip(change).map(|(old, change)| old + change).collect(),
            shifts.to_vec(),
        ))
    }

    /// Tests a proposal against the counts, and takes it if it passes.
    fn try_shared(
        &mut self,
        mut params: Params,
        path: Vec<Point<4>>,
        readings: &mut Readings,
    ) -> bool {
        let (spec, series, old) = (self.spec, self.series, &self.params);
        let periods = series.periods;
        let seasons: Vec<f64> = (0..spec.seasons).map(|t| params.season(spec, t)).collect();
        let factor: Vec<f64> = (path.iter().enumerate())
            .map(|(t, point)| {
                signal(point) - point.state[3]
                    + t.checked_rem(spec.seasons).map_or(0.0, |k| seasons[k])
            })
            .collect();
        let effects: Vec<f64> =
            params.effects.iter().zip(&old.effects).map(|(new, old)| new - old).collect();
        let covariates = &effects[1..effects.len() - spec.seasons];
        let (mut eta, mut own) = (self.eta.clone(), self.own.clone());
        for (g, group) in old.groups.iter().enumerate() {
            for t in 0..periods {
                let cell = g * periods + t;
                let own_change = group.loading * (path[t].state[3] - readings.path[t].state[3]);
                let change = own_change
                    + group.loading * (factor[t] - self.factor[t])
                    + effects[0]
                    + series.shift(cell, covariates);
                eta[cell] += readings.kept[cell] * change;
                own[cell].state[0] += own_change;
                own[cell].noise -= (1.0 - readings.kept[cell]) * change;
            }
        }
        params.drift = range_of(&path);
        for (group, path) in params.groups.iter_mut().zip(own.chunks(periods)) {
            group.own = range_of(path);
        }
        if !params.is_ordered(spec) {
            return false;
        }
        let gaps = self.gaps_at(&eta);
        if !accept(self.gain(&gaps), &mut self.random) {
            return false;
        }
        for (shared, point) in self.shared.iter_mut().zip(&path) {
            *shared = *point;
            shared.state[3] = 0.0;
        }
        readings.path = path;
        (self.params, self.factor, self.eta, self.own, self.gaps) =
            (params, factor, eta, own, gaps);
        true
    }
}
