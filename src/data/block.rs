//! Rows in either form. Each can be read as the other, so the form never changes a result.

use std::ops::Range;

use super::{BadCell, Cell, Matrix, Missing, Real, Rows, SparseRows, has_missing};
use crate::error::Result;
use crate::runtime::memory;

#[derive(Clone, Copy)]
pub enum Block<'a, T> {
    Dense(Rows<'a, T>),
    Sparse(SparseRows<'a, T>),
}

impl<'a, T> From<Rows<'a, T>> for Block<'a, T> {
    fn from(rows: Rows<'a, T>) -> Self {
        Self::Dense(rows)
    }
}

impl<'a, T> From<SparseRows<'a, T>> for Block<'a, T> {
    fn from(rows: SparseRows<'a, T>) -> Self {
        Self::Sparse(rows)
    }
}

impl<'a, T: Real> Block<'a, T> {
    pub fn n_rows(self) -> usize {
        match self {
            Self::Dense(rows) => rows.n_rows(),
            Self::Sparse(rows) => rows.n_rows(),
        }
    }

    pub fn n_features(self) -> usize {
        match self {
            Self::Dense(rows) => rows.n_features(),
            Self::Sparse(rows) => rows.n_features(),
        }
    }

    /// About how many values it takes to read one row.
    pub fn stored_per_row(self) -> usize {
        match self {
            Self::Dense(rows) => rows.n_features(),
            Self::Sparse(rows) => rows.n_stored() / rows.n_rows().max(1) + 1,
        }
    }

    /// Replaces `cells` by those of one row that are not 0, in column order.
    pub fn read_cells(self, row: usize, cells: &mut Vec<Cell<T>>) -> Result<()> {
        cells.clear();
        match self {
            Self::Dense(rows) => {
                memory::reserve(cells, rows.n_features())?;
                cells.extend(rows.row(row).iter().copied().enumerate().filter(|x| !x.1.is_zero()));
            }
            Self::Sparse(rows) => {
                memory::reserve(cells, rows.stored(row).len())?;
                cells.extend(rows.stored(row));
                // A stable sort adds repeats in the order in which `expand` does.
                cells.sort_by_key(|cell| cell.0);
                cells.dedup_by(|later, first| {
                    if later.0 == first.0 {
                        first.1 += later.1;
                    }
                    later.0 == first.0
                });
                cells.retain(|cell| !cell.1.is_zero());
            }
        }
        Ok(())
    }

    /// Writes one row in full.
    pub fn expand(self, row: usize, out: &mut [T]) {
        match self {
            Self::Dense(rows) => out.copy_from_slice(rows.row(row)),
            Self::Sparse(rows) => {
                out.fill(T::zero());
                rows.stored(row).for_each(|(column, value)| out[column] += value);
            }
        }
    }

    /// Consecutive rows in full. Sparse ones are written to `buffer`, which grows to hold them.
    pub fn dense<'b>(self, range: Range<usize>, buffer: &'b mut Vec<T>) -> Result<Rows<'b, T>>
    where
        'a: 'b,
    {
        if let Self::Dense(rows) = self {
            return Ok(rows.slice(range));
        }
        let (n_features, len) = (self.n_features(), range.len() * self.n_features());
        if buffer.len() < len {
            *buffer = memory::zeros(len)?;
        }
        range.zip(buffer.chunks_exact_mut(n_features)).for_each(|(row, out)| self.expand(row, out));
        Rows::new(&buffer[..len], n_features)
    }

    pub fn gather(self, indices: &[usize]) -> Result<Matrix<T>> {
        if let Self::Dense(rows) = self {
            return rows.gather(indices);
        }
        let n_features = self.n_features();
        let mut values = memory::zeros(indices.len().saturating_mul(n_features))?;
        let outs = values.chunks_exact_mut(n_features);
        indices.iter().zip(outs).for_each(|(&row, out)| self.expand(row, out));
        Ok(Matrix::new(values, n_features))
    }

    pub fn has_missing(self) -> bool {
        match self {
            Self::Dense(rows) => has_missing(rows.values()),
            Self::Sparse(rows) => {
                (0..rows.n_rows()).any(|row| rows.stored(row).any(|x| x.1.is_nan()))
            }
        }
    }

    /// Checks some rows, and names the first value that is neither finite nor an allowed NaN.
    pub fn check_values(self, range: Range<usize>, missing: Missing) -> Result<()> {
        let refuse =
            |cell: BadCell, first| Err(BadCell { row: first + cell.row, ..cell }.in_data());
        if let Self::Dense(rows) = self {
            let first = range.start;
            return rows.slice(range).first_refused(missing).map_or(Ok(()), |x| refuse(x, first));
        }
        let mut cells = Vec::new();
        for row in range {
            self.read_cells(row, &mut cells)?;
            if let Some(&(column, value)) = cells.iter().find(|cell| missing.refuses(cell.1)) {
                return refuse(BadCell { row, column, value: value.as_f64() }, 0);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_read_alike_despite_disorder_repeats_and_stored_zeros() {
        let (values, columns) = ([8.0, 3.0, 0.0, 4.0, 1.0, -1.0], [2, 0, 1, 0, 1, 1]);
        let sparse = Block::from(SparseRows::new(&values, &columns, &[0_u64, 4, 4, 6], 3).unwrap());
        let full = [7.0, 0.0, 8.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        for block in [sparse, Rows::new(&full, 3).unwrap().into()] {
            assert_eq!(block.dense(0..3, &mut Vec::new()).unwrap().values(), full);
            assert_eq!(block.gather(&[1, 0]).unwrap().row(1), &full[..3]);
            let mut cells = Vec::new();
            block.read_cells(0, &mut cells).unwrap();
            assert_eq!(cells, [(0, 7.0), (2, 8.0)]);
            block.read_cells(2, &mut cells).unwrap();
            assert_eq!(cells, []);
        }
    }

    #[test]
    fn indices_out_of_range_are_refused() {
        let cases: [(&[i32], &[i32]); 6] = [
            (&[3], &[0, 1]),
            (&[-1], &[0, 1]),
            (&[0], &[0, 2]),
            (&[0], &[1, 0]),
            (&[], &[0]),
            (&[0], &[]),
        ];
        for (columns, offsets) in cases {
            assert!(SparseRows::new(&[1.0], columns, offsets, 3).is_err());
        }
    }
}
