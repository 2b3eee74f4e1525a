//! The step for a column of categories: from a level's name to its code, and from that to indicators.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use super::number::Number;
use crate::data::Real;
use crate::error::Result;
use crate::runtime::memory;

/// Texts that stand for a missing value, in lower case, unless a column has them as levels.
const MISSING_MARKERS: [&str; 7] = ["", "na", "<na>", "#n/a", "nan", "null", "?"];
/// The code of a level that the fit never saw, in a column that pools none.
const UNSEEN: f64 = -1.0;
/// Beyond this many digits, different whole numbers can be one float.
const EXACT_DIGITS: usize = f64::DIGITS as usize;

/// A cell's code is the place of its level. The feature of that level is `weight`, and the others are 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Category {
    pub levels: Vec<String>,
    /// Whether one more level, after those, holds all others.
    pub pools_others: bool,
    /// Texts that mean "missing", besides the usual markers.
    pub missing_codes: Vec<String>,
    pub weight: f64,
}

/// What all spellings of a level share. They may differ in case, padding and Unicode form, and readers of
/// one file give `1`, `1.0` or `True` for the same cell.
pub fn level_key(text: &str) -> String {
    let text = text.nfkc().collect::<String>().trim().to_lowercase();
    let number = Number::parse(&text);
    match text.as_str() {
        "true" => "1".into(),
        "false" => "0".into(),
        _ if number.is_nan() || text.len() > EXACT_DIGITS => text,
        // Adding zero turns -0 into 0.
        _ => (number + 0.0).to_string(),
    }
}

pub fn is_missing_marker(key: &str) -> bool {
    MISSING_MARKERS.contains(&key)
}

impl Category {
    /// The number of its indicators.
    pub fn width(&self) -> usize {
        self.levels.len() + usize::from(self.pools_others)
    }

    /// A name for each indicator.
    pub fn level_names(&self) -> impl Iterator<Item = &str> {
        self.levels.iter().map(String::as_str).chain(self.pools_others.then_some("(other)"))
    }

    /// The code for a place among the levels and then the missing codes, or for none.
    #[inline]
    pub(super) fn code_at(&self, place: Option<usize>) -> f64 {
        match place {
            Some(place) if place < self.levels.len() => place as f64,
            Some(_) => f64::NAN,
            None if self.pools_others => self.levels.len() as f64,
            None => UNSEEN,
        }
    }

    pub fn codes_of_texts(&self, texts: &[String]) -> Result<Vec<f64>> {
        let keys = self.levels.iter().chain(&self.missing_codes).map(|text| level_key(text));
        let places: HashMap<_, usize> = keys.zip(0..).collect();
        memory::collect(texts.iter().map(|text| level_key(text)).map(
            |key| match places.get(&key) {
                None if is_missing_marker(&key) => f64::NAN,
                place => self.code_at(place.copied()),
            },
        ))
    }

    /// Fills in `indicators`, which are zeros. They stay so for a code that is no level's.
    #[inline]
    pub fn encode<T: Real>(&self, code: f64, indicators: &mut [T]) {
        if !code.is_finite() {
            indicators.fill(T::from_f64(code.abs()));
        } else if let Some(own) = indicators.get_mut(code as u32 as usize).filter(|_| code >= 0.0) {
            *own = T::from_f64(self.weight);
        }
    }

    pub(super) fn is_valid(&self) -> bool {
        self.width() > 0 && WEIGHTS.contains(&self.weight)
    }
}

/// The weights that a column may have. Their squares stay well within the range of `f32`.
pub const WEIGHTS: std::ops::RangeInclusive<f64> = 1e-6..=1e6;
