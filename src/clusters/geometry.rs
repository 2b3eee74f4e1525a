//! Clusters in working units, and the labelling of rows by them.

use super::Ellipses;
use crate::data::{Matrix, Real};
use crate::error::Result;
use crate::kernel::{Metric, PreparedCenters, wide_norm};
use crate::runtime::memory;

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Geometry {
    /// What each column is multiplied by to reach working units.
    pub factors: Vec<f64>,
    pub centers: Matrix<f64>,
    pub ellipses: Option<Ellipses>,
}

impl Geometry {
    /// Round clusters, for rows that are in working units already.
    pub fn round<T: Real>(centers: &Matrix<T>) -> Result<Self> {
        Ok(Self {
            factors: memory::filled(1.0, centers.n_features())?,
            centers: centers.rows().cast()?,
            ellipses: None,
        })
    }

    pub fn targets<T: Real>(&self) -> Result<PreparedCenters<T>> {
        let n_features = self.factors.len();
        let narrow = |values: &[f64]| memory::collect(values.iter().map(|&x| T::from_f64(x)));
        let metric = match &self.ellipses {
            None => Metric::Euclidean,
            Some(ellipses) => Metric::Mahalanobis {
                precision_factors: ellipses.precision_factors()?,
                relative_costs: narrow(&ellipses.relative_costs(n_features))?,
                offset: T::from_f64(ellipses.dof * ellipses.spread),
            },
        };
        Ok(PreparedCenters {
            factors: narrow(&self.factors)?,
            centers: self.centers.rows().cast()?,
            metric,
        })
    }

    /// The slow, plain distance, for a finite row whose squares overflow in the kernel.
    pub fn distance<T: Real>(&self, row: &[T], cluster: usize) -> f64 {
        self.length(row.iter().zip(&self.factors).map(|(x, factor)| x.as_f64() * factor), cluster)
    }

    /// The distance of a point that is in working units already.
    pub fn working_distance(&self, point: &[f64], cluster: usize) -> f64 {
        self.length(point.iter().copied(), cluster)
    }

    fn length(&self, scaled: impl Iterator<Item = f64> + Clone, cluster: usize) -> f64 {
        const LARGEST: f64 = 1e300;
        let offsets =
            scaled.zip(self.centers.row(cluster)).map(|(x, c)| (x - c).clamp(-LARGEST, LARGEST));
        let Some(ellipses) = &self.ellipses else {
            return wide_norm(offsets);
        };
        let lines = ellipses.shapes[cluster].precision_cholesky.chunks_exact(self.factors.len());
        let whiten = |line: &[f64]| {
            line.iter().zip(offsets.clone()).map(|(w, x)| (w * x).clamp(-LARGEST, LARGEST)).sum()
        };
        wide_norm(lines.map(whiten))
    }

    /// The cluster and distance of such a row.
    pub fn nearest<T: Real>(&self, row: &[T]) -> (usize, f64) {
        let relative_costs =
            self.ellipses.as_ref().map(|ellipses| ellipses.relative_costs(row.len()));
        let cost = |&(cluster, distance): &(usize, f64)| {
            distance
                * relative_costs
                    .as_ref()
                    .map_or(1.0, |relative_costs| relative_costs[cluster].sqrt())
        };
        let all = (0..self.centers.n_rows()).map(|cluster| (cluster, self.distance(row, cluster)));
        all.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or_default()
    }
}

/// Rows go through the kernel in batches that stay in the first-level cache.
pub const BATCH: usize = 256;
