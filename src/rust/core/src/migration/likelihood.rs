//! What a fit maximises, and the likelihood that it reports.

use super::params::{Hidden, Params, Places};
use super::prior::Prior;
use super::process::Process;
use super::table::{Score, Tables};
use super::variational::{Site, Smoothed, Span};
use super::Migration;
use crate::error::Result;
use crate::job::{stream, Job};
use crate::math::{log_sum_exp, normal};
use crate::series::Series;

/// Paths that share a random stream.
const BLOCK: usize = 50;

pub struct Problem<'a> {
    pub model: &'a Migration,
    pub tables: Tables<'a>,
    pub places: Places,
    pub prior: Prior,
    /// See [`Span::settled`].
    pub settled: f64,
}

impl<'a> Problem<'a> {
    pub fn new(model: &'a Migration, series: &'a Series) -> Self {
        let (tables, places) = (Tables::new(series), model.places(series.rate_terms.ncols()));
        Self { prior: Prior::new(model, &places, &tables), model, tables, places, settled: 1e-9 }
    }

    pub fn read(&self, flat: &[f64]) -> Result<Params> {
        self.model.read(self.places.effects.len(), flat)
    }

    pub fn span<'b>(&'b self, params: &'b Params, process: Process, first: usize) -> Span<'b, 'b> {
        Span {
            tables: &self.tables,
            params,
            places: &self.places,
            process,
            first,
            settled: self.settled,
        }
    }

    /// The penalised kernel, or under a factor its bound. `sites` carry over between calls.
    pub fn objective(&self, flat: &[f64], sites: &mut Vec<Site>) -> Result<(f64, Score<'_>)> {
        let (params, mut score) = (self.read(flat)?, Score::new(&self.places));
        let penalty = self.prior.scored((flat, &params, &self.places), &mut score.gradient)?;
        Ok((penalty + self.kernel(flat, &params, sites, &mut score)?, score))
    }

    fn kernel(
        &self,
        flat: &[f64],
        params: &Params,
        sites: &mut Vec<Site>,
        score: &mut Score,
    ) -> Result<f64> {
        let cells = 0..self.tables.series.defaults.len();
        let withdrawals: f64 = cells.map(|k| self.tables.withdrawals(params, k, Some(score))).sum();
        let process = match &params.hidden {
            Hidden::Regimes(own) => {
                return Ok(withdrawals + own.scored(&self.tables, params, score)?)
            }
            Hidden::Factor(process) => *process,
        };
        sites.resize(self.tables.rows.len(), Site::default());
        let sweep = self.span(params, process, 0).settle(sites)?;
        score.worth = sweep.score.worth;
        score.gradient.iter_mut().zip(sweep.score.gradient).for_each(|(sum, own)| *sum += own);
        let Places { cycle, drift, .. } = &self.places;
        for at in cycle.start..drift.end {
            const STEP: f64 = 1e-4;
            let evidence = |step: f64| {
                let mut moved = flat[cycle.start..drift.end].to_vec();
                moved[at - cycle.start] += step;
                let (cycle, drift) = moved.split_at(cycle.len());
                Smoothed::new(Process::new(cycle, drift, self.model.per_year), sites).evidence
            };
            score.gradient[at] += (evidence(STEP) - evidence(-STEP)) / (2.0 * STEP);
        }
        Ok(withdrawals + sweep.bound)
    }
}

/// The whole log-likelihood, and its standard error. Under a factor it is found by importance
/// sampling, with so many antithetic `pairs` of paths from the nearest Gaussian.
pub fn loglik(
    model: &Migration,
    series: &Series,
    flat: &[f64],
    (pairs, seed): (usize, u64),
    job: &Job,
) -> Result<(f64, f64)> {
    let problem = Problem::new(model, series);
    let (params, tables, mut sites) = (problem.read(flat)?, &problem.tables, vec![]);
    let constant: f64 = (0..series.periods).map(|t| tables.constant(t)).sum();
    let kernel = problem.kernel(flat, &params, &mut sites, &mut Score::new(&problem.places))?;
    let Hidden::Factor(process) = params.hidden else { return Ok((constant + kernel, 0.0)) };
    let smoothed = Smoothed::new(process, &sites);
    let ln_weight = |scores: &[[f64; 3]], sign: f64| {
        let path = smoothed.path(scores.iter().map(|own| own.map(|x| sign * x))).into_iter();
        let gap = |(t, climate)| tables.kernel(&params, t, climate) - sites[t].value(climate);
        path.enumerate().map(gap).sum::<f64>()
    };
    let blocks = job.map(pairs.div_ceil(BLOCK), |block| {
        let mut random = stream(seed, block);
        let pair = |_| {
            let scores: Vec<_> =
                sites.iter().map(|_| [(); 3].map(|()| normal(&mut random))).collect();
            log_sum_exp([1.0, -1.0].map(|sign| ln_weight(&scores, sign)).into_iter()) - 2_f64.ln()
        };
        Ok((0..BLOCK).map(pair).collect::<Vec<_>>())
    })?;
    let ln_weights = blocks.concat();
    let count = ln_weights.len() as f64;
    let ln_mean = log_sum_exp(ln_weights.iter().copied()) - count.ln();
    let squares: f64 = ln_weights.iter().map(|x| (x - ln_mean).exp_m1().powi(2)).sum();
    let cells = 0..series.defaults.len();
    let withdrawals: f64 = cells.map(|cell| tables.withdrawals(&params, cell, None)).sum();
    Ok((constant + withdrawals + smoothed.evidence + ln_mean, squares.sqrt() / count))
}
