//! Simulated paths of defaults.

use super::Sources;
use crate::error::{room_for, Result};
use crate::job::{stream, Job};
use crate::model::Book;

/// Paths that share a random stream and a workspace.
const BLOCK: usize = 500;

/// The values held at once, unless a few blocks are more.
const ROUND: usize = 4_000_000;

/// The source of each path. Sources get paths in proportion to their weights, with
/// no noise from choosing.
pub fn allot(weights: impl Iterator<Item = f64>, paths: usize) -> impl Fn(usize) -> usize {
    let mut ends: Vec<f64> = weights.collect();
    (1..ends.len()).for_each(|k| ends[k] += ends[k - 1]);
    move |path| {
        let place = (path as f64 + 0.5) / paths as f64;
        ends.partition_point(|end| *end < place).min(ends.len() - 1)
    }
}

/// Runs `paths` paths, from each of which `keep` takes `width` values. `visit` sees
/// them in order, a round at a time, with the number of the round's first path.
pub fn in_rounds(
    sources: &Sources,
    book: &Book,
    (paths, seed): (usize, u64),
    job: &Job,
    (width, keep): (usize, impl Fn(&Book, &mut Vec<f64>) + Sync),
    mut visit: impl FnMut(usize, &[&[f64]]) -> Result<()>,
) -> Result<()> {
    let source = allot(sources.iter().map(|source| source.0), paths);
    let (blocks, at_once) = (paths.div_ceil(BLOCK), (ROUND / (BLOCK * width)).max(4));
    room_for(paths.min(at_once * BLOCK).saturating_mul(width))?;
    for first in (0..blocks).step_by(at_once) {
        let round = job.map(at_once.min(blocks - first), |k| {
            let own = (first + k) * BLOCK..paths.min((first + k + 1) * BLOCK);
            let (mut book, mut random) = (book.clone(), stream(seed, first + k));
            let mut kept = Vec::with_capacity(own.len() * width);
            for path in own {
                job.check()?;
                sources[source(path)].1.path(&mut book, &mut random);
                keep(&book, &mut kept);
            }
            Ok(kept)
        })?;
        let rows: Vec<&[f64]> = round.iter().flat_map(|block| block.chunks(width)).collect();
        visit(first * BLOCK, &rows)?;
    }
    Ok(())
}

/// What `keep` takes from each path, path after path.
pub fn simulate(
    sources: &Sources,
    book: &Book,
    (paths, seed): (usize, u64),
    job: &Job,
    keep: impl Fn(&Book, &mut Vec<f64>) + Sync,
) -> Result<Vec<f64>> {
    let mut all = vec![];
    keep(book, &mut all);
    let width = all.drain(..).len();
    room_for(paths.saturating_mul(width))?;
    all.reserve_exact(paths * width);
    in_rounds(sources, book, (paths, seed), job, (width, keep), |_, rows| {
        rows.iter().for_each(|row| all.extend_from_slice(row));
        Ok(())
    })?;
    Ok(all)
}
