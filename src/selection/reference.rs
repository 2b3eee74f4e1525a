//! Whether a split is better than those of single clouds that are like the sample.
//!
//! A reference cloud is a Gaussian copula. Each column keeps its values, and so its skew, tails and
//! ties. The columns keep their rank correlations. Whatever else ties them together is lost.

use std::f64::consts::FRAC_1_SQRT_2;

use super::clustering::{Clustering, observed_distance};
use super::span;
use crate::data::{Matrix, Metric, Real, Rows, Weighted, has_missing};
use crate::error::Result;
use crate::runtime::{Seed, memory};
use crate::search::{Packed, Search};
use crate::stats::mean;
use crate::tuning;

/// Draws reference clouds, with a row for each of the sample's, in place of the copula.
pub type Clouds<'a, T> = dyn Fn(Seed) -> Result<Matrix<T>> + Sync + 'a;

/// The variance ratio that `clusters` need, to be more than pieces of one cloud, over the ratio that
/// they have. It is at most 2. `original` has the rows in their own columns, complete.
pub fn shortfall<T: Real>(
    clusters: &Clustering<T>,
    original: Rows<T>,
    metric: Metric,
    clouds: Option<&Clouds<T>>,
    seed: Seed,
) -> Result<f64> {
    let Clustering { context, set, rounding, .. } = *clusters;
    let (observed, set) = (set.rows, Weighted { rows: original, ..set });
    let is_incomplete = has_missing(observed.values());
    let places = memory::collect(clusters.inliers().map(|inlier| inlier.0))?;
    let inliers = set.gather(&places)?;
    let copula;
    let (draw, weights): (&Clouds<T>, _) = match clouds {
        Some(draw) => (draw, set.weights),
        None => {
            let picks = seed.draw_exactly(inliers.matrix.n_rows(), inliers.view().each_weight())?;
            let fitted = Copula::new(inliers.matrix.rows().gather(&picks)?.rows())?;
            copula = move |seed| Ok(metric.project_all(fitted.draw(seed)?));
            (&copula, inliers.view().weights)
        }
    };
    let of_reference = |index| {
        let seed = seed.child(index);
        let rows = draw(seed.child(0))?;
        let narrowed = if is_incomplete {
            None
        } else {
            span::coordinates(context, rows.rows(), metric, rounding.variances)?
        };
        let rows = narrowed.unwrap_or(rows);
        // Unequal weights make the sample noisier, so a reference has them too.
        let packed =
            Packed::new(context, Weighted { rows: rows.rows(), weights })?.with_metric(metric);
        let found = Search::rough(&packed, clusters.each.len(), seed.child(1))?.partition;
        // Rows with few cells fit any centres better, so a reference lacks the same cells.
        let mut masked = is_incomplete.then(|| rows.rows().cast::<T>()).transpose()?;
        if let Some(masked) = &mut masked {
            let cells =
                masked.values.iter_mut().zip(places.iter().flat_map(|&row| observed.row(row)));
            cells.filter(|cell| cell.1.is_nan()).for_each(|cell| *cell.0 = T::nan());
        }
        let scored = Weighted { rows: masked.as_ref().unwrap_or(&rows).rows(), ..packed.set() };
        let pieces = Clustering::round(context, scored, &found.centers, rounding.variances)?;
        log_variance_ratio(&pieces)
    };

    let ratios = context.map(0..tuning::REFERENCES, of_reference)?;
    let count = ratios.len() as f64;
    let typical = ratios.iter().sum::<f64>() / count;
    let variance =
        ratios.iter().map(|ratio| (ratio - typical).powi(2)).sum::<f64>() / (count - 1.0);
    let needed = typical + tuning::LEAST_EXCESS + tuning::REFERENCE_DEVIATIONS * variance.sqrt();
    Ok((needed - log_variance_ratio(clusters)?).exp().min(2.0))
}

/// The log of the scatter between clusters over that within, as in the Calinski-Harabasz index. Mean
/// distances stand in for standard deviations, or a skewed cloud's few farthest rows would decide.
fn log_variance_ratio<T: Real>(clusters: &Clustering<T>) -> Result<f64> {
    /// Keeps the logarithm finite where all rows are copies, or there is one cluster.
    const EXTREME: f64 = 1e12;
    if clusters.each.len() < 2 {
        return Ok(-EXTREME.ln());
    }
    let (set, rounding) = (clusters.set, clusters.rounding.total());
    let middle = mean(set.rows, clusters.inliers().map(|(row, _)| (row, set.weight(row))))?;
    let (mut total, mut within) = (0.0, 0.0);
    for (row, squared) in clusters.inliers() {
        let to_middle = observed_distance(set.rows.row(row), &middle);
        total += set.weight(row) * (to_middle + rounding).sqrt();
        within += set.weight(row) * (squared + rounding).sqrt();
    }
    let ratio = (total / within).powi(2) - 1.0;
    Ok(if ratio.is_nan() { 0.0 } else { ratio.clamp(EXTREME.recip(), EXTREME).ln() })
}

struct Copula<T> {
    /// A row for each column of the data: its values, ascending.
    sorted: Matrix<T>,
    /// The data, with the normal quantile of each value's rank in its place.
    normal_scores: Matrix<f64>,
}

impl<T: Real> Copula<T> {
    fn new(rows: Rows<T>) -> Result<Self> {
        let n_rows = rows.n_rows();
        let mut normal_scores = rows.cast::<f64>()?;
        let mut sorted = memory::with_capacity(rows.values().len())?;
        let ranks = (0..n_rows).map(|rank| normal_quantile((rank as f64 + 0.5) / n_rows as f64));
        let quantiles = memory::collect(ranks)?;
        for column in 0..rows.n_features() {
            let (order, mut rank) = (ascending(&normal_scores, column)?, 0);
            for ties in order.chunk_by(|a, b| a.0 == b.0) {
                let score = quantiles[rank..][..ties.len()].iter().sum::<f64>() / ties.len() as f64;
                ties.iter().for_each(|&(_, row)| normal_scores.row_mut(row)[column] = score);
                rank += ties.len();
            }
            sorted.extend(order.iter().map(|&(_, row)| rows.row(row)[column]));
        }
        Ok(Self { sorted: Matrix::new(sorted, n_rows), normal_scores })
    }

    fn draw(&self, seed: Seed) -> Result<Matrix<T>> {
        let gaussian = mixed(self.normal_scores.rows(), seed)?;
        let mut rows = gaussian.rows().cast::<T>()?;
        for (column, values) in self.sorted.rows().iter().enumerate() {
            for ((_, row), &value) in ascending(&gaussian, column)?.into_iter().zip(values) {
                rows.row_mut(row)[column] = value;
            }
        }
        Ok(rows)
    }
}

/// The values of one column, each with its row.
fn ascending(matrix: &Matrix<f64>, column: usize) -> Result<Vec<(f64, usize)>> {
    let mut cells = memory::collect(matrix.rows().iter().map(|row| row[column]).zip(0..))?;
    cells.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    Ok(cells)
}

/// Tukey's approximation, which is within 1% for shares from 0.001 to 0.999.
fn normal_quantile(share: f64) -> f64 {
    4.91 * (share.powf(0.14) - (1.0 - share).powf(0.14))
}

/// Nearly Gaussian rows with exactly the second moments of `rows`. Each round turns random pairs of
/// rows into their sum and difference, which needs no matrix as large as the covariance. In the end a
/// row is a signed sum of about √n real ones.
fn mixed(rows: Rows<f64>, seed: Seed) -> Result<Matrix<f64>> {
    let mut mixed = rows.cast::<f64>()?;
    for round in 0..rows.n_rows().max(1).ilog2().div_ceil(2) as usize {
        let mut each = memory::collect(mixed.values.chunks_exact_mut(rows.n_features()))?;
        seed.child(round).shuffle(&mut each);
        let (firsts, seconds) = each.split_at_mut(rows.n_rows() / 2);
        for (first, second) in firsts.iter_mut().zip(seconds) {
            for (a, b) in first.iter_mut().zip(second.iter_mut()) {
                (*a, *b) = ((*a + *b) * FRAC_1_SQRT_2, (*a - *b) * FRAC_1_SQRT_2);
            }
        }
    }
    Ok(mixed)
}
