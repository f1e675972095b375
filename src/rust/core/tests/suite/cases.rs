//! Random models and series, and the likelihood by its definition.

use credithmm_core::family::Family;
use credithmm_core::hmm::{Initial, Params, Shape, Spec};
use credithmm_core::job::Random;
use credithmm_core::math::{normal, normalise};
use credithmm_core::series::Series;
use ndarray::Array2;
use rand::Rng;
use statrs::function::{beta::ln_beta, factorial::ln_binomial, gamma::ln_gamma};

#[track_caller]
pub fn close(found: f64, expected: f64, tolerance: f64) {
    let near = found == expected || (found - expected).abs() <= tolerance;
    assert!(near, "{found} is not within {tolerance} of {expected}");
}

pub struct Case {
    pub spec: Spec,
    pub params: Params,
    pub series: Series,
}

/// `index` cycles through the families, groups, covariates and first states.
pub fn case(index: usize, states: usize, periods: usize, random: &mut Random) -> Case {
    let family = Family::ALL[index % 4];
    let (groups, rate_terms, move_terms) = (1 + index / 4 % 2, index / 8 % 2, index / 16 % 3);
    let cells = periods * groups;
    let exposure: Vec<f64> = (0..cells).map(|_| f64::from(random.random_range(20..200))).collect();
    let count = |n: &f64| {
        if random.random::<f64>() < 0.1 {
            f64::NAN
        } else {
            (0.15 * n * random.random::<f64>()).round()
        }
    };
    let defaults = exposure.iter().map(count).collect();
    let mut terms =
        |rows, columns| Array2::from_shape_simple_fn((rows, columns), || normal(random));
    let series = Series::new(defaults, exposure, groups).unwrap();
    let series = series.with_terms(terms(cells, rate_terms), terms(periods, move_terms)).unwrap();
    let mut spec = Spec::new(Shape::of(&series, states), family);
    spec.initial = if index.is_multiple_of(3) { Initial::Stationary } else { Initial::Estimated };

    let mut params = Params::filled(spec.shape, 0.0);
    params.rates.iter_mut().for_each(|rate| *rate = random.random_range(0.01..0.15));
    params.effects.iter_mut().chain(&mut params.slopes).for_each(|x| *x = 0.5 * normal(random));
    let probs = params.transition.iter_mut().chain(&mut params.initial);
    probs.for_each(|p| *p = random.random_range(0.05..1.0));
    params.precision = random.random_range(5.0..100.0);
    normalise(&mut params.initial);
    spec.impose(&mut params);
    Case { spec, params, series }
}

/// The textbook formulas, with none of the core's rearrangements.
pub fn textbook_pmf(family: Family, d: f64, n: f64, rate: f64, precision: f64) -> f64 {
    let (mean, a, b) = (n * rate, rate * precision, (1.0 - rate) * precision);
    if n == 0.0 || (family.is_bounded() && d > n) {
        return f64::from(d == 0.0);
    }
    match family {
        Family::Binomial => {
            ln_binomial(n as u64, d as u64) + d * rate.ln() + (n - d) * (1.0 - rate).ln()
        }
        Family::Poisson => d * mean.ln() - mean - ln_gamma(d + 1.0),
        Family::BetaBinomial => {
            ln_binomial(n as u64, d as u64) + ln_beta(a + d, b + n - d) - ln_beta(a, b)
        }
        Family::NegBin => {
            ln_gamma(d + precision) - ln_gamma(precision) - ln_gamma(d + 1.0)
                + precision * (precision / (precision + mean)).ln()
                + d * (mean / (precision + mean)).ln()
        }
    }
    .exp()
}

impl Case {
    pub fn chance_of_move(&self, t: usize, from: usize, to: usize) -> f64 {
        let (s, terms) = (self.params.states(), self.series.move_terms.row(t));
        let weight = |j: usize| {
            let slopes = &self.params.slopes[(from * s + j) * terms.len()..];
            self.params.transition[from * s + j]
                * terms.iter().zip(slopes).map(|(x, b)| x * b).sum::<f64>().exp()
        };
        weight(to) / (0..s).map(weight).sum::<f64>()
    }

    pub fn chance_of_count(&self, group: usize, t: usize, state: usize, d: f64, n: f64) -> f64 {
        let base = self.params.rates[group * self.params.states() + state];
        let factor = self.series.shift(group * self.series.periods + t, &self.params.effects).exp();
        let rate = if self.spec.family.is_bounded() {
            1.0 / (1.0 + (1.0 - base) / (base * factor))
        } else {
            base * factor
        };
        textbook_pmf(self.spec.family, d, n, rate, self.params.precision)
    }

    /// Every path of states, with its probability before any count is seen.
    pub fn paths(&self) -> Vec<(Vec<usize>, f64)> {
        let s = self.params.states();
        let mut initial = self.params.initial.clone();
        for _ in 0..if self.spec.initial == Initial::Stationary { 2000 } else { 0 } {
            initial = (0..s)
                .map(|j| (0..s).map(|i| initial[i] * self.chance_of_move(0, i, j)).sum())
                .collect();
        }
        let mut paths: Vec<_> = (0..s).map(|j| (vec![j], initial[j])).collect();
        for t in 1..self.series.periods {
            let extend = |(path, p): &(Vec<usize>, f64), j| {
                ([&path[..], &[j]].concat(), p * self.chance_of_move(t - 1, path[t - 1], j))
            };
            paths = paths.iter().flat_map(|path| (0..s).map(move |j| extend(path, j))).collect();
        }
        paths
    }

    /// Every path, with the joint probability of it and the counts before period `until`.
    pub fn joint(&self, until: usize) -> Vec<(Vec<usize>, f64)> {
        let mut paths = self.paths();
        for (path, p) in &mut paths {
            for g in 0..self.series.groups {
                let (d, n) = self.series.group(g);
                *p *= (0..until)
                    .map(|t| self.chance_of_count(g, t, path[t], d[t], n[t]))
                    .product::<f64>();
            }
        }
        paths
    }
}
