//! The caller's rows: dense, sparse, or the columns of a table.

use std::ffi::c_void;

use super::pointers::{reference, slice, unknown};
use super::table::Table;
use crate::data::{Block, Matrix};
use crate::encode::Columns;
use crate::error::ensure;
use crate::{Init, Model, Options, Real, Result, Rows, Runtime, SparseIndex, SparseRows};

/// Values are `double`.
pub const ODCLUST_FLOAT64: u32 = 0;
/// Values are `float`.
pub const ODCLUST_FLOAT32: u32 = 1;
/// `values` points to one `OdclustSparse`.
pub const ODCLUST_SPARSE: u32 = 2;
/// `values` points to one `OdclustColumn` for each column.
pub const ODCLUST_TABLE: u32 = 3;

/// Rows, which the library only reads and never keeps.
#[repr(C)]
pub struct OdclustRows {
    /// `n_rows * n_features` row-major values, or what `dtype` says.
    pub values: *const c_void,
    /// The number of rows.
    pub n_rows: usize,
    /// The number of columns.
    pub n_features: usize,
    /// `ODCLUST_FLOAT64`, `ODCLUST_FLOAT32`, `ODCLUST_SPARSE` or `ODCLUST_TABLE`.
    pub dtype: u32,
}

/// Compressed sparse rows. Row `i` has the `values` from `offsets[i]` up to `offsets[i + 1]`, and its
/// other cells are 0. A row's columns may be in any order, and the values of a repeated one add up.
#[repr(C)]
pub struct OdclustSparse {
    /// `n_values` values.
    pub values: *const c_void,
    /// The column of each value, from 0.
    pub columns: *const c_void,
    /// `n_rows + 1` places among the values.
    pub offsets: *const c_void,
    /// The number of values.
    pub n_values: usize,
    /// The size in bytes of each integer in `columns`: 4 or 8.
    pub column_size: usize,
    /// The size in bytes of each integer in `offsets`: 4 or 8.
    pub offset_size: usize,
    /// `ODCLUST_FLOAT64` or `ODCLUST_FLOAT32`.
    pub dtype: u32,
}

/// The columns that a call needs of a table.
#[derive(Clone, Copy)]
pub struct Needed<'a> {
    pub names: Option<&'a [String]>,
    pub width: usize,
    /// The steps that read them. Without any, all must be numbers.
    pub steps: Option<&'a Columns>,
}

impl<'a> Needed<'a> {
    pub fn by_model(model: &'a Model) -> Self {
        Self { names: model.feature_names(), width: model.n_features(), steps: model.columns() }
    }

    pub fn by_fit(options: &'a Options, width: usize) -> Self {
        match &options.init {
            Init::Model(model) => Self::by_model(model),
            _ => Self { names: options.feature_names.as_deref(), width, steps: None },
        }
    }
}

#[derive(Clone, Copy)]
pub enum FloatBlock<'a> {
    Double(Block<'a, f64>),
    Single(Block<'a, f32>),
}

/// Rows as the core takes them. Only a table has to be copied.
pub enum Input<'a> {
    Borrowed(FloatBlock<'a>),
    Copied(Matrix<f64>),
}

impl Input<'_> {
    pub fn block(&self) -> FloatBlock<'_> {
        match self {
            Self::Borrowed(block) => *block,
            Self::Copied(matrix) => FloatBlock::Double(matrix.rows().into()),
        }
    }
}

/// Evaluates `$body` with `$block` bound to the [`Block`] of an [`Input`], in its own value type.
macro_rules! with_block {
    ($input:expr, |$block:ident| $body:expr) => {
        match $input.block() {
            $crate::capi::rows::FloatBlock::Double($block) => $body,
            $crate::capi::rows::FloatBlock::Single($block) => $body,
        }
    };
}
pub(super) use with_block;

impl OdclustRows {
    pub unsafe fn read(&self, needed: Needed, runtime: &Runtime) -> Result<Input<'_>> {
        // SAFETY: in each case, `dtype` names the type that `values` is read as.
        let block = unsafe {
            match self.dtype {
                ODCLUST_FLOAT64 => FloatBlock::Double(self.dense()?),
                ODCLUST_FLOAT32 => FloatBlock::Single(self.dense()?),
                ODCLUST_SPARSE => {
                    let sparse: &OdclustSparse = reference(self.values.cast(), "rows.values")?;
                    match sparse.dtype {
                        ODCLUST_FLOAT64 => FloatBlock::Double(sparse.block(self)?),
                        ODCLUST_FLOAT32 => FloatBlock::Single(sparse.block(self)?),
                        other => return Err(unknown("sparse.dtype", other)),
                    }
                }
                ODCLUST_TABLE => return Table::new(self)?.rows(needed, runtime).map(Input::Copied),
                other => return Err(unknown("rows.dtype", other)),
            }
        };
        Ok(Input::Borrowed(block))
    }

    /// The names of the columns, if this is a table that has any.
    pub unsafe fn names(&self) -> Result<Option<Vec<String>>> {
        if self.dtype != ODCLUST_TABLE {
            return Ok(None);
        }
        // SAFETY: the caller vouches for the table.
        Ok(unsafe { Table::new(self) }?.given_names().map(<[String]>::to_vec))
    }

    /// Null, or a weight for each row.
    pub unsafe fn weights<'a>(&self, weights: *const f64) -> Result<Option<&'a [f64]>> {
        // SAFETY: the caller vouches for one weight a row.
        (!weights.is_null()).then(|| unsafe { slice(weights, self.n_rows, "weights") }).transpose()
    }

    unsafe fn dense<T: Real>(&self) -> Result<Block<'_, T>> {
        let len = self.n_rows.saturating_mul(self.n_features);
        // SAFETY: the caller vouches for `n_rows * n_features` values.
        let values = unsafe { slice(self.values.cast(), len, "rows.values") }?;
        Ok(Rows::new(values, self.n_features)?.into())
    }
}

impl OdclustSparse {
    unsafe fn block<T: Real>(&self, shape: &OdclustRows) -> Result<Block<'_, T>> {
        let sizes = [self.column_size, self.offset_size];
        ensure!(
            sizes.iter().all(|size| [4, 8].contains(size)),
            "sparse.column_size and sparse.offset_size must be 4 or 8, got {sizes:?}"
        );
        // SAFETY: each integer type has the size that the caller gave.
        unsafe {
            match sizes {
                [4, 4] => self.indexed_by::<T, u32, u32>(shape),
                [4, _] => self.indexed_by::<T, u32, u64>(shape),
                [_, 4] => self.indexed_by::<T, u64, u32>(shape),
                _ => self.indexed_by::<T, u64, u64>(shape),
            }
        }
    }

    unsafe fn indexed_by<T: Real, C: SparseIndex, O: SparseIndex>(
        &self,
        shape: &OdclustRows,
    ) -> Result<Block<'_, T>> {
        // SAFETY: the header says how long each array is.
        let (values, columns, offsets) = unsafe {
            (
                slice(self.values.cast::<T>(), self.n_values, "sparse.values")?,
                slice(self.columns.cast::<C>(), self.n_values, "sparse.columns")?,
                slice(self.offsets.cast::<O>(), shape.n_rows.saturating_add(1), "sparse.offsets")?,
            )
        };
        Ok(SparseRows::new(values, columns, offsets, shape.n_features)?.into())
    }
}
