//! A distribution of losses, its value at risk and expected shortfall, and their errors.

use super::histogram::{Bin, Histogram};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tail {
    pub value_at_risk: f64,
    pub shortfall: f64,
    pub var_error: f64,
    pub shortfall_error: f64,
    /// Of the probability beyond the value at risk.
    pub chance_error: f64,
    /// The bin of the value at risk, and the share of it that belongs to the tail.
    pub bin: usize,
    pub tied: f64,
}

/// Its bins hold probabilities, from the largest loss down.
#[derive(Clone, Default)]
pub struct Losses {
    places: Vec<usize>,
    pub bins: Vec<Bin>,
    paths: f64,
}

impl Losses {
    pub fn of(histogram: &Histogram, paths: usize) -> Self {
        let paths = paths as f64;
        let (places, mut bins): (_, Vec<Bin>) =
            histogram.bins().map(|(place, bin)| (place, bin.scaled(1.0 / paths))).unzip();
        // Paths that stand for others leave the weights a little off one. The gap goes to the
        // bins that are the least sure, which spares the tail.
        let mut all = Bin::EMPTY;
        bins.iter().for_each(|bin| all.join(bin));
        for bin in &mut bins {
            let change = (1.0 - all.weight) * bin.squares[2] / all.squares[2];
            let factor = (1.0 + change / bin.weight).max(0.01);
            (bin.weight, bin.sum) = (bin.weight * factor, bin.sum * factor);
        }
        Self { places, bins, paths }
    }

    /// Adds a part of a mixture, simulated apart from the others into bins of the same places.
    pub fn mix_in(&mut self, weight: f64, other: &Self) {
        let own = self.places.drain(..).zip(self.bins.drain(..));
        let others = other.places.iter().zip(&other.bins).map(|(k, bin)| (*k, bin.scaled(weight)));
        let mut all: Vec<_> = own.chain(others.filter(|x| x.1.weight > 0.0)).collect();
        all.sort_by_key(|entry| entry.0);
        all.dedup_by(|later, kept| later.0 == kept.0 && (kept.1.join(&later.1), true).1);
        (self.places, self.bins) = all.into_iter().unzip();
        self.paths += if weight > 0.0 { other.paths } else { 0.0 };
    }

    /// The standard error of a sum over paths, from the sum of its terms' squares.
    fn error(&self, sum: f64, squares: f64) -> f64 {
        (squares - sum * sum / self.paths).max(0.0).sqrt()
    }

    /// The first bin at which more than `chance` is reached.
    fn reaching(&self, chance: f64) -> usize {
        let mut above = 0.0;
        let reached = |bin: &Bin| (above += bin.weight, above > chance * (1.0 + 1e-10)).1;
        self.bins.iter().position(reached).unwrap_or(self.bins.len() - 1)
    }

    /// The least loss that is exceeded with at most this chance.
    pub fn exceeded(&self, chance: f64) -> f64 {
        self.bins[self.reaching(chance)].loss()
    }

    /// The quantile's error is a third of how far it moves when the chance of exceeding it
    /// moves by three errors. Unlike one error, that sees a jump in a lumpy distribution.
    pub fn tail(&self, level: f64) -> Tail {
        const REACH: f64 = 3.0;
        let (chance, at) = (1.0 - level, self.reaching(1.0 - level));
        let (bin, mut above) = (self.bins[at], Bin::EMPTY);
        self.bins[..at].iter().for_each(|bin| above.join(bin));
        let (v, tied) = (bin.loss(), ((chance - above.weight) / bin.weight).clamp(0.0, 1.0));
        let chance_error = self.error(above.weight, above.squares[2]);
        let with_bin = self.error(above.weight + bin.weight, above.squares[2] + bin.squares[2]);
        let up = self.exceeded(chance - REACH * chance_error) - v;
        let down = v - self.exceeded(chance + REACH * with_bin);
        let excess = (above.sum - v * above.weight).max(0.0);
        let squares = above.squares[0] - v * above.squares[1] + v * v * above.squares[2];
        let blur = (bin.high - bin.low) / REACH;
        Tail {
            value_at_risk: v,
            shortfall: v + excess / chance,
            var_error: (up.max(down) / REACH).hypot(blur),
            shortfall_error: self.error(excess, squares).hypot(blur * tied * bin.weight) / chance,
            chance_error,
            bin: at,
            tied,
        }
    }

    /// Fewer bins. None that was joined holds more than `share` of the probability from it
    /// upward, and the bin `apart` is joined to no other.
    pub fn coarse(&self, share: f64, apart: usize) -> Vec<Bin> {
        let (mut coarse, mut above) = (Vec::<Bin>::new(), 0.0);
        for (k, bin) in self.bins.iter().enumerate() {
            above += bin.weight;
            let fits = |last: &&mut Bin| last.weight + bin.weight <= share * above;
            match coarse.last_mut().filter(fits) {
                Some(last) if k != apart && k != apart + 1 && bin.high > 0.0 => last.join(bin),
                _ => coarse.push(*bin),
            }
        }
        coarse
    }
}
