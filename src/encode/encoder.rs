//! The steps that take a row into working units, where every distance is Euclidean or Mahalanobis.

use std::ops::Range;

use super::columns::Columns;
use crate::data::{Block, Cell, Matrix, Metric, Real, Rows, largest_magnitude, normalize};
use crate::error::Result;
use crate::runtime::memory;

/// Turns a row into features by its `columns`, if there are any. Then it replaces unseen values of the
/// `constants`, and divides each feature by its `scale`, if any. Last it gives the row unit length for
/// the cosine metric, and otherwise multiplies it by `unit`, a power of two that keeps squares in range.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Encoder {
    columns: Option<Columns>,
    metric: Metric,
    scale: Option<Vec<f64>>,
    constants: Vec<Constant>,
    unit: f64,
    /// For each column, `unit / scale`.
    factors: Vec<f64>,
}

/// A scaled column that had one value in the fit. Any other is infinitely many deviations away, which
/// would leave a row no nearest centre. So it counts as the `stand_in`, which is far enough for a flag.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Constant {
    pub column: usize,
    pub value: f64,
    pub stand_in: f64,
}

impl Constant {
    /// The test is to single precision, since a model takes rows of either type.
    fn is_unseen_in<T: Real>(&self, row: &[T]) -> bool {
        let cell = row[self.column].as_f64();
        cell.is_finite() && (cell - self.value).abs() > f64::from(f32::EPSILON) * self.value.abs()
    }
}

/// The features of one category, in working units.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Indicators {
    pub width: usize,
    /// The value of the one that marks a row's level.
    pub height: f64,
    /// The square of the column's weight.
    pub power: f64,
}

/// Room for a batch of rows that cannot be read where they lie.
pub struct BatchBuffer<T> {
    expanded: Vec<T>,
    features: Vec<T>,
    encoded: Vec<T>,
}

impl<T> BatchBuffer<T> {
    pub fn new() -> Self {
        Self { expanded: Vec::new(), features: Vec::new(), encoded: Vec::new() }
    }
}

impl Encoder {
    pub fn new(metric: Metric, scale: Option<Vec<f64>>, n_features: usize) -> Result<Self> {
        let factors = memory::zeros(n_features)?;
        Ok(Self { columns: None, metric, scale, constants: Vec::new(), unit: 1.0, factors }
            .with_unit(1.0))
    }

    /// For rows that are in working units already.
    pub fn identity(n_features: usize) -> Result<Self> {
        Self::new(Metric::Euclidean, None, n_features)
    }

    pub fn with_constants(self, constants: &[Constant]) -> Result<Self> {
        Ok(Self { constants: memory::copy(constants)?, ..self })
    }

    pub fn with_columns(self, columns: Option<&Columns>) -> Self {
        Self { columns: columns.cloned(), ..self }
    }

    pub fn columns(&self) -> Option<&Columns> {
        self.columns.as_ref()
    }

    pub fn categories(&self) -> Result<Vec<Indicators>> {
        let Some(columns) = &self.columns else { return Ok(Vec::new()) };
        let mut end = columns.n_continuous();
        memory::collect(columns.categories().map(|(_, own)| {
            end += own.width();
            let height = own.weight * self.factors[end - 1];
            Indicators { width: own.width(), height, power: own.weight * own.weight }
        }))
    }

    /// The features of these rows, which all the other steps take. They may be written to `buffer`.
    pub fn features<'r, T: Real>(
        &self,
        rows: Rows<'r, T>,
        buffer: &'r mut Vec<T>,
    ) -> Result<Rows<'r, T>> {
        self.columns.as_ref().map_or(Ok(rows), |columns| columns.encode(rows, buffer))
    }

    pub fn constants(&self) -> &[Constant] {
        &self.constants
    }

    pub fn with_unit(mut self, unit: f64) -> Self {
        for (column, factor) in self.factors.iter_mut().enumerate() {
            *factor = self.scale.as_ref().map_or(unit, |scale| unit / scale[column]);
        }
        Self { unit, ..self }
    }

    /// With factors that `T` holds exactly, so that a kernel and [`Encoder::encode`] agree.
    pub fn rounded_to<T: Real>(mut self) -> Self {
        self.factors.iter_mut().for_each(|factor| *factor = T::saturating(*factor).as_f64());
        self
    }

    /// A copy of the steps that the user asked for, without the power of two.
    pub fn without_unit(&self) -> Result<Self> {
        Self::new(self.metric, self.scale().map(memory::copy).transpose()?, self.factors.len())?
            .with_columns(self.columns())
            .with_constants(&self.constants)
    }

    pub fn metric(&self) -> Metric {
        self.metric
    }

    pub fn scale(&self) -> Option<&[f64]> {
        self.scale.as_deref()
    }

    /// A distance after scaling, times this, is a distance in working units.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// What each column of a centre, and each row and column of a covariance, is multiplied by.
    pub fn factors(&self) -> &[f64] {
        &self.factors
    }

    /// Whether its last step is to multiply by the factors. Kernels then do so as they load a row.
    pub fn is_fused(&self) -> bool {
        self.metric == Metric::Euclidean
    }

    /// What a kernel still has to multiply the rows of [`Encoder::load`] by.
    pub fn kernel_factors<T: Real>(&self) -> Result<Vec<T>> {
        let pending = |&factor: &f64| T::from_f64(if self.is_fused() { factor } else { 1.0 });
        memory::collect(self.factors.iter().map(pending))
    }

    /// A batch of rows for the dense kernels. A row that needs a direction and has none becomes NaN.
    pub fn load<'r, T: Real>(
        &self,
        rows: Block<'r, T>,
        range: Range<usize>,
        BatchBuffer { expanded, features, encoded }: &'r mut BatchBuffer<T>,
    ) -> Result<Rows<'r, T>> {
        let rows = self.features(rows.dense(range, expanded)?, features)?;
        let has_unseen = |own: &Constant| rows.iter().any(|row| own.is_unseen_in(row));
        if self.is_fused() && !self.constants.iter().any(has_unseen) {
            return Ok(rows);
        }
        encoded.clear();
        memory::append(encoded, rows.values())?;
        for row in encoded.chunks_exact_mut(rows.n_features()) {
            if !self.prepare(row) {
                row.fill(T::nan());
            }
        }
        Ok(rows.with_values(encoded))
    }

    /// Encodes one row's features, whose values stop short of infinity. Returns `false` for a row that needs a
    /// direction and has none.
    pub fn encode_row<T: Real>(&self, row: &mut [T]) -> bool {
        let has_place = self.prepare(row);
        if self.is_fused() {
            self.multiply(row);
        }
        has_place
    }

    /// Every step of [`Encoder::encode_row`] but the one that kernels fuse.
    fn prepare<T: Real>(&self, row: &mut [T]) -> bool {
        for constant in &self.constants {
            if constant.is_unseen_in(row) {
                row[constant.column] = T::saturating(constant.stand_in);
            }
        }
        if self.is_fused() {
            return true;
        }
        let has_direction = normalize(row);
        if !has_direction || self.scale.is_none() {
            return has_direction;
        }
        // Scaling a row that has unit length already cannot overflow.
        self.multiply(row);
        normalize(row)
    }

    fn multiply<T: Real>(&self, row: &mut [T]) {
        row.iter_mut().zip(&self.factors).for_each(|(x, by)| *x = T::saturating(x.as_f64() * by));
    }

    /// A copy in working units.
    pub fn encode<T: Real>(&self, rows: Rows<T>) -> Result<Matrix<T>> {
        let mut copy = self.columns().map_or_else(|| rows.cast(), |own| own.encoded(rows))?;
        self.encode_in_place(&mut copy);
        Ok(copy)
    }

    /// Takes features to working units.
    pub fn encode_in_place<T: Real>(&self, rows: &mut Matrix<T>) {
        for row in rows.values.chunks_exact_mut(self.factors.len()) {
            if self.metric == Metric::Cosine {
                // Dividing first is slower, but leaves multiples of one row exactly equal.
                let largest = largest_magnitude(row).max(T::min_positive_value());
                row.iter_mut().for_each(|x| *x /= largest);
            }
            self.encode_row(row);
        }
    }

    /// Like [`Encoder::encode_row`], from a row's nonzero `cells` into `encoded`.
    pub fn encode_cells<T: Real>(
        &self,
        cells: &[Cell<T>],
        encoded: &mut Vec<Cell<f64>>,
    ) -> Result<bool> {
        encoded.clear();
        memory::reserve(encoded, cells.len())?;
        encoded
            .extend(cells.iter().map(|&(column, x)| (column, x.as_f64() * self.factors[column])));
        if self.is_fused() {
            return Ok(true);
        }
        let largest = encoded.iter().fold(0.0, |most: f64, cell| most.max(cell.1.abs()));
        encoded.iter_mut().for_each(|cell| cell.1 /= largest);
        let factor = encoded.iter().map(|cell| cell.1 * cell.1).sum::<f64>().sqrt().recip();
        encoded.iter_mut().for_each(|cell| cell.1 *= factor);
        Ok(!encoded.is_empty())
    }

    /// Centres are stored in the data's units. They are means of encoded rows, so unlike rows they
    /// are not brought to unit length here.
    pub fn encode_centers(&self, centers: Rows<f64>) -> Result<Matrix<f64>> {
        centers.map(|column, x| x * self.factors[column])
    }

    /// The inverse of [`Encoder::encode_centers`], to the precision of `T`.
    pub fn decode_centers<T: Real>(&self, centers: Rows<f64>) -> Result<Matrix<f64>> {
        centers.map(|column, x| T::saturating(x / self.factors[column]).as_f64())
    }

    /// Replaces a row's features by their offset in working units from `center`, which is as stored.
    /// Returns what [`Encoder::encode_row`] does.
    pub fn offset(&self, row: &mut [f64], center: &[f64]) -> bool {
        let has_place = self.prepare(row);
        for ((x, center), factor) in row.iter_mut().zip(center).zip(&self.factors) {
            // Subtracting first keeps the digits of a small offset far from the origin.
            *x = if self.is_fused() { (*x - center) * factor } else { *x - center * factor };
        }
        has_place
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_divided_by_their_scale_and_stop_short_of_infinity() {
        let encoder = Encoder::new(Metric::Euclidean, Some(vec![2.0, 0.5]), 2).unwrap();
        let rows = Rows::new(&[3.0, 1.0, 0.0, -1e38], 2).unwrap();
        assert_eq!(
            encoder.with_unit(4.0).encode::<f32>(rows).unwrap().values,
            [6.0, 8.0, 0.0, f32::MIN]
        );
    }

    #[test]
    fn every_form_of_a_row_is_scaled_and_then_given_unit_length() {
        let encoder = Encoder::new(Metric::Cosine, Some(vec![10.0, 0.5]), 2).unwrap();
        let rows = Rows::new(&[30.0, 2.0, 0.0, -0.0], 2).unwrap();
        let (mut buffer, mut cells, mut offset) = (BatchBuffer::new(), Vec::new(), [30.0, 2.0]);
        let loaded = encoder.load(rows.into(), 0..2, &mut buffer).unwrap();
        assert!(loaded.row(1).iter().all(|x: &f64| x.is_nan()));
        assert!(encoder.encode_cells(&[(0, 30.0), (1, 2.0)], &mut cells).unwrap());
        assert!(encoder.offset(&mut offset, &[0.0, 0.0]));
        let encoded = encoder.encode(rows).unwrap();
        for row in [loaded.row(0), encoded.row(0), &[cells[0].1, cells[1].1], &offset] {
            assert!((row[0] - 0.6).abs() < 1e-15 && (row[1] - 0.8).abs() < 1e-15);
        }
    }
}
