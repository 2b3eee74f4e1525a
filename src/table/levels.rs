//! Counting the levels of a column, and choosing those that a model keeps by name.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::notes::{Notes, Topic};
use super::roles::Column;
use crate::encode::{Category, is_missing_marker, level_key};
use crate::error::Result;
use crate::runtime::memory;

/// With this many rows for the average level, one that a single row has draws a note.
const LEAST_ROWS_PER_LEVEL: usize = 10;

pub struct Level {
    /// Its commonest spelling.
    pub name: String,
    pub count: usize,
    has_variants: bool,
}

/// A column's levels, commonest first, without those that stand for a missing value.
pub struct Levels {
    pub all: Vec<Level>,
    /// The texts that were read as missing without being asked for.
    markers: Vec<String>,
    has_marker_as_level: bool,
}

impl Levels {
    /// `missing` has the texts that are missing values. Without it, the usual markers are.
    pub fn of_texts(codes: &[i32], texts: &[String], missing: Option<&[String]>) -> Result<Self> {
        let mut counts = memory::zeros::<usize>(texts.len())?;
        for &code in codes {
            counts.get_mut(code as usize).into_iter().for_each(|count| *count += 1);
        }
        Self::new(texts.iter().map(|text| text.trim().to_owned()).zip(counts), missing)
    }

    /// From finite values.
    pub fn of_numbers(ascending: &[f64], missing: Option<&[String]>) -> Result<Self> {
        let runs = ascending.chunk_by(|a, b| a == b);
        Self::new(runs.map(|run| ((run[0] + 0.0).to_string(), run.len())), missing)
    }

    fn new(
        counts: impl Iterator<Item = (String, usize)>,
        missing: Option<&[String]>,
    ) -> Result<Self> {
        let mut spellings =
            memory::collect(counts.filter(|(text, count)| *count > 0 && !text.is_empty()))?;
        spellings.sort_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
        // Namibia and North America are NA too.
        let is_code = |text: &str| text.len() == 2 && text.bytes().all(|x| x.is_ascii_uppercase());
        let n_codes = spellings.iter().filter(|own| is_code(&own.0) && own.0 != "NA").count();
        let is_na_a_level = n_codes >= 2 && 2 * n_codes >= spellings.len();
        let asked = missing.map(|all| all.iter().map(|text| level_key(text)).collect::<Vec<_>>());
        let (mut by_key, mut markers) = (BTreeMap::<String, Level>::new(), Vec::new());
        for (name, count) in spellings {
            let key = level_key(&name);
            match &asked {
                Some(keys) if keys.contains(&key) => {}
                None if is_missing_marker(&key) && !(is_na_a_level && key == "na") => {
                    markers.push(name)
                }
                _ => {
                    let level = by_key.entry(key).and_modify(|level| level.has_variants = true);
                    level.or_insert(Level { name, count: 0, has_variants: false }).count += count;
                }
            }
        }
        let has_marker_as_level = asked.is_none() && by_key.contains_key("na");
        let mut all = memory::collect(by_key.into_values())?;
        all.sort_by_key(|level| Reverse(level.count));
        Ok(Self { all, markers, has_marker_as_level })
    }

    pub fn n_cells(&self) -> usize {
        self.all.iter().map(|level| level.count).sum()
    }

    /// The share of the cells whose level passes the `test`.
    pub fn share(&self, test: impl Fn(&str) -> bool) -> f64 {
        let passed = self.all.iter().filter(|level| test(&level.name));
        passed.map(|level| level.count).sum::<usize>() as f64 / self.n_cells() as f64
    }

    /// The levels that keep their names if a column may have `most`. Beyond that, the last is for all
    /// the others, among them those of a single row.
    pub fn named(&self, most: usize) -> &[Level] {
        match self.all.len() <= most {
            true => &self.all,
            false => &self.all[..self.all[..most - 1].partition_point(|level| level.count > 1)],
        }
    }

    pub fn category(&self, column: &Column, most: usize, notes: &mut Notes) -> Category {
        let (named, name) = (self.named(most), &column.name);
        let n_pooled = self.all.len() - named.len();
        if n_pooled > 0 {
            notes.add(Topic::Pooled, &format!("{name} ({n_pooled} of {} levels)", self.all.len()));
        }
        if named.iter().any(|level| level.has_variants) {
            notes.add(Topic::Merged, name);
        }
        // Among a few rows a level, single ones are to be expected.
        let is_common = self.n_cells() >= LEAST_ROWS_PER_LEVEL * self.all.len();
        if let Some(lone) = named.last().filter(|level| level.count == 1 && is_common) {
            notes.add(Topic::Lone, &format!("{name} (such as {:.20})", lone.name));
        }
        if !self.markers.is_empty() {
            notes.add(Topic::Marker, &format!("{name} ({})", self.markers.join(" and ")));
        }
        if self.has_marker_as_level {
            notes.add(Topic::MarkerAsLevel, name);
        }
        Category {
            levels: named.iter().map(|level| level.name.clone()).collect(),
            pools_others: n_pooled > 0,
            missing_codes: column.missing_codes.clone().unwrap_or_default(),
            weight: column.weight.unwrap_or(1.0),
        }
    }
}
