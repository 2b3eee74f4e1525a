//! The leading principal components of a wide table's numbers.

use nalgebra::{DMatrix, DVectorView};
use serde::{Deserialize, Serialize};

use crate::data::Rows;
use crate::error::{Error, Result};
use crate::runtime::{Context, Seed, memory};
use crate::stats::quantile;
use crate::tuning;

/// Keeps a sum over any number of columns finite.
const LARGEST: f64 = 1e150;

/// Orthonormal axes, strongest first, each with a value for every column of numbers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Components(Vec<Vec<f64>>);

impl Components {
    /// By subspace iteration (Halko, Martinsson and Tropp, 2011). The `rows` are centred on their
    /// medians, and may have missing values.
    pub fn fit(context: &Context, rows: Rows<f64>, count: usize, seed: Seed) -> Result<Self> {
        let (n_rows, n_columns) = (rows.n_rows(), rows.n_features());
        // The last few axes of the subspace converge slowly, so it has some to spare.
        let width = (2 * count).min(n_rows).min(n_columns);
        // nalgebra aborts where it cannot allocate.
        memory::check_room(8 * (2 * n_rows * n_columns + 4 * width * (n_rows + n_columns)))?;
        let bounded = |&x: &f64| if x.is_nan() { 0.0 } else { x.clamp(-LARGEST, LARGEST) };
        let mut columns =
            DMatrix::from_iterator(n_columns, n_rows, rows.values().iter().map(bounded));
        shorten_long_rows(&mut columns)?;
        let mean = columns.column_mean();
        columns.column_iter_mut().for_each(|mut row| row -= &mean);
        let rows = columns.transpose();
        let draws = seed.uniforms().map(|u| u - 0.5).take(n_columns * width);
        let mut basis = DMatrix::from_iterator(n_columns, width, draws);
        for _ in 0..=tuning::STEPS {
            context.check_cancelled()?;
            basis = (&columns * (&rows * basis)).qr().q();
        }
        let scores = &rows * &basis;
        let eigen = scores.tr_mul(&scores).try_symmetric_eigen(f64::EPSILON, 100 * width);
        let eigen =
            eigen.ok_or_else(|| Error::Internal("the components did not converge".into()))?;
        let (axes, mut order) = (basis * eigen.eigenvectors, memory::collect(0..width)?);
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let leading =
            order.iter().take(count).map(|&axis| memory::copy(axes.column(axis).as_slice()));
        memory::try_collect(leading).map(Self)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Writes the coordinates of a row. Its missing values are filled in turn from the coordinates and
    /// the coordinates from the filled row, which tends to the least-squares fit of the observed cells.
    pub fn project(&self, numbers: &mut [f64], coordinates: &mut [f64]) {
        let missing: Vec<_> = (0..numbers.len()).filter(|&at| numbers[at].is_nan()).collect();
        if missing.len() == numbers.len() {
            return coordinates.fill(f64::NAN);
        }
        numbers
            .iter_mut()
            .for_each(|x| *x = if x.is_nan() { 0.0 } else { x.clamp(-LARGEST, LARGEST) });
        let row = DVectorView::from_slice(numbers, numbers.len());
        for (coordinate, axis) in coordinates.iter_mut().zip(&self.0) {
            *coordinate = row.dot(&DVectorView::from_slice(axis, axis.len()));
        }
        for _ in 0..tuning::STEPS {
            for &column in &missing {
                let fitted: f64 =
                    self.0.iter().zip(&*coordinates).map(|(x, z)| x[column] * z).sum();
                let change = fitted - std::mem::replace(&mut numbers[column], fitted);
                coordinates.iter_mut().zip(&self.0).for_each(|(z, x)| *z += change * x[column]);
            }
        }
    }

    /// The point with these coordinates, in all the columns.
    pub fn lift(&self, coordinates: &[f64]) -> Result<Vec<f64>> {
        let mut numbers = memory::zeros::<f64>(self.0[0].len())?;
        for (axis, coordinate) in self.0.iter().zip(coordinates) {
            numbers.iter_mut().zip(axis).for_each(|(sum, x)| *sum += coordinate * x);
        }
        Ok(numbers)
    }

    pub(super) fn is_valid(&self, n_columns: usize) -> bool {
        let is_unit = |axis: &[f64]| (axis.iter().map(|x| x * x).sum::<f64>() - 1.0).abs() < 1e-6;
        !self.0.is_empty() && self.0.iter().all(|axis| axis.len() == n_columns && is_unit(axis))
    }
}

/// Shortens each row, here a column of the matrix, to at most the length that all but the wild rows
/// are within, and makes that 1. A row with one wild cell would otherwise take an axis for itself.
fn shorten_long_rows(rows: &mut DMatrix<f64>) -> Result<()> {
    let lengths = memory::collect(rows.column_iter().map(|row| row.norm()))?;
    let longest = quantile(&lengths, None, 1.0 - tuning::WILD_SHARE)?.max(f64::MIN_POSITIVE);
    rows.column_iter_mut().zip(lengths).for_each(|(mut row, own)| row /= own.max(longest));
    Ok(())
}
