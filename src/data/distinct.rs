//! Distinct rows, of which a fit needs one for each cluster.

use std::collections::HashSet;
use std::hash::{Hash, Hasher};

use super::{Real, Weighted};
use crate::error::{Result, ensure};
use crate::runtime::memory;

/// A finite row, compared by value.
#[derive(PartialEq)]
struct Key<'a, T>(&'a [T]);

impl<T: Real> Eq for Key<'_, T> {}

impl<T: Real> Hash for Key<'_, T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        // Adding zero turns -0 into 0.
        self.0.iter().for_each(|x| hasher.write_u64((x.as_f64() + 0.0).to_bits()));
    }
}

/// The first occurrences of up to `limit` distinct rows of positive weight.
pub fn distinct_rows<T: Real>(set: Weighted<T>, limit: usize) -> Result<Vec<usize>> {
    let (mut seen, most) = (HashSet::new(), limit.min(set.rows.n_rows()));
    seen.try_reserve(most).map_err(|_| memory::exhausted::<Key<T>>(most))?;
    let is_new = |&index: &usize| set.weight(index) > 0.0 && seen.insert(Key(set.rows.row(index)));
    memory::collect((0..set.rows.n_rows()).filter(is_new).take(limit))
}

pub fn check_distinct<T: Real>(set: Weighted<T>, n_clusters: usize) -> Result<()> {
    let distinct = distinct_rows(set, n_clusters)?.len();
    ensure!(
        distinct == n_clusters,
        "n_clusters is {n_clusters}, but X has only {distinct} distinct rows"
    );
    Ok(())
}
