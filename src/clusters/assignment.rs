//! Assigning rows to clusters, for fits, passes, predictions and remote blocks alike.

use std::ops::Range;

use super::Clusters;
use crate::data::{Real, Rows, Transform};
use crate::error::Result;
use crate::kernel::PreparedCenters;
use crate::runtime::{Context, items_per_task, memory};

/// Rows go through the kernel in batches that stay in the first-level cache.
pub const BATCH: usize = 256;

/// Clusters that are ready to meet rows of type `T`.
pub struct Assigner<'a, T> {
    clusters: &'a Clusters,
    transform: &'a Transform,
    pub(super) prepared: PreparedCenters<T>,
}

/// The clusters of consecutive rows, and their squared distances in working units.
pub struct Batch<'a, T> {
    pub first: usize,
    pub labels: &'a [u32],
    pub squared: &'a [T],
    /// The place in the batch and the plain distance of each row whose square is infinite.
    pub overflowed: &'a [(usize, f64)],
}

impl<'a, T: Real> Assigner<'a, T> {
    pub fn new(clusters: &'a Clusters, transform: &'a Transform) -> Result<Self> {
        Ok(Self { clusters, transform, prepared: clusters.prepared(transform)? })
    }

    /// Takes the centres from the data's units in `T`, as rows are, so that a row equal to a centre
    /// is at distance 0. Centres outside the range of `T` stay as they were scaled in `f64`.
    pub fn with_exact_centers(mut self, centers: Rows<f64>) -> Result<Self> {
        let factors = &self.prepared.factors;
        let centers = centers.map(|column, x| T::from_f64(x) * factors[column])?;
        if centers.rows().first_bad_cell().is_none() && factors.iter().all(|x| x.is_normal()) {
            self.prepared.centers = centers;
        }
        Ok(self)
    }

    /// The rows of one parallel task, if each takes `extra_cost` operations beyond its distances.
    pub fn rows_per_task(&self, extra_cost: usize) -> usize {
        items_per_task(self.prepared.cost_per_row() + extra_cost).next_multiple_of(T::LANES)
    }

    /// Assigns `range` of the rows, a batch at a time. A value that is not finite is an error.
    pub fn assign(
        &self,
        context: &Context,
        rows: Rows<T>,
        range: Range<usize>,
        mut visit: impl FnMut(Batch<T>) -> Result<()>,
    ) -> Result<()> {
        let mut scratch = self.prepared.scratch()?;
        let (mut labels, mut squared, mut overflowed) =
            ([0; BATCH], [T::zero(); BATCH], Vec::new());
        for first in range.clone().step_by(BATCH) {
            context.check_cancelled()?;
            let len = BATCH.min(range.end - first);
            let (labels, squared) = (&mut labels[..len], &mut squared[..len]);
            let batch = rows.slice(first..first + len);
            self.prepared.nearest(context.level, batch, &mut scratch, labels, squared);
            overflowed.clear();
            // Tested without a branch, which lets the test vectorise.
            if !squared.iter().fold(true, |all, &x| all & (x < T::infinity())) {
                for place in (0..len).filter(|&place| !squared[place].is_finite()) {
                    let (label, distance) = self.plain_nearest(rows.finite_row(first + place)?);
                    labels[place] = label as u32;
                    overflowed.push((place, distance));
                }
            }
            visit(Batch { first, labels, squared, overflowed: &overflowed })?;
        }
        Ok(())
    }

    /// Passes the distances to all centres of each row from `first` on through `convert`, to `out`.
    pub fn distances(
        &self,
        context: &Context,
        rows: Rows<T>,
        first: usize,
        out: &mut [T],
        convert: impl Fn(&mut [f64]),
    ) -> Result<()> {
        let n_clusters = self.clusters.centers.n_rows();
        let block = rows.slice(first..first + out.len() / n_clusters);
        self.prepared.all_distances(context.level, block, &mut self.prepared.scratch()?, out);
        let mut distances = vec![0.0; n_clusters];
        for (line, row) in out.chunks_exact_mut(n_clusters).zip(first..) {
            for (cluster, (distance, squared)) in distances.iter_mut().zip(&*line).enumerate() {
                *distance = match squared.is_finite() {
                    true => squared.as_f64().sqrt(),
                    false => self.plain_distance(rows.finite_row(row)?, cluster),
                };
            }
            convert(&mut distances);
            line.iter_mut().zip(&distances).for_each(|(out, &x)| *out = T::saturating(x));
        }
        Ok(())
    }

    fn plain_distance(&self, row: &[T], cluster: usize) -> f64 {
        let working =
            row.iter().zip(self.transform.factors()).map(|(x, factor)| x.as_f64() * factor);
        self.clusters.distance(working, cluster)
    }

    fn plain_nearest(&self, row: &[T]) -> (usize, f64) {
        let relative_costs = self.clusters.relative_costs();
        let cost = |&(cluster, distance): &(usize, f64)| distance * relative_costs[cluster].sqrt();
        let all = (0..relative_costs.len()).map(|h| (h, self.plain_distance(row, h)));
        all.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or_default()
    }
}

/// Each row's cluster and its squared distance.
pub struct Assignment<T> {
    pub labels: Vec<u32>,
    pub squared: Vec<T>,
}

impl<T: Real> Assignment<T> {
    /// For rows that are in working units already.
    pub fn new(context: &Context, rows: Rows<T>, clusters: &Clusters) -> Result<Self> {
        let identity = Transform::new(1.0, None, rows.n_features())?;
        let assigner = Assigner::new(clusters, &identity)?;
        let (n_rows, step) = (rows.n_rows(), assigner.rows_per_task(0));
        let (mut labels, mut squared) = (memory::zeros(n_rows)?, memory::zeros(n_rows)?);
        let tasks =
            (0..n_rows).step_by(step).zip(labels.chunks_mut(step).zip(squared.chunks_mut(step)));
        context.map(tasks, |(start, (labels, squared))| {
            assigner.assign(context, rows, start..start + labels.len(), |batch| {
                let places = batch.first - start..batch.first - start + batch.labels.len();
                labels[places.clone()].copy_from_slice(batch.labels);
                squared[places].copy_from_slice(batch.squared);
                Ok(())
            })
        })?;
        Ok(Self { labels, squared })
    }
}

/// The rows of each cluster, ascending.
pub fn members(labels: &[u32], n_clusters: usize) -> Result<Vec<Vec<usize>>> {
    let mut counts = memory::zeros::<usize>(n_clusters)?;
    labels.iter().for_each(|&label| counts[label as usize] += 1);
    let mut members = memory::try_collect(counts.into_iter().map(memory::with_capacity))?;
    labels.iter().enumerate().for_each(|(row, &label)| members[label as usize].push(row));
    Ok(members)
}

/// The labels below `count` that no row has, ascending.
pub fn unused_labels(labels: &[u32], count: usize) -> Result<impl Iterator<Item = usize> + use<>> {
    let (mut used, mut unused) = (memory::zeros::<bool>(count)?, count);
    for &label in labels {
        if let Some(seen) = used.get_mut(label as usize) {
            unused -= usize::from(!std::mem::replace(seen, true));
        }
        if unused == 0 {
            break;
        }
    }
    Ok((0..count).filter(move |&label| !used[label]))
}
