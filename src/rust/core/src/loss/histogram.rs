//! Weighted losses in narrow bins, with what their errors need. A bin's loss is the mean of
//! its draws, so a value that repeats stays exact.

/// The draws of one path that have one loss. `above` is the weight of the path's larger draws,
/// and their weighted sum.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub loss: f64,
    pub weight: f64,
    pub draws: f64,
    pub above: [f64; 2],
}

impl Entry {
    pub fn alone(loss: f64, weight: f64) -> Self {
        Self { loss, weight, draws: 1.0, above: [0.0; 2] }
    }

    /// Adds the draws of one path, each of `weight`.
    pub fn of_path(losses: &mut [f64], weight: f64, entries: &mut Vec<Self>) {
        losses.sort_unstable_by(|a, b| b.total_cmp(a));
        let mut above = [0.0; 2];
        for same in losses.chunk_by(|a, b| a == b) {
            let (loss, draws) = (same[0], same.len() as f64);
            entries.push(Self { loss, weight: weight * draws, draws, above });
            above = [above[0] + weight * draws, above[1] + weight * draws * loss];
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Bin {
    pub weight: f64,
    /// Of the weighted losses.
    pub sum: f64,
    pub low: f64,
    pub high: f64,
    pub draws: f64,
    /// Paths are independent, but not the draws on one. Summed over the bins above `x`, these
    /// are the coefficients of 1, `-x` and `x^2` in the sum of squares of each path's weighted
    /// excess over `x`. The last is also the sum of squares of each path's weight above `x`.
    pub squares: [f64; 3],
}

impl Bin {
    pub const EMPTY: Self =
        Self { weight: 0.0, sum: 0.0, low: f64::MAX, high: 0.0, draws: 0.0, squares: [0.0; 3] };

    #[inline]
    pub fn join(&mut self, other: &Self) {
        (self.weight, self.sum) = (self.weight + other.weight, self.sum + other.sum);
        (self.low, self.high) = (self.low.min(other.low), self.high.max(other.high));
        self.draws += other.draws;
        self.squares = [0, 1, 2].map(|k| self.squares[k] + other.squares[k]);
    }

    pub fn scaled(self, by: f64) -> Self {
        let squares = self.squares.map(|square| square * by * by);
        Self { weight: self.weight * by, sum: self.sum * by, squares, ..self }
    }

    pub fn loss(&self) -> f64 {
        (self.sum / self.weight).clamp(self.low, self.high)
    }
}

const PAGE: usize = 64;

/// Bins of equal relative width, from the most that can be lost downward. Only the pages that
/// are met take memory.
pub struct Histogram {
    shift: u32,
    top: u64,
    pages: Vec<Option<Box<[Bin; PAGE]>>>,
}

impl Histogram {
    /// Each halving of the loss has `2^bits` bins.
    pub fn new(most: f64, bits: u32) -> Self {
        const HALVINGS: usize = 60;
        let pages = vec![None; (HALVINGS << bits) / PAGE];
        Self { shift: 52 - bits, top: Self::key(2.0 * most, 52 - bits), pages }
    }

    /// The factor keeps round numbers off the edges, where rounding would part equal losses.
    #[inline]
    fn key(loss: f64, shift: u32) -> u64 {
        (loss.abs() * std::f64::consts::FRAC_1_PI).to_bits() >> shift
    }

    #[inline]
    pub fn add(&mut self, Entry { loss, weight, draws, above }: Entry) {
        let zero = self.pages.len() * PAGE - 1;
        let depth = self.top.saturating_sub(Self::key(loss, self.shift)).min(zero as u64 - 1);
        let place = if loss > 0.0 { depth as usize } else { zero };
        let sum = weight * loss;
        let squares = [
            sum * (sum + 2.0 * above[1]),
            2.0 * (sum * (weight + above[0]) + weight * above[1]),
            weight * (weight + 2.0 * above[0]),
        ];
        let page = self.pages[place / PAGE].get_or_insert_with(|| Box::new([Bin::EMPTY; PAGE]));
        page[place % PAGE].join(&Bin { weight, sum, low: loss, high: loss, draws, squares });
    }

    /// The bins that were met, each with its place, from the largest loss down.
    pub fn bins(&self) -> impl Iterator<Item = (usize, Bin)> + '_ {
        let pages = self.pages.iter().enumerate().filter_map(|(k, page)| Some((k, page.as_ref()?)));
        let bins = pages.flat_map(|(k, page)| (k * PAGE..).zip(page.iter().copied()));
        bins.filter(|(_, bin)| bin.weight > 0.0)
    }
}
