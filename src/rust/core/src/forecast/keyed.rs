//! A map for the bins of a mixture, which millions of parts look up.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

pub type Keyed<K, V> = HashMap<K, V, BuildHasherDefault<Fibonacci>>;

/// The values in the order of their keys, so that sums of them are the same on every machine.
pub fn in_order<K: Ord + Copy, V>(map: &Keyed<K, V>) -> impl Iterator<Item = &V> {
    let mut entries: Vec<_> = map.iter().map(|(key, value)| (*key, value)).collect();
    entries.sort_unstable_by_key(|entry| entry.0);
    entries.into_iter().map(|entry| entry.1)
}

/// Hashes whole numbers by one multiplication.
#[derive(Default)]
pub struct Fibonacci(u64);

impl Hasher for Fibonacci {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|byte| self.write_u64(u64::from(*byte)));
    }

    fn write_u64(&mut self, value: u64) {
        self.0 = (self.0 ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
