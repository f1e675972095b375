//! The probability of one period's table of migrations, given the climate.

use super::params::{Edge, Params, Places};
use super::{Climate, MOST_GRADES};
use crate::family::{CountDistribution, Family};
use crate::math::special::{digamma_gain, ln_choose, ln_rising_excess, LN_ROOT_TAU};
use crate::series::Series;

/// A rare row is far more dispersed than the others, as when an agency moves a whole sector.
/// The share of each kind of row, and the multiple of its grade's precision.
pub const KINDS_OF_ROW: [(f64, f64); 2] = [(0.97, 1.0), (0.03, 0.05)];

/// One starting grade in one period, without those withdrawn.
pub struct Row {
    pub grade: usize,
    cell: usize,
    total: f64,
    /// The destinations that were reached, and their counts.
    pub moves: Vec<(usize, f64)>,
}

/// The derivatives of a log-likelihood, and what scales a search.
pub struct Score<'a> {
    pub places: &'a Places,
    pub gradient: Vec<f64>,
    /// At `from * (grades + 1) + to`: the independent moves that the counts are worth.
    pub worth: Vec<f64>,
}

impl<'a> Score<'a> {
    pub fn new(places: &'a Places) -> Self {
        let grades = places.thresholds.len().isqrt();
        Self { places, gradient: vec![0.0; places.size], worth: vec![0.0; grades * (grades + 1)] }
    }
}

pub struct Tables<'a> {
    pub series: &'a Series,
    /// By period. Empty rows are left out.
    pub rows: Vec<Vec<Row>>,
}

/// `ln (a (a + 1) ... (a + k - 1) / a^k)`, and the derivative of the numerator's log in `ln a`.
#[inline]
fn rising(a: f64, k: f64, sloped: bool) -> (f64, f64) {
    if k > 12.0 || a < 1e-20 {
        return (ln_rising_excess(a, k), if sloped { a * digamma_gain(a, k) } else { 0.0 });
    }
    let (mut product, mut slope, step) = (1.0, 1.0, 1.0 / a);
    for j in 1..k as usize {
        let factor = 1.0 + j as f64 * step;
        (product, slope) = (product * factor, slope + 1.0 / factor);
    }
    (product.ln(), slope)
}

impl<'a> Tables<'a> {
    pub fn new(series: &'a Series) -> Self {
        let row = |t: usize, grade: usize| {
            let cell = grade * series.periods + t;
            let counts = series.migrations.row(cell).into_iter().take(series.groups + 1);
            let moves: Vec<_> = counts.copied().enumerate().filter(|x| x.1 > 0.0).collect();
            let total = moves.iter().map(|x| x.1).sum();
            (total > 0.0).then_some(Row { grade, cell, total, moves })
        };
        let period = |t| (0..series.groups).filter_map(|grade| row(t, grade)).collect();
        Self { series, rows: (0..series.periods).map(period).collect() }
    }

    /// The log of the multinomial coefficients of period `t`.
    pub fn constant(&self, t: usize) -> f64 {
        let of_row = |row: &Row| {
            let term = |left: &mut f64, &(_, count): &(usize, f64)| {
                Some(ln_choose(std::mem::replace(left, *left - count), count))
            };
            row.moves.iter().scan(row.total, term).sum::<f64>()
        };
        self.rows[t].iter().map(of_row).sum()
    }

    /// The log probability of period `t`'s moves, less [`Tables::constant`].
    pub fn kernel(&self, params: &Params, t: usize, climate: Climate) -> f64 {
        self.rows[t].iter().map(|row| self.of_row(params, row, climate, None).0).sum()
    }

    /// The kernel and its slopes in the climate. Adds `weight` times its derivatives to `score`.
    pub fn scored(
        &self,
        params: &Params,
        (t, climate): (usize, Climate),
        weight: f64,
        score: &mut Score,
    ) -> (f64, Climate) {
        self.rows[t].iter().fold((0.0, [0.0; 2]), |(sum, slopes), row| {
            let (value, own) = self.of_row(params, row, climate, Some((weight, score)));
            (sum + value, [slopes[0] + own[0], slopes[1] + own[1]])
        })
    }

    fn of_row(
        &self,
        params: &Params,
        row: &Row,
        [shift, stretch]: Climate,
        score: Option<(f64, &mut Score)>,
    ) -> (f64, Climate) {
        let (grades, thresholds) = (params.grades, params.thresholds_of(row.grade));
        let (shift, scale) = (shift + self.series.shift(row.cell, &params.effects), stretch.exp());
        let edge = |k: usize| Edge::at(scale * thresholds[k] + shift);
        let mut probs = [0.0; MOST_GRADES + 1];
        let (mut lower, mut next) = (Edge::TOP, 0);
        for (prob, &(to, _)) in probs.iter_mut().zip(&row.moves) {
            let upper = if to == next { lower } else { edge(to - 1) };
            (lower, next) = (if to == grades { Edge::BOTTOM } else { edge(to) }, to + 1);
            *prob = upper.down_to(lower);
        }
        let mut worth = [0.0; MOST_GRADES + 1];
        let precision = params.precisions[row.grade];
        let (value, in_precision) = row.given(&probs, precision, score.is_some(), &mut worth);
        let Some((weight, score)) = score else { return (value, [0.0; 2]) };
        let mut slopes = [0.0; 2];
        for (k, &(to, _)) in row.moves.iter().enumerate() {
            score.worth[row.grade * (grades + 1) + to] += weight * worth[k];
            let sides = [(to.wrapping_sub(1), 1.0), (to, -1.0)];
            for (side, sign) in sides.into_iter().filter(|x| x.0 < grades) {
                let stretched = scale * thresholds[side];
                let density = (-0.5 * (stretched + shift).powi(2) - LN_ROOT_TAU).exp();
                let slope = sign * worth[k] * density / probs[k];
                slopes = [slopes[0] + slope, slopes[1] + slope * stretched];
                score.gradient[row.grade * grades + side] += weight * slope * scale;
            }
        }
        let Places { effects, precisions, .. } = score.places;
        for (at, term) in effects.clone().zip(self.series.rate_terms.row(row.cell)) {
            score.gradient[at] += weight * slopes[0] * term;
        }
        if let Some(at) = precisions.clone().nth(row.grade) {
            score.gradient[at] += weight * in_precision;
        }
        (value, slopes)
    }

    /// The log probability of the numbers withdrawn from a cell, which the climate does not move.
    pub fn withdrawals(&self, params: &Params, cell: usize, score: Option<&mut Score>) -> f64 {
        let (grade, counts) = (cell / self.series.periods, self.series.migrations.row(cell));
        let (rate, precision) = (params.withdrawal[grade], params.withdrawal_precision);
        if rate == 0.0 {
            return 0.0;
        }
        let dist = CountDistribution::new(Family::BetaBinomial, counts.sum(), rate, precision);
        let withdrawn = counts[params.grades + 1];
        if let Some(Score { places, gradient, .. }) = score {
            let (in_rate, in_precision) = dist.score(withdrawn);
            gradient[places.withdrawal.start + grade] += in_rate * rate * (1.0 - rate);
            places.withdrawal_precision.clone().for_each(|at| gradient[at] += in_precision);
        }
        dist.ln_pmf(withdrawn)
    }
}

impl Row {
    /// The kernel given the `probs` of its moves, and its slope in the log of the precision.
    /// `worth` gets its slope in the log of each probability.
    fn given(&self, probs: &[f64], precision: f64, sloped: bool, worth: &mut [f64]) -> (f64, f64) {
        let moves = || self.moves.iter().map(|x| x.1).zip(probs);
        let multinomial = moves().map(|(count, prob)| count * prob.ln()).sum();
        if precision.is_infinite() {
            worth.iter_mut().zip(moves()).for_each(|(worth, (count, _))| *worth = count);
            return (multinomial, 0.0);
        }
        let (mut excess, mut in_precision) = (f64::NEG_INFINITY, 0.0);
        for (share, multiple) in KINDS_OF_ROW {
            let (precision, mut slopes) = (multiple * precision, [0.0; MOST_GRADES + 1]);
            let (whole, whole_slope) = rising(precision, self.total, sloped);
            let (mut value, mut own_slope) = (share.ln() - whole, -whole_slope);
            for (slope, (count, prob)) in slopes.iter_mut().zip(moves()) {
                let part = rising(precision * prob, count, sloped);
                (value, own_slope, *slope) = (value + part.0, own_slope + part.1, part.1);
            }
            excess = excess.max(value) + (-(excess - value).abs()).exp().ln_1p();
            let chance = (value - excess).exp();
            in_precision += chance * (own_slope - in_precision);
            for k in 0..self.moves.len() {
                worth[k] += chance * (slopes[k] - worth[k]);
            }
        }
        (multinomial + excess, in_precision)
    }
}
