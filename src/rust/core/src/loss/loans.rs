//! The loans, gathered into obligors, and what a default costs at each time.
//!
//! Time is counted in periods from now. A default is equally likely at any time within its
//! period, and costs the loans that have not matured by then.

use crate::error::{promised, Result};
use crate::job::Job;
use std::cmp::Ordering;
use std::ops::Range;

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Repayment {
    Bullet,
    /// Level instalments, at this force of interest a period. Zero is a straight line.
    Instalments(f64),
}

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Loan {
    pub maturity: f64,
    pub ead: f64,
    pub lgd: f64,
    /// The force of discount a period.
    pub discount: f64,
    pub repayment: Repayment,
}

/// A loss, and the recovery beside it, of which a downturn takes a share.
pub type Amounts = [f64; 2];

#[inline]
pub fn with_haircut([loss, recovery]: Amounts, haircut: f64) -> f64 {
    loss + haircut * recovery
}

impl Loan {
    /// Of the balance at the start of `step`, discounted from its end.
    #[inline]
    fn amounts(&self, step: usize) -> Amounts {
        let (gone, term) = (step as f64, self.maturity);
        let balance = match self.repayment {
            Repayment::Bullet => 1.0,
            Repayment::Instalments(0.0) => 1.0 - gone / term,
            Repayment::Instalments(rate) => {
                (rate * (gone - term)).exp_m1() / (-rate * term).exp_m1()
            }
        };
        let value = self.ead * balance * (-self.discount * (gone + 1.0)).exp();
        [value * self.lgd, value * (1.0 - self.lgd)]
    }

    /// No default before `end` costs more, if the haircut is at most `haircut`.
    pub fn most(&self, end: f64, haircut: f64) -> f64 {
        let steps = self.maturity.min(end).ceil();
        let growth = (-self.discount * (steps - 1.0)).exp().max(1.0);
        if steps == 0.0 {
            return 0.0;
        }
        with_haircut(self.amounts(0), haircut) * growth
    }
}

/// A part of a period in which an obligor's default costs the same.
#[derive(Debug, Clone, Copy)]
pub struct Spell {
    pub step: usize,
    /// As a share of the period.
    pub length: f64,
    pub amounts: Amounts,
    /// So many of the obligor's first loans are still running.
    running: usize,
}

/// Obligors stand by group, largest first, and their loans longest first. Nothing is left of
/// the order in which they came, so no result depends on it.
pub struct Portfolio {
    pub loans: Vec<Loan>,
    /// Where each loan stood.
    pub rows: Vec<usize>,
    /// Each obligor's first loan, and then their number.
    starts: Vec<usize>,
    /// The most that each obligor can lose.
    pub sizes: Vec<f64>,
    /// The obligors of each group that has any, and its number in the model.
    pub groups: Vec<(Range<usize>, usize)>,
    /// The largest haircut of a recovery: zero or one.
    pub haircut: f64,
}

impl Portfolio {
    /// `owners` has each loan's group and obligor. Nothing is lost after `end`.
    pub fn new(loans: &[Loan], owners: &[[usize; 2]], end: f64, haircut: f64) -> Result<Self> {
        let sound = |x: &Loan| x.maturity >= 0.0 && x.most(end, 1.0).is_finite();
        let fit = !loans.is_empty() && owners.len() == loans.len() && loans.iter().all(sound);
        promised(fit, "the loans are not sound")?;
        let mut order: Vec<usize> = (0..loans.len()).collect();
        let falling = |found: Option<Ordering>| found.map_or(Ordering::Equal, Ordering::reverse);
        order.sort_unstable_by(|&a, &b| {
            owners[a].cmp(&owners[b]).then_with(|| falling(loans[a].partial_cmp(&loans[b])))
        });
        let own = |rows| Iterator::map(<[usize]>::iter(rows), |&row| &loans[row]);
        let describe = |rows| {
            let size: f64 = own(rows).map(|loan| loan.most(end, haircut)).sum();
            (owners[rows[0]][0], size, rows)
        };
        let mut all: Vec<_> =
            order.chunk_by(|&a, &b| owners[a] == owners[b]).map(describe).collect();
        all.sort_unstable_by(|a, b| {
            let alike = || falling(own(a.2).partial_cmp(own(b.2)));
            a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)).then_with(alike)
        });
        let (mut starts, mut groups, mut first) = (vec![0], vec![], 0);
        all.iter().for_each(|obligor| starts.push(starts[starts.len() - 1] + obligor.2.len()));
        for members in all.chunk_by(|a, b| a.0 == b.0) {
            groups.push((first..first + members.len(), members[0].0));
            first += members.len();
        }
        let rows: Vec<usize> = all.iter().flat_map(|obligor| obligor.2).copied().collect();
        let sizes = all.iter().map(|obligor| obligor.1).collect();
        let loans = rows.iter().map(|&row| loans[row]).collect();
        Ok(Self { loans, rows, starts, sizes, groups, haircut })
    }

    pub fn places(&self, obligor: usize) -> Range<usize> {
        self.starts[obligor]..self.starts[obligor + 1]
    }

    #[inline]
    pub fn loans_of(&self, obligor: usize) -> &[Loan] {
        &self.loans[self.places(obligor)]
    }

    /// Of a default at `time`. `haircuts` has one for each step.
    #[inline]
    pub fn loss(&self, obligor: usize, time: f64, haircuts: &[f64]) -> f64 {
        let running = self.loans_of(obligor).iter().take_while(|loan| loan.maturity > time);
        let step = time as usize;
        running.map(|loan| with_haircut(loan.amounts(step), haircuts[step])).sum()
    }

    /// Fills `spells` with the obligor's, up to `end`.
    pub fn spells(&self, obligor: usize, end: f64, spells: &mut Vec<Spell>) {
        let loans = self.loans_of(obligor);
        spells.clear();
        for step in 0..loans[0].maturity.min(end).ceil() as usize {
            let left = |loan: &Loan| (loan.maturity.min(end) - step as f64).clamp(0.0, 1.0);
            let mut amounts = [0.0; 2];
            for (k, loan) in loans.iter().enumerate().take_while(|x| left(x.1) > 0.0) {
                let own = loan.amounts(step);
                amounts = [amounts[0] + own[0], amounts[1] + own[1]];
                let length = left(loan) - loans.get(k + 1).map_or(0.0, left);
                if length > 0.0 {
                    spells.push(Spell { step, length, amounts, running: k + 1 });
                }
            }
        }
    }

    /// Each loan's mean loss. `chance` takes the number of a spell, and gives the probability
    /// of default in its period, and the same weighted by the haircut.
    pub fn mean_losses(
        &self,
        obligor: usize,
        spells: &[Spell],
        chance: impl Fn(usize) -> [f64; 2],
        means: &mut [f64],
    ) {
        let mut sums = [0.0; 2];
        for (k, spell) in spells.iter().enumerate().rev() {
            let own = chance(k);
            sums = [0, 1].map(|j| sums[j] + spell.length * own[j]);
            let later = spells[..k].last().filter(|other| other.step == spell.step);
            for loan in later.map_or(0, |other| other.running)..spell.running {
                let [loss, recovery] = self.loans_of(obligor)[loan].amounts(spell.step);
                means[loan] += loss * sums[0] + recovery * sums[1];
            }
            if later.is_none() {
                sums = [0.0; 2];
            }
        }
    }

    /// A value for each loan. `fill` takes a group, an obligor, its spells and its loans' values.
    pub fn by_loan(
        &self,
        end: f64,
        job: &Job,
        fill: impl Fn(usize, usize, &[Spell], &mut [f64]) + Sync,
    ) -> Result<Vec<f64>> {
        const CHUNK: usize = 2000;
        let mut chunks = vec![];
        for (g, (members, _)) in self.groups.iter().enumerate() {
            let chunk = |first: usize| (g, first..members.end.min(first + CHUNK));
            chunks.extend(members.clone().step_by(CHUNK).map(chunk));
        }
        let parts = job.map_with(chunks.len(), Vec::new, |spells, k| {
            let ((g, members), mut values) = (chunks[k].clone(), vec![]);
            for obligor in members {
                let first = values.len();
                values.resize(first + self.places(obligor).len(), 0.0);
                self.spells(obligor, end, spells);
                fill(g, obligor, spells, &mut values[first..]);
            }
            Ok(values)
        })?;
        Ok(parts.concat())
    }

    /// From the portfolio's order back to that in which the loans came.
    pub fn in_given_order(&self, values: &[f64]) -> Vec<f64> {
        let mut given = vec![0.0; values.len()];
        self.rows.iter().zip(values).for_each(|(&row, &value)| given[row] = value);
        given
    }
}
