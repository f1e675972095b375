//! Simulated paths of defaults.

use super::Sources;
use crate::error::{room_for, Result};
use crate::job::{stream, Job};
use crate::model::Book;

/// Paths that share a random stream and a workspace.
const BATCH: usize = 500;

/// Runs `paths` paths, and returns what `keep` takes from each, path after path.
/// Sources get paths in proportion to their weights, with no noise from choosing.
pub fn simulate(
    sources: &Sources,
    book: &Book,
    (paths, seed): (usize, u64),
    job: &Job,
    keep: impl Fn(&Book, &mut Vec<f64>) + Sync,
) -> Result<Vec<f64>> {
    let mut one = vec![];
    keep(book, &mut one);
    // The batches, and then their join.
    room_for(paths.saturating_mul(2 * one.len()))?;
    let mut ends: Vec<f64> = sources.iter().map(|source| source.0).collect();
    (1..ends.len()).for_each(|k| ends[k] += ends[k - 1]);
    let batches = job.map(paths.div_ceil(BATCH), |batch| {
        let (mut book, mut random, mut kept) = (book.clone(), stream(seed, batch), vec![]);
        for path in batch * BATCH..paths.min((batch + 1) * BATCH) {
            job.check()?;
            let place = (path as f64 + 0.5) / paths as f64;
            let source = ends.partition_point(|end| *end < place).min(ends.len() - 1);
            sources[source].1.path(&mut book, &mut random);
            keep(&book, &mut kept);
        }
        Ok(kept)
    })?;
    Ok(batches.concat())
}
