//! The encoder's first stage, from a table's columns to features: curves, categories and components.
//!
//! The features are the numbers, or their leading components, and then an indicator for each level of
//! each category.

use serde::{Deserialize, Serialize};

use super::category::{Category, level_key};
use super::components::Components;
use super::number::Number;
use crate::data::{Matrix, Real, Rows};
use crate::error::Result;
use crate::runtime::memory;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Columns {
    /// One for each column.
    pub steps: Vec<Step>,
    pub components: Option<Components>,
    /// Whether an infinite number is a missing value. Otherwise it is an error.
    pub takes_infinities: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Step {
    Number(Number),
    Category(Category),
}

impl Step {
    /// The cell that each of these texts stands for.
    pub fn read_texts(&self, texts: &[String]) -> Result<Vec<f64>> {
        match self {
            Self::Number(_) => memory::collect(texts.iter().map(|text| Number::parse(text))),
            Self::Category(category) => category.codes_of_texts(texts),
        }
    }

    /// The numbers that mean "missing" in the cells that a model takes.
    pub fn missing_codes(&self) -> &[f64] {
        match self {
            Self::Number(number) => &number.missing_codes,
            Self::Category(_) => &[],
        }
    }

    /// The number that each level spells, or NaN, for [`Step::read_number`].
    pub fn numeric_levels(&self) -> Result<Vec<f64>> {
        let Self::Category(Category { levels, missing_codes, .. }) = self else {
            return Ok(Vec::new());
        };
        memory::collect(
            levels.iter().chain(missing_codes).map(|text| Number::parse(&level_key(text))),
        )
    }

    /// The cell that a number stands for. In a category, that is the code of the level that spells it.
    #[inline]
    pub fn read_number(&self, value: f64, numeric_levels: &[f64]) -> f64 {
        match self {
            Self::Category(category) if value.is_finite() => {
                category.code_at(numeric_levels.iter().position(|&level| level == value))
            }
            _ => value,
        }
    }
}

impl Columns {
    /// Each column of numbers, after its place among all columns.
    pub fn numbers(&self) -> impl Iterator<Item = (usize, &Number)> + Clone {
        self.steps.iter().enumerate().filter_map(|(column, step)| match step {
            Step::Number(number) => Some((column, number)),
            Step::Category(_) => None,
        })
    }

    pub fn categories(&self) -> impl Iterator<Item = (usize, &Category)> + Clone {
        self.steps.iter().enumerate().filter_map(|(column, step)| match step {
            Step::Category(category) => Some((column, category)),
            Step::Number(_) => None,
        })
    }

    /// The number of features that come before the indicators.
    pub fn n_continuous(&self) -> usize {
        self.components.as_ref().map_or_else(|| self.numbers().count(), Components::len)
    }

    pub fn n_features(&self) -> usize {
        self.n_continuous() + self.categories().map(|(_, own)| own.width()).sum::<usize>()
    }

    /// The column that a feature comes from. A component comes from many.
    pub fn source(&self, feature: usize) -> Option<usize> {
        let n_continuous = self.n_continuous();
        if feature < n_continuous {
            return self.numbers().nth(feature).filter(|_| self.components.is_none()).map(|x| x.0);
        }
        let mut indicators =
            self.categories().flat_map(|(column, own)| std::iter::repeat_n(column, own.width()));
        indicators.nth(feature - n_continuous)
    }

    /// The value, or NaN if it is one of the `codes` or an infinity that counts as missing.
    #[inline]
    pub fn observed(&self, value: f64, codes: &[f64]) -> f64 {
        let is_infinity = value.abs() == f64::INFINITY && self.takes_infinities;
        if is_infinity || codes.contains(&value) { f64::NAN } else { value }
    }

    /// The features of these rows, which are written to `buffer`.
    pub fn encode<'b, T: Real>(
        &self,
        rows: Rows<T>,
        buffer: &'b mut Vec<T>,
    ) -> Result<Rows<'b, T>> {
        let (n_features, n_continuous) = (self.n_features(), self.n_continuous());
        let len = rows.n_rows().saturating_mul(n_features);
        buffer.clear();
        memory::reserve(buffer, len)?;
        buffer.resize(len, T::zero());
        let (own_numbers, categories) =
            (memory::collect(self.numbers())?, memory::collect(self.categories())?);
        let (mut numbers, mut projected) =
            (memory::zeros(own_numbers.len())?, memory::zeros(n_continuous)?);
        // An infinity stays one, so that it is refused where the row is measured.
        let narrow =
            |x: f64| if x.abs() == f64::INFINITY { T::from_f64(x) } else { T::saturating(x) };
        for (row, features) in rows.iter().zip(buffer.chunks_exact_mut(n_features)) {
            for (to, &(column, number)) in numbers.iter_mut().zip(&own_numbers) {
                *to = number.encode(self.observed(row[column].as_f64(), &number.missing_codes));
            }
            let continuous = match &self.components {
                None => &numbers,
                Some(components) => {
                    components.project(&mut numbers, &mut projected);
                    &projected
                }
            };
            features.iter_mut().zip(continuous).for_each(|(to, &x)| *to = narrow(x));
            let mut first = n_continuous;
            for &(column, category) in &categories {
                let code = self.observed(row[column].as_f64(), &[]);
                category.encode(code, &mut features[first..][..category.width()]);
                first += category.width();
            }
        }
        Rows::new(buffer, n_features)
    }

    pub(crate) fn encoded<T: Real>(&self, rows: Rows<T>) -> Result<Matrix<T>> {
        let mut values = Vec::new();
        self.encode(rows, &mut values)?;
        Ok(Matrix::new(values, self.n_features()))
    }

    /// The numbers that a centre's features stand for, as their own steps encode them.
    pub fn unprojected(&self, center: &[f64]) -> Result<Vec<f64>> {
        let continuous = &center[..self.n_continuous()];
        self.components
            .as_ref()
            .map_or_else(|| memory::copy(continuous), |own| own.lift(continuous))
    }

    /// Centres in the table's own columns and units. In a category, that is the commonest level's code.
    pub(crate) fn decode<T: Real>(&self, centers: Rows<f64>) -> Result<Matrix<f64>> {
        let mut decoded =
            Matrix::new(memory::zeros(centers.n_rows() * self.steps.len())?, self.steps.len());
        for (cluster, center) in centers.iter().enumerate() {
            let row = decoded.row_mut(cluster);
            for ((column, number), x) in self.numbers().zip(self.unprojected(center)?) {
                row[column] = T::saturating(number.decode(x)).as_f64();
            }
            let mut rest = &center[self.n_continuous()..];
            for (column, category) in self.categories() {
                let shares;
                (shares, rest) = rest.split_at(category.width());
                let commonest = (0..shares.len()).min_by(|&a, &b| shares[b].total_cmp(&shares[a]));
                row[column] = commonest.unwrap_or(0) as f64;
            }
        }
        Ok(decoded)
    }

    /// What is wrong with steps that were read from a file, if anything is.
    pub fn problem(&self) -> Option<&'static str> {
        let n_numbers = self.numbers().count();
        if !self.numbers().all(|(_, own)| own.is_valid()) {
            Some("each number column needs finite values, and a positive unit and curve")
        } else if !self.categories().all(|(_, own)| own.is_valid()) {
            Some("each category needs at least one level, and a weight from 1e-6 to 1e6")
        } else if !self.components.as_ref().is_none_or(|own| own.is_valid(n_numbers)) {
            Some("each component needs unit length, and a value for each number column")
        } else {
            None
        }
    }
}
