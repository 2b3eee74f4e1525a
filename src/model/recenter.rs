//! A model with centres that its user chose, as scikit-learn's `cluster_centers_` allows.

use super::Model;
use super::parameters::Parameters;
use crate::data::{Matrix, Metric, Rows};
use crate::error::{Error, Result, ensure};
use crate::kernel::wide_distance;
use crate::runtime::memory;

const NAME: &str = "cluster_centers_";

impl Model {
    /// Each centre takes the cut-off, weight and covariance of the fitted centre nearest to it. So
    /// reordering the centres only renames the clusters.
    pub(crate) fn with_centers(&self, centers: Rows<f64>) -> Result<Self> {
        let (found, n_features) = (centers.n_features(), self.n_features());
        ensure!(
            found == n_features,
            "{NAME} has {found} columns, but the model was fitted on {n_features}"
        );
        centers.check(NAME)?;
        if self.columns().is_some() {
            // A centre in the table's columns lacks the shares of the levels, so it must be a fitted one.
            let each = centers.iter().enumerate();
            let donors =
                memory::collect(each.map(|(at, center)| donor(self.centers(), at, center)))?;
            ensure!(
                self.centers().gather(&donors)?.values == centers.values(),
                "with curves or categories, {NAME} can be reordered, but not moved"
            );
            return self.reordered(&donors);
        }
        if self.metric() == Metric::Cosine {
            centers.check_directions(NAME)?;
        }
        let centers = self.placed(centers)?;
        let centers =
            centers.rows().map(|_, x| if self.is_f32() { f64::from(x as f32) } else { x })?;
        let [fitted, new] =
            [self.centers(), centers.rows()].map(|x| self.stored.encoder.encode_centers(x));
        let (fitted, new) = (fitted?, new?);
        let each = new.rows().iter().enumerate();
        let donors =
            memory::collect(each.map(|(place, center)| donor(fitted.rows(), place, center)))?;
        let mut stored = Parameters { centers, ..self.stored.gather(&donors)? };
        let weights = &mut stored.weights;
        let total: f64 = weights.iter().sum();
        // Dividing by a total that is 1 but for rounding could move a row across a border.
        if (total - 1.0).abs() > 1e-9 {
            weights.iter_mut().for_each(|x| *x = (*x / total).max(f64::MIN_POSITIVE));
        }
        Self::new(stored).map_err(|error| match error {
            Error::InvalidModel(problem) => {
                Error::InvalidInput(format!("{NAME} does not make a valid model: {problem}"))
            }
            other => other,
        })
    }

    /// Centres where the metric allows them. Fitted ones stay bit for bit.
    fn placed(&self, centers: Rows<f64>) -> Result<Matrix<f64>> {
        let mut placed = centers.cast::<f64>()?;
        let encoder = &self.stored.encoder;
        for center in placed.values.chunks_exact_mut(self.n_features()) {
            if self.stored.is_angular() && !self.centers().iter().any(|own| own == center) {
                encoder.encode_row(center);
                let decoded = encoder.decode_centers::<f64>(centers.with_values(center))?;
                center.copy_from_slice(&decoded.values);
            }
        }
        Ok(placed)
    }
}

/// The fitted cluster nearest to the centre that is to be number `place`.
fn donor(fitted: Rows<f64>, place: usize, center: &[f64]) -> usize {
    if place < fitted.n_rows() && fitted.row(place) == center {
        return place;
    }
    let distances = fitted.iter().map(|other| wide_distance(center, other));
    distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |nearest| nearest.0)
}
