//! The silhouette (Rousseeuw, 1987), with root mean square distances in place of mean ones.
//!
//! A row's mean squared distance to a cluster's rows is that to the centre plus the cluster's
//! variance. So it takes no pairwise distances, and outliers can be left out of the variance.

use super::tuning;
use crate::clusters::members;
use crate::data::{Matrix, Real, Rows};
use crate::error::Result;
use crate::runtime::{Seed, memory};
use crate::search::{Packed, Partition, Search};
use crate::stats::{Distances, rounding_variance};

/// A partition, with what its scores need to know of each cluster.
pub struct Clustering<'a, T> {
    pub partition: Partition<'a, T>,
    /// Each column's grid step.
    pub steps: &'a [f64],
    pub each: Vec<Cluster>,
}

pub struct Cluster {
    pub inliers: Vec<usize>,
    /// Their weight, and their mean squared distance to the centre.
    pub size: f64,
    variance: f64,
    /// Whether it is large enough to be more than a clump of outliers.
    pub counts: bool,
}

impl<'a, T: Real> Clustering<'a, T> {
    pub fn search(
        sample: &'a Packed<T>,
        count: usize,
        steps: &'a [f64],
        seed: Seed,
    ) -> Result<Self> {
        let partition = Search::run(sample, count, seed, false)?.partition;
        let weighted = |&row: &usize| (partition.nearest[row].as_f64(), sample.set().weight(row));
        let groups = members(&partition.labels, partition.n_clusters())?;
        let distances = groups.iter().map(|group| Distances::new(group.iter().map(weighted)));
        let rounding = steps.iter().map(|&step| rounding_variance(step)).sum();
        let radii = Distances::inlier_radii(&memory::try_collect(distances)?, rounding)?;

        let n_rows = sample.rows.n_rows() as f64;
        let least_size = (tuning::LEAST_ROWS + tuning::LEAST_SHARE * n_rows)
            .min(tuning::LEAST_OF_AVERAGE * n_rows / groups.len() as f64)
            .max(tuning::FEWEST_ROWS);
        let each = groups.into_iter().zip(radii).map(|(mut inliers, radius)| {
            inliers.retain(|row| weighted(row).0 <= radius);
            let size: f64 = inliers.iter().map(|row| weighted(row).1).sum();
            let scatter: f64 = inliers.iter().map(weighted).map(|(x, weight)| x * weight).sum();
            Cluster { inliers, size, variance: scatter / size.max(1.0), counts: size >= least_size }
        });
        Ok(Self { each: memory::collect(each)?, partition, steps })
    }

    /// The mean over all rows. An outlier scores 0, and a row of a cluster that does not count -1.
    pub fn silhouette(&self) -> Result<f64> {
        // Rows that tie on a grid are not really at distance 0.
        let blur: f64 = self.steps.iter().map(|&step| 2.0 * rounding_variance(step)).sum();
        let (set, rivals) = (self.partition.sample.set(), self.nearest_other_clusters()?);
        let mut total = 0.0;
        for own in &self.each {
            if !own.counts {
                total -= own.size;
                continue;
            }
            let without_self = own.size / (own.size - 1.0);
            for &row in &own.inliers {
                let within = (self.partition.nearest[row].as_f64() + own.variance) * without_self;
                let ratio = ((within + blur) / (rivals[row].as_f64() + blur)).sqrt();
                let width = if ratio <= 1.0 { 1.0 - ratio } else { 1.0 / ratio - 1.0 };
                total += if width.is_nan() { 0.0 } else { set.weight(row) * width };
            }
        }
        Ok(total / set.rows.n_rows() as f64)
    }

    /// Each row's least mean squared distance to a cluster other than its own. One more column, 0 in
    /// the rows and the cluster's deviation in a centre, adds the variance to a squared distance.
    fn nearest_other_clusters(&self) -> Result<Vec<T>> {
        let widened = |rows: Rows<T>, last: &dyn Fn(usize) -> f64| -> Result<Matrix<T>> {
            let mut values = memory::with_capacity(rows.values().len() + rows.n_rows())?;
            for (index, row) in rows.iter().enumerate() {
                values.extend(row.iter().copied().chain([T::saturating(last(index))]));
            }
            Ok(Matrix::new(values, rows.n_features() + 1))
        };
        let rows = widened(self.partition.sample.rows, &|_| 0.0)?;
        let centers = widened(self.partition.centers.rows(), &|h| self.each[h].variance.sqrt())?;
        let packed = Packed::new(self.partition.sample.context, rows.rows().into())?;
        let Partition { labels, nearest, second, .. } = Partition::new(&packed, centers)?;
        let own = self.partition.labels.iter().enumerate();
        memory::collect(
            own.map(|(row, &own)| if labels[row] == own { second[row] } else { nearest[row] }),
        )
    }
}
