//! The decisions about a table's columns, as sentences.

use std::collections::BTreeMap;

/// A sentence names this many columns, and counts the rest.
const MOST_NAMED: usize = 20;

/// In the order of the sentences.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    Scaled,
    SameUnits,
    Curved,
    Category,
    FewValues,
    Id,
    Date,
    ManyLevels,
    OtherType,
    Constant,
    Empty,
    Ignored,
    Parsed,
    Unparsed,
    Code,
    Infinite,
    Marker,
    MarkerAsLevel,
    Merged,
    Lone,
    Pooled,
    Missing,
    Weighted,
    Components,
}

impl Topic {
    fn opening(self) -> &'static str {
        match self {
            Self::Scaled => "Used as numbers, each divided by its spread",
            Self::SameUnits => "Used as numbers that share one unit, since their spreads are alike",
            Self::Curved => "Used as numbers on a log-like curve, which suits skewed amounts",
            Self::Category => "Used as categories",
            Self::FewValues => "Used as categories, since they are codes or have few values",
            Self::Id => "Left out, since they name or number the rows",
            Self::Date => "Left out, since they are dates or times",
            Self::ManyLevels => "Left out, since few rows share a value, as in names or free text",
            Self::OtherType => "Left out, since they are neither numbers nor text",
            Self::Constant => "Left out, since they have only one value",
            Self::Empty => "Left out, since they are empty or nearly so",
            Self::Ignored => "Left out as asked",
            Self::Parsed => "Stored as text, but read as numbers",
            Self::Unparsed => "Text among numbers is read as a missing value in",
            Self::Code => "A value that is repeated far from all others is read as missing in",
            Self::Infinite => "An infinite value is read as missing in",
            Self::Marker => "A marker is read as a missing value, and not as a level, in",
            Self::MarkerAsLevel => "NA is read as a level, like the other two-letter codes, in",
            Self::Merged => {
                "Spellings that differ only in case, padding or Unicode form are one level in"
            }
            Self::Lone => {
                "A level that only one row has may be a misspelling, but is kept apart, in"
            }
            Self::Pooled => "Rare levels are pooled as \"(other)\" in",
            Self::Missing => "A row is placed by its other cells where a value is missing in",
            Self::Weighted => "Weighted as asked",
            Self::Components => {
                "The table is wide, so its numbers are reduced to their leading principal components"
            }
        }
    }
}

#[derive(Default)]
pub struct Notes(BTreeMap<Topic, Vec<String>>);

impl Notes {
    /// `subject` is a column's name, with any detail after it.
    pub fn add(&mut self, topic: Topic, subject: &str) {
        self.0.entry(topic).or_default().push(subject.into());
    }

    pub fn merge(&mut self, later: Self) {
        later.0.into_iter().for_each(|(topic, more)| self.0.entry(topic).or_default().extend(more));
    }

    pub fn sentences(&self) -> Vec<String> {
        let sentence = |(topic, subjects): (&Topic, &Vec<String>)| {
            let (named, others) = subjects.split_at(subjects.len().min(MOST_NAMED));
            let rest = if others.is_empty() {
                String::new()
            } else {
                format!(" and {} more", others.len())
            };
            format!("{}: {}{rest}.", topic.opening(), named.join(", "))
        };
        self.0.iter().map(sentence).collect()
    }
}
