//! The mean chances of default, from which every expected loss follows, and their errors.

/// For each cell, the mean chance of default, and that weighted by the haircut.
pub type Means = Vec<[f64; 2]>;

pub fn add_means(sums: &mut Means, weight: f64, terms: &Means) {
    sums.resize(terms.len(), [0.0; 2]);
    let pairs = sums.iter_mut().flatten().zip(terms.iter().flatten());
    pairs.for_each(|(sum, term)| *sum += weight * term);
}

/// The standard error of a sum, from how far each of its independent parts is off.
pub fn spread(misses: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = misses.len() as f64;
    (misses.map(|miss| miss * miss).sum::<f64>() * count / (count - 1.0).max(1.0)).sqrt()
}

/// Independent sums over paths, each with its number of paths. An exact result has one.
#[derive(Clone)]
pub struct Parts(pub Vec<(Means, usize)>);

impl Parts {
    pub const COUNT: usize = 32;

    fn paths(&self) -> f64 {
        self.0.iter().map(|part| part.1 as f64).sum()
    }

    pub fn means(&self) -> Means {
        let (mut means, paths) = (vec![], self.paths());
        self.0.iter().for_each(|part| add_means(&mut means, 1.0 / paths, &part.0));
        means
    }

    /// The values of a `linear` function of the means, each with its standard error.
    pub fn estimate(&self, linear: impl Fn(&Means) -> Vec<f64>) -> Vec<[f64; 2]> {
        let parts: Vec<_> = self.0.iter().map(|part| (linear(&part.0), part.1 as f64)).collect();
        let estimate = |k: usize| {
            let mean = parts.iter().map(|part| part.0[k]).sum::<f64>() / self.paths();
            [mean, spread(parts.iter().map(|part| part.0[k] - part.1 * mean)) / self.paths()]
        };
        (0..parts[0].0.len()).map(estimate).collect()
    }
}
