//! Measures that compare a model with another of the same columns and shape.

use super::Model;
use crate::clusters::{Clusters, Covariances, Distance, Tail};
use crate::data::{Block, Real, WeightedBlock};
use crate::encode::Encoder;
use crate::error::Result;
use crate::runtime::{Context, memory};
use crate::tuning;

impl Model {
    /// Each row's nearest cluster, and its squared distance in working units.
    pub(crate) fn nearest<T: Real>(
        &self,
        context: &Context,
        rows: Block<T>,
    ) -> Result<(Vec<u32>, Vec<f64>)> {
        self.assigner()?.label(context, rows, Some(|_, own: Distance<T>| own.squared.as_f64()))
    }

    /// The squared distance in working units from each centre to that of an `older` model.
    pub(crate) fn squared_moves(&self, older: &Self) -> Result<Vec<f64>> {
        let old = self.encoder.encode_centers(older.encoded_centers())?;
        memory::collect((0..self.n_clusters()).map(|cluster| {
            let distance = self.clusters.distance(old.row(cluster).iter().copied(), cluster);
            // With categories, even a cluster's own centre is at some distance. Without the old
            // centre's, the levels add twice the Kullback-Leibler divergence of their shares.
            let unmoved = self.clusters.tail.variance * older.clusters.mean_deviance(cluster);
            (distance * distance - unmoved).max(0.0)
        }))
    }

    /// The share by which the variance within this model's clusters would have to fall for them to be as
    /// likely as those of `rival`. Both are taken to have this one's Student-t tail.
    pub(crate) fn gain_of<T: Real>(
        &self,
        context: &Context,
        rival: &Self,
        set: WeightedBlock<T>,
    ) -> Result<f64> {
        let (dof, n_terms) = (self.stored.dof, self.clusters.n_terms() as f64);
        let mean_loss = |model: &Self| -> Result<f64> {
            let (labels, squared) = model.nearest(context, set.rows)?;
            let variance = (self.stored.spread * model.encoder.unit()).powi(2);
            let factors = &model.encoder.factors()[..model.clusters.n_numbers()];
            let of_units = 2.0 * factors.iter().map(|x| x.ln()).sum::<f64>();
            let of_shape = |cluster: usize| {
                let matrix = model.clusters.matrices().get(cluster);
                matrix.map_or(0.0, |own| {
                    own.log_determinant - of_units - 2.0 * model.weights()[cluster].ln()
                })
            };
            // A row that cannot be measured has the same loss in both.
            let losses = labels.iter().zip(squared).zip(set.each_weight()).map(
                |((&label, squared), weight)| {
                    weight
                        * ((dof + n_terms) * (dof + (squared / variance).min(1e30)).ln()
                            + of_shape(label as usize))
                },
            );
            Ok(losses.sum::<f64>() / set.total_weight())
        };
        Ok(-((mean_loss(rival)? - mean_loss(self)?) / n_terms).min(700.0).exp_m1())
    }

    /// The clusters with covariances as EM has them, in the working units of another fit.
    pub(crate) fn as_mixture(&self, encoder: &Encoder) -> Result<Clusters> {
        let clusters = self.stored.clusters(encoder)?;
        let matrices = clusters.matrices().iter().map(|own| own.scaled(self.stored.spread.powi(2)));
        let covariances = Covariances::Full(memory::try_collect(matrices)?);
        Ok(Clusters { covariances, tail: Tail { dof: tuning::DOF, variance: 1.0 }, ..clusters })
    }
}
