//! Sets of indices that only ever merge: union-find, with path halving.

use crate::error::Result;
use crate::runtime::memory;

pub struct DisjointSets {
    parents: Vec<usize>,
}

impl DisjointSets {
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self { parents: memory::collect(0..len)? })
    }

    /// The item that stands for the set of `item`.
    #[inline]
    pub fn root(&mut self, mut item: usize) -> usize {
        while self.parents[item] != item {
            self.parents[item] = self.parents[self.parents[item]];
            item = self.parents[item];
        }
        item
    }

    /// Merges the sets of two items. The root of `kept` stays the root.
    #[inline]
    pub fn merge(&mut self, kept: usize, other: usize) {
        let (kept, other) = (self.root(kept), self.root(other));
        self.parents[other] = kept;
    }

    /// `(root, item)` pairs, a set at a time.
    pub fn into_sorted(mut self) -> Result<Vec<(usize, usize)>> {
        let mut pairs = memory::collect((0..self.parents.len()).map(|x| (self.root(x), x)))?;
        pairs.sort_unstable();
        Ok(pairs)
    }
}
