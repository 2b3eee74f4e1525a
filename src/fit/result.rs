//! What a fit returns.

use std::fmt;

use crate::message::Message;
use crate::model::Model;

/// A model, and what it says of the rows that it was fitted on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The centres, cut-offs and all else that new rows need.
    pub model: Model,
    /// The cluster of each row, outliers included.
    pub labels: Vec<u32>,
    /// Whether each row is an outlier.
    pub outliers: Vec<bool>,
    /// The iterations over all rows.
    pub n_iter: usize,
    /// Whether the centres came to rest.
    pub converged: bool,
    /// What the caller should know.
    pub warnings: Vec<Warning>,
    /// What has changed, if this is a refit from [`Init::Model`](crate::Init::Model).
    pub drift: Option<Drift>,
}

/// How a refit differs from the model that it started from. It is measured on a sample of the rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Drift {
    /// How far each centre has moved, over the median distance of its rows from it.
    pub moves: Vec<f64>,
    /// Whether each move is large, and more than chance.
    pub has_moved: Vec<bool>,
    /// Each cluster's share of the rows, as the old model has estimated it without its far rows.
    pub old_shares: Vec<f64>,
    /// The same in the new one.
    pub shares: Vec<f64>,
    /// The share of the rows to which both models give the same label.
    pub kept_share: f64,
    /// The share of the rows in a separate group that both models flag, or 0 if there is none.
    pub new_group_share: f64,
    /// The share by which a fresh search would lower the variance within the clusters. It can be negative.
    pub search_gain: f64,
    /// Whether that gain is clear.
    pub is_outdated: bool,
}

impl Drift {
    pub(crate) fn warnings(&self) -> impl Iterator<Item = Warning> + use<> {
        let group = (self.new_group_share > 0.0)
            .then_some(Warning::NewGroup { share: self.new_group_share });
        group
            .into_iter()
            .chain(self.is_outdated.then_some(Warning::Outdated { gain: self.search_gain }))
    }
}

/// Something doubtful about a fit that did finish.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The iterations ran out.
    NotConverged {
        /// The limit.
        max_iter: usize,
    },
    /// The centres came back to an earlier position.
    Cycle {
        /// The step at which they did.
        step: usize,
    },
    /// This cluster had no rows at some step.
    EmptyCluster {
        /// Its label.
        cluster: usize,
    },
    /// This column alone decides the distances.
    DominantColumn {
        /// Its index.
        column: usize,
    },
    /// The best number of clusters is the largest that was tried, so there may be more.
    LastCandidate {
        /// That number.
        n_clusters: usize,
    },
    /// A small group, far from the other rows, has a centre, and may be a clump of outliers.
    RemoteCluster {
        /// About how many rows it has.
        n_rows: usize,
    },
    /// This cluster is smaller than `min_cluster_size`.
    SmallCluster {
        /// Its label.
        cluster: usize,
    },
    /// This column repeats a value far from its others, as it would a code for "no reading".
    RepeatedCode {
        /// Its index.
        column: usize,
        /// That value, which is finite.
        value: f64,
    },
    /// The rows of a refit have a separate group that has no cluster.
    NewGroup {
        /// Its share of the rows.
        share: f64,
    },
    /// A fresh search finds clearly better clusters than the refit has.
    Outdated {
        /// See [`Drift::search_gain`].
        gain: f64,
    },
}

impl Eq for Warning {}

impl Warning {
    /// The word from which a front end picks the class of its own warning.
    pub(crate) fn kind(self) -> &'static str {
        match self {
            Self::NotConverged { .. } | Self::Cycle { .. } => "convergence",
            Self::EmptyCluster { .. } => "empty",
            Self::DominantColumn { .. } => "scale",
            Self::LastCandidate { .. } => "candidates",
            Self::RemoteCluster { .. } => "remote",
            Self::SmallCluster { .. } => "small",
            Self::RepeatedCode { .. } => "code",
            Self::NewGroup { .. } | Self::Outdated { .. } => "drift",
        }
    }

    pub(crate) fn message(self) -> Message {
        Message::new(&match self {
            Self::NotConverged { max_iter } => {
                format!("the centres were still moving at [max_iter={max_iter}]; raise [max_iter]")
            }
            Self::Cycle { step } => {
                format!("the centres entered a cycle, and the iterations stopped at step {step}")
            }
            Self::EmptyCluster { cluster } => {
                format!("[cluster {cluster}] had no rows, and kept its centre")
            }
            Self::DominantColumn { column } => format!(
                "the spread of [column {column}] swamps all the others; consider [switch scale]"
            ),
            Self::LastCandidate { n_clusters: k } => {
                format!("the best k, {k}, is the largest tried; the [candidates] can go higher")
            }
            Self::RemoteCluster { n_rows } => format!(
                "a small, remote group of about {n_rows} rows has a centre of its own, so it is not \
                 flagged, and two clusters may share a centre; if those rows are outliers, set \
                 [min_cluster_size] above their number"
            ),
            Self::SmallCluster { cluster } => format!(
                "[cluster {cluster}] is smaller than [min_cluster_size], but could not be left out as \
                 a separate group; lower that or [n_clusters]"
            ),
            Self::NewGroup { share } => format!(
                "{:.1}% of the rows form a separate group that has no cluster of its own; to \
                 give it one, raise [n_clusters] and leave out [init]",
                100.0 * share
            ),
            Self::Outdated { gain } => format!(
                "a fresh search finds clusters with {:.0}% less variance than the refit; to take \
                 those, leave out [init]",
                100.0 * gain
            ),
            Self::RepeatedCode { column, value } => format!(
                "[column {column}] repeats {value:?} far from its other values; if that means a \
                 missing value, replace it by NaN and set [missing=\"ignore\"]"
            ),
        })
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(f)
    }
}

impl std::error::Error for Warning {}

/// A fit before its rows are labelled.
pub struct Trained {
    pub model: Model,
    pub n_iter: usize,
    pub converged: bool,
    pub warnings: Vec<Warning>,
}
