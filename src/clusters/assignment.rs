//! Assigning rows to clusters, for fits, passes, predictions and remote blocks alike.

use std::ops::Range;

use once_cell::race::OnceBox;

use super::Clusters;
use super::neighbours::ranked_per_task;
use crate::data::{Metric, Real, Rows, Transform, directions};
use crate::error::Result;
use crate::kernel::{PreparedCenters, Ranker, Ranks, RoundedCenters, estimates_pay};
use crate::runtime::{Context, items_per_task, memory};

/// Rows go through the kernel in batches that stay in the first-level cache.
pub const BATCH: usize = 256;

/// Clusters that are ready to meet rows of type `T`.
pub struct Assigner<'a, T> {
    clusters: &'a Clusters,
    transform: &'a Transform,
    pub(super) prepared: PreparedCenters<T>,
    /// Made by the first task that has a use for them.
    rounded: OnceBox<Option<RoundedCenters<T>>>,
}

/// The clusters of consecutive rows, and their squared distances in working units.
pub struct Batch<'a, T> {
    pub first: usize,
    /// The rows, which only the transform's factors are still to be applied to.
    pub rows: Rows<'a, T>,
    pub labels: &'a [u32],
    pub squared: &'a [T],
    /// The place in the batch and the plain distance of each row whose square is infinite.
    /// That distance is infinite too if the row has no direction.
    pub overflowed: &'a [(usize, f64)],
}

impl<'a, T: Real> Assigner<'a, T> {
    pub fn new(clusters: &'a Clusters, transform: &'a Transform) -> Result<Self> {
        Ok(Self {
            clusters,
            transform,
            prepared: clusters.prepared(transform)?,
            rounded: OnceBox::new(),
        })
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

    /// Assigns `range` of the rows, a batch at a time. A value that is not finite is an error.
    pub fn assign(
        &self,
        context: &Context,
        rows: Rows<T>,
        range: Range<usize>,
        visit: impl FnMut(Batch<T>) -> Result<()>,
    ) -> Result<()> {
        self.assign_batches(context, rows, range, true, visit)
    }

    fn assign_batches(
        &self,
        context: &Context,
        rows: Rows<T>,
        range: Range<usize>,
        with_distances: bool,
        mut visit: impl FnMut(Batch<T>) -> Result<()>,
    ) -> Result<()> {
        let mut scratch = self.prepared.scratch()?;
        let mut ranker = self.ranker(context, rows.n_rows())?;
        let (mut labels, mut squared, mut overflowed) =
            ([0; BATCH], [T::zero(); BATCH], Vec::new());
        let mut buffer = self.buffer(BATCH.min(range.len()))?;
        for first in range.clone().step_by(BATCH) {
            context.check_cancelled()?;
            let len = BATCH.min(range.end - first);
            let (labels, squared) = (&mut labels[..len], &mut squared[..len]);
            let batch = self.load(rows.slice(first..first + len), &mut buffer);
            match &mut ranker {
                Some(ranker) => ranker.rank(
                    context.level,
                    batch,
                    &mut Ranks { count: 1, with_distances, labels, squared },
                ),
                None => self.prepared.nearest(context.level, batch, &mut scratch, labels, squared),
            }
            overflowed.clear();
            // Tested without a branch, which lets the test vectorise.
            if !squared.iter().fold(true, |all, &x| all & (x < T::infinity())) {
                for place in (0..len).filter(|&place| !squared[place].is_finite()) {
                    let (label, distance) = self.plain_nearest(rows.finite_row(first + place)?);
                    labels[place] = label as u32;
                    overflowed.push((place, distance));
                }
            }
            visit(Batch { first, rows: batch, labels, squared, overflowed: &overflowed })?;
        }
        Ok(())
    }

    /// Each row's label and, if asked for, what `output` makes of its label, its squared distance
    /// and, where that overflowed, its plain distance.
    pub fn label<O: bytemuck::Zeroable + Send>(
        &self,
        context: &Context,
        rows: Rows<T>,
        output: Option<impl Fn(u32, T, Option<f64>) -> O + Sync>,
    ) -> Result<(Vec<u32>, Vec<O>)> {
        let step = self.rows_per_task(context, rows.n_rows());
        let mut labels = memory::zeros(rows.n_rows())?;
        let mut outputs = memory::zeros(if output.is_some() { rows.n_rows() } else { 0 })?;
        let mut output_chunks = outputs.chunks_mut(step);
        let chunks = labels.chunks_mut(step).map(|x| (x, output_chunks.next().unwrap_or_default()));
        context.map(
            (0..rows.n_rows()).step_by(step).zip(chunks),
            |(start, (labels, outputs))| {
                self.assign_batches(
                    context,
                    rows,
                    start..start + labels.len(),
                    output.is_some(),
                    |batch| {
                        labels[batch.first - start..][..batch.labels.len()]
                            .copy_from_slice(batch.labels);
                        let Some(output) = &output else { return Ok(()) };
                        let outputs = &mut outputs[batch.first - start..];
                        for ((to, &label), &squared) in
                            outputs.iter_mut().zip(batch.labels).zip(batch.squared)
                        {
                            *to = output(label, squared, None);
                        }
                        for &(place, distance) in batch.overflowed {
                            outputs[place] =
                                output(batch.labels[place], T::infinity(), Some(distance));
                        }
                        Ok(())
                    },
                )
            },
        )?;
        Ok((labels, outputs))
    }

    /// Each row's distances to all centres, passed through `convert`, row-major.
    pub fn tabulate(
        &self,
        context: &Context,
        rows: Rows<T>,
        convert: impl Fn(&mut [f64]) + Sync,
    ) -> Result<Vec<T>> {
        let n_clusters = self.clusters.centers.n_rows();
        let mut table = memory::zeros::<T>(rows.n_rows().saturating_mul(n_clusters))?;
        let cost = self.prepared.cost_per_row() + 32 * n_clusters;
        let step = items_per_task(cost).next_multiple_of(T::LANES);
        context.map(table.chunks_mut(step * n_clusters).enumerate(), |(task, lines)| {
            let block = rows.slice(task * step..task * step + lines.len() / n_clusters);
            let mut buffer = self.buffer(block.n_rows())?;
            let block = self.load(block, &mut buffer);
            self.prepared.all_distances(context.level, block, &mut self.prepared.scratch()?, lines);
            let mut distances = vec![0.0; n_clusters];
            for (line, row) in lines.chunks_exact_mut(n_clusters).zip(task * step..) {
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
        })?;
        Ok(table)
    }

    fn uses_estimates(&self, context: &Context, n_rows: usize) -> bool {
        self.clusters.is_round()
            && estimates_pay(context.level, n_rows, self.prepared.centers.rows())
    }

    fn ranker(&self, context: &Context, n_rows: usize) -> Result<Option<Ranker<'_, T>>> {
        if !self.uses_estimates(context, n_rows) {
            return Ok(None);
        }
        let round =
            || RoundedCenters::new(context.level, self.prepared.centers.rows()).map(Box::new);
        let rounded = self.rounded.get_or_try_init(round)?.as_ref();
        rounded.map(|rounded| Ranker::new(&self.prepared, Some(rounded))).transpose()
    }

    fn rows_per_task(&self, context: &Context, n_rows: usize) -> usize {
        match self.uses_estimates(context, n_rows) {
            true => ranked_per_task(&self.prepared),
            false => items_per_task(self.prepared.cost_per_row()).next_multiple_of(T::LANES),
        }
    }

    /// Room for `load` to put this many rows.
    fn buffer(&self, n_rows: usize) -> Result<Vec<T>> {
        match self.transform.metric() {
            Metric::Euclidean => Ok(Vec::new()),
            Metric::Cosine => memory::zeros(n_rows * self.prepared.factors.len()),
        }
    }

    /// The rows as the kernels take them. Those apply the factors themselves.
    fn load<'r>(&self, rows: Rows<'r, T>, buffer: &'r mut [T]) -> Rows<'r, T> {
        match self.transform.metric() {
            Metric::Euclidean => rows,
            Metric::Cosine => directions(rows, buffer),
        }
    }

    /// For a finite row that the kernel could not measure.
    fn plain_distance(&self, row: &[T], cluster: usize) -> f64 {
        if self.transform.metric() == Metric::Cosine {
            // The row is zero, and by convention at a right angle to every centre.
            return std::f64::consts::SQRT_2;
        }
        let working =
            row.iter().zip(self.transform.factors()).map(|(x, factor)| x.as_f64() * factor);
        self.clusters.distance(working, cluster)
    }

    fn plain_nearest(&self, row: &[T]) -> (usize, f64) {
        if self.transform.metric() == Metric::Cosine {
            return (0, f64::INFINITY);
        }
        let relative_costs = self.clusters.relative_costs();
        let cost = |&(cluster, distance): &(usize, f64)| distance * relative_costs[cluster].sqrt();
        let all = (0..relative_costs.len()).map(|h| (h, self.plain_distance(row, h)));
        all.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or_default()
    }
}

impl Clusters {
    /// The cluster and squared distance of each of some rows that are in working units already.
    pub fn nearest<T: Real>(&self, context: &Context, rows: Rows<T>) -> Result<(Vec<u32>, Vec<T>)> {
        let identity = Transform::new(1.0, None, rows.n_features())?;
        Assigner::new(self, &identity)?.label(context, rows, Some(|_, squared, _| squared))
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
    let mut used = memory::zeros::<bool>(count)?;
    let in_range = labels.iter().map(|&label| label as usize).filter(|&label| label < count);
    // The scan ends with the last new label, which is early in most data.
    in_range.filter(|&label| !std::mem::replace(&mut used[label], true)).take(count).for_each(drop);
    Ok((0..count).filter(move |&label| !used[label]))
}
