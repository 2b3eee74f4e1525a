//! A column's cells as a front end has them, and the rows that they make for a model.

use std::borrow::Cow;

use crate::data::Matrix;
use crate::encode::Columns;
use crate::error::{Error, Result, ensure};
use crate::runtime::memory;

pub enum Cells<'a> {
    /// NaN is a missing value.
    Numbers(Cow<'a, [f64]>),
    /// A cell's code is the place of its text, and any other code is a missing value. The table's
    /// own types may declare the column to be a category.
    Texts { codes: Cow<'a, [i32]>, texts: Vec<String>, is_declared: bool },
    /// Cells of another type, such as dates or lists, by that type's name.
    Other(String),
}

impl Cells<'_> {
    fn len(&self) -> Option<usize> {
        match self {
            Self::Numbers(values) => Some(values.len()),
            Self::Texts { codes, .. } => Some(codes.len()),
            Self::Other(_) => None,
        }
    }
}

/// The value of each cell, from the `values` of the texts.
pub fn look_up<'a>(codes: &'a [i32], values: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    codes.iter().map(|&code| values.get(code as usize).copied().unwrap_or(f64::NAN))
}

/// Like [`read`], and its error names any column that is of another type.
pub fn read_named<'a>(
    columns: &Columns,
    table: impl ExactSizeIterator<Item = (&'a String, &'a Cells<'a>)>,
) -> Result<Matrix<f64>> {
    let usable = table.map(|(name, cells)| match cells {
        Cells::Other(kind) => Err(unusable(name, kind)),
        _ => Ok(cells),
    });
    read(columns, &memory::try_collect(usable)?)
}

pub fn unusable(name: &str, kind: &str) -> Error {
    Error::InvalidInput(format!(
        "column {name:?} holds {kind}, which are neither numbers nor categories"
    ))
}

/// The rows of a model with these `columns`: numbers and the codes of levels, with NaN for whatever it
/// reads as missing.
pub fn read(columns: &Columns, table: &[&Cells]) -> Result<Matrix<f64>> {
    /// The rows that are filled together, which stay in the cache meanwhile.
    const BLOCK: usize = 256;
    let (width, n_rows) = (columns.steps.len(), table.first().and_then(|cells| cells.len()));
    ensure!(
        table.len() == width && n_rows.is_some() && table.iter().all(|cells| cells.len() == n_rows),
        "the table needs {width} columns of numbers or texts, all of one length"
    );
    let of_texts = table.iter().zip(&columns.steps).map(|(cells, step)| match cells {
        Cells::Texts { texts, .. } => step.read_texts(texts),
        _ => step.numeric_levels(),
    });
    let of_texts = memory::try_collect(of_texts)?;
    let mut values = memory::zeros(n_rows.unwrap_or(0).saturating_mul(width))?;
    for (block, rows) in values.chunks_mut(BLOCK * width).enumerate() {
        for (column, (cells, known)) in table.iter().zip(&of_texts).enumerate() {
            let (first, step) = (block * BLOCK, &columns.steps[column]);
            let places = rows[column..].iter_mut().step_by(width);
            let observed = |x: f64| columns.observed(x, step.missing_codes());
            match cells {
                Cells::Numbers(numbers) => places
                    .zip(&numbers[first..])
                    .for_each(|(to, &x)| *to = observed(step.read_number(x, known))),
                Cells::Texts { codes, .. } => {
                    places
                        .zip(look_up(&codes[first..], known))
                        .for_each(|(to, x)| *to = observed(x));
                }
                Cells::Other(_) => {}
            }
        }
    }
    Ok(Matrix::new(values, width))
}
