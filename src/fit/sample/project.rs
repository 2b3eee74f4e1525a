//! The sample of wide rows that are mostly zeros. The start sees its projection, and the passes see
//! the nonzero cells.

use crate::clusters::{Clusters, Grouping};
use crate::data::{
    Block, Matrix, Metric, Missing, Real, SparseMatrix, WeightedBlock, WeightedMatrix,
    distinct_rows,
};
use crate::encode::Encoder;
use crate::error::Result;
use crate::fit::plan::Plan;
use crate::kernel::Moments;
use crate::runtime::{Context, Seed, memory};
use crate::stats::{Distances, Projection};
use crate::tuning;

/// The sample's rows themselves, in working units.
pub struct SparseSample<T> {
    pub rows: SparseMatrix<T>,
    /// See [`Projection::clips`].
    pub clips: Vec<f64>,
}

/// The share of nonzero cells, if that is low and the rows are twice as wide as any projection.
pub fn density_if_sparse<T: Real>(set: WeightedBlock<T>) -> Result<Option<f64>> {
    if set.rows.n_features() < 2 * tuning::MOST_DIRECTIONS {
        return Ok(None);
    }
    let (probes, mut cells) = (Seed(0).draw(tuning::PROBES, set.each_weight())?, Vec::new());
    let mut nonzero = 0;
    for &row in &probes {
        set.rows.read_cells(row, &mut cells)?;
        nonzero += cells.len();
    }
    let density = nonzero as f64 / (probes.len() * set.rows.n_features()) as f64;
    Ok((density <= tuning::MOST_NONZERO).then_some(density))
}

/// The picked rows. Those that have no direction, if they need one, leave `picks`.
fn compress<T: Real>(
    block: Block<T>,
    picks: &mut Vec<usize>,
    metric: Metric,
) -> Result<SparseMatrix<T>> {
    let (mut rows, mut cells) = (SparseMatrix::new(block.n_features()), Vec::new());
    let mut kept = memory::with_capacity(picks.len())?;
    for &row in &*picks {
        block.read_cells(row, &mut cells)?;
        if !cells.iter().all(|cell| cell.1.is_finite()) {
            block.check_values(0..block.n_rows(), Missing::Error)?;
        }
        if metric == Metric::Euclidean || !cells.is_empty() {
            rows.push(cells.iter().copied())?;
            kept.push(row);
        }
    }
    *picks = kept;
    Ok(rows)
}

impl<T: Real> SparseSample<T> {
    /// Draws `size` rows, or takes all. Returns them in the data's units, their weights, and the
    /// encoder that is fitted to them.
    pub fn draw(
        set: WeightedBlock<T>,
        size: Option<usize>,
        plan: &Plan,
        seed: Seed,
    ) -> Result<(SparseMatrix<T>, Option<Vec<f64>>, Encoder)> {
        let (metric, n_clusters) = (plan.metric(), plan.n_clusters);
        let mut picks = size.map_or_else(|| set.counted_rows(), |size| set.picks(size, seed))?;
        let mut rows = compress(set.rows, &mut picks, metric)?;
        let drawn = WeightedBlock { rows: rows.rows().into(), weights: None };
        if size.is_some() && distinct_rows(drawn, metric, n_clusters)?.len() < n_clusters {
            memory::append(&mut picks, &distinct_rows(set, metric, n_clusters)?)?;
            rows = compress(set.rows, &mut picks, metric)?;
        }
        let weights = if size.is_some() { None } else { set.gather_weights(&picks)? };
        let encoder = plan.encoder::<T>(plan.encoding.fit_sparse(&rows, weights.as_deref())?)?;
        Ok((rows, weights, encoder))
    }

    /// The `drawn` rows in working units, and their projection.
    pub fn project(
        context: &Context,
        drawn: &SparseMatrix<T>,
        encoder: &Encoder,
        plan: &Plan,
        seed: Seed,
    ) -> Result<(Self, Matrix<T>)> {
        let drawn = Block::from(drawn.rows());
        let (mut rows, mut cells, mut encoded) =
            (SparseMatrix::new(drawn.n_features()), vec![], vec![]);
        for row in 0..drawn.n_rows() {
            drawn.read_cells(row, &mut cells)?;
            encoder.encode_cells(&cells, &mut encoded)?;
            rows.push(encoded.iter().map(|&(column, x)| (column, T::saturating(x))))?;
        }
        let Projection { coordinates, clips } = match drawn.n_rows() {
            0 => Projection { coordinates: Matrix::new(Vec::new(), 1), clips: Vec::new() },
            _ => Projection::new(context, &rows, plan.n_directions(), seed)?,
        };
        Ok((Self { rows, clips }, coordinates))
    }

    /// From `centers` in the `projected` sample to centres in full: the means of their inliers.
    pub fn lift(
        &self,
        context: &Context,
        projected: &WeightedMatrix<T>,
        centers: &Matrix<T>,
        metric: Metric,
    ) -> Result<Matrix<T>> {
        let (set, rows) = (projected.view(), self.rows.rows());
        let grouping = Grouping::filled(context, set, &mut Clusters::round(centers)?)?;
        let mut moments = Moments::zeros(centers.n_rows(), rows.n_features(), false)?;
        let mut means = Matrix::new(memory::zeros(moments.shifts.len())?, rows.n_features());
        for (cluster, own) in Distances::of_inliers(&grouping.distances)?.iter().enumerate() {
            let is_inlier = |row: &&usize| grouping.squared[**row].as_f64() <= own.farthest();
            for &row in grouping.groups[cluster].iter().filter(is_inlier) {
                let cells = memory::collect(rows.stored(row).map(|(at, x)| (at, x.as_f64())))?;
                // A huge row can be far in a direction that the projection lacks.
                moments.add_cells(cluster, &cells, set.weight(row) * self.clips[row].powi(2));
            }
            moments.move_center(cluster, means.row_mut(cluster));
        }
        Ok(metric.project_all(means))
    }
}
