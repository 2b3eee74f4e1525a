//! Messages whose options, rows and columns are fields, so that each front end can name them its
//! own way: `max_iter` is `--max-iter` to the command, and column 2 has a name there.

use std::fmt::{self, Display, Formatter};

/// One piece of a [`Message`].
#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Text(String),
    /// The rows that the caller passed.
    Data,
    /// An option by its name in [`Options`](crate::Options), and maybe a value of it.
    Option(String, Option<String>),
    /// An option that is only on or off.
    Switch(String),
    Row(usize),
    Column(usize),
    Cluster(usize),
}

pub type Terms = Vec<(&'static str, String, String)>;

/// The text of an error or a warning, in pieces.
#[derive(Clone, Debug, PartialEq)]
pub struct Message(pub(crate) Vec<Term>);

impl Message {
    /// From a template with each field in brackets: `[X]`, `[tol]`, `[metric="cosine"]`,
    /// `[switch scale]`, `[row 3]`, `[column 0]` or `[cluster 1]`. No text of the user's may be
    /// part of it.
    pub(crate) fn new(template: &str) -> Self {
        let field = |text: &str| match (text.split_once(' '), text.split_once('=')) {
            _ if text == "X" => Term::Data,
            (Some(("row", number)), _) => Term::Row(number.parse().unwrap_or_default()),
            (Some(("column", number)), _) => Term::Column(number.parse().unwrap_or_default()),
            (Some(("cluster", number)), _) => Term::Cluster(number.parse().unwrap_or_default()),
            (Some((_, name)), _) => Term::Switch(name.into()),
            (_, Some((name, value))) => Term::Option(name.into(), Some(value.into())),
            _ => Term::Option(text.into(), None),
        };
        let pieces = template.split(['[', ']']).zip([false, true].into_iter().cycle());
        Self(
            pieces
                .map(
                    |(text, is_field)| if is_field { field(text) } else { Term::Text(text.into()) },
                )
                .collect(),
        )
    }

    /// The kind, the name and the value of each term, as front ends get them.
    pub(crate) fn into_terms(self) -> Terms {
        let fields = |term| match term {
            Term::Text(text) => ("text", text, String::new()),
            Term::Data => ("data", String::new(), String::new()),
            Term::Option(name, value) => ("option", name, value.unwrap_or_default()),
            Term::Switch(name) => ("option", name, String::new()),
            Term::Row(row) => ("row", row.to_string(), String::new()),
            Term::Column(column) => ("column", column.to_string(), String::new()),
            Term::Cluster(cluster) => ("cluster", cluster.to_string(), String::new()),
        };
        self.0.into_iter().map(fields).collect()
    }
}

/// The wording of the libraries: Rust, C and Python.
impl Display for Message {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|term| match term {
            Term::Text(text) | Term::Option(text, None) => f.write_str(text),
            Term::Data => f.write_str("X"),
            Term::Option(name, Some(value)) => write!(f, "{name}={value}"),
            Term::Switch(name) => write!(f, "the {name} option"),
            Term::Row(row) => write!(f, "row {row}"),
            Term::Column(column) => write!(f, "column {column}"),
            Term::Cluster(cluster) => write!(f, "cluster {cluster}"),
        })
    }
}
