//! The share of wrong labels under the best one-to-one matching.

use std::collections::HashMap;

use pathfinding::kuhn_munkres::kuhn_munkres;
use pathfinding::matrix::Matrix;

use crate::error::{Error, Result, ensure};
use crate::runtime::memory;

/// The table of matches has one cell for each pair of a true and a given label.
const MAX_PAIRS: usize = 100_000_000;

/// The least share of rows labelled wrongly, over one-to-one matchings of labels.
///
/// Rows with a negative true label are outliers and are not counted.
///
/// ```
/// assert_eq!(odclust::mislabeling(&[0, 0, 1, 1, -1], &[1, 1, 0, 1, 0])?, 0.25);
/// # Ok::<(), odclust::Error>(())
/// ```
///
/// # Errors
/// If the lengths differ, no row is counted, or there are over 10^8 pairs of distinct labels.
pub fn mislabeling(true_labels: &[i64], labels: &[i64]) -> Result<f64> {
    let (expected, found) = (true_labels.len(), labels.len());
    ensure!(expected == found, "true_labels has {expected} entries, but labels has {found}");
    let counted = true_labels.iter().zip(labels).filter(|pair| *pair.0 >= 0);
    let (mut classes, mut clusters) = (HashMap::new(), HashMap::new());
    let mut pairs = memory::with_capacity(expected)?;
    for (&class, &cluster) in counted {
        pairs.push((number(&mut classes, class)?, number(&mut clusters, cluster)?));
    }
    ensure!(!pairs.is_empty(), "true_labels has no entry that is 0 or more");
    // The solver wants the shorter side as its rows.
    let flipped = classes.len() > clusters.len();
    let (height, width) = (classes.len().min(clusters.len()), classes.len().max(clusters.len()));
    if height.saturating_mul(width) > MAX_PAIRS {
        return Err(Error::LimitExceeded(format!(
            "{height} by {width} distinct labels are too many to match; the limit is {MAX_PAIRS} pairs"
        )));
    }
    let mut counts = memory::zeros::<i64>(height * width)?;
    for &(class, cluster) in &pairs {
        counts[if flipped { cluster * width + class } else { class * width + cluster }] += 1;
    }
    // The solver keeps a few words for each row and column.
    memory::check_room(128 * (height + width))?;
    let table =
        Matrix::from_vec(height, width, counts).map_err(|e| Error::Internal(e.to_string()))?;
    Ok((pairs.len() as i64 - kuhn_munkres(&table).0) as f64 / pairs.len() as f64)
}

/// Numbers labels from 0 in the order in which they are first seen.
fn number(seen: &mut HashMap<i64, usize>, label: i64) -> Result<usize> {
    let next = seen.len();
    seen.try_reserve(1).map_err(|_| memory::exhausted::<(i64, usize)>(2 * next))?;
    Ok(*seen.entry(label).or_insert(next))
}
