//! The sample of wide rows that are mostly zeros. The start sees its projection, and the passes see
//! the nonzero cells. The values decide whether a fit goes this way, and not the form they come in.

use super::sample::Sample;
use super::{Covariance, Options};
use crate::clusters::{Clusters, Grouping};
use crate::data::{
    Block, Matrix, Metric, Missing, Real, SparseMatrix, Table, Transform, WeightedBlock,
    distinct_rows, has_gaps, power_of_two_near,
};
use crate::error::Result;
use crate::kernel::Moments;
use crate::paper::TrimMethod;
use crate::runtime::{Context, Seed, memory};
use crate::stats::{Distances, Projection, median, sparse_deviations};

/// With fewer columns, a projection is hardly narrower than the rows.
const WIDE: usize = 512;
/// With more than this share of nonzero cells, a dense sample is at most a few times the size of a
/// sparse one, and the dense kernels are as quick.
const MOST_NONZERO: f64 = 0.1;
/// The rows that this share is judged on.
const PROBES: usize = 256;
/// The projection has this many more columns than there are clusters. With none more, ten intents
/// of TF-IDF rows lose 0.03 of adjusted Rand index.
const SPARE_DIRECTIONS: usize = 32;
/// Its work grows with the square of this.
const MOST_DIRECTIONS: usize = 256;

/// The sample's rows themselves, in working units.
pub struct SparseSample<T> {
    pub rows: SparseMatrix<T>,
    /// See [`Projection::clips`].
    clips: Vec<f64>,
}

/// Whether the rows are wide and mostly zeros, and the options allow for that.
pub fn suits<T: Real>(set: WeightedBlock<T>, options: &Options) -> Result<bool> {
    let is_plain =
        options.covariance == Covariance::Spherical && options.method == TrimMethod::Screened;
    if !is_plain || set.rows.n_features() < WIDE {
        return Ok(false);
    }
    let (probes, mut cells) = (Seed(0).draw(PROBES, set.each_weight())?, Vec::new());
    let mut nonzero = 0;
    for &row in &probes {
        set.rows.read_cells(row, &mut cells)?;
        nonzero += cells.len();
    }
    let is_thin = nonzero as f64 <= MOST_NONZERO * (probes.len() * set.rows.n_features()) as f64;
    let is_gapped = || matches!(set.rows, Block::Dense(rows) if has_gaps(rows.values()));
    Ok(is_thin && !(options.missing == Missing::Ignore && is_gapped()))
}

/// Like [`Sample::draw`].
pub fn draw<T: Real>(
    context: &Context,
    set: WeightedBlock<T>,
    size: Option<usize>,
    n_clusters: usize,
    options: &Options,
) -> Result<Sample<T>> {
    let (metric, seed) = (options.metric, Seed(options.seed).child(0));
    let mut picks = size.map_or_else(|| set.counted_rows(), |size| set.picks(size, seed))?;
    let count_distinct = |rows: &SparseMatrix<T>| {
        let set = WeightedBlock { rows: rows.rows().into(), weights: None };
        distinct_rows(set, metric, n_clusters).map(|found| found.len())
    };
    let mut rows = compress(set.rows, &mut picks, metric)?;
    if size.is_some() && count_distinct(&rows)? < n_clusters {
        memory::append(&mut picks, &distinct_rows(set, metric, n_clusters)?)?;
        rows = compress(set.rows, &mut picks, metric)?;
    }
    let distinct = count_distinct(&rows)?;
    let weights = if size.is_some() { None } else { set.gather_weights(&picks)? };
    let transform = transform(&rows, weights.as_deref(), options)?;
    let rows = in_working_units(&rows, &transform)?;

    let n_directions = (n_clusters + SPARE_DIRECTIONS).min(MOST_DIRECTIONS);
    let Projection { coordinates, clips } = match distinct {
        0 => Projection { coordinates: Matrix::new(Vec::new(), 1), clips: Vec::new() },
        _ => Projection::new(context, &rows, n_directions, seed.child(0))?,
    };
    Ok(Sample {
        table: Table { matrix: metric.project_all(coordinates), weights },
        sparse: Some(SparseSample { rows, clips }),
        is_whole: size.is_none(),
        is_filled_in: false,
        distinct,
        transform,
        warnings: Vec::new(),
    })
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

fn transform<T: Real>(
    matrix: &SparseMatrix<T>,
    weights: Option<&[f64]>,
    options: &Options,
) -> Result<Transform> {
    let rows = matrix.rows();
    if options.metric == Metric::Cosine {
        return Transform::to_unit_length(rows.n_features());
    }
    let largest = |row| rows.stored(row).fold(0.0, |most: f64, x| most.max(x.1.as_f64().abs()));
    let peaks = (0..rows.n_rows()).map(largest).filter(|&x| x > 0.0);
    let mut peaks = memory::collect(peaks.map(|x| (x, 1.0)))?;
    let unit = match options.scale || peaks.is_empty() {
        true => 1.0,
        false => power_of_two_near::<T>(median(&mut peaks)).recip(),
    };
    let scale = options.scale.then(|| sparse_deviations(matrix, weights)).transpose()?;
    Ok(Transform::new(unit, scale, rows.n_features())?.rounded_to::<T>())
}

fn in_working_units<T: Real>(
    matrix: &SparseMatrix<T>,
    transform: &Transform,
) -> Result<SparseMatrix<T>> {
    let rows = Block::from(matrix.rows());
    let (mut moved, mut cells, mut working) =
        (SparseMatrix::new(rows.n_features()), vec![], vec![]);
    for row in 0..rows.n_rows() {
        rows.read_cells(row, &mut cells)?;
        transform.apply_to_cells(&cells, &mut working)?;
        moved.push(working.iter().map(|&(column, x)| (column, T::saturating(x))))?;
    }
    Ok(moved)
}

impl<T: Real> SparseSample<T> {
    /// From `centers` in the `projected` sample to centres in full: the means of their inliers.
    pub fn lift(
        &self,
        context: &Context,
        projected: &Table<T>,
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
