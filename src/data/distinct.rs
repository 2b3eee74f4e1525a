//! Distinct rows, of which a fit needs one for each cluster.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hasher};

use super::{Cell, Metric, Real, WeightedBlock};
use crate::error::{Result, require};
use crate::runtime::memory;

/// The first occurrences of up to `limit` rows of positive weight that `metric` tells apart.
pub fn distinct_rows<'a, T: Real>(
    set: impl Into<WeightedBlock<'a, T>>,
    metric: Metric,
    limit: usize,
) -> Result<Vec<usize>> {
    let set = set.into();
    let most = limit.min(set.rows.n_rows());
    let (mut seen, mut found, mut cells) = (HashSet::new(), memory::with_capacity(most)?, vec![]);
    seen.try_reserve(most).map_err(|_| memory::exhausted::<[u64; 2]>(most))?;
    for row in (0..set.rows.n_rows()).filter(|&row| set.weight(row) > 0.0) {
        if found.len() == limit {
            break;
        }
        set.rows.read_cells(row, &mut cells)?;
        if digest(&cells, metric, set.rows.n_features()).is_some_and(|key| seen.insert(key)) {
            found.push(row);
        }
    }
    Ok(found)
}

/// Too long for two rows to share by chance. `None` for a row that cannot be placed.
fn digest<T: Real>(cells: &[Cell<T>], metric: Metric, n_features: usize) -> Option<[u64; 2]> {
    let divisor = match metric {
        Metric::Euclidean => 1.0,
        // Unlike its length, a row's largest value is exact, so its multiples get one key.
        Metric::Cosine => cells.iter().fold(0.0, |most: f64, x| most.max(x.1.as_f64().abs())),
    };
    let is_unobserved = cells.len() == n_features && cells.iter().all(|cell| cell.1.is_nan());
    if divisor == 0.0 || is_unobserved {
        return None;
    }
    let mut hasher = DefaultHasher::new();
    for &(column, x) in cells {
        hasher.write_usize(column);
        hasher.write_u64((x.as_f64() / divisor).to_bits());
    }
    // The hasher's state is wider than its result, so one more byte gives a second, unrelated half.
    let first = hasher.finish();
    hasher.write_u8(0);
    Some([first, hasher.finish()])
}

/// Checks that there is one of the `distinct` rows for each cluster.
pub fn check_distinct(distinct: usize, metric: Metric, n_clusters: usize) -> Result<()> {
    let things = match metric {
        Metric::Euclidean => "rows",
        Metric::Cosine => "directions",
    };
    require!(
        distinct >= n_clusters,
        "[n_clusters] is {n_clusters}, but [X] has only {distinct} distinct {things}"
    );
    Ok(())
}
