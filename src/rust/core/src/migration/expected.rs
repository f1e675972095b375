//! Migration matrices over any horizon, averaged over the cycle.

use super::future::Paths;
use super::history::Belief;
use super::params::{Edge, Params};
use super::Migration;
use crate::error::Result;
use crate::job::{stream, Job};
use crate::markov::advance;
use crate::math::gaussian::hermite_rule;
use crate::math::normalise;
use crate::model::{follow, Setting};
use ndarray::{s, Array2};
use std::sync::LazyLock;

/// Over several periods a factor is simulated, in so many blocks of so many antithetic pairs.
const PATHS: [usize; 2] = [40, 250];

static STRETCHES: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| hermite_rule(15));

/// A grade's mean probabilities of each grade and of default, for those not withdrawn. `own` is
/// what its covariates add to the shift.
pub fn mean_row(params: &Params, belief: &Belief, (grade, own): (usize, f64), row: &mut [f64]) {
    row.fill(0.0);
    // A normal shift only flattens the thresholds.
    let mut add = |weight: f64, [shift, stretch]: [f64; 2], variance: f64| {
        let (scale, flat) = (stretch.exp(), (1.0 + variance).sqrt());
        let edges =
            params.thresholds_of(grade).iter().map(|c| Edge::at((scale * c + shift + own) / flat));
        let mut upper = Edge::TOP;
        for (prob, lower) in row.iter_mut().zip(edges.chain([Edge::BOTTOM])) {
            *prob += weight * std::mem::replace(&mut upper, lower).down_to(lower);
        }
    };
    match belief {
        Belief::Regimes(regimes, probs) => {
            probs
                .iter()
                .zip(&regimes.shifts)
                .for_each(|(prob, shift)| add(*prob, [*shift, 0.0], 0.0));
        }
        Belief::Factor(process, state) => {
            let stretch_first = process.climates(state).mapped(|[shift, stretch]| [stretch, shift]);
            let root = stretch_first.root();
            for &(score, weight) in STRETCHES.iter() {
                let [stretch, shift] = stretch_first.at(&root, [score, 0.0]);
                add(weight, [shift, stretch], root[1][1].powi(2));
            }
        }
    }
}

/// Of one period, at the covariates' means.
pub fn long_run_matrix(params: &Params) -> Array2<f64> {
    let belief = Belief::stationary(params);
    params.matrix(|grade, row, _| mean_row(params, &belief, (grade, 0.0), row))
}

/// Over the setting's periods, of which the last counts only for its first `share`.
/// Regimes may be replaced by `factors`: shifts in standard deviations, with NaN for none.
pub fn expected_matrix(
    model: &Migration,
    flat: &[f64],
    setting: &Setting,
    (share, factors): (f64, &[f64]),
    seed: u64,
    job: &Job,
) -> Result<Array2<f64>> {
    let (paths, steps) = (Paths::new(model, flat, setting, job)?, setting.future_series().periods);
    let [before, last, whole] = match paths.start() {
        Belief::Regimes(..) => paths.by_regimes(steps, factors),
        Belief::Factor(..) if steps > 1 => paths.by_paths(seed, job)?,
        start => {
            let (belief, params) = (start.advance(setting.forced_at(0)), &paths.params);
            let one = params
                .matrix(|g, row, _| mean_row(params, &belief, (g, paths.own_shift(g, 0)), row));
            [staying(model.grades), one.clone(), one]
        }
    };
    if share == 1.0 {
        return Ok(whole);
    }
    // The last term is what the periods' dependence adds to the product of their means.
    let part = follow(&before, &root(&last, share));
    let mut matrix = part + (whole - follow(&before, &last)) * share;
    for mut row in matrix.outer_iter_mut() {
        row.mapv_inplace(|prob| prob.max(0.0));
        row /= row.sum();
    }
    Ok(matrix)
}

fn staying(grades: usize) -> Array2<f64> {
    Array2::from_shape_fn((grades, grades + 2), |(from, to)| f64::from(from == to))
}

/// Both give the mean matrices of all periods but the last, of the last, and of all.
impl Paths<'_> {
    fn by_regimes(&self, steps: usize, factors: &[f64]) -> [Array2<f64>; 3] {
        let Belief::Regimes(regimes, mut probs) = self.start() else { unreachable!() };
        let (stay, [centre, sd]) = (staying(self.params.grades), regimes.moments());
        let sum =
            |parts: &mut dyn Iterator<Item = Array2<f64>>| parts.fold(&stay * 0.0, |a, b| a + b);
        // For each regime, the matrix so far times the probability of ending in that regime.
        let mut joint: Vec<_> = probs.iter().map(|prob| &stay * *prob).collect();
        let mut ends = [stay.clone(), stay.clone()];
        for step in 0..steps {
            let shift =
                factors.get(step).filter(|x| !x.is_nan()).map(|factor| centre + sd * factor);
            let gap = |j: &usize| (regimes.shifts[*j] - shift.unwrap_or(0.0)).abs();
            let nearest = (0..probs.len()).min_by(|a, b| gap(a).total_cmp(&gap(b)));
            let forced = shift.and(nearest).or(self.setting.forced_at(step).map(|j| j as usize));
            let mut moves = regimes.transition.clone();
            if let Some(regime) = forced {
                (0..moves.len()).for_each(|k| moves[k] = f64::from(k % probs.len() == regime));
            }
            probs = advance(&probs, &moves);
            normalise(&mut probs);
            let own = |own: &f64| self.matrix(step, [shift.unwrap_or(*own), 0.0], None);
            let matrices: Vec<_> = regimes.shifts.iter().map(own).collect();
            ends = [
                sum(&mut joint.iter().cloned()),
                sum(&mut matrices.iter().zip(&probs).map(|(matrix, prob)| matrix * *prob)),
            ];
            let into = |j: usize| {
                let mut from =
                    joint.iter().enumerate().map(|(i, x)| x * moves[i * probs.len() + j]);
                follow(&sum(&mut from), &matrices[j])
            };
            joint = (0..probs.len()).map(into).collect();
        }
        let [before, last] = ends;
        [before, last, sum(&mut joint.into_iter())]
    }

    fn by_paths(&self, seed: u64, job: &Job) -> Result<[Array2<f64>; 3]> {
        let (stay, weight) = (staying(self.params.grades), 0.5 / (PATHS[0] * PATHS[1]) as f64);
        let zeros = || [(); 3].map(|()| &stay * 0.0);
        let add = |mut sums: [Array2<f64>; 3], own: [Array2<f64>; 3]| {
            sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += &own);
            sums
        };
        let blocks = job.map(PATHS[0], |block| {
            let (mut random, mut sums) = (stream(seed, block), zeros());
            for _ in 0..PATHS[1] {
                job.check()?;
                for (sign, random) in [(1.0, &mut random.clone()), (-1.0, &mut random)] {
                    let mut own = [stay.clone(), stay.clone(), stay.clone()];
                    for (step, (climate, _)) in self.climates(sign, random).into_iter().enumerate()
                    {
                        let ([.., before], last) = (own, self.matrix(step, climate, None));
                        let whole = follow(&before, &last);
                        own = [before, last, whole];
                    }
                    sums = add(sums, own);
                }
            }
            Ok(sums)
        })?;
        Ok(blocks.into_iter().fold(zeros(), add).map(|sum| sum * weight))
    }
}

/// The matrix of a `share` of the period. A true root may have negative entries, since rare
/// moves can be rarer than two steps would make them. So each move keeps at least the square of
/// the share of its probability, and default stays likelier in each worse grade.
fn root(matrix: &Array2<f64>, share: f64) -> Array2<f64> {
    let (grades, stay) = (matrix.nrows(), staying(matrix.nrows()));
    let change = matrix - &stay;
    let linear = &stay + &change * share;
    // The binomial series. Absorbing states add nothing to the powers of the change.
    let (mut root, mut term) = (linear.clone(), &change * share);
    let size = |term: &Array2<f64>| term.iter().map(|x| x.abs()).sum::<f64>();
    for k in 1..10_000 {
        term =
            term.slice(s![.., ..grades]).dot(&change) * ((share - f64::from(k)) / f64::from(k + 1));
        root += &term;
        if !(1e-16..1e3).contains(&size(&term)) {
            break;
        }
    }
    root.zip_mut_with(matrix, |own, whole| *own = own.max(share * share * whole));
    for from in (0..grades).rev() {
        if from + 1 < grades && matrix[[from, grades]] <= matrix[[from + 1, grades]] {
            let ratio = matrix[[from, grades]] / matrix[[from + 1, grades]];
            root[[from, grades]] =
                root[[from, grades]].min(ratio.sqrt() * root[[from + 1, grades]]);
        }
        root[[from, from]] += 1.0 - root.row(from).sum();
    }
    // Without a root, each obligor makes its one move at an even pace.
    if size(&term) < 1e-6 && root.iter().all(|prob| *prob >= 0.0) {
        root
    } else {
        linear
    }
}
