//! Nearly independent batches of a sampler's draws. Their results differ by the
//! sampler's noise and by that of the paths, so their spread measures both.

use super::simulation::allot;
use super::Component;
use crate::error::{promised, Result};
use std::collections::{BTreeMap, BTreeSet};

pub struct Batches {
    pub count: usize,
    /// The weight, component and batch of each of [`super::sources`].
    sources: Vec<(f64, usize, usize)>,
}

impl Batches {
    /// Components share a batch by its label. `None` with fewer than two.
    pub fn of(all: &[Component]) -> Result<Option<Self>> {
        let labelled = all.iter().filter(|component| !component.batch.is_empty()).count();
        promised([0, all.len()].contains(&labelled), "only some components have a `batch`")?;
        let draws = all.iter().flat_map(|one| one.batch.iter().zip(&one.draws.weights));
        let labels: BTreeSet<i64> = draws.filter(|x| *x.1 > 0.0).map(|x| *x.0).collect();
        let labels = Vec::from_iter(labels);
        if labels.len() < 2 {
            return Ok(None);
        }
        let mut sources = vec![];
        for (k, one) in all.iter().enumerate() {
            let batch = |draw: usize| labels.binary_search(&one.batch[draw]).unwrap_or(0);
            sources.extend(one.order().into_iter().map(|i| (one.draws.weights[i], k, batch(i))));
        }
        Ok(Some(Self { count: labels.len(), sources }))
    }

    /// The sources of each batch.
    pub fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![vec![]; self.count];
        self.sources.iter().enumerate().for_each(|(k, source)| members[source.2].push(k));
        members
    }

    /// Each path's batch, and its weight there. The weights undo the rounding of each
    /// component's share of a batch's paths, which would pass for noise.
    pub fn of_paths(&self, paths: usize) -> Vec<(usize, f64)> {
        let source = allot(self.sources.iter().map(|source| source.0), paths);
        let cell = |path| (self.sources[source(path)].1, self.sources[source(path)].2);
        let mut cells = BTreeMap::<_, (f64, f64)>::new();
        for &(weight, component, batch) in &self.sources {
            cells.entry((component, batch)).or_default().0 += weight;
        }
        (0..paths).for_each(|path| cells.entry(cell(path)).or_default().1 += 1.0);
        (0..paths).map(cell).map(|key| (key.1, cells[&key].0 / cells[&key].1)).collect()
    }
}
