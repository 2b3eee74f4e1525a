//! One candidate's clusters, as the scores see them: without outliers, and without mere clumps.

use crate::clusters::{Clusters, Grouping};
use crate::data::{Matrix, Missing, Real, Weighted, has_missing};
use crate::error::Result;
use crate::kernel::squared_distance;
use crate::runtime::{Context, memory};
use crate::stats::{CovarianceMatrix, Distances, mean};
use crate::tuning;

/// One or two rows are always close to their own mean, so they cannot show a cluster.
pub const FEWEST_ROWS: f64 = 3.0;

/// All in coordinates where distances are Euclidean.
pub struct Clustering<'a, T> {
    pub context: &'a Context<'a>,
    pub set: Weighted<'a, T>,
    pub each: Vec<Cluster<T>>,
    /// The weight in clusters that are too small to be more than clumps of outliers.
    pub clumped: f64,
    /// The number of clusters, those included.
    pub n_centers: usize,
    pub rounding: Rounding<'a>,
}

pub struct Cluster<T> {
    pub label: usize,
    /// The mean of its inliers.
    pub center: Vec<T>,
    /// Each inlier, and its squared distance to the centre.
    pub inliers: Vec<(usize, f64)>,
    /// Their weight, and the mean of those squared distances.
    pub size: f64,
    pub variance: f64,
}

/// The error from rounding to a grid. Without it, every step of a grid would part two groups.
#[derive(Clone, Copy)]
pub struct Rounding<'a> {
    /// For each column as it was before any whitening.
    pub variances: &'a [f64],
    pub whitened_by: Option<&'a CovarianceMatrix>,
}

impl<'a, T: Real> Clustering<'a, T> {
    /// The rows about their nearest centres. The weights of `set` have a mean of 1.
    pub fn round(
        context: &'a Context<'a>,
        set: Weighted<'a, T>,
        centers: &Matrix<T>,
        variances: &'a [f64],
    ) -> Result<Self> {
        let mut clusters = Clusters::round(centers)?;
        if has_missing(set.rows.values()) {
            // The search has seen imputed values, so the centres first move to the observed ones.
            clusters = clusters.with_missing(Missing::Ignore)?;
            (0..tuning::LONG_STEPS)
                .try_for_each(|_| step_on_observed(context, set, &mut clusters))?;
        }
        let grouping = Grouping::new(context, set, &clusters)?;
        let rounding = Rounding { variances, whitened_by: None };
        Self::new(context, set, &grouping, rounding)
    }

    pub fn new(
        context: &'a Context<'a>,
        set: Weighted<'a, T>,
        grouping: &Grouping<T>,
        rounding: Rounding<'a>,
    ) -> Result<Self> {
        let (n_rows, n_centers) = (set.rows.n_rows() as f64, grouping.groups.len());
        let average = n_rows / n_centers as f64;
        let least_size =
            tuning::LEAST_CLUSTER_ROWS.min(tuning::SMALL_OF_AVERAGE * average).max(FEWEST_ROWS);
        let radii = Distances::inlier_radii(&grouping.distances, rounding.total())?;
        let mut each = context.map(grouping.groups.iter().enumerate(), |(label, group)| {
            let radius = radii[label].min(f64::MAX);
            let near = group.iter().filter(|&&row| grouping.squared[row].as_f64() <= radius);
            Cluster::new(set, label, near.copied())
        })?;
        let clumps = each.extract_if(.., |cluster| cluster.size < least_size);
        let clumped = clumps.map(|clump| clump.size).sum();
        Ok(Self { context, set, each, clumped, n_centers, rounding })
    }

    /// The inliers of all clusters, each with its squared distance to its centre.
    pub fn inliers(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.each.iter().flat_map(|cluster| &cluster.inliers).copied()
    }
}

/// Moves each centre to the mean of the observed cells of its inliers.
fn step_on_observed<T: Real>(
    context: &Context,
    set: Weighted<T>,
    clusters: &mut Clusters,
) -> Result<()> {
    let grouping = Grouping::new(context, set, clusters)?;
    for (cluster, radius) in
        Distances::inlier_radii(&grouping.distances, 0.0)?.into_iter().enumerate()
    {
        let inliers = grouping.groups[cluster]
            .iter()
            .filter(|&&row| grouping.squared[row].as_f64() <= radius);
        let means = mean(set.rows, inliers.map(|&row| (row, set.weight(row))))?;
        let cells = clusters.centers.row_mut(cluster).iter_mut().zip(means);
        cells.filter(|cell| !cell.1.is_nan()).for_each(|(center, mean)| *center = mean.as_f64());
    }
    Ok(())
}

/// The squared distance over the cells that both have, scaled up to all the columns.
pub fn observed_distance<T: Real>(row: &[T], center: &[T]) -> f64 {
    let complete = squared_distance(row, center);
    if !complete.is_nan() {
        return complete;
    }
    let squares = row
        .iter()
        .zip(center)
        .map(|(x, c)| (x.as_f64() - c.as_f64()).powi(2))
        .filter(|x| !x.is_nan());
    squares.clone().sum::<f64>() * row.len() as f64 / squares.count().max(1) as f64
}

impl<T: Real> Cluster<T> {
    fn new(
        set: Weighted<T>,
        label: usize,
        rows: impl Iterator<Item = usize> + Clone,
    ) -> Result<Self> {
        let center = mean(set.rows, rows.clone().map(|row| (row, set.weight(row))))?;
        let measured = rows.map(|row| (row, observed_distance(set.rows.row(row), &center)));
        let inliers = memory::collect(measured)?;
        let size: f64 = inliers.iter().map(|&(row, _)| set.weight(row)).sum();
        let variance = inliers.iter().map(|&(row, x)| set.weight(row) / size * x).sum();
        Ok(Self { label, center, inliers, size, variance })
    }
}

impl Rounding<'_> {
    /// The mean squared length of the error.
    pub fn total(self) -> f64 {
        let plain = || self.variances.iter().sum();
        self.whitened_by.map_or_else(plain, |matrix| matrix.mean_squared_length(self.variances))
    }

    /// The variance of the error's dot product with `direction`.
    pub fn along(self, direction: &[f64]) -> f64 {
        let factor = |column: usize| match self.whitened_by {
            None => direction[column],
            Some(matrix) => {
                let lines = matrix.precision_cholesky.chunks_exact(direction.len());
                lines.zip(direction).map(|(line, x)| line[column] * x).sum()
            }
        };
        let rounded = self.variances.iter().enumerate().filter(|column| *column.1 > 0.0);
        rounded.map(|(column, variance)| variance * factor(column).powi(2)).sum()
    }
}
