//! A fitted model: its parameters, and what it says of new rows.

mod compare;
mod explain;
mod format;
mod loss;
mod missing;
mod parameters;
mod predict;
mod prices;
mod recenter;

pub(crate) use parameters::{MAX_CLUSTERS, MAX_NUMBERS, Parameters};
pub(crate) use prices::Prices;

use crate::clusters::{Clusters, equal_shares};
use crate::data::{Matrix, Metric, Missing, Rows};
use crate::encode::{Columns, Encoder, Step};
use crate::error::{Result, ensure};

/// Labels and scores rows. A row's result never depends on the rows that come with it.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    stored: Parameters,
    /// The rest is derived from what is stored.
    encoder: Encoder,
    clusters: Clusters,
    /// The centres in the columns of a table, which are not the features that the stored ones have.
    decoded: Option<Matrix<f64>>,
}

impl Model {
    pub(crate) fn new(stored: Parameters) -> Result<Self> {
        stored.validate()?;
        let encoder = stored.working_encoder()?;
        let decode = if stored.is_f32 { Columns::decode::<f32> } else { Columns::decode::<f64> };
        let decoded =
            encoder.columns().map(|own| decode(own, stored.centers.rows())).transpose()?;
        Ok(Self { clusters: stored.clusters(&encoder)?, encoder, decoded, stored })
    }

    /// About what a copy takes.
    pub(crate) fn size_in_bytes(&self) -> usize {
        let entries = self.covariances().map_or(0, <[f64]>::len);
        size_of::<f64>() * (3 * entries + 2 * (self.n_clusters() + 8) * (self.n_features() + 16))
    }

    /// The number of clusters.
    pub fn n_clusters(&self) -> usize {
        self.stored.centers.n_rows()
    }

    /// The number of columns that rows must have.
    pub fn n_features(&self) -> usize {
        self.centers().n_features()
    }

    /// The centres, in the data's own units. In a category, a centre has its commonest level's code.
    pub fn centers(&self) -> Rows<'_, f64> {
        self.decoded.as_ref().unwrap_or(&self.stored.centers).rows()
    }

    /// The named levels of a column, if it is a category. A row has a level's place as its code, and
    /// -1 or, where rare levels were pooled, the number of named ones for any other level.
    pub fn levels(&self, column: usize) -> Option<&[String]> {
        match self.columns()?.steps.get(column)? {
            Step::Category(category) => Some(&category.levels),
            Step::Number(_) => None,
        }
    }

    pub(crate) fn columns(&self) -> Option<&Columns> {
        self.encoder.columns()
    }

    /// The centres as features, like the rows of [`Columns::encode`].
    pub(crate) fn encoded_centers(&self) -> Rows<'_, f64> {
        self.stored.centers.rows()
    }

    /// The steps that the user asked for, which a refit keeps.
    pub(crate) fn stored_encoder(&self) -> &Encoder {
        &self.stored.encoder
    }

    /// The clusters in working units, and the encoder that takes rows there.
    pub(crate) fn working(&self) -> (&Clusters, &Encoder) {
        (&self.clusters, &self.encoder)
    }

    /// How distances are measured.
    pub fn metric(&self) -> Metric {
        self.stored.encoder.metric()
    }

    /// What a NaN in new rows means.
    pub fn missing(&self) -> Missing {
        self.clusters.missing()
    }

    /// Whether the model was fitted on `f32` rows. It takes rows of either type.
    pub fn is_f32(&self) -> bool {
        self.stored.is_f32
    }

    /// For each cluster, the distance at which a row's outlier score is 1.
    pub fn cutoffs(&self) -> &[f64] {
        &self.stored.cutoffs
    }

    /// The score above which a row is an outlier.
    pub fn outlier_threshold(&self) -> f64 {
        self.stored.outlier_threshold
    }

    /// What each column is divided by, if the fit scaled them.
    pub fn scale(&self) -> Option<&[f64]> {
        self.stored.encoder.scale()
    }

    /// One row-major matrix for each cluster, in the data's own units, if the fit had them. In a
    /// model with curves or categories, they are of the encoded numbers alone.
    pub fn covariances(&self) -> Option<&[f64]> {
        self.stored.covariances.as_deref()
    }

    /// Each cluster's share of the rows. Only a model with covariances labels by them.
    pub fn weights(&self) -> &[f64] {
        &self.stored.weights
    }

    /// The columns' names, if any were given.
    pub fn feature_names(&self) -> Option<&[String]> {
        self.stored.feature_names.as_deref()
    }

    /// A model of these clusters, in this order.
    pub(crate) fn reordered(&self, order: &[usize]) -> Result<Self> {
        Self::new(self.stored.gather(order)?)
    }

    /// The same model with another threshold.
    pub(crate) fn with_outlier_threshold(mut self, threshold: f64) -> Result<Self> {
        self.stored.outlier_threshold = threshold;
        self.stored.validate()?;
        Ok(self)
    }

    /// The same model, taking missing values or refusing them. One that was not fitted for them takes its
    /// columns to be equally wide, after any scaling.
    ///
    /// # Errors
    /// If it is to take missing values, and has the cosine metric. A model with curves or
    /// categories that takes missing values cannot stop doing so.
    pub fn with_missing(mut self, missing: Missing) -> Result<Self> {
        if missing == self.missing() {
            return Ok(self);
        }
        let name = "missing=\"ignore\"";
        ensure!(
            missing == Missing::Ignore || self.columns().is_none(),
            "a model with curves or categories cannot stop taking missing values"
        );
        ensure!(
            self.metric() == Metric::Euclidean,
            "{name} cannot be combined with metric=\"cosine\""
        );
        self.stored.variance_shares = equal_shares(missing, self.stored.centers.n_features())?;
        Self::new(self.stored)
    }

    /// The same model with other column names.
    ///
    /// # Errors
    /// If there is not one name for each column.
    pub fn with_feature_names(mut self, feature_names: Option<Vec<String>>) -> Result<Self> {
        self.stored.feature_names = feature_names;
        self.stored.validate()?;
        Ok(self)
    }
}
