//! The losses of a portfolio of loans.

use crate::convert::Fields;
use crate::guard::{tasks, Workers};
use crate::kinds;
use crate::output::{list, record, Output, Reply};
use credithmm_core::error::{promised, room_for, Result};
use credithmm_core::loss::{
    self, Case, Defaults, Downturn, Figures, Loan, Outcome, Repayment, Request,
};

impl From<Figures> for Output {
    fn from(found: Figures) -> Self {
        let [drawn, granular] = found.distributions.map(|table| {
            let column = |k: usize| table.iter().map(|row| row[k]).collect::<Vec<_>>();
            record!(loss = column(0), prob = column(1))
        });
        let figures = record!(
            expected_loss = found.expected_loss,
            value_at_risk = found.tail.value_at_risk,
            expected_shortfall = found.tail.shortfall,
            loss_error = found.loss_error,
            var_error = found.tail.var_error,
            shortfall_error = found.tail.shortfall_error,
            granular_var = found.granular.value_at_risk,
            granular_shortfall = found.granular.shortfall
        );
        record!(figures = figures, drawn = drawn, granular = granular, paths = found.paths)
    }
}

impl From<Outcome> for Output {
    fn from(found: Outcome) -> Self {
        record!(
            cases = list(found.figures.into_iter().map(list)),
            expected_loss = found.expected_losses,
            shortfall = found.shares,
            shortfall_error = found.share_errors,
            sampler_error = Vec::from_iter(found.sampler_error),
            defaults = match found.defaults {
                Defaults::Independent => "independent",
                Defaults::FedBack => "fed back",
                Defaults::Tabled => "tabled",
            },
            capped = found.capped
        )
    }
}

/// Times are in periods, and rates are forces a period. A bullet's `interest` is NA.
fn read_loans(mut list: Fields) -> Result<(Vec<Loan>, Vec<[usize; 2]>)> {
    let names = ["maturity", "ead", "lgd", "discount", "interest", "group", "obligor"];
    let columns =
        names.map(|name| list.get(name)).into_iter().collect::<Result<Vec<Vec<f64>>>>()?;
    let count = columns[0].len();
    promised(columns.iter().all(|column| column.len() == count), "the loans' columns differ")?;
    room_for(count.saturating_mul(40))?;
    let loan = |k: usize| {
        let [maturity, ead, lgd, discount, interest] = [0, 1, 2, 3, 4].map(|j| columns[j][k]);
        let repayment =
            if interest.is_nan() { Repayment::Bullet } else { Repayment::Instalments(interest) };
        let owner = [5, 6].map(|j| (columns[j][k] - 1.0) as usize);
        (Loan { maturity, ead, lgd, discount, repayment }, owner)
    };
    list.finish(&[]).map(|()| (0..count).map(loan).unzip())
}

tasks!(
    mod loss;

    /// An outcome for each of `ends`. Its progress counts to a thousand.
    fn portfolio_loss(
        loans: Fields,
        cases: Vec<Fields>,
        long_run: Option<Vec<f64>>,
        sensitivity: f64,
        ends: Vec<f64>,
        level: f64,
        paths: Option<usize>,
        seed: u64,
        workers: Workers,
    ) -> Reply {
        let ((loans, owners), ends) = (&read_loans(loans)?, &ends);
        let read = |mut case: Fields| {
            let calm: Option<Vec<Fields>> = case.get("calm")?;
            let (weight, components): (f64, _) = (case.get("weight")?, case.get("components")?);
            let found = (weight, kinds::all(components)?, calm.map(kinds::all).transpose()?);
            case.finish(&["book"]).map(|()| found)
        };
        let cases = cases.into_iter().map(read).collect::<Result<Vec<_>>>()?;
        let downturn = long_run.as_ref().map(|long_run| Downturn { sensitivity, long_run });
        Ok(list(workers.run(|job| {
            let cases = cases.iter().map(|(weight, components, calm)| {
                let calm = calm.as_ref().map(|all| Case::new(*weight, all, job)).transpose()?;
                Ok(Case { calm: calm.map(Box::new), ..Case::new(*weight, components, job)? })
            });
            let cases = &cases.collect::<Result<Vec<_>>>()?;
            let request = Request { loans, owners, cases, downturn, ends, level, paths, seed };
            loss::portfolio_loss(&request, job)
        })?))
    }
);
