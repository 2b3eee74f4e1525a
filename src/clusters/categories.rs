//! Clusters with covariances whose rows have categories or missing values.
//!
//! Within a cluster, the categories are independent of each other and of the numbers, as in a latent
//! class model. A centre's indicators hold the shares of the levels, and the covariances span only the
//! numbers. A row's squared distance is its squared Mahalanobis distance plus the deviance of each of
//! its levels, -2 ln(share).

use super::Clusters;
use crate::error::Result;
use crate::kernel::{Component, ObservedMixture};
use crate::runtime::memory;

/// A share is taken as at least this, so that its logarithm is finite. A fit leaves none so small.
const LEAST_SHARE: f64 = 1e-12;

impl Clusters {
    /// The number of features that come before the indicators.
    pub fn n_numbers(&self) -> usize {
        self.centers.n_features() - self.categories.iter().map(|own| own.width).sum::<usize>()
    }

    /// The number of terms in a squared distance.
    pub fn n_terms(&self) -> usize {
        match self.is_round() {
            true => self.centers.n_features(),
            false => self.n_numbers() + self.categories.len(),
        }
    }

    /// Whether rows are measured by an [`ObservedMixture`].
    pub fn is_mixed(&self) -> bool {
        !self.is_round() && (self.variance_shares.is_some() || !self.categories.is_empty())
    }

    /// For each indicator, its value in a row of its level, and the power of that level's share.
    pub fn indicators(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.categories
            .iter()
            .flat_map(|own| std::iter::repeat_n((own.height, own.power), own.width))
    }

    /// What each indicator, times its value, adds to a row's deviance in this cluster.
    pub fn deviances(&self, cluster: usize) -> impl Iterator<Item = f64> + Clone {
        let shares = self.centers.row(cluster)[self.n_numbers()..].iter().zip(self.indicators());
        shares.map(|(x, (height, power))| {
            -2.0 * power / height * libm::log((x / height).clamp(LEAST_SHARE, 1.0))
        })
    }

    /// The mean deviance of the cluster's own levels. Round clusters have none.
    pub fn mean_deviance(&self, cluster: usize) -> f64 {
        if self.is_round() {
            return 0.0;
        }
        let indicators = &self.centers.row(cluster)[self.n_numbers()..];
        indicators.iter().zip(self.deviances(cluster)).map(|(x, deviance)| x * deviance).sum()
    }

    pub fn observed_mixture(&self) -> Result<ObservedMixture> {
        let components =
            memory::try_collect(self.matrices().iter().enumerate().map(|(h, covariance)| {
                Ok(Component {
                    center: &self.centers.row(h)[..self.n_numbers()],
                    covariance,
                    weight: self.weights[h],
                    deviances: memory::collect(self.deviances(h))?,
                })
            }))?;
        let per_height = memory::collect(self.indicators().map(|(height, _)| height.recip()))?;
        let tail = (self.tail.dof, self.tail.variance);
        ObservedMixture::new(&components, per_height, self.variance_shares.is_some(), tail)
    }
}
