//! Each count against its forecast from the periods before.

use super::sample::{belief, Sums};
use super::Spec;
use crate::error::Result;
use crate::family::CountDistribution;
use crate::job::Job;
use crate::math::special::normal_cdf;
use crate::model::OneStep;
use crate::series::Series;

/// The forecast of `eta` is cut into slices, which are finest where the count's likelihood
/// changes. Each slice is one binomial.
pub fn one_step<'a>(
    spec: &Spec,
    series: &'a Series,
    cells: &[Sums],
    job: &Job,
) -> Result<OneStep<'a>> {
    let mut found = OneStep::new(series);
    for (cell, sums) in cells.iter().enumerate() {
        job.check()?;
        let (d, n, forecast) = (series.defaults[cell], series.exposure[cell], belief(sums));
        let usual = forecast.variance - sums[6] - sums[7];
        let parts = spec.prior.size_pairs().map(|(chance, sizes)| {
            (chance, (usual + sizes[0] * sums[6] + sizes[1] * sums[7]).sqrt())
        });
        let (narrowest, widest) = (parts[0].1, parts[15].1);
        let reach = (7.0 * widest / narrowest).asinh();
        let mut edges: Vec<f64> = (-40..=40)
            .map(|k| forecast.mean + narrowest * (reach * f64::from(k) / 40.0).sinh())
            .collect();
        let own = spec.period.eta((d + 0.5) / (n + 1.0));
        let blur = spec.curves.score(d + 0.5, n + 1.0, own)[1].sqrt().recip().min(1.0);
        edges.extend((-15..=15).map(|k| own + blur * f64::from(k) / 3.0));
        edges.sort_by(f64::total_cmp);
        // From the nearer tail, where the differences keep their digits.
        let tail = |eta: f64| {
            parts
                .iter()
                .map(|(chance, sd)| chance * normal_cdf(-(eta - forecast.mean).abs() / sd))
                .sum::<f64>()
        };
        let tails: Vec<f64> = edges.iter().map(|&eta| tail(eta)).collect();
        for (ends, tails) in edges.windows(2).zip(tails.windows(2)) {
            let rate = spec.period.rate(0.5 * (ends[0] + ends[1]));
            found.add(
                cell,
                (tails[1] - tails[0]).abs().max(f64::MIN_POSITIVE),
                CountDistribution::binomial(n, rate),
            );
        }
    }
    Ok(found)
}
