//! The capped sums of squares that scikit-learn's `inertia_` and `score` stand for.
//!
//! They are Euclidean for every model, so that settings can be compared. With the cosine distance,
//! rows are taken at unit length. A sum over some of the cells is scaled up as a distance is.

use super::Model;
use crate::data::{Cell, Coverage, Metric, Real, WeightedBlock, has_gaps, normalize};
use crate::error::{Result, ensure};
use crate::kernel::wide_norm;
use crate::runtime::{Context, Runtime, items_per_task, memory};
use crate::stats::{at_share_of_weight, quantile};

/// The inertia's cap, in cut-offs. At 1, a small group with no centre costs about what halving a
/// large one gains, and a plot against k has no elbow.
const CAP_IN_CUTOFFS: f64 = 3.0;
/// The score's cap is the squared distance that this share of the weight stays within.
const SCORED_SHARE: f64 = 0.9;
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
        let cap = (CAP_IN_CUTOFFS * self.median_cutoff()?).powi(2);
        runtime.run_sized(work(set), |context| {
            Ok(capped_sum(&self.squared_distances(context, set, labels, true)?, set, cap))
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
        runtime.run_sized(work(set), |context| {
            let squares = self.squared_distances(context, set, labels, scaled)?;
            let cap = match set.weights {
                None => quantile(&squares, None, SCORED_SHARE)?,
                Some(weights) => at_share_of_weight(&squares, weights, SCORED_SHARE)?,
            };
            Ok(capped_sum(&squares, set, cap))
        })
    }

    /// The cut-off of the median row's cluster, as a Euclidean length after scaling.
    fn median_cutoff(&self) -> Result<f64> {
        let n_features = self.n_features();
        let deviation = |cluster: usize| {
            let Some(covariances) = self.covariances() else { return 1.0 };
            let of_column = |column: usize| {
                let variance = covariances[(cluster * n_features + column) * n_features + column];
                variance.sqrt() / self.scale().map_or(1.0, |scale| scale[column])
            };
            wide_norm((0..n_features).map(of_column)) / (n_features as f64).sqrt()
        };
        let lengths = self.cutoffs().iter().enumerate().map(|(h, cutoff)| match self.metric() {
            Metric::Euclidean => cutoff * deviation(h),
            Metric::Cosine => (2.0 * cutoff).sqrt(),
        });
        at_share_of_weight(&memory::collect(lengths)?, self.weights(), 0.5)
    }

    /// Each row's squared distance to the centre that `labels` names.
    fn squared_distances<T: Real>(
        &self,
        context: &Context,
        set: WeightedBlock<T>,
        labels: &[u32],
        scaled: bool,
    ) -> Result<Vec<f64>> {
        let (rows, centers) = (set.rows, self.centers());
        self.check_rows(rows)?;
        ensure!(
            labels.len() == rows.n_rows()
                && labels.iter().all(|&h| (h as usize) < centers.n_rows()),
            "labels must name a cluster for each row"
        );
        let scale = self.scale().filter(|_| scaled);
        let unit = |column: usize| scale.map_or(1.0, |scale| scale[column]);
        // What the columns add in which a sparse row has no cell.
        let squared_length = |center: &[f64]| -> f64 {
            center.iter().enumerate().map(|(column, x)| (x / unit(column)).powi(2)).sum()
        };
        let is_sparse = self.clusters.is_sparse;
        let lengths = memory::collect(centers.iter().filter(|_| is_sparse).map(squared_length))?;
        let mut squares = memory::zeros(rows.n_rows())?;
        let step = items_per_task(4 * rows.stored_per_row());
        context.map(squares.chunks_mut(step).enumerate(), |(task, squares)| {
            let (mut cells, mut values) = (Vec::new(), memory::zeros(rows.n_features())?);
            for (square, row) in squares.iter_mut().zip(task * step..) {
                let center = centers.row(labels[row] as usize);
                if let Some(&length) = lengths.get(labels[row] as usize) {
                    rows.read_cells(row, &mut cells)?;
                    *square = self.squared_by_cells(&cells, center, length, unit);
                    if square.is_finite() {
                        continue;
                    }
                }
                rows.expand(row, &mut values);
                *square = self.squared_in_full(&mut values, center, scale);
            }
            Ok(())
        })?;
        Ok(squares)
    }

    fn squared_in_full<T: Real>(
        &self,
        row: &mut [T],
        center: &[f64],
        scale: Option<&[f64]>,
    ) -> f64 {
        if self.metric() == Metric::Cosine && !normalize(row) {
            return RIGHT_ANGLE;
        }
        let offsets = row.iter().zip(center).map(|(x, center)| x.as_f64() - center);
        let square = |offset: f64| if offset.is_nan() { 0.0 } else { offset * offset };
        let sum: f64 = match scale {
            None => offsets.map(square).sum(),
            Some(scale) => offsets.zip(scale).map(|(offset, unit)| square(offset / unit)).sum(),
        };
        match self.stored.variance_shares.as_deref().filter(|_| has_gaps(row)) {
            Some(shares) if sum > 0.0 => sum / Coverage::of_row(shares, row).share,
            _ => sum,
        }
    }

    /// It is not finite if the row has gaps, or its squares overflow.
    fn squared_by_cells<T: Real>(
        &self,
        cells: &[Cell<T>],
        center: &[f64],
        squared_length: f64,
        unit: impl Fn(usize) -> f64,
    ) -> f64 {
        let length = match self.metric() {
            Metric::Euclidean => 1.0,
            Metric::Cosine if cells.is_empty() => return RIGHT_ANGLE,
            Metric::Cosine => wide_norm(cells.iter().map(|cell| cell.1.as_f64())),
        };
        let (mut stored, mut rest) = (0.0, squared_length);
        for &(column, x) in cells {
            stored += ((x.as_f64() / length - center[column]) / unit(column)).powi(2);
            rest -= (center[column] / unit(column)).powi(2);
        }
        stored + if rest < 0.0 { 0.0 } else { rest }
    }
}

fn work<T: Real>(set: WeightedBlock<T>) -> f64 {
    4.0 * set.rows.n_rows() as f64 * set.rows.stored_per_row() as f64
}

fn capped_sum<T: Real>(squares: &[f64], set: WeightedBlock<T>, cap: f64) -> f64 {
    // A square that overflowed, times a weight of 0, would be NaN.
    let counted = squares.iter().zip(set.each_weight()).filter(|&(_, weight)| weight > 0.0);
    counted.map(|(square, weight)| square.min(cap) * weight).sum()
}
