//! Labels under size limits. Prices change only labels and probabilities: scores and flags still measure
//! a row against its nearest centre.

use serde::{Deserialize, Serialize};

use super::Model;
use crate::clusters::RowCosts;
use crate::data::{Block, Real};
use crate::error::Result;
use crate::runtime::{Context, memory};
use crate::transport::cheapest_labels;

/// With `r` for a row's distance to a centre over the model's spread, it goes to the cluster with the least
/// `r² + near`. If its outlier score is above `far_score`, it goes to that with the least `r + far`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Prices {
    pub near: Vec<f64>,
    pub far: Vec<f64>,
    pub far_score: f64,
}

impl Prices {
    pub(super) fn is_valid(&self, n_clusters: usize) -> bool {
        let fits = |all: &[f64]| all.len() == n_clusters && all.iter().all(|x| x.abs() < 1e100);
        fits(&self.near) && fits(&self.far) && self.far_score > 0.0 && self.far_score.is_finite()
    }

    pub(super) fn gather(&self, clusters: &[usize]) -> Result<Self> {
        let gather = |all: &[f64]| memory::collect(clusters.iter().map(|&own| all[own]));
        Ok(Self { near: gather(&self.near)?, far: gather(&self.far)?, ..*self })
    }
}

impl Model {
    /// What a price of 1 is in working units, for near rows and for far ones.
    fn price_units(&self) -> [f64; 2] {
        let variance = self.clusters.tail.variance;
        [variance, variance.sqrt()]
    }

    /// The model with these prices, which are in working units, and these shares of the rows.
    pub(crate) fn with_prices(mut self, mut prices: Prices, shares: Vec<f64>) -> Result<Self> {
        for (all, unit) in [&mut prices.near, &mut prices.far].into_iter().zip(self.price_units()) {
            all.iter_mut().for_each(|price| *price /= unit);
        }
        (self.stored.prices, self.stored.weights) = (Some(prices), shares);
        Self::new(self.stored)
    }

    /// What is added to each cluster's squared distance in working units, of which the least is 0.
    pub(super) fn surcharges(&self) -> Option<Vec<f64>> {
        let near = &self.stored.prices.as_ref()?.near;
        let least = near.iter().copied().fold(f64::INFINITY, f64::min);
        Some(near.iter().map(|price| (price - least) * self.price_units()[0]).collect())
    }

    /// The labels of rows that have these outlier scores.
    pub(super) fn priced_labels<T: Real>(
        &self,
        context: &Context,
        prices: &Prices,
        rows: Block<T>,
        scores: &[f64],
    ) -> Result<Vec<u32>> {
        let (assigner, mut labels) = (&self.assigner()?, memory::zeros(scores.len())?);
        let tiers = [(false, &prices.near), (true, &prices.far)];
        for ((are_far, own), unit) in tiers.into_iter().zip(self.price_units()) {
            let is_own = |&row: &usize| (scores[row] > prices.far_score) == are_far;
            let picks = memory::collect((0..scores.len()).filter(is_own))?;
            let working = memory::collect(own.iter().map(|price| price * unit))?;
            let costs = RowCosts { assigner, rows, are_far };
            let (found, _) = cheapest_labels(context, &costs, &picks, &working)?;
            picks.into_iter().zip(found).for_each(|(row, label)| labels[row] = label);
        }
        Ok(labels)
    }
}
