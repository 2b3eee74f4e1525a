//! The silhouette (Rousseeuw, 1987), with root mean square distances in place of mean ones.
//!
//! A row's mean squared distance to a cluster's rows is that to the centre plus the cluster's
//! variance. So it takes no pairwise distances, and outliers can be left out of the variance.

use super::clustering::{Cluster, Clustering, observed_distance};
use crate::clusters::few_nearest;
use crate::data::{Matrix, Real, has_missing};
use crate::error::Result;
use crate::runtime::memory;

/// The mean over all rows, for two clusters or more. An outlier scores 0, and a row of a clump -1.
pub fn silhouette<T: Real>(clusters: &Clustering<T>) -> Result<f64> {
    let Clustering { context, set, each, .. } = clusters;
    // One more column, 0 in the rows and the cluster's deviation in a centre, adds the variance to
    // a squared distance. The kernels take only complete rows.
    let rows = widened(set.rows.iter().map(|row| (row, 0.0)), set.rows.n_features())?;
    let centers = each.iter().map(|cluster| (&cluster.center[..], cluster.variance.sqrt()));
    let centers = widened(centers, set.rows.n_features())?;
    let is_complete = !has_missing(set.rows.values());
    let nearest =
        is_complete.then(|| few_nearest(context, rows.rows(), centers.rows(), 2)).transpose()?;
    let to_nearest_other = |row: usize, own: usize| match &nearest {
        Some((labels, squared)) => {
            squared[2 * row + usize::from(labels[2 * row] as usize == own)].as_f64()
        }
        None => {
            let others = each.iter().enumerate().filter(|other| other.0 != own);
            let to = |other: &Cluster<T>| {
                observed_distance(set.rows.row(row), &other.center) + other.variance
            };
            others.map(|other| to(other.1)).fold(f64::INFINITY, f64::min)
        }
    };

    // Rows that tie on a grid are not really at distance 0.
    let blur = 2.0 * clusters.rounding.total();
    let mut total = -clusters.clumped;
    for (label, own) in each.iter().enumerate() {
        let without_self = own.size / (own.size - 1.0);
        for &(row, squared) in &own.inliers {
            let within = (squared + own.variance) * without_self;
            let ratio = ((within + blur) / (to_nearest_other(row, label) + blur)).sqrt();
            let width = if ratio <= 1.0 { 1.0 - ratio } else { 1.0 / ratio - 1.0 };
            total += if width.is_nan() { 0.0 } else { set.weight(row) * width };
        }
    }
    Ok(total / set.rows.n_rows() as f64)
}

fn widened<'a, T: Real>(
    rows: impl ExactSizeIterator<Item = (&'a [T], f64)>,
    n_features: usize,
) -> Result<Matrix<T>> {
    let mut values = memory::with_capacity(rows.len() * (n_features + 1))?;
    for (row, last) in rows {
        values.extend_from_slice(row);
        values.push(T::saturating(last));
    }
    Ok(Matrix::new(values, n_features + 1))
}
