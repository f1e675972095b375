//! The mass of small obligors. Given a path, the first three cumulants of its loss follow from
//! sums by period, so its members need not be drawn.

use super::loans::{with_haircut, Amounts, Portfolio};
use crate::error::{room_for, Result};
use crate::job::Job;
use std::ops::Range;

/// No member may exceed this share of the mass's standard deviation, so that its loss is near
/// normal, nor a small member this share of the group's mean loss, so that no steps in it show.
const OF_DEVIATION: f64 = 1.0 / 6.0;
const OF_MEAN: f64 = 1.0 / 500.0;

/// Where each sum lies in a [`Sums`]. Each is a polynomial in the haircut. The first three are
/// of the powers of the loss, and the others of two powers times the obligor's `scale`.
const POWERS: [Range<usize>; 3] = [0..2, 2..5, 5..9];
const SCALED: [Range<usize>; 2] = [9..11, 11..14];
type Sums = [f64; 14];

#[inline]
fn value(sums: &Sums, part: &Range<usize>, haircut: f64) -> f64 {
    sums[part.clone()].iter().rev().fold(0.0, |sum, term| sum * haircut + term)
}

/// A group's obligors from one of them down to the smallest.
#[derive(Clone)]
pub struct Mass {
    pub members: Range<usize>,
    /// The most that they can lose together.
    pub most: f64,
    by_step: Vec<Sums>,
    /// The sums of the squares and cubes of `scale`, an obligor's loss summed over time.
    scales: [f64; 2],
}

impl Mass {
    fn of(portfolio: &Portfolio, members: Range<usize>, end: f64, job: &Job) -> Result<Self> {
        let (mut by_step, mut scales) = (vec![[0.0; 14]; end.ceil() as usize], [0.0; 2]);
        let mut spells = vec![];
        for obligor in members.clone() {
            job.check()?;
            portfolio.spells(obligor, end, &mut spells);
            let typical = |amounts| with_haircut(amounts, 0.2 * portfolio.haircut);
            let s: f64 = spells.iter().map(|spell| spell.length * typical(spell.amounts)).sum();
            scales = [scales[0] + s * s, scales[1] + s * s * s];
            for spell in &spells {
                let [u, v] = spell.amounts;
                let [uu, uv, vv] = [u * u, 2.0 * u * v, v * v];
                let [a, b, c, d] = [uu * u, 3.0 * uu * v, 3.0 * u * vv, vv * v];
                let terms = [u, v, uu, uv, vv, a, b, c, d, s * u, s * v, s * uu, s * uv, s * vv];
                let sums = by_step[spell.step].iter_mut().zip(terms);
                sums.for_each(|(sum, term)| *sum += spell.length * term);
            }
        }
        let most = portfolio.sizes[members.clone()].iter().sum();
        Ok(Self { members, most, by_step, scales })
    }

    fn include(&mut self, smaller: &Self) {
        let sums = self.by_step.iter_mut().flatten().chain(&mut self.scales);
        let others = smaller.by_step.iter().flatten().chain(&smaller.scales);
        sums.zip(others).for_each(|(sum, other)| *sum += other);
        (self.members.end, self.most) = (smaller.members.end, self.most + smaller.most);
    }

    /// What is lost if all default in `step`.
    pub fn amounts(&self, step: usize) -> Amounts {
        [self.by_step[step][0], self.by_step[step][1]]
    }

    #[inline]
    fn mean_of(&self, part: &Range<usize>, chances: &[f64], haircuts: &[f64]) -> f64 {
        let steps = self.by_step.iter().zip(chances).zip(haircuts);
        steps.map(|((sums, chance), &haircut)| chance * value(sums, part, haircut)).sum()
    }

    #[inline]
    pub fn mean(&self, chances: &[f64], haircuts: &[f64]) -> f64 {
        self.mean_of(&POWERS[0], chances, haircuts)
    }

    /// The sum of the obligors' mean squares, which bounds the variance.
    #[inline]
    pub fn square(&self, chances: &[f64], haircuts: &[f64]) -> f64 {
        self.mean_of(&POWERS[1], chances, haircuts)
    }

    /// Of independent defaults. Where an obligor's mean loss is squared or cubed, it is taken
    /// in proportion to its `scale`. That is exact for like profiles, and can only add variance.
    pub fn cumulants(&self, chances: &[f64], haircuts: &[f64]) -> [f64; 3] {
        let [mean, square, cube] = POWERS.map(|part| self.mean_of(&part, chances, haircuts));
        let [scaled, scaled_square] = SCALED.map(|part| self.mean_of(&part, chances, haircuts));
        let slope = if self.scales[0] > 0.0 { scaled / self.scales[0] } else { 0.0 };
        let third = cube - 3.0 * slope * scaled_square + 2.0 * slope.powi(3) * self.scales[1];
        [mean, square - slope * scaled, third]
    }

    /// Given the share that defaults in each step: less what so many average obligors would have.
    pub fn cumulants_given_counts(&self, shares: &[f64], haircuts: &[f64]) -> [f64; 3] {
        let n = self.members.len().max(1) as f64;
        let [a, b, c] = [1, 2, 3].map(|power| {
            let average = |step| with_haircut(self.amounts(step), haircuts[step]) / n;
            (0..shares.len()).map(|step| shares[step] * average(step).powi(power)).sum::<f64>()
        });
        let [mean, variance, third] = self.cumulants(shares, haircuts);
        [mean, variance - n * (b - a * a), third - n * (c - 3.0 * a * b + 2.0 * a * a * a)]
    }

    /// The loss at the normal deviate `z`, by Cornish and Fisher's expansion.
    #[inline]
    pub fn loss_at(&self, [mean, variance, third]: [f64; 3], z: f64) -> f64 {
        if variance <= 1e-14 * mean * mean {
            return mean;
        }
        let sd = variance.sqrt();
        let bend = (third / (6.0 * variance * sd)).clamp(-0.05, 0.05);
        (mean + sd * (z + bend * (z * z - 1.0))).clamp(0.0, self.most)
    }
}

/// One group's masses, from all of its obligors down to none.
pub struct Masses(Vec<Mass>);

impl Masses {
    pub fn of(portfolio: &Portfolio, members: &Range<usize>, end: f64, job: &Job) -> Result<Self> {
        let next = |first: &usize| Some(first + ((first - members.start) / 2).max(8));
        let firsts = std::iter::successors(Some(members.start), next);
        let mut firsts: Vec<usize> = firsts.take_while(|first| *first < members.end).collect();
        firsts.extend([members.end; 2]);
        room_for(firsts.len() * 14 * end.ceil() as usize * portfolio.groups.len())?;
        let mut masses =
            job.map(firsts.len() - 1, |k| Mass::of(portfolio, firsts[k]..firsts[k + 1], end, job))?;
        for k in (1..masses.len()).rev() {
            let (larger, smaller) = masses.split_at_mut(k);
            larger[k - 1].include(&smaller[0]);
        }
        Ok(Self(masses))
    }

    pub fn whole(&self) -> &Mass {
        &self.0[0]
    }

    /// The largest mass that may stand for its members on this path.
    pub fn granular(&self, sizes: &[f64], chances: &[f64], haircuts: &[f64]) -> &Mass {
        let (none, masses) = (&self.0[self.0.len() - 1], &self.0[..self.0.len() - 1]);
        let members = &self.whole().members;
        let sizes_above_zero = sizes[members.clone()].partition_point(|size| *size > 0.0);
        let small = sizes[members.start + sizes_above_zero * 9 / 10];
        if small > OF_MEAN * self.whole().mean(chances, haircuts) {
            return none;
        }
        let fine = |mass: &&Mass| {
            sizes[mass.members.start] <= OF_DEVIATION * mass.square(chances, haircuts).sqrt()
        };
        masses.iter().find(fine).unwrap_or(none)
    }
}
