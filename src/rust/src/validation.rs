//! Bounds and tests of a PD.

use crate::convert::Fields;
use crate::guard::{tasks, Workers};
use crate::kinds;
use crate::output::{list, record, Output, Reply};
use credithmm_core::error::{promised, Result};
use credithmm_core::validation::{test_fitted, test_gaussian, upper_bound, Cohort, Cycle, Verdict};

fn cohorts(defaults: Vec<f64>, obligors: Vec<f64>) -> Result<Vec<Cohort>> {
    promised(defaults.len() == obligors.len(), "`defaults` do not fit `obligors`")?;
    let pairs = defaults.into_iter().zip(obligors);
    Ok(pairs.map(|(defaults, obligors)| Cohort { defaults, obligors }).collect())
}

fn columns(verdicts: Vec<Verdict>) -> Output {
    let column = |entry: fn(&Verdict) -> f64| verdicts.iter().map(entry).collect::<Vec<_>>();
    record!(
        rho = column(|x| x.rho),
        p_value = column(|x| x.p_value),
        critical = column(|x| x.critical)
    )
}

/// A group counted from one, and the PD and cohorts that are tested on its cycle.
fn read_case(mut list: Fields) -> Result<(usize, f64, Vec<Cohort>)> {
    let cohorts = cohorts(list.get("defaults")?, list.get("obligors")?)?;
    let case = (list.get::<usize>("group")? - 1, list.get("pd")?, cohorts);
    list.finish(&[]).map(|()| case)
}

tasks!(
    mod validation;

    fn pd_bounds(
        defaults: Vec<f64>,
        obligors: Vec<f64>,
        level: f64,
        rho: f64,
        periods: usize,
        phi: f64,
        workers: Workers,
    ) -> Result<Vec<f64>> {
        let all = cohorts(defaults, obligors)?;
        workers
            .run(|job| job.map(all.len(), |k| upper_bound(all[k], level, rho, (periods, phi), job)))
    }

    fn pd_tests(
        defaults: Vec<f64>,
        obligors: Vec<f64>,
        pd: Vec<f64>,
        rho: Vec<f64>,
        level: f64,
        workers: Workers,
    ) -> Reply {
        let all = cohorts(defaults, obligors)?;
        let test = |k: usize| Ok(test_gaussian(all[k], pd[k], rho[k], level));
        workers.run(|job| job.map(all.len(), test)).map(columns)
    }

    fn pd_tests_of_fit(
        components: Vec<Fields>,
        cases: Vec<Fields>,
        level: f64,
        workers: Workers,
    ) -> Reply {
        let mut components = kinds::all(components)?;
        let cases = cases.into_iter().map(read_case).collect::<Result<Vec<_>>>()?;
        let mut groups: Vec<usize> = cases.iter().map(|case| case.0).collect();
        groups.sort_unstable();
        groups.dedup();
        let (verdicts, simulated) = workers.run(|job| {
            let cycles = Cycle::of(&mut components, &groups, job)?;
            let verdicts = job.map(cases.len(), |k| {
                let (group, pd, cohorts) = &cases[k];
                let cycle = &cycles[groups.partition_point(|other| other < group)];
                test_fitted(cohorts, *pd, cycle, level, job)
            })?;
            Ok((verdicts, cycles[0].simulated))
        })?;
        Ok(record!(cases = list(verdicts.into_iter().map(columns)), simulated = simulated))
    }
);
