//! Assigning rows to clusters, for fits, passes, predictions and remote blocks alike.

use std::ops::Range;

use super::Clusters;
use super::meter::{Centers, Meter, uses_estimates};
use super::neighbours::ranked_per_task;
use crate::data::{Block, Coverage, Metric, Real, Rows, has_missing};
use crate::encode::{BatchBuffer, Encoder};
use crate::error::Result;
use crate::kernel::{ObservedMixture, Ranks};
use crate::runtime::{Context, items_per_task, memory};

/// Rows go through the kernel in batches that stay in the first-level cache.
pub const BATCH: usize = 256;

/// Clusters that are ready to meet rows of type `T`.
pub struct Assigner<'a, T> {
    pub(super) clusters: &'a Clusters,
    pub(super) encoder: &'a Encoder,
    centers: Centers<'a, T>,
}

/// The clusters of consecutive rows, and their squared distances in working units.
pub struct Batch<'a, T> {
    pub first: usize,
    /// The rows, which only the encoder's factors are still to be applied to. Sparse clusters
    /// never see them in full.
    pub rows: Option<Rows<'a, T>>,
    pub labels: &'a [u32],
    pub squared: &'a [T],
    /// The place in the batch and the coverage of each incomplete row.
    pub incomplete: &'a [(usize, Coverage)],
    /// The place and the distance of each row whose square is infinite.
    pub overflowed: &'a [(usize, Distance<T>)],
}

/// How far a row is from its centre.
#[derive(Clone, Copy)]
pub struct Distance<T> {
    pub squared: T,
    /// Where the kernel could not measure the row. It is infinite if the row has no direction, or
    /// nothing observed.
    pub plain: Option<f64>,
    /// If the row has missing values.
    pub coverage: Option<Coverage>,
}

impl<T: Real> Distance<T> {
    /// Whether the row lies anywhere at all.
    pub fn is_placed(self) -> bool {
        self.plain.is_none_or(f64::is_finite)
    }
}

impl<'a, T: Real> Assigner<'a, T> {
    pub fn new(clusters: &'a Clusters, encoder: &'a Encoder) -> Result<Self> {
        Ok(Self { clusters, encoder, centers: Centers::new(clusters, encoder)? })
    }

    /// Takes the centres from the data's units in `T`, as rows are, so that a row equal to a centre
    /// is at distance 0. Centres outside the range of `T` stay as they were scaled in `f64`.
    pub fn with_exact_centers(mut self, centers: Rows<f64>) -> Result<Self> {
        if let Centers::Dense { prepared, .. } = &mut self.centers
            && self.encoder.is_fused()
        {
            let factors = &prepared.factors;
            let centers = centers.map(|column, x| T::from_f64(x) * factors[column])?;
            if centers.rows().first_bad_cell().is_none() && factors.iter().all(|x| x.is_normal()) {
                prepared.centers = centers;
            }
        }
        Ok(self)
    }

    pub(super) fn centers(&self) -> &Centers<'a, T> {
        &self.centers
    }

    /// Assigns `range` of the rows, a batch at a time. A value that is neither finite nor an allowed
    /// NaN is an error.
    pub fn assign(
        &self,
        context: &Context,
        rows: Block<T>,
        range: Range<usize>,
        mut visit: impl FnMut(Batch<T>) -> Result<()>,
    ) -> Result<()> {
        self.assign_batches(context, rows, range, true, &mut visit)
    }

    fn assign_batches(
        &self,
        context: &Context,
        rows: Block<T>,
        range: Range<usize>,
        with_distances: bool,
        visit: &mut dyn FnMut(Batch<T>) -> Result<()>,
    ) -> Result<()> {
        let Self { clusters, encoder, centers } = self;
        let mut meter = Meter::new(context.level, rows, clusters, encoder, centers, true)?;
        let (mut labels, mut squared, mut overflowed) =
            ([0; BATCH], [T::zero(); BATCH], Vec::new());
        for first in range.clone().step_by(BATCH) {
            context.check_cancelled()?;
            let len = BATCH.min(range.end - first);
            let (labels, squared) = (&mut labels[..len], &mut squared[..len]);
            let ranks = &mut Ranks { count: 1, with_distances, labels, squared };
            let (batch, incomplete) = meter.nearest(first..first + len, ranks)?;
            overflowed.clear();
            // Tested without a branch, which lets the test vectorise.
            if !squared.iter().fold(true, |all, &x| all & (x < T::infinity())) {
                for place in 0..len {
                    if !squared[place].is_finite() {
                        let (label, distance) = self.plain_nearest(rows, first + place)?;
                        (labels[place], squared[place]) = (label as u32, distance.squared);
                        overflowed.push((place, distance));
                    }
                }
            }
            visit(Batch {
                first,
                rows: batch,
                labels,
                squared,
                incomplete,
                overflowed: &overflowed,
            })?;
        }
        Ok(())
    }

    pub fn labels(&self, context: &Context, rows: Block<T>) -> Result<Vec<u32>> {
        Ok(self.label(context, rows, None::<fn(u32, Distance<T>) -> u8>)?.0)
    }

    /// Each row's label and, if asked for, what `output` makes of its label and its distance.
    pub fn label<O: bytemuck::Zeroable + Send>(
        &self,
        context: &Context,
        rows: Block<T>,
        output: Option<impl Fn(u32, Distance<T>) -> O + Sync>,
    ) -> Result<(Vec<u32>, Vec<O>)> {
        let step = self.rows_per_task(context, rows);
        let mut labels = memory::zeros(rows.n_rows())?;
        let mut outputs = memory::zeros(if output.is_some() { rows.n_rows() } else { 0 })?;
        let mut output_chunks = outputs.chunks_mut(step);
        let chunks = labels.chunks_mut(step).map(|x| (x, output_chunks.next().unwrap_or_default()));
        context.map(
            (0..rows.n_rows()).step_by(step).zip(chunks),
            |(start, (labels, outputs))| {
                let range = start..start + labels.len();
                self.assign_batches(context, rows, range, output.is_some(), &mut |batch| {
                    let own = batch.first - start..batch.first - start + batch.labels.len();
                    labels[own.clone()].copy_from_slice(batch.labels);
                    if let Some(output) = &output {
                        batch.write(output, &mut outputs[own]);
                    }
                    Ok(())
                })
            },
        )?;
        Ok((labels, outputs))
    }

    /// Each row's distances to all centres, row-major. `convert` gets each line of them, and the
    /// row's coverage if it is incomplete.
    pub fn tabulate(
        &self,
        context: &Context,
        rows: Block<T>,
        convert: &(dyn Fn(&mut [f64], Option<Coverage>) + Sync),
    ) -> Result<Vec<T>> {
        let Self { clusters, encoder, centers } = self;
        let n_clusters = clusters.centers.n_rows();
        let mut table = memory::zeros::<T>(rows.n_rows().saturating_mul(n_clusters))?;
        let step =
            items_per_task(self.cost_per_row(rows) + 32 * n_clusters).next_multiple_of(T::LANES);
        context.map(table.chunks_mut(step * n_clusters).enumerate(), |(task, lines)| {
            let range = task * step..task * step + lines.len() / n_clusters;
            let mut meter = Meter::new(context.level, rows, clusters, encoder, centers, false)?;
            meter.all_distances(range.clone(), lines)?;
            let (mut distances, mut incomplete) =
                (vec![0.0; n_clusters], meter.incomplete.iter().peekable());
            for (line, row) in lines.chunks_exact_mut(n_clusters).zip(range.clone()) {
                let mut coverage = incomplete.next_if(|x| range.start + x.0 == row).map(|x| x.1);
                if !line.iter().all(|squared| squared.is_finite()) {
                    coverage = self.plain_distances(rows, row, &mut distances)?;
                }
                for (distance, squared) in distances.iter_mut().zip(&*line) {
                    if squared.is_finite() {
                        *distance = squared.as_f64().sqrt();
                    }
                }
                convert(&mut distances, coverage);
                line.iter_mut().zip(&distances).for_each(|(out, &x)| *out = T::saturating(x));
            }
            Ok(())
        })?;
        Ok(table)
    }

    /// Each row's probability of every cluster, row-major, for clusters that are mixed. A row with
    /// nothing observed gets equal ones.
    pub fn responsibilities(&self, context: &Context, rows: Block<T>) -> Result<Option<Vec<T>>> {
        let Centers::Mixed(mixture, factors) = &self.centers else { return Ok(None) };
        let n_clusters = self.clusters.centers.n_rows();
        let mut table = memory::zeros::<T>(rows.n_rows().saturating_mul(n_clusters))?;
        context.map(table.chunks_mut(BATCH * n_clusters).enumerate(), |(task, lines)| {
            let range = task * BATCH..task * BATCH + lines.len() / n_clusters;
            let (mut room, mut buffer) = (mixture.room()?, BatchBuffer::new());
            let batch = self.encoder.load(rows, range.clone(), &mut buffer)?;
            for ((row, line), index) in
                batch.iter().zip(lines.chunks_exact_mut(n_clusters)).zip(range)
            {
                if mixture.measure(context.level, row, factors, &mut room) {
                    let top = room.log2_density(room.likeliest(n_clusters));
                    (0..n_clusters).for_each(|h| {
                        line[h] = T::from_f64(libm::exp2(room.log2_density(h) - top))
                    });
                } else {
                    self.check_row(rows, index)?;
                    line.fill(T::one());
                }
                let total = line.iter().fold(T::zero(), |sum, &x| sum + x);
                line.iter_mut().for_each(|x| *x /= total);
            }
            Ok(())
        })?;
        Ok(Some(table))
    }

    fn check_row(&self, rows: Block<T>, row: usize) -> Result<()> {
        match self.encoder.columns() {
            Some(columns) if columns.takes_infinities => Ok(()),
            _ => rows.check_values(row..row + 1, self.clusters.missing()),
        }
    }

    pub(super) fn cost_per_row(&self, rows: Block<T>) -> usize {
        // Encoding a cell can take a logarithm, or a product with every component.
        let encoding = self.encoder.columns().map_or(0, |own| 64 * own.steps.len());
        encoding
            + match &self.centers {
                Centers::Dense { prepared, .. } => prepared.cost_per_row(),
                Centers::Mixed(..) => ObservedMixture::cost(
                    self.clusters.centers.n_rows(),
                    self.clusters.n_numbers(),
                    self.clusters.categories.len(),
                ),
                // Its products are in `f64`, and come from all over the memory.
                Centers::Sparse(_) => {
                    4 * (self.clusters.centers.n_rows() + 8) * rows.stored_per_row()
                }
            }
    }

    fn rows_per_task(&self, context: &Context, rows: Block<T>) -> usize {
        match &self.centers {
            Centers::Dense { prepared, .. }
                if uses_estimates(context.level, rows, self.clusters, prepared) =>
            {
                ranked_per_task(prepared)
            }
            _ => items_per_task(self.cost_per_row(rows)).next_multiple_of(T::LANES),
        }
    }

    /// Writes the distances of a row that the kernel could not measure, and returns its coverage if
    /// it is incomplete.
    fn plain_distances(
        &self,
        rows: Block<T>,
        row: usize,
        distances: &mut [f64],
    ) -> Result<Option<Coverage>> {
        self.check_row(rows, row)?;
        if self.clusters.is_mixed() {
            // That kernel measures every valid row that has anything observed.
            distances.fill(f64::INFINITY);
            return Ok(Some(Coverage::of_equal_terms(0, self.clusters.n_terms())));
        }
        if self.encoder.metric() == Metric::Cosine {
            // The row is zero. By convention it is at a right angle to every centre, which has no
            // meaning as a Mahalanobis distance.
            distances.fill(if self.clusters.is_round() {
                std::f64::consts::SQRT_2
            } else {
                f64::INFINITY
            });
            return Ok(None);
        }
        let mut buffer = BatchBuffer::new();
        let row = self.encoder.load(rows, row..row + 1, &mut buffer)?.values();
        let shares = self.clusters.variance_shares.as_deref().filter(|_| has_missing(row));
        let coverage = shares.map(|shares| Coverage::of_row(shares, row));
        let working = row.iter().zip(self.encoder.factors()).map(|(x, factor)| x.as_f64() * factor);
        for (cluster, distance) in distances.iter_mut().enumerate() {
            let observed = self.clusters.distance(working.clone(), cluster);
            *distance = match coverage {
                None => observed,
                Some(Coverage { count: 0, .. }) => f64::INFINITY,
                Some(Coverage { share, .. }) => (observed / share.sqrt()).min(f64::MAX),
            };
        }
        Ok(coverage)
    }

    fn plain_nearest(&self, rows: Block<T>, row: usize) -> Result<(usize, Distance<T>)> {
        let relative_costs = self.clusters.relative_costs();
        let mut distances = memory::zeros(relative_costs.len())?;
        let coverage = self.plain_distances(rows, row, &mut distances)?;
        let cost = |cluster: usize| distances[cluster] * relative_costs[cluster].sqrt();
        let (label, plain) = match self.encoder.metric() {
            Metric::Cosine => (0, f64::INFINITY),
            Metric::Euclidean => {
                let label = (0..distances.len()).min_by(|&a, &b| cost(a).total_cmp(&cost(b)));
                label.map_or((0, f64::INFINITY), |label| (label, distances[label]))
            }
        };
        Ok((label, Distance { squared: T::infinity(), plain: Some(plain), coverage }))
    }
}

impl<T: Real> Batch<'_, T> {
    /// Writes what `output` makes of each row's label and distance.
    #[inline]
    fn write<O>(&self, output: impl Fn(u32, Distance<T>) -> O, outputs: &mut [O]) {
        let measured = |squared, coverage| Distance { squared, plain: None, coverage };
        for ((to, &label), &squared) in outputs.iter_mut().zip(self.labels).zip(self.squared) {
            *to = output(label, measured(squared, None));
        }
        let incomplete =
            self.incomplete.iter().map(|x| (x.0, measured(self.squared[x.0], Some(x.1))));
        for (place, distance) in incomplete.chain(self.overflowed.iter().copied()) {
            outputs[place] = output(self.labels[place], distance);
        }
    }
}

impl Clusters {
    /// The cluster and squared distance of each of some rows that are in working units already.
    pub fn nearest<'a, T: Real>(
        &self,
        context: &Context,
        rows: impl Into<Block<'a, T>>,
    ) -> Result<(Vec<u32>, Vec<T>)> {
        let identity = Encoder::identity(self.centers.n_features())?;
        let squared = |_, distance: Distance<T>| distance.squared;
        Assigner::new(self, &identity)?.label(context, rows.into(), Some(squared))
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
