//! Finding a model's columns in a table.

use std::collections::{HashMap, HashSet};

use crate::error::{Result, ensure};
use crate::runtime::memory;

/// The name of a column in a table that has no names.
pub fn default_name(place: usize) -> String {
    format!("feature {place}")
}

pub(super) fn check_distinct<'a>(names: impl IntoIterator<Item = &'a String>) -> Result<()> {
    let mut seen = HashSet::new();
    for name in names {
        ensure!(seen.insert(name), "several columns are named '{name}'");
    }
    Ok(())
}

/// The places of a model's `width` columns among a table's. They are found by name, in any order, or
/// by position if either side has no names. A table without names has default ones in `names`.
pub fn places(
    wanted: Option<&[String]>,
    width: usize,
    names: &[String],
    has_names: bool,
) -> Result<Vec<usize>> {
    if let Some(wanted) = wanted {
        let by_name: HashMap<_, _> = names.iter().zip(0..).collect();
        let by_default = |name: &str| {
            let place = name.strip_prefix("feature ")?.parse().ok()?;
            (place < names.len()).then_some(place)
        };
        let find = |name: &String| by_name.get(name).copied().or_else(|| by_default(name));
        let absent = wanted.iter().filter(|name| find(name).is_none());
        let absent = Vec::from_iter(absent.map(|name| format!("'{name}'"))).join(", ");
        if absent.is_empty() {
            let is_wanted: HashSet<_> = wanted.iter().collect();
            check_distinct(names.iter().filter(|name| is_wanted.contains(name)))?;
            return memory::collect(wanted.iter().filter_map(find));
        }
        ensure!(!has_names, "the model needs {absent:.500}, which the table does not have");
    }
    let found = names.len();
    ensure!(found == width, "X has {found} columns, but the model was fitted on {width}");
    memory::collect(0..width)
}
