//! A table as the caller has it: named columns of numbers, categories or text.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ffi::{c_char, c_void};

use super::pointers::{slice, text, texts, unknown};
use super::rows::{Needed, OdclustRows};
use crate::data::Matrix;
use crate::error::ensure;
use crate::runtime::{items_per_task, memory};
use crate::table::{self, Cells, Column, Role};
use crate::{Error, Result, Runtime};

/// `values` has a `double` for each row, and NaN is a missing value.
pub const ODCLUST_COLUMN_NUMBERS: u32 = 0;
/// `values` has an `int32_t` for each row: a place in `levels`, or any negative number if missing.
pub const ODCLUST_COLUMN_CATEGORY: u32 = 1;
/// `values` has a `const char *` for each row, which is null if missing. `odclust_segment` decides
/// whether the texts are levels, numerals, dates, ids or prose.
pub const ODCLUST_COLUMN_TEXT: u32 = 2;
/// The column holds dates or times, which are left out. `values` is not read.
pub const ODCLUST_COLUMN_DATES: u32 = 3;
/// The column holds anything else, and is left out. `values` is not read.
pub const ODCLUST_COLUMN_OTHER: u32 = 4;

/// Decide from the cells how to use the column.
pub const ODCLUST_ROLE_AUTO: u32 = 0;
/// The column is used as numbers.
pub const ODCLUST_ROLE_NUMBER: u32 = 1;
/// The column is used as numbers on a log-like curve.
pub const ODCLUST_ROLE_LOG: u32 = 2;
/// The column is used as a category.
pub const ODCLUST_ROLE_CATEGORY: u32 = 3;
/// The column names the rows, and is left out.
pub const ODCLUST_ROLE_ID: u32 = 4;
/// The column is left out.
pub const ODCLUST_ROLE_IGNORE: u32 = 5;

const ROLES: [(u32, Role); 5] = [
    (ODCLUST_ROLE_NUMBER, Role::Number),
    (ODCLUST_ROLE_LOG, Role::Log),
    (ODCLUST_ROLE_CATEGORY, Role::Category),
    (ODCLUST_ROLE_ID, Role::Id),
    (ODCLUST_ROLE_IGNORE, Role::Ignore),
];

pub fn role_constant(role: Role) -> u32 {
    ROLES.iter().find(|own| own.1 == role).map_or(ODCLUST_ROLE_AUTO, |own| own.0)
}

/// One column of a table. All text is UTF-8. A field that is not needed can be left at zero, and
/// only `odclust_segment` reads `role`, `weight` and `missing_values`.
#[repr(C)]
pub struct OdclustColumn {
    /// The name by which a model finds the column. If all are null, columns go by their position.
    pub name: *const c_char,
    /// The cells, as `kind` says.
    pub values: *const c_void,
    /// An `ODCLUST_COLUMN_` constant.
    pub kind: u32,
    /// An `ODCLUST_ROLE_` constant.
    pub role: u32,
    /// The names of a category's levels.
    pub levels: *const *const c_char,
    /// The number of levels.
    pub n_levels: usize,
    /// How much the column counts, where the others count 1. 0 gives it no weight of its own.
    pub weight: f64,
    /// Null, or the numerals and texts that mean "missing", in place of those that are detected.
    pub missing_values: *const *const c_char,
    /// The number of those.
    pub n_missing_values: usize,
}

/// Columns whose pointers the caller has vouched for.
pub struct Table<'a> {
    columns: &'a [OdclustColumn],
    names: Vec<String>,
    pub has_names: bool,
    pub n_rows: usize,
}

impl<'a> Table<'a> {
    /// `rows` must be an `ODCLUST_TABLE` whose columns are as the header describes them.
    pub unsafe fn new(rows: &'a OdclustRows) -> Result<Self> {
        ensure!(rows.n_features > 0, "the table has no columns");
        // SAFETY: the caller vouches for `n_features` columns.
        let columns: &[OdclustColumn] =
            unsafe { slice(rows.values.cast(), rows.n_features, "rows.values") }?;
        let has_names = columns.iter().any(|column| !column.name.is_null());
        let names = columns.iter().enumerate().map(|(at, column)| match has_names {
            // SAFETY: the caller vouches that a name is a C string.
            true => unsafe { text(column.name, "a column's name") }.map(String::from),
            false => Ok(table::default_name(at)),
        });
        Ok(Self { columns, names: memory::try_collect(names)?, has_names, n_rows: rows.n_rows })
    }

    pub fn given_names(&self) -> Option<&[String]> {
        self.has_names.then_some(&self.names)
    }

    /// These rows of every column, with what the caller has said of it.
    pub fn sample(&self, rows: &[usize]) -> Result<Vec<Column<'a>>> {
        memory::try_collect(self.columns.iter().enumerate().map(|(at, column)| {
            let role = ROLES.iter().find(|own| own.0 == column.role).map(|own| own.1);
            if role.is_none() && column.role != ODCLUST_ROLE_AUTO {
                return Err(unknown("column.role", column.role));
            }
            let missing_codes = (!column.missing_values.is_null()).then(|| {
                // SAFETY: `new` was told that there are this many C strings.
                unsafe { texts(column.missing_values, column.n_missing_values, "missing_values") }
            });
            let is_unread =
                column.kind == ODCLUST_COLUMN_TEXT && role.is_some_and(|x| !x.is_used());
            Ok(Column {
                name: self.names[at].clone(),
                cells: if is_unread {
                    Cells::Other("text".into())
                } else {
                    self.cells(at, Some(rows))?
                },
                role,
                weight: Some(column.weight).filter(|&weight| weight != 0.0),
                missing_codes: missing_codes.transpose()?,
            })
        }))
    }

    /// A row-major copy of the columns that are needed.
    pub fn rows(&self, needed: Needed, runtime: &Runtime) -> Result<Matrix<f64>> {
        let places = table::places(needed.names, needed.width, &self.names, self.has_names)?;
        let cells = memory::try_collect(places.iter().map(|&at| self.cells(at, None)))?;
        let named = places.iter().map(|&at| &self.names[at]).zip(&cells);
        if let Some(steps) = needed.steps {
            return table::read_named(steps, named);
        }
        let numbers = memory::try_collect(named.map(|(name, cells)| match cells {
            Cells::Numbers(values) => Ok(&values[..]),
            _ => Err(Error::InvalidInput(format!(
                "column {name:?} does not hold numbers; segment takes a table as it comes"
            ))),
        }))?;
        interleave(&numbers, self.n_rows, runtime)
    }

    /// A column's cells in these rows, or in all.
    fn cells(&self, at: usize, rows: Option<&[usize]>) -> Result<Cells<'a>> {
        let (column, name) = (&self.columns[at], &format!("column {:?}", self.names[at]));
        // SAFETY: `new` was told that each column has `n_rows` cells of the type that `kind` names,
        // and that its texts are C strings.
        unsafe {
            Ok(match column.kind {
                ODCLUST_COLUMN_NUMBERS => Cells::Numbers(self.values(column, name, rows)?),
                ODCLUST_COLUMN_CATEGORY => {
                    let codes = self.values::<i32>(column, name, rows)?;
                    let (most, count) = (codes.iter().copied().fold(-1, i32::max), column.n_levels);
                    ensure!(
                        most < 0 || (most as usize) < count,
                        "{name} has the code {most}, but only {count} levels"
                    );
                    let texts = texts(column.levels, count, &format!("a level of {name}"))?;
                    Cells::Texts { codes, texts, is_declared: true }
                }
                ODCLUST_COLUMN_TEXT => coded_texts(&self.values(column, name, rows)?, name)?,
                ODCLUST_COLUMN_DATES => Cells::Other("dates".into()),
                ODCLUST_COLUMN_OTHER => Cells::Other("other values".into()),
                other => return Err(unknown("column.kind", other)),
            })
        }
    }

    unsafe fn values<T: Copy>(
        &self,
        column: &OdclustColumn,
        name: &str,
        rows: Option<&[usize]>,
    ) -> Result<Cow<'a, [T]>> {
        // SAFETY: the caller vouches for the type.
        let all: &[T] = unsafe { slice(column.values.cast(), self.n_rows, name) }?;
        rows.map_or(
            Ok(all.into()),
            |rows| Ok(memory::collect(rows.iter().map(|&x| all[x]))?.into()),
        )
    }
}

/// Gives equal texts one code.
unsafe fn coded_texts<'a>(cells: &[*const c_char], name: &str) -> Result<Cells<'a>> {
    let (mut known, mut texts, name) = (HashMap::new(), Vec::new(), format!("a cell of {name}"));
    let codes = memory::try_collect(cells.iter().map(|&cell| {
        if cell.is_null() {
            return Ok(-1);
        }
        // SAFETY: the caller vouches that each cell is null or a C string.
        let cell = unsafe { text(cell, &name) }?;
        if let Some(&code) = known.get(cell) {
            return Ok(code);
        }
        ensure!(texts.len() < i32::MAX as usize, "{name} is one of too many distinct texts");
        known.try_reserve(1).map_err(|_| memory::exhausted::<(&str, i32)>(2 * known.len()))?;
        memory::reserve(&mut texts, 1)?;
        known.insert(cell, texts.len() as i32);
        texts.push(cell.to_owned());
        Ok(texts.len() as i32 - 1)
    }))?;
    Ok(Cells::Texts { codes: codes.into(), texts, is_declared: false })
}

/// The rows of these columns, each of which has `n_rows` values.
fn interleave(columns: &[&[f64]], n_rows: usize, runtime: &Runtime) -> Result<Matrix<f64>> {
    /// The rows that are filled together, which stay in the cache meanwhile.
    const BLOCK: usize = 64;
    let width = columns.len();
    let mut values = memory::zeros(n_rows.saturating_mul(width))?;
    let task_rows = items_per_task(8 * BLOCK * width) * BLOCK;
    runtime.run_sized(values.len() as f64, |context| {
        context.map(values.chunks_mut(task_rows * width).enumerate(), |(task, rows)| {
            for (block, rows) in rows.chunks_mut(BLOCK * width).enumerate() {
                let first = task * task_rows + block * BLOCK;
                for (at, column) in columns.iter().enumerate() {
                    let cells = rows[at..].iter_mut().step_by(width);
                    cells.zip(&column[first..]).for_each(|(to, &x)| *to = x);
                }
            }
            Ok(())
        })
    })?;
    Ok(Matrix::new(values, width))
}
