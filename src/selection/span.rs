//! Few rows in many columns: they span no more dimensions than there are rows.

use nalgebra::DVector;

use crate::data::{Matrix, Metric, Real, Rows, wide_norm};
use crate::error::Result;
use crate::runtime::{Context, memory};
use crate::stats::column_medians;
use crate::tuning;

pub fn is_wide<T: Real>(rows: Rows<T>) -> bool {
    rows.n_rows() <= rows.n_features().min(tuning::MOST_DIRECTIONS)
}

/// If the rows are wide, their coordinates in an orthonormal basis of their span, by modified
/// Gram-Schmidt. Distances stay the same. A grid does not, so rows with any `rounding` are left.
pub fn coordinates<T: Real>(
    context: &Context,
    rows: Rows<T>,
    metric: Metric,
    rounding: &[f64],
) -> Result<Option<Matrix<T>>> {
    if !is_wide(rows) || rounding.iter().any(|&variance| variance > 0.0) {
        return Ok(None);
    }
    // Offsets from the middle keep their precision in `T`. Directions need the true origin.
    let origin = match metric {
        Metric::Euclidean => column_medians(rows.into())?,
        Metric::Cosine => memory::zeros(rows.n_features())?,
    };
    let mut coordinates = Matrix::new(memory::zeros(rows.n_rows().pow(2))?, rows.n_rows());
    let mut basis: Vec<DVector<f64>> = memory::with_capacity(rows.n_rows())?;
    for (index, row) in rows.iter().enumerate() {
        context.check_cancelled()?;
        // The bound keeps the sums finite.
        let offset = |(x, from): (&T, &T)| (x.as_f64() - from.as_f64()).clamp(-1e250, 1e250);
        let mut rest = DVector::from_vec(memory::collect(row.iter().zip(&origin).map(offset))?);
        let (length, out) = (wide_norm(rest.iter().copied()), coordinates.row_mut(index));
        for (axis, x) in basis.iter().zip(out.iter_mut()) {
            let along = axis.dot(&rest);
            rest.axpy(-along, axis, 1.0);
            *x = T::saturating(along);
        }
        // Less than this is rounding error, whose direction is not orthogonal to the basis.
        let left = wide_norm(rest.iter().copied());
        if left > f64::EPSILON.sqrt() * length {
            out[basis.len()] = T::saturating(left);
            basis.push(rest / left);
        }
    }
    Ok(Some(coordinates))
}
