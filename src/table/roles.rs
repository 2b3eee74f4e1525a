//! Whether a column is used as numbers, as categories or not at all.

use super::Mode;
use super::cells::{Cells, look_up, unusable};
use super::identifiers::{
    are_dates, count_rows, is_date, is_named_as_code, is_named_as_id, is_saved_index,
};
use super::levels::Levels;
use super::notes::{Notes, Topic};
use crate::encode::Step;
use crate::encode::{Category, Number};
use crate::error::{Result, ensure};
use crate::runtime::{Context, memory};
use crate::tuning;

/// The most levels of a column that the user has called a category. It bounds the memory of the sample.
const MOST_GIVEN_LEVELS: usize = 256;
/// A longer text is a sentence, and not what a row is known by.
const LONGEST_ID: usize = 64;

pub struct Column<'a> {
    pub name: String,
    pub cells: Cells<'a>,
    /// These three are the user's. Each is decided from the cells if it is not given.
    pub role: Option<Role>,
    pub weight: Option<f64>,
    pub missing_codes: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Number,
    /// Numbers on a log-like curve.
    Log,
    Category,
    /// It is not used, but names the rows.
    Id,
    Ignore,
}

impl Role {
    pub fn of(step: &Step) -> Self {
        match step {
            Step::Category(_) => Self::Category,
            Step::Number(number) => number.curve.map_or(Self::Number, |_| Self::Log),
        }
    }

    pub fn is_used(self) -> bool {
        !matches!(self, Self::Id | Self::Ignore)
    }
}

pub enum Use {
    /// With its cells as numbers.
    Number(Vec<f64>),
    Category(Category),
    LeftOut(Role),
}

pub fn decide(
    context: &Context,
    table: &[Column],
    mode: Mode,
    notes: &mut Notes,
) -> Result<Vec<Use>> {
    let n_numeric = table.iter().filter(|column| matches!(column.cells, Cells::Numbers(_))).count();
    let decide_all = |finds_ids: bool| {
        context.map(table, |column| {
            let mut notes = Notes::default();
            // In a wide table, a column of few values is one more measurement, such as a dark pixel.
            let is_wide = n_numeric > tuning::WIDE_COLUMNS;
            let own = Judge { column, mode, finds_ids, is_wide, notes: &mut notes }.run()?;
            Ok((own, notes))
        })
    };
    let mut decided = decide_all(true)?;
    // If nothing else is left, numbers that look like ids are what the user means.
    if decided.iter().all(|own| matches!(own.0, Use::LeftOut(_))) {
        decided = decide_all(false)?;
    }
    memory::collect(decided.into_iter().map(|(own, more)| {
        notes.merge(more);
        own
    }))
}

struct Judge<'a> {
    column: &'a Column<'a>,
    mode: Mode,
    finds_ids: bool,
    is_wide: bool,
    notes: &'a mut Notes,
}

impl Judge<'_> {
    fn run(mut self) -> Result<Use> {
        let Column { name, cells, role, .. } = self.column;
        match (role, cells) {
            (Some(Role::Id), _) => self.left_out(Topic::Id),
            (Some(Role::Ignore), _) => self.left_out(Topic::Ignored),
            (_, Cells::Numbers(values)) => self.numbers(memory::copy(values)?),
            (_, Cells::Texts { codes, texts, is_declared }) => {
                self.texts(codes, texts, *is_declared)
            }
            (None, Cells::Other(kind)) if self.mode.is_automatic() => {
                self.left_out(if kind == "dates" { Topic::Date } else { Topic::OtherType })
            }
            (_, Cells::Other(kind)) => Err(unusable(name, kind)),
        }
    }

    fn left_out(&mut self, topic: Topic) -> Result<Use> {
        self.notes.add(topic, &self.column.name);
        Ok(Use::LeftOut(if topic == Topic::Id { Role::Id } else { Role::Ignore }))
    }

    /// The table's number of rows, if this column's role is open.
    fn open(&self) -> Option<usize> {
        match (self.mode, self.column.role) {
            (Mode::Automatic { n_rows }, None) => Some(n_rows),
            _ => None,
        }
    }

    fn missing_codes(&self) -> Option<&[String]> {
        let by_default = (!self.mode.is_automatic()).then_some(&[][..]);
        self.column.missing_codes.as_deref().or(by_default)
    }

    fn numbers(&mut self, values: Vec<f64>) -> Result<Use> {
        let Column { name, role, .. } = self.column;
        let codes: Vec<_> =
            self.missing_codes().unwrap_or_default().iter().map(|x| Number::parse(x)).collect();
        let is_observed = |x: &f64| x.is_finite() && !codes.contains(x);
        let observed = memory::collect(values.iter().copied().filter(is_observed))?;
        let mut ascending = memory::copy(&observed)?;
        ascending.sort_unstable_by(f64::total_cmp);
        let Some(n_rows) = self.open() else {
            ensure!(!observed.is_empty(), "column {name:?} has no numbers; leave it out");
            return match role {
                Some(Role::Category) => {
                    self.levels(&Levels::of_numbers(&ascending, None)?, 0, Topic::Category)
                }
                _ => Ok(Use::Number(values)),
            };
        };
        let n_distinct = ascending.chunk_by(|a, b| a == b).count();
        if is_nearly_empty(observed.len(), values.len()) {
            return self.left_out(Topic::Empty);
        } else if n_distinct == 1 {
            return self.left_out(Topic::Constant);
        }
        let are_whole = observed.iter().all(|x| x.fract() == 0.0);
        let may_be_labels = are_whole && self.finds_ids;
        if may_be_labels && (is_saved_index(name) || count_rows(&observed, &ascending, n_rows)) {
            return self.left_out(Topic::Id);
        } else if may_be_labels && are_dates(name, ascending[0]) {
            return self.left_out(Topic::Date);
        }
        // Each value must recur, or any tiny table would have only categories.
        let are_few =
            n_distinct <= tuning::FEW_VALUES && observed.len() >= tuning::NEIGHBOURS * n_distinct;
        if (may_be_labels && is_named_as_code(name)) || (are_whole && are_few && !self.is_wide) {
            return self.levels(
                &Levels::of_numbers(&ascending, None)?,
                values.len(),
                Topic::FewValues,
            );
        }
        Ok(Use::Number(values))
    }

    fn texts(&mut self, codes: &[i32], texts: &[String], is_declared: bool) -> Result<Use> {
        let (levels, name) =
            (Levels::of_texts(codes, texts, self.missing_codes())?, &self.column.name);
        let is_number = |text: &str| !Number::parse(text).is_nan();
        let are_numbers = match self.column.role {
            Some(role) => role != Role::Category,
            // A few numerals that are stored as text are codes, and so are any like 02134.
            None => {
                let is_padded = |text: &str| matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
                !is_declared
                    && levels.all.len() > tuning::MOST_LEVELS.min(levels.n_cells() / 2)
                    && levels.share(is_number) >= 1.0 - tuning::WILD_SHARE
                    && levels.share(is_padded) == 0.0
            }
        };
        if !are_numbers {
            return self.levels(&levels, codes.len(), Topic::Category);
        }
        self.notes.add(Topic::Parsed, name);
        if let Some(word) = levels.all.iter().find(|level| !is_number(&level.name)) {
            ensure!(
                self.mode.is_automatic(),
                "column {name:?} has {:.60?}, which is not a number",
                word.name
            );
            self.notes.add(Topic::Unparsed, &format!("{name} (such as {:.20})", word.name));
        }
        let parsed = memory::collect(texts.iter().map(|text| Number::parse(text)))?;
        self.numbers(memory::collect(look_up(codes, &parsed))?)
    }

    /// `n_cells` counts the missing ones too. `topic` says why the column is a category.
    fn levels(&mut self, levels: &Levels, n_cells: usize, topic: Topic) -> Result<Use> {
        let (n_filled, name) = (levels.n_cells(), &self.column.name);
        let mut most = MOST_GIVEN_LEVELS;
        if self.open().is_some() {
            most = tuning::MOST_LEVELS;
            let repeated = levels.named(most).iter().filter(|level| level.count > 1);
            let are_distinct =
                levels.all.len() as f64 >= (1.0 - tuning::WILD_SHARE) * n_filled as f64;
            let are_short = levels.all.iter().all(|level| level.name.len() <= LONGEST_ID);
            if is_nearly_empty(n_filled, n_cells) {
                return self.left_out(Topic::Empty);
            } else if levels.all.len() == 1 {
                return self.left_out(Topic::Constant);
            } else if levels.share(is_date) >= 1.0 - tuning::WILD_SHARE {
                return self.left_out(Topic::Date);
            } else if 2 * repeated.map(|level| level.count).sum::<usize>() < n_filled {
                let is_one_word = levels.all.iter().all(|level| !level.name.contains(' '));
                let is_id = is_named_as_id(name)
                    || (are_distinct && are_short && is_one_word && !is_named_as_code(name));
                return self.left_out(if is_id { Topic::Id } else { Topic::ManyLevels });
            }
        }
        ensure!(n_filled > 0, "column {name:?} has no values; leave it out");
        self.notes.add(topic, name);
        Ok(Use::Category(levels.category(self.column, most, self.notes)))
    }
}

fn is_nearly_empty(n_filled: usize, n_cells: usize) -> bool {
    n_filled as f64 <= tuning::RARE_SHARE * n_cells as f64
}
