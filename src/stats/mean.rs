//! The weighted mean of some rows.

use crate::data::{Real, Rows};
use crate::error::Result;
use crate::runtime::memory;

/// The mean of the given `(row, weight)` pairs, summed in `f64`. It passes over missing values, and
/// is NaN in a column that has no others.
pub fn mean<T: Real>(
    rows: Rows<T>,
    members: impl Iterator<Item = (usize, f64)> + Clone,
) -> Result<Vec<T>> {
    let n_features = rows.n_features();
    let (mut sums, mut total) = (memory::zeros::<f64>(n_features)?, 0.0);
    for (index, weight) in members.clone() {
        total += weight;
        sums.iter_mut().zip(rows.row(index)).for_each(|(sum, x)| *sum += weight * x.as_f64());
    }
    let column_mean = |(column, sum): (usize, f64)| {
        let values = members.clone().map(|(index, weight)| (rows.row(index)[column], weight));
        let first = values.clone().next().map(|pair| pair.0);
        match first {
            // Rounding must not move the mean of equal values off that value.
            Some(first) if values.clone().all(|(x, _)| x == first) => first,
            _ if sum.is_finite() => T::saturating(sum / total),
            _ => {
                let observed = values.filter(|pair| !pair.0.is_nan());
                let total: f64 = observed.clone().map(|pair| pair.1).sum();
                let mean = observed.map(|(x, weight)| weight / total * x.as_f64()).sum();
                if total > 0.0 { T::saturating(mean) } else { T::nan() }
            }
        }
    };
    memory::collect(sums.into_iter().enumerate().map(column_mean))
}
