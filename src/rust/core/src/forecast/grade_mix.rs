//! The obligors in each grade, as a closed book migrates.

use super::simulation::allot;
use super::Sources;
use crate::error::{room_for, Result};
use crate::job::{stream, Job};
use crate::model::scatter;

/// Paths that share a random stream.
const BLOCK: usize = 250;

/// For each path and each of `steps`: the numbers in each grade, then those that have defaulted,
/// then those withdrawn.
pub fn grade_mix(
    sources: &Sources,
    (book, steps): (&[f64], usize),
    (paths, seed): (usize, u64),
    job: &Job,
) -> Result<Vec<f64>> {
    room_for(2 * paths * steps * (book.len() + 2))?;
    let source = allot(sources.iter().map(|source| source.0), paths);
    let blocks = job.map(paths.div_ceil(BLOCK), |block| {
        let (mut random, mut kept) = (stream(seed, block), vec![]);
        for path in block * BLOCK..paths.min((block + 1) * BLOCK) {
            job.check()?;
            let mut counts = [book, &[0.0; 2]].concat();
            for matrix in sources[source(path)].1.migrations(&mut random) {
                let held: Vec<f64> = counts[..book.len()].iter_mut().map(std::mem::take).collect();
                for (obligors, probs) in held.into_iter().zip(matrix.outer_iter()) {
                    scatter(obligors, probs, &mut counts, &mut random);
                }
                kept.extend_from_slice(&counts);
            }
        }
        Ok(kept)
    })?;
    Ok(blocks.concat())
}
