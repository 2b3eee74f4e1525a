//! How wide each column is: for `scale=True`, and for the warning that it may be needed.

use super::{column_medians, quantile, typical_deviation};
use crate::data::{Matrix, Real, SparseMatrix, Weighted, WeightedMatrix, wide_norm};
use crate::error::Result;
use crate::runtime::{Seed, memory};
use crate::tuning;

/// A column that is this many times as wide as all others together draws a warning.
const DOMINANCE: f64 = 30.0;

/// One column's deviations from its median, and their weights.
fn deviations<T: Real>(column: &WeightedMatrix<T>) -> Result<WeightedMatrix<f64>> {
    let median = column_medians(column.view())?[0].as_f64();
    let matrix = column.matrix.rows().map(|_, x| x.as_f64() - median)?;
    Ok(WeightedMatrix { matrix, weights: column.weights.as_deref().map(memory::copy).transpose()? })
}

/// Applies `spread` to the deviations of each column's observed cells. It is 0 where there are none.
fn by_column<T: Real>(
    set: Weighted<T>,
    spread: impl Fn(Weighted<f64>) -> Result<f64>,
) -> Result<Vec<f64>> {
    memory::try_collect((0..set.rows.n_features()).map(|column| {
        let cell = |row: usize| set.rows.row(row)[column];
        let rows = memory::collect((0..set.rows.n_rows()).filter(|&row| !cell(row).is_nan()))?;
        if rows.is_empty() {
            return Ok(0.0);
        }
        let matrix = Matrix::new(memory::collect(rows.iter().map(|&row| cell(row)))?, 1);
        spread(deviations(&WeightedMatrix { matrix, weights: set.gather_weights(&rows)? })?.view())
    }))
}

/// Each column's standard deviation without its wild cells, or 1 where that is 0.
pub fn trimmed_deviations<T: Real>(set: Weighted<T>) -> Result<Vec<f64>> {
    by_column(set, trimmed_deviation)
}

/// Like [`trimmed_deviations`]. A column's zeros count as one cell with all their weight.
pub fn sparse_deviations<T: Real>(
    matrix: &SparseMatrix<T>,
    weights: Option<&[f64]>,
) -> Result<Vec<f64>> {
    let total = weights.map_or(matrix.rows().n_rows() as f64, |all| all.iter().sum());
    let transposed = matrix.transposed()?;
    memory::try_collect((0..matrix.rows().n_features()).map(|column| {
        let cells = transposed.rows().stored(column);
        let mut values = memory::collect(cells.clone().map(|cell| cell.1))?;
        let mut own = memory::collect(cells.map(|cell| weights.map_or(1.0, |all| all[cell.0])))?;
        let of_zeros = (total - own.iter().sum::<f64>()).max(0.0);
        memory::append(&mut values, &[T::zero()])?;
        memory::append(&mut own, &[of_zeros])?;
        let column = WeightedMatrix { matrix: Matrix::new(values, 1), weights: Some(own) };
        trimmed_deviation(deviations(&column)?.view())
    }))
}

fn trimmed_deviation(deviations: Weighted<f64>) -> Result<f64> {
    let (values, weights) = (deviations.rows.values(), deviations.weights);
    let sizes = memory::collect(values.iter().map(|x| x.abs()))?;
    // In a column that is mostly one value, the others set the unit.
    let unit = quantile(&sizes, weights, 1.0 - tuning::WILD_SHARE)?
        .max(typical_deviation(&sizes, weights)?);
    let cells = values.iter().map(|x| x / unit).zip(deviations.each_weight());
    let kept = cells.filter(|(x, _)| x.abs() <= tuning::WILD_DEVIATIONS);
    let total: f64 = kept.clone().map(|(_, weight)| weight).sum();
    let mean = kept.clone().map(|(x, weight)| weight * x).sum::<f64>() / total;
    let variance = kept.map(|(x, weight)| weight * (x - mean).powi(2)).sum::<f64>() / total;
    Ok(Some(unit * variance.sqrt()).filter(|x| x.is_normal()).unwrap_or(1.0))
}

/// The column whose median absolute deviation dwarfs those of all others together. Clusters strung
/// out along one column widen it too, so only a very large ratio counts.
pub fn dominant_column<T: Real>(set: Weighted<T>) -> Result<Option<usize>> {
    let probes = (set.rows.n_rows() > tuning::PROBES)
        .then(|| set.rows.gather(&Seed(0).draw(tuning::PROBES, set.each_weight())?))
        .transpose()?;
    let set = probes.as_ref().map_or(set, |probes| probes.rows().into());
    let mut spreads = by_column(set, |deviations| {
        typical_deviation(&deviations.rows.map(|_, x| x.abs())?.values, deviations.weights)
    })?;
    let widest = (0..spreads.len()).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b])).unwrap_or(0);
    let own = std::mem::take(&mut spreads[widest]);
    let rest = wide_norm(spreads.iter().copied());
    Ok((rest > 0.0 && own > DOMINANCE * rest).then_some(widest))
}
