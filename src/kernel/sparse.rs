//! Distances from a row's few nonzero cells to dense centres, by dot products in `f64`.

use crate::data::{Cell, Matrix, Real, Rows};
use crate::error::Result;
use crate::runtime::{Level, memory};

/// A result below this share of the squared lengths has lost half its digits, and is summed anew by
/// subtraction.
const CANCELLED: f64 = 1e-8;

pub struct SparseCenters<'a, T> {
    centers: Rows<'a, f64>,
    /// A row for each column, so that one cell meets all centres in a run of memory.
    transposed: Matrix<T>,
    squared_lengths: Vec<f64>,
}

impl<'a, T: Real> SparseCenters<'a, T> {
    pub fn new(centers: Rows<'a, f64>) -> Result<Self> {
        // The writes for this many columns stay in the cache until every centre has made its own.
        const STRIP: usize = 64;
        let n_clusters = centers.n_rows();
        let mut values = memory::zeros::<T>(centers.values().len())?;
        let mut squared_lengths = memory::zeros::<f64>(n_clusters)?;
        for (strip, lines) in values.chunks_mut(STRIP * n_clusters).enumerate() {
            for (cluster, center) in centers.iter().enumerate() {
                let mut squared = 0.0;
                for (line, &x) in lines.chunks_exact_mut(n_clusters).zip(&center[strip * STRIP..]) {
                    line[cluster] = T::from_f64(x);
                    squared += line[cluster].as_f64().powi(2);
                }
                squared_lengths[cluster] += squared;
            }
        }
        Ok(Self { centers, transposed: Matrix::new(values, n_clusters), squared_lengths })
    }

    /// Writes the squared distance to every centre from the row with these `cells`, which are in
    /// column order. Where the row is not finite or its squares overflow, neither is the result.
    pub fn squared_distances(&self, level: Level, cells: &[Cell<f64>], out: &mut [f64]) {
        out.fill(0.0);
        // The time goes into waiting for memory, so several cells' lines are fetched at once.
        let (groups, rest) = cells.as_chunks::<8>();
        dispatch!(level, _simd => {
            for group in groups {
                self.add_products(group, out);
            }
            for &cell in rest {
                self.add_products(&[cell], out);
            }
        });
        let own: f64 = cells.iter().map(|cell| cell.1 * cell.1).sum();
        for (cluster, (result, other)) in out.iter_mut().zip(&self.squared_lengths).enumerate() {
            *result = own + other - 2.0 * *result;
            if *result < CANCELLED * (own + other) {
                *result = self.by_subtraction(cells, cluster);
            }
        }
    }

    #[inline(always)]
    fn add_products<const N: usize>(&self, cells: &[Cell<f64>; N], sums: &mut [f64]) {
        let len = sums.len();
        let mut lines: [&[T]; N] = [&[]; N];
        for at in 0..N {
            lines[at] = &self.transposed.row(cells[at].0)[..len];
        }
        for cluster in 0..len {
            let mut sum = sums[cluster];
            for at in 0..N {
                sum += cells[at].1 * lines[at][cluster].as_f64();
            }
            sums[cluster] = sum;
        }
    }

    fn by_subtraction(&self, cells: &[Cell<f64>], cluster: usize) -> f64 {
        let mut cells = cells.iter().peekable();
        let terms = self.centers.row(cluster).iter().enumerate().map(|(column, center)| {
            (cells.next_if(|cell| cell.0 == column).map_or(0.0, |cell| cell.1) - center).powi(2)
        });
        terms.sum()
    }
}
