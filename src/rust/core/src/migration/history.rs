//! What the tables say of the hidden state in each period, and how well it predicts them.

use super::expected::mean_row;
use super::likelihood::Problem;
use super::params::{Hidden, Params};
use super::process::Process;
use super::regimes::{Densities, Regimes};
use super::table::{Tables, KINDS_OF_ROW};
use super::variational::{product_rule, Site};
use super::{Climate, Migration};
use crate::error::{Error, Result};
use crate::family::{CountDistribution, Family};
use crate::job::Job;
use crate::markov::advance;
use crate::math::gaussian::{times, Normal};
use crate::math::special::{normal_cdf, normal_quantile};
use crate::math::{log_sum_exp, normalise};
use crate::model::{Given, OneStep};
use crate::series::Series;
use std::array::from_fn;

/// The distribution of the hidden state in one period.
#[derive(Clone)]
pub enum Belief<'a> {
    Factor(&'a Process, Normal<3>),
    Regimes(&'a Regimes, Vec<f64>),
}

impl<'a> Belief<'a> {
    pub fn stationary(params: &'a Params) -> Self {
        match &params.hidden {
            Hidden::Factor(process) => Self::Factor(process, Normal::standard()),
            Hidden::Regimes(regimes) => Self::Regimes(regimes, regimes.stationary.clone()),
        }
    }

    /// One period later, with the cycle or the regime at `forced` if that is given.
    pub fn advance(&self, forced: Option<f64>) -> Self {
        match (self, forced) {
            (Self::Factor(process, state), _) => {
                Self::Factor(process, process.advance(state, forced))
            }
            (Self::Regimes(own, probs), None) => {
                Self::Regimes(own, advance(probs, &own.transition))
            }
            (Self::Regimes(own, _), Some(regime)) => Self::Regimes(
                own,
                (0..own.states()).map(|j| f64::from(j as f64 == regime)).collect(),
            ),
        }
    }

    /// The mean of the cycle, in standard deviations, and the ends of a band that holds `level`.
    fn cycle(&self, level: f64) -> [f64; 3] {
        match self {
            Self::Factor(_, state) => {
                let reach = normal_quantile(0.5 + 0.5 * level) * state.covariance[0][0].sqrt();
                [0.0, -reach, reach].map(|gap| state.mean[0] + gap)
            }
            Self::Regimes(regimes, probs) => {
                let [centre, sd] = regimes.moments();
                let mean = probs.iter().zip(&regimes.shifts).map(|(p, shift)| p * shift).sum();
                let [low, high] = regimes.band(probs, level);
                [mean, low, high].map(|shift| (shift - centre) / sd)
            }
        }
    }
}

impl Regimes {
    /// The shifts between which the regime lies with at least the probability `level`.
    fn band(&self, probs: &[f64], level: f64) -> [f64; 2] {
        [0.5 - 0.5 * level, 0.5 + 0.5 * level].map(|mut left| {
            let reached = probs.iter().position(|prob| {
                left -= prob;
                left <= 0.0
            });
            self.shifts[reached.unwrap_or(self.states() - 1)]
        })
    }
}

impl Problem<'_> {
    /// The nearest Gaussian to the posterior after period `t`'s table.
    fn update(
        &self,
        params: &Params,
        process: &Process,
        t: usize,
        prior: &Normal<3>,
    ) -> Result<Normal<3>> {
        // The prior's standard scores are a stationary state, with other loadings.
        let root = prior.root();
        let loadings =
            process.loadings.map(|row| from_fn(|j| (0..3).map(|i| row[i] * root[i][j]).sum()));
        let scores = Process { loadings, offset: process.climate(prior.mean), ..*process };
        let sweep = self.span(params, scores, t).settle(&mut vec![Site::default()])?;
        Ok(sweep.states[0].mapped(|x| times(&root, x)).moved(prior.mean))
    }

    pub fn beliefs<'a>(
        &self,
        params: &'a Params,
        given: Given,
        job: &Job,
    ) -> Result<Vec<Belief<'a>>> {
        let periods = self.tables.rows.len();
        let process = match &params.hidden {
            Hidden::Factor(process) => process,
            Hidden::Regimes(regimes) => {
                let probs = regimes.probs(&self.tables, params, given)?;
                return Ok(probs.into_iter().map(|own| Belief::Regimes(regimes, own)).collect());
            }
        };
        let (mut states, mut next) = (vec![], Normal::standard());
        if given == Given::Smoothed {
            states =
                self.span(params, *process, 0).settle(&mut vec![Site::default(); periods])?.states;
        }
        for t in states.len()..periods {
            job.check()?;
            let filtered = self.update(params, process, t, &next)?;
            states.push(if given == Given::Filtered { filtered } else { next });
            next = process.advance(&filtered, None);
        }
        Ok(states.into_iter().map(|state| Belief::Factor(process, state)).collect())
    }

    /// The log probability of period `t`'s whole table, under a belief that has not seen it.
    fn ln_predicted(&self, params: &Params, t: usize, belief: &Belief) -> Result<f64> {
        let kernel = |climate| self.tables.kernel(params, t, climate);
        let terms: Vec<f64> = match belief {
            Belief::Regimes(own, probs) => probs
                .iter()
                .zip(&own.shifts)
                .map(|(p, shift)| p.ln() + kernel([*shift, 0.0]))
                .collect(),
            // Gauss-Hermite quadrature, centred and scaled by the posterior.
            Belief::Factor(process, state) => {
                let prior = process.climates(state);
                let posterior = process.climates(&self.update(params, process, t, state)?);
                let (root, rule) = (posterior.root(), product_rule(15, 15));
                let term = |(scores, weight): (Climate, f64)| {
                    let climate = posterior.at(&root, scores);
                    weight.ln() + kernel(climate) + ln_density(&prior, climate)
                        - ln_density(&posterior, climate)
                };
                rule.into_iter().map(term).collect()
            }
        };
        let cells = (t..self.tables.series.defaults.len()).step_by(self.tables.rows.len());
        let withdrawals: f64 = cells.map(|cell| self.tables.withdrawals(params, cell, None)).sum();
        Ok(self.tables.constant(t) + withdrawals + log_sum_exp(terms.into_iter()))
    }
}

/// Less a constant. A stretch that does not vary is left out.
fn ln_density(normal: &Normal<2>, [shift, stretch]: Climate) -> f64 {
    let [[a, _], [b, c]] = normal.root();
    let first = (shift - normal.mean[0]) / a;
    let second = || -0.5 * ((stretch - normal.mean[1] - b * first) / c).powi(2) - c.ln();
    -0.5 * first * first - a.ln() + if c > 0.0 { second() } else { 0.0 }
}

impl Regimes {
    fn probs(&self, tables: &Tables, params: &Params, given: Given) -> Result<Vec<Vec<f64>>> {
        let (mut posterior, densities) =
            (self.posterior(), Densities { tables, params, regimes: self });
        match given {
            Given::Smoothed => posterior.smooth(&densities, false).map(drop)?,
            _ => posterior.forward(&densities)?,
        }
        let at = |t| match given {
            Given::Smoothed => posterior.smoothed_at(t),
            Given::Filtered => posterior.filtered_at(t),
            Given::Predicted => posterior.predicted_at(t),
        };
        Ok((0..tables.rows.len()).map(at).collect())
    }
}

fn regimes_of(params: &Params) -> Result<&Regimes> {
    match &params.hidden {
        Hidden::Regimes(regimes) => Ok(regimes),
        Hidden::Factor(_) => Err(Error::Unsupported("regimes")),
    }
}

/// For each period.
pub fn regime_probs(series: &Series, params: &Params, given: Given) -> Result<Vec<Vec<f64>>> {
    regimes_of(params)?.probs(&Tables::new(series), params, given)
}

/// The most likely one.
pub fn regime_path(series: &Series, params: &Params) -> Result<Vec<u8>> {
    let regimes = regimes_of(params)?;
    regimes.posterior().viterbi(&Densities { tables: &Tables::new(series), params, regimes })
}

/// The state in the last period, given all tables.
pub fn filter<'a>(
    model: &Migration,
    series: &Series,
    params: &'a Params,
    job: &Job,
) -> Result<Belief<'a>> {
    let mut beliefs = Problem::new(model, series).beliefs(params, Given::Filtered, job)?;
    Ok(beliefs.pop().unwrap_or_else(|| Belief::stationary(params)))
}

/// For each period: the cycle, the ends of a band that holds `level`, and the drifts of the level
/// and the stretch. Then for each cell: the mean default rate and the ends of its band.
pub type Paths = (Vec<[f64; 5]>, Vec<[f64; 3]>);

pub fn paths(
    model: &Migration,
    series: &Series,
    params: &Params,
    (given, level): (Given, f64),
    job: &Job,
) -> Result<Paths> {
    let beliefs = Problem::new(model, series).beliefs(params, given, job)?;
    let row = |belief: &Belief| {
        let ([mean, low, high], drifts) = (
            belief.cycle(level),
            match belief {
                Belief::Factor(process, state) => {
                    process.climate([0.0, state.mean[1], state.mean[2]])
                }
                Belief::Regimes(..) => [0.0; 2],
            },
        );
        [mean, low, high, drifts[0], drifts[1]]
    };
    Ok((beliefs.iter().map(row).collect(), default_rates(series, params, &beliefs, level)))
}

/// The probit of a cell's default rate among those not withdrawn: its values and their weights.
/// Under a factor it is taken as normal, with its true mean and variance.
fn default_probits(
    series: &Series,
    params: &Params,
    cell: usize,
    belief: &Belief,
) -> Vec<(f64, f64)> {
    let threshold = params.thresholds_of(cell / series.periods)[params.grades - 1];
    let own = series.shift(cell, &params.effects);
    match belief {
        Belief::Regimes(regimes, probs) => {
            regimes.shifts.iter().map(|shift| threshold + own + shift).zip(probs.clone()).collect()
        }
        Belief::Factor(process, state) => {
            let [mean, sd] = probit_moments(threshold, &process.climates(state));
            let scores = || (-24..=24).map(|k| f64::from(k) / 4.0);
            let mut weights: Vec<f64> = scores().map(|z| (-0.5 * z * z).exp()).collect();
            normalise(&mut weights);
            scores().map(|z| mean + own + sd * z).zip(weights).collect()
        }
    }
}

/// The mean and standard deviation of where a threshold lies.
fn probit_moments(threshold: f64, climate: &Normal<2>) -> [f64; 2] {
    let [[of_shift, cross], [_, of_stretch]] = climate.covariance;
    let stretched = threshold * (climate.mean[1] + 0.5 * of_stretch).exp();
    let variance = of_shift + stretched * (2.0 * cross + stretched * of_stretch.exp_m1());
    [stretched + climate.mean[0], variance.max(0.0).sqrt()]
}

fn default_rates(
    series: &Series,
    params: &Params,
    beliefs: &[Belief],
    level: f64,
) -> Vec<[f64; 3]> {
    let mut row = vec![0.0; params.grades + 1];
    let of_cell = |cell: usize| {
        let (grade, belief) = (cell / series.periods, &beliefs[cell % series.periods]);
        let threshold = params.thresholds_of(grade)[params.grades - 1];
        let own = series.shift(cell, &params.effects);
        let ends = match belief {
            Belief::Regimes(regimes, probs) => regimes.band(probs, level).map(|x| threshold + x),
            Belief::Factor(process, state) => {
                let [mean, sd] = probit_moments(threshold, &process.climates(state));
                [-sd, sd].map(|sd| mean + sd * normal_quantile(0.5 + 0.5 * level))
            }
        };
        mean_row(params, belief, (grade, own), &mut row);
        let rates = [row[params.grades], normal_cdf(ends[0] + own), normal_cdf(ends[1] + own)];
        rates.map(|rate| rate * (1.0 - params.withdrawal[grade]))
    };
    (0..series.defaults.len()).map(of_cell).collect()
}

/// Each cell's defaults given the tables before, and given the cell's withdrawals.
pub fn one_step(
    model: &Migration,
    flat: &[f64],
    weight: f64,
    sums: &mut OneStep,
    job: &Job,
) -> Result<()> {
    let series = sums.series;
    let problem = Problem::new(model, series);
    let params = problem.read(flat)?;
    let beliefs = problem.beliefs(&params, Given::Predicted, job)?;
    for (cell, counts) in series.migrations.outer_iter().enumerate() {
        job.check()?;
        let rated = counts.sum() - counts[params.grades + 1];
        let precision = params.precisions[cell / series.periods];
        for (probit, prob) in
            default_probits(series, &params, cell, &beliefs[cell % series.periods])
        {
            for (share, multiple) in KINDS_OF_ROW {
                let (rate, precision) = (normal_cdf(probit), multiple * precision);
                let dist = CountDistribution::new(Family::BetaBinomial, rated, rate, precision);
                sums.add(cell, weight * prob * share, dist);
            }
        }
    }
    Ok(())
}

/// The log probability of each table of `future`, forecast from the end of `history`.
pub fn table_scores(
    model: &Migration,
    [history, future]: [&Series; 2],
    params: &Params,
    job: &Job,
) -> Result<Vec<f64>> {
    let (mut belief, problem) = (filter(model, history, params, job)?, Problem::new(model, future));
    let score = |t: usize| {
        belief = belief.advance(None);
        problem.ln_predicted(params, t, &belief)
    };
    (0..future.periods).map(score).collect()
}
