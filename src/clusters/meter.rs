//! Measuring a batch of rows against the centres, with the kernel that suits both.

use std::ops::Range;

use once_cell::race::OnceBox;

use super::Clusters;
use crate::data::{Block, Cell, Coverage, Real, Rows, has_missing};
use crate::encode::{BatchBuffer, Encoder};
use crate::error::Result;
use crate::kernel::{
    Measured, ObservedMixture, Panel, PreparedCenters, Ranker, Ranks, RoundedCenters,
    SparseCenters, estimates_pay,
};
use crate::runtime::{Aligned, Level, memory};

/// The centres as a kernel takes them.
pub enum Centers<'a, T> {
    Dense {
        prepared: PreparedCenters<T>,
        /// Made by the first task that has a use for them.
        rounded: OnceBox<Option<RoundedCenters<T>>>,
        /// Likewise. With a centre in each lane, a row's distances come out side by side.
        panel: OnceBox<Panel<T>>,
    },
    Sparse(SparseCenters<'a, T>),
    /// With what the rows are multiplied by.
    Mixed(ObservedMixture, Vec<T>),
}

impl<'a, T: Real> Centers<'a, T> {
    pub fn new(clusters: &'a Clusters, encoder: &Encoder) -> Result<Self> {
        Ok(match clusters.is_sparse {
            true => Self::Sparse(SparseCenters::new(clusters.centers.rows())?),
            false if clusters.is_mixed() => {
                Self::Mixed(clusters.observed_mixture()?, encoder.kernel_factors()?)
            }
            false => Self::Dense {
                prepared: clusters.prepared(encoder)?,
                rounded: OnceBox::new(),
                panel: OnceBox::new(),
            },
        })
    }
}

/// One task's kernel, and the room that it needs.
pub struct Meter<'a, T> {
    level: Level,
    rows: Block<'a, T>,
    encoder: &'a Encoder,
    kernel: Kernel<'a, T>,
    /// The place and the coverage of each incomplete row in the last batch.
    pub incomplete: Vec<(usize, Coverage)>,
}

enum Kernel<'a, T> {
    Dense(Box<DenseKernel<'a, T>>),
    Sparse(SparseKernel<'a, T>),
    Mixed(MixedKernel<'a, T>),
}

struct DenseKernel<'a, T> {
    prepared: &'a PreparedCenters<T>,
    ranker: Option<Ranker<'a, T>>,
    panel: Option<&'a Panel<T>>,
    variance_shares: Option<&'a [f64]>,
    scratch: Aligned<T>,
    buffer: BatchBuffer<T>,
}

struct MixedKernel<'a, T> {
    mixture: &'a ObservedMixture,
    factors: &'a [T],
    n_clusters: usize,
    n_terms: usize,
    room: Measured,
    buffer: BatchBuffer<T>,
}

struct SparseKernel<'a, T> {
    centers: &'a SparseCenters<'a, T>,
    cells: Vec<Cell<T>>,
    working: Vec<Cell<f64>>,
    line: Vec<f64>,
}

impl<'a, T: Real> Meter<'a, T> {
    /// `ranked` says whether only nearest centres will be asked for, so that estimates may pay.
    pub fn new(
        level: Level,
        rows: Block<'a, T>,
        clusters: &'a Clusters,
        encoder: &'a Encoder,
        centers: &'a Centers<T>,
        ranked: bool,
    ) -> Result<Self> {
        let kernel = match centers {
            Centers::Sparse(centers) => {
                let line = memory::zeros(clusters.centers.n_rows())?;
                Kernel::Sparse(SparseKernel { centers, cells: vec![], working: vec![], line })
            }
            Centers::Mixed(mixture, factors) => Kernel::Mixed(MixedKernel {
                mixture,
                factors,
                n_clusters: clusters.centers.n_rows(),
                n_terms: clusters.n_terms(),
                room: mixture.room()?,
                buffer: BatchBuffer::new(),
            }),
            Centers::Dense { prepared, rounded, panel } => {
                let round = || RoundedCenters::new(level, prepared.centers.rows()).map(Box::new);
                let rounded = match ranked && uses_estimates(level, rows, clusters, prepared) {
                    true => rounded.get_or_try_init(round)?.as_ref(),
                    false => None,
                };
                let transpose = || Panel::new(level, prepared.centers.rows()).map(Box::new);
                // For a few rows, transposing the centres would take longer than it saves.
                let has_panel =
                    !ranked && clusters.is_round() && prepared.centers.n_rows() >= T::LANES;
                let panel = match has_panel && rows.n_rows() >= T::LANES {
                    true => Some(panel.get_or_try_init(transpose)?),
                    false => panel.get().filter(|_| has_panel),
                };
                Kernel::Dense(Box::new(DenseKernel {
                    panel,
                    prepared,
                    ranker: rounded.map(|x| Ranker::new(prepared, Some(x))).transpose()?,
                    variance_shares: clusters.variance_shares.as_deref(),
                    scratch: prepared.scratch()?,
                    buffer: BatchBuffer::new(),
                }))
            }
        };
        Ok(Self { level, rows, encoder, kernel, incomplete: Vec::new() })
    }

    /// Finds each row's nearest centre. A distance is not finite where the kernel cannot measure the
    /// row. Returns the rows as a dense kernel saw them, and [`Meter::incomplete`].
    #[expect(clippy::type_complexity, reason = "both borrow from the meter")]
    pub fn nearest(
        &mut self,
        range: Range<usize>,
        ranks: &mut Ranks<T>,
    ) -> Result<(Option<Rows<'_, T>>, &[(usize, Coverage)])> {
        let level = self.level;
        self.incomplete.clear();
        let kernel = match &mut self.kernel {
            Kernel::Dense(kernel) => kernel,
            Kernel::Mixed(MixedKernel { mixture, factors, n_clusters, n_terms, room, buffer }) => {
                let batch = self.encoder.load(self.rows, range, buffer)?;
                for (place, row) in batch.iter().enumerate() {
                    ranks.squared[place] = T::nan();
                    if mixture.measure(level, row, factors, room) {
                        let label = room.likeliest(*n_clusters);
                        let share = observed_share(room, *n_terms, place, &mut self.incomplete);
                        ranks.labels[place] = label as u32;
                        ranks.squared[place] = T::saturating(room.squared(label) / share);
                    }
                }
                return Ok((Some(batch), &self.incomplete));
            }
            Kernel::Sparse(kernel) => {
                for (place, row) in range.enumerate() {
                    let line = kernel.measure(level, self.rows, row, self.encoder)?;
                    let (mut label, mut least) = (0, f64::INFINITY);
                    for (cluster, &squared) in line.iter().enumerate() {
                        if squared < least {
                            (label, least) = (cluster as u32, squared);
                        }
                    }
                    (ranks.labels[place], ranks.squared[place]) = (label, T::from_f64(least));
                }
                return Ok((None, &[]));
            }
        };
        let DenseKernel { prepared, ranker, variance_shares, scratch, buffer, .. } = &mut **kernel;
        let batch = self.encoder.load(self.rows, range, buffer)?;
        if let Some(shares) = variance_shares.filter(|_| has_missing(batch.values())) {
            prepared.nearest_observed(level, batch, scratch, ranks.labels, ranks.squared);
            scale_up_incomplete(batch, shares, ranks.squared, &mut self.incomplete);
        } else if let Some(ranker) = ranker {
            ranker.rank(level, batch, ranks);
        } else {
            prepared.nearest(level, batch, scratch, ranks.labels, ranks.squared);
        }
        Ok((Some(batch), &self.incomplete))
    }

    /// Writes each row's squared distance to every centre, row-major.
    pub fn all_distances(&mut self, range: Range<usize>, lines: &mut [T]) -> Result<()> {
        let level = self.level;
        self.incomplete.clear();
        match &mut self.kernel {
            Kernel::Mixed(MixedKernel { mixture, factors, n_clusters, n_terms, room, buffer }) => {
                let batch = self.encoder.load(self.rows, range, buffer)?;
                let each = batch.iter().zip(lines.chunks_exact_mut(*n_clusters));
                for (place, (row, out)) in each.enumerate() {
                    out.fill(T::nan());
                    if mixture.measure(level, row, factors, room) {
                        let share = observed_share(room, *n_terms, place, &mut self.incomplete);
                        (0..out.len())
                            .for_each(|h| out[h] = T::saturating(room.squared(h) / share));
                    }
                }
            }
            Kernel::Sparse(kernel) => {
                for (row, out) in range.zip(lines.chunks_exact_mut(kernel.line.len())) {
                    let line = kernel.measure(level, self.rows, row, self.encoder)?;
                    out.iter_mut().zip(line).for_each(|(to, &x)| *to = T::from_f64(x));
                }
            }
            Kernel::Dense(kernel) => {
                let DenseKernel { prepared, panel, variance_shares, scratch, buffer, .. } =
                    &mut **kernel;
                let batch = self.encoder.load(self.rows, range, buffer)?;
                if let Some(shares) = variance_shares.filter(|_| has_missing(batch.values())) {
                    prepared.all_observed(level, batch, scratch, lines);
                    scale_up_incomplete(batch, shares, lines, &mut self.incomplete);
                } else if let Some(panel) = panel {
                    prepared.distances_by_panel(level, panel, batch, scratch, lines);
                } else {
                    prepared.all_distances(level, batch, scratch, lines);
                }
            }
        }
        Ok(())
    }
}

pub fn uses_estimates<T: Real>(
    level: Level,
    rows: Block<T>,
    clusters: &Clusters,
    prepared: &PreparedCenters<T>,
) -> bool {
    clusters.is_round() && estimates_pay(level, rows.n_rows(), prepared.centers.rows())
}

/// The share of a squared distance's terms that the row at `place` has. Below 1, it joins `incomplete`.
fn observed_share(
    row: &Measured,
    n_terms: usize,
    place: usize,
    incomplete: &mut Vec<(usize, Coverage)>,
) -> f64 {
    let coverage = Coverage::of_equal_terms(row.n_observed, n_terms);
    incomplete.extend((row.n_observed < n_terms).then_some((place, coverage)));
    coverage.share
}

/// Divides each row's sums over its observed cells by the share of a whole sum that they are. That
/// leaves NaN for a row with nothing observed.
fn scale_up_incomplete<T: Real>(
    rows: Rows<T>,
    shares: &[f64],
    sums: &mut [T],
    incomplete: &mut Vec<(usize, Coverage)>,
) {
    let lines = sums.chunks_exact_mut(sums.len() / rows.n_rows());
    for (place, (row, line)) in rows.iter().zip(lines).enumerate() {
        let coverage = Coverage::of_row(shares, row);
        if coverage.count < row.len() {
            line.iter_mut().for_each(|sum| *sum = T::from_f64(sum.as_f64() / coverage.share));
            incomplete.push((place, coverage));
        }
    }
}

impl<T: Real> SparseKernel<'_, T> {
    /// One row's squared distance to every centre.
    fn measure(
        &mut self,
        level: Level,
        rows: Block<T>,
        row: usize,
        encoder: &Encoder,
    ) -> Result<&[f64]> {
        rows.read_cells(row, &mut self.cells)?;
        match encoder.encode_cells(&self.cells, &mut self.working)? {
            true => self.centers.squared_distances(level, &self.working, &mut self.line),
            false => self.line.fill(f64::NAN),
        }
        Ok(&self.line)
    }
}
