//! The coordinates of sparse rows along their leading principal directions, by subspace iteration
//! (Halko, Martinsson and Tropp, 2011). No matrix is as long as the rows are wide.

use nalgebra::DMatrix;

use super::median;
use crate::data::{Matrix, Real, SparseMatrix, wide_norm};
use crate::error::{Error, Result};
use crate::runtime::{Context, Seed, memory};
use crate::tuning;

/// A direction with less than this share of the largest eigenvalue is rounding error.
const NEGLIGIBLE: f64 = 1e-13;
/// The directions that one task multiplies.
const STRIP: usize = 16;

pub struct Projection<T> {
    /// A row for each row.
    pub coordinates: Matrix<T>,
    /// What each row was shortened by: 1, unless it is unusually long.
    pub clips: Vec<f64>,
}

impl<T: Real> Projection<T> {
    /// With at most `n_directions` columns. With no more rows than that, distances are kept.
    pub fn new(
        context: &Context,
        rows: &SparseMatrix<T>,
        n_directions: usize,
        seed: Seed,
    ) -> Result<Self> {
        let n_rows = rows.rows().n_rows();
        let width = n_directions.min(n_rows);
        let (clips, unit) = clips(rows)?;
        let gram = Gram { context, columns: rows.transposed()?, clips: &clips, unit };
        // nalgebra aborts where it cannot allocate.
        memory::check_room(4 * size_of::<f64>() * width * (n_rows + width))?;
        // Transposed: the columns of these matrices stand for the rows.
        let draws = seed.uniforms().take(width * n_rows).map(|u| u - 0.5);
        let mut basis = DMatrix::from_iterator(width, n_rows, draws);
        // Work limit: rounds × directions × (nonzero cells + rows × directions).
        let work = width * (rows.rows().n_stored() + n_rows * width);
        for _ in 1..(tuning::POWER_WORK / work).clamp(tuning::STEPS, tuning::LONG_STEPS) {
            let product = centered(gram.times(&centered(basis))?);
            basis = whitener(&product, &product)? * product;
        }
        let basis = centered(basis);
        let product = gram.times(&basis)?;
        let clipped = whitener(&basis, &product)? * product;
        let restored = |(place, x): (usize, &f64)| T::saturating(x * unit / clips[place / width]);
        let values = memory::collect(clipped.iter().enumerate().map(restored))?;
        Ok(Self { coordinates: Matrix::new(values, width), clips })
    }

    /// Multiplies each direction by a power of its variance, as a share of the greatest.
    pub fn emphasised(self, power: f64) -> Result<Matrix<T>> {
        let rows = self.coordinates.rows();
        let deviations = memory::try_collect((0..rows.n_features()).map(|direction| {
            let clipped = rows.iter().zip(&self.clips).map(|(row, x)| row[direction].as_f64() * x);
            let mean = clipped.clone().map(|x| x / rows.n_rows() as f64).sum::<f64>();
            Ok(wide_norm(clipped.map(move |x| x - mean)))
        }))?;
        let greatest = deviations.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let factors = memory::collect(deviations.iter().map(|x| (x / greatest).powf(2.0 * power)))?;
        rows.map(|direction, x| T::saturating(x.as_f64() * factors[direction]))
    }
}

/// Each row's clip, and the greatest length that is left. A grossly long row is shortened, or it
/// would take a direction for itself.
fn clips<T: Real>(matrix: &SparseMatrix<T>) -> Result<(Vec<f64>, f64)> {
    let rows = matrix.rows();
    let length = |row| wide_norm(rows.stored(row).map(|cell| cell.1.as_f64())).min(f64::MAX);
    let lengths = memory::collect((0..rows.n_rows()).map(length))?;
    let mut positive = memory::collect(lengths.iter().filter(|&&x| x > 0.0).map(|&x| (x, 1.0)))?;
    let typical = if positive.is_empty() { 1.0 } else { median(&mut positive) };
    let longest = (tuning::GROSS_SQUARED.sqrt() * typical).min(f64::MAX);
    let clip = |length: &f64| (longest / length).clamp(f64::MIN_POSITIVE, 1.0);
    Ok((memory::collect(lengths.iter().map(clip))?, longest))
}

/// The dot products of all pairs of clipped rows, in squared `unit`s, as an operator.
struct Gram<'a, T> {
    context: &'a Context<'a>,
    columns: SparseMatrix<T>,
    clips: &'a [f64],
    unit: f64,
}

impl<T: Real> Gram<'_, T> {
    fn times(&self, basis: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        let (width, n_rows, columns) = (basis.nrows(), basis.ncols(), self.columns.rows());
        let strips = self.context.map((0..width).step_by(STRIP), |first| {
            let entry = |row, at| if first + at < width { basis[(first + at, row)] } else { 0.0 };
            let inputs: Vec<[f64; STRIP]> =
                memory::collect((0..n_rows).map(|row| std::array::from_fn(|at| entry(row, at))))?;
            let mut outputs = memory::zeros::<[f64; STRIP]>(n_rows)?;
            for column in 0..columns.n_rows() {
                let clipped =
                    |(row, x): (usize, T)| (row, x.as_f64() * self.clips[row] / self.unit);
                let (cells, mut along) = (columns.stored(column).map(clipped), [0.0; STRIP]);
                for (row, x) in cells.clone() {
                    along.iter_mut().zip(&inputs[row]).for_each(|(sum, y)| *sum += x * y);
                }
                for (row, x) in cells {
                    outputs[row].iter_mut().zip(&along).for_each(|(sum, y)| *sum += x * y);
                }
            }
            Ok(outputs)
        })?;
        Ok(DMatrix::from_fn(width, n_rows, |at, row| strips[at / STRIP][row][at % STRIP]))
    }
}

/// Centring keeps a column's offset from swamping the differences between the rows.
fn centered(mut matrix: DMatrix<f64>) -> DMatrix<f64> {
    let mean = matrix.column_mean();
    matrix.column_iter_mut().for_each(|mut column| column -= &mean);
    matrix
}

/// The `W` with `W left rightᵀ Wᵀ = I`, but for rows of zeros where that product has no rank.
fn whitener(left: &DMatrix<f64>, right: &DMatrix<f64>) -> Result<DMatrix<f64>> {
    let most_steps = 100 * left.nrows();
    let eigen = (left * right.transpose()).try_symmetric_eigen(f64::EPSILON, most_steps);
    let eigen = eigen.ok_or_else(|| Error::Internal("the projection did not converge".into()))?;
    let least = (NEGLIGIBLE * eigen.eigenvalues.max()).max(f64::MIN_POSITIVE);
    let mut whitener = eigen.eigenvectors.transpose();
    for (mut line, &value) in whitener.row_iter_mut().zip(&eigen.eigenvalues) {
        line *= if value > least { value.sqrt().recip() } else { 0.0 };
    }
    Ok(whitener)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Block;
    use crate::kernel::squared_distance;
    use crate::testing::{normals, with_context};

    #[test]
    fn few_rows_keep_their_distances() {
        let (mut rows, mut values) = (SparseMatrix::new(1000), normals(0));
        for row in 0..20 {
            let cells = [row % 3, 10 + row % 5, 100 + row].map(|j| (j, values.next().unwrap()));
            rows.push(cells.into_iter().map(|(j, x)| (j, 2.0 + 0.3 * x))).unwrap();
        }
        with_context(|context| {
            let projected = Projection::new(context, &rows, 50, Seed(0))?.coordinates;
            let full = Block::from(rows.rows()).gather(&(0..20).collect::<Vec<_>>())?;
            for (a, b) in (0..20).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let found = squared_distance(projected.row(a), projected.row(b));
                assert!((found / squared_distance(full.row(a), full.row(b)) - 1.0).abs() < 1e-6);
            }
            Ok(())
        });
    }
}
