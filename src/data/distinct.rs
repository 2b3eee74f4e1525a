//! Distinct rows, of which a fit needs one for each cluster.

use std::collections::HashSet;
use std::hash::{Hash, Hasher};

use super::transform::largest_magnitude;
use super::{Metric, Real, Weighted};
use crate::error::{Result, ensure};
use crate::runtime::memory;

/// A finite row, compared by its values over a divisor.
struct Key<'a, T> {
    row: &'a [T],
    divisor: f64,
}

impl<'a, T: Real> Key<'a, T> {
    /// `None` for a row that the metric cannot place.
    fn new(row: &'a [T], metric: Metric) -> Option<Self> {
        let divisor = match metric {
            Metric::Euclidean => 1.0,
            // Unlike its length, a row's largest value is exact, so its multiples get one key.
            Metric::Cosine => largest_magnitude(row).as_f64(),
        };
        (divisor > 0.0).then_some(Self { row, divisor })
    }

    fn bits(&self) -> impl Iterator<Item = u64> {
        // Adding zero turns -0 into 0.
        self.row.iter().map(|x| (x.as_f64() / self.divisor + 0.0).to_bits())
    }
}

impl<T: Real> PartialEq for Key<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        self.bits().eq(other.bits())
    }
}

impl<T: Real> Eq for Key<'_, T> {}

impl<T: Real> Hash for Key<'_, T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.bits().for_each(|bits| hasher.write_u64(bits));
    }
}

/// The first occurrences of up to `limit` rows of positive weight that `metric` tells apart.
pub fn distinct_rows<T: Real>(
    set: Weighted<T>,
    metric: Metric,
    limit: usize,
) -> Result<Vec<usize>> {
    let (mut seen, most) = (HashSet::new(), limit.min(set.rows.n_rows()));
    seen.try_reserve(most).map_err(|_| memory::exhausted::<Key<T>>(most))?;
    let is_new = |&index: &usize| {
        set.weight(index) > 0.0
            && Key::new(set.rows.row(index), metric).is_some_and(|key| seen.insert(key))
    };
    memory::collect((0..set.rows.n_rows()).filter(is_new).take(limit))
}

/// Checks that there is one of the `distinct` rows for each cluster.
pub fn check_distinct(distinct: usize, metric: Metric, n_clusters: usize) -> Result<()> {
    let things = match metric {
        Metric::Euclidean => "rows",
        Metric::Cosine => "directions",
    };
    ensure!(
        distinct >= n_clusters,
        "n_clusters is {n_clusters}, but X has only {distinct} distinct {things}"
    );
    Ok(())
}
