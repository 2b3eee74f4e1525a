//! How much time a fit may spend on the last few percent of its quality.

use crate::tuning;

/// How hard [`cluster`](crate::cluster) works. With every setting, a row's label is that of its nearest
/// centre.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// A short search and mostly one pass. It is for an index, where time matters more than the last few
    /// percent of the error.
    Low,
    /// Work stops when it gains little, and while the centres move, a row may meet only a shortlist of them.
    #[default]
    Auto,
    /// Every row meets every centre, and the passes go on until the centres rest.
    High,
}

impl Effort {
    /// The share of the rows whose shortlist may lack their nearest centre. `None` allows no shortlists.
    pub(crate) fn missed_share(self) -> Option<f64> {
        match self {
            Self::Low => Some(tuning::MISSED_SHARE_AT_LOW_EFFORT),
            Self::Auto => Some(tuning::MISSED_SHARE),
            Self::High => None,
        }
    }

    /// Passes end once one lowers the squared distances by a smaller share than this many times `tol`.
    pub(crate) fn least_gain(self, n_clusters: usize) -> f64 {
        match self {
            Self::Low => tuning::LEAST_GAIN_AT_LOW_EFFORT,
            Self::Auto if n_clusters >= tuning::MANY_CLUSTERS => tuning::LEAST_GAIN,
            Self::Auto | Self::High => 0.0,
        }
    }
}
