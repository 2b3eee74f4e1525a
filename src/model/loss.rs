//! The capped sums of squares that scikit-learn's `inertia_` and `score` stand for, and the
//! likelihood that `segment` compares.
//!
//! The sums are Euclidean for every model, so that settings can be compared. With the cosine distance,
//! rows are taken at unit length. A sum over some of the cells is scaled up as a distance is.

use super::Model;
use crate::data::{Cell, Coverage, Real, Rows, WeightedBlock, has_missing, wide_norm};
use crate::encode::Encoder;
use crate::error::{Result, ensure};
use crate::runtime::{Context, Runtime, items_per_task, memory};
use crate::stats::{at_share_of_weight, quantile};
use crate::tuning;

/// The squared distance that a row of zeros counts as having from a unit centre.
const RIGHT_ANGLE: f64 = 2.0;

impl Model {
    /// The weighted sum of squared distances after scaling, with one cap for all rows. Caps of each
    /// cluster's own would make the sum rise when a spare centre settles among scattered outliers.
    pub(crate) fn inertia<T: Real>(
        &self,
        set: WeightedBlock<T>,
        labels: &[u32],
        runtime: &Runtime,
    ) -> Result<f64> {
        let cap = (tuning::INERTIA_CUTOFFS * self.median_cutoff()?).powi(2);
        runtime.run_sized(work(set), |context| {
            Ok(capped_sum(
                &self.squared_distances(context, set, labels, &self.stored.encoder)?,
                set,
                cap,
            ))
        })
    }

    /// The weighted sum of squared distances, capped by the rows themselves and not by the model.
    pub(crate) fn winsorized_loss<T: Real>(
        &self,
        set: WeightedBlock<T>,
        labels: &[u32],
        scaled: bool,
        runtime: &Runtime,
    ) -> Result<f64> {
        // Scaling is part of what a direction is, so the cosine metric always keeps it. So do
        // curves and categories, which have no distance in the data's units.
        let (own, plain) = (&self.stored.encoder, Encoder::identity(self.n_features())?);
        let encoder =
            if scaled || !own.is_fused() || own.columns().is_some() { own } else { &plain };
        runtime.run_sized(work(set), |context| {
            let squares = self.squared_distances(context, set, labels, encoder)?;
            let cap = match set.weights {
                None => quantile(&squares, None, tuning::SCORED_SHARE)?,
                Some(weights) => at_share_of_weight(&squares, weights, tuning::SCORED_SHARE)?,
            };
            Ok(capped_sum(&squares, set, cap))
        })
    }

    /// The mean log-likelihood of a row together with its cluster, over the clusters that it may be in,
    /// up to a constant. Unlike the plain one, it falls where clusters overlap. They need covariances.
    pub(crate) fn completed_log_likelihood(
        &self,
        context: &Context,
        rows: Rows<f64>,
    ) -> Result<f64> {
        // Working units differ from model to model, and the stored ones do not.
        let encoder = &self.stored.encoder;
        let mixture = self.stored.clusters(encoder)?.observed_mixture()?;
        let (mut room, mut total) = (mixture.room()?, 0.0);
        for row in encoder.features(rows, &mut Vec::new())?.iter() {
            if mixture.measure(context.level, row, encoder.factors(), &mut room) {
                let top = room.log2_density(room.likeliest(self.n_clusters()));
                let logs = (0..self.n_clusters()).map(|cluster| room.log2_density(cluster));
                let shares = logs.map(|log| (libm::exp2(log - top), log));
                let (weight, sum) =
                    shares.fold((0.0, 0.0), |(a, b), (x, log)| (a + x, b + x * log));
                total += sum / weight;
            }
        }
        Ok(total * std::f64::consts::LN_2 / rows.n_rows() as f64)
    }

    /// The cut-off of the median row's cluster, as a Euclidean length after scaling.
    fn median_cutoff(&self) -> Result<f64> {
        let n_features = self.stored.n_numbers();
        let deviation = |cluster: usize| {
            let Some(covariances) = self.covariances().filter(|_| n_features > 0) else {
                return 1.0;
            };
            let of_column = |column: usize| {
                let variance = covariances[(cluster * n_features + column) * n_features + column];
                variance.sqrt() * self.stored.encoder.factors()[column]
            };
            wide_norm((0..n_features).map(of_column)) / (n_features as f64).sqrt()
        };
        let lengths =
            self.cutoffs().iter().enumerate().map(|(h, cutoff)| match self.stored.is_angular() {
                false => cutoff * deviation(h),
                true => (2.0 * cutoff).sqrt(),
            });
        at_share_of_weight(&memory::collect(lengths)?, self.weights(), 0.5)
    }

    /// Each row's squared distance to the centre that `labels` names.
    fn squared_distances<T: Real>(
        &self,
        context: &Context,
        set: WeightedBlock<T>,
        labels: &[u32],
        encoder: &Encoder,
    ) -> Result<Vec<f64>> {
        let (rows, centers) = (set.rows, self.encoded_centers());
        self.check_rows(rows)?;
        ensure!(
            labels.len() == rows.n_rows()
                && labels.iter().all(|&h| (h as usize) < centers.n_rows()),
            "labels must name a cluster for each row"
        );
        let encoded =
            self.clusters.is_sparse.then(|| encoder.encode_centers(centers)).transpose()?;
        let each_center = encoded.iter().flat_map(|centers| centers.rows().iter());
        let squared_lengths =
            memory::collect(each_center.map(|x| x.iter().map(|x| x * x).sum::<f64>()))?;
        let mut squares = memory::zeros(rows.n_rows())?;
        let step = items_per_task(4 * rows.stored_per_row());
        context.map(squares.chunks_mut(step).enumerate(), |(task, squares)| {
            let (mut cells, mut working, mut expanded) = (Vec::new(), Vec::new(), Vec::new());
            let (mut offsets, mut features) = (memory::zeros(centers.n_features())?, Vec::new());
            for (square, row) in squares.iter_mut().zip(task * step..) {
                let cluster = labels[row] as usize;
                if let Some(encoded) = &encoded {
                    rows.read_cells(row, &mut cells)?;
                    *square = match encoder.encode_cells(&cells, &mut working)? {
                        true => squared_by_cells(
                            &working,
                            encoded.row(cluster),
                            squared_lengths[cluster],
                        ),
                        false => RIGHT_ANGLE,
                    };
                    if square.is_finite() {
                        continue;
                    }
                }
                let values = encoder
                    .features(rows.dense(row..row + 1, &mut expanded)?, &mut features)?
                    .values();
                offsets.iter_mut().zip(values).for_each(|(to, x)| *to = x.as_f64());
                *square = match encoder.offset(&mut offsets, centers.row(cluster)) {
                    true => self.squared_length(&offsets),
                    false => RIGHT_ANGLE,
                };
            }
            Ok(())
        })?;
        Ok(squares)
    }

    fn squared_length(&self, offsets: &[f64]) -> f64 {
        let sum: f64 = offsets.iter().map(|x| if x.is_nan() { 0.0 } else { x * x }).sum();
        match self.stored.variance_shares.as_deref().filter(|_| has_missing(offsets)) {
            Some(shares) if sum > 0.0 => sum / Coverage::of_row(shares, offsets).share,
            _ => sum,
        }
    }
}

/// The squared distance from a sparse row to a centre of this `squared_length`. It is not finite if
/// the row has missing values, or its squares overflow.
fn squared_by_cells(cells: &[Cell<f64>], center: &[f64], squared_length: f64) -> f64 {
    let (mut stored, mut rest) = (0.0, squared_length);
    for &(column, x) in cells {
        stored += (x - center[column]).powi(2);
        rest -= center[column].powi(2);
    }
    stored + if rest < 0.0 { 0.0 } else { rest }
}

fn work<T: Real>(set: WeightedBlock<T>) -> f64 {
    4.0 * set.rows.n_rows() as f64 * set.rows.stored_per_row() as f64
}

fn capped_sum<T: Real>(squares: &[f64], set: WeightedBlock<T>, cap: f64) -> f64 {
    // A square that overflowed, times a weight of 0, would be NaN.
    let counted = squares.iter().zip(set.each_weight()).filter(|&(_, weight)| weight > 0.0);
    counted.map(|(square, weight)| square.min(cap) * weight).sum()
}
