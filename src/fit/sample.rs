//! The rows that the start sees, in working units.

use super::source::Data;
use super::{Options, Warning};
use crate::data::{Metric, Real, Table, Transform, distinct_rows, is_zero, working_factor};
use crate::error::Result;
use crate::runtime::{Context, Seed, memory};
use crate::stats::{dominant_column, trimmed_deviations};

pub struct Sample<T> {
    pub table: Table<T>,
    /// Whether it has every row of positive weight.
    pub is_whole: bool,
    /// The number of its distinct rows, counted up to that of the clusters.
    pub distinct: usize,
    /// What brought the rows to working units.
    pub transform: Transform,
    pub warnings: Vec<Warning>,
}

impl<T: Real> Sample<T> {
    /// Draws one row from each of equal strata of the weight, so that the order of the rows does
    /// not matter. It holds `n_clusters` distinct rows if the data does.
    pub fn draw(
        context: &Context,
        data: &dyn Data<T>,
        n_clusters: usize,
        options: &Options,
    ) -> Result<Self> {
        let counted = data.counted();
        let (size, seed) = (options.sample_rows(counted, n_clusters), Seed(options.seed).child(0));
        let is_whole = size >= counted;
        let mut table = if is_whole {
            data.whole(context)?
        } else {
            Table { matrix: data.draw(context, size, seed)?, weights: None }
        };
        let count_distinct = |table: &Table<T>| {
            distinct_rows(table.view(), options.metric, n_clusters).map(|found| found.len())
        };
        let mut distinct = count_distinct(&table)?;
        if !is_whole && distinct < n_clusters {
            let more = data.distinct(context, options.metric, n_clusters)?;
            memory::append(&mut table.matrix.values, &more.values)?;
            distinct = count_distinct(&table)?;
        }
        let (transform, dominant) = match options.metric {
            Metric::Euclidean => rescaling(&table, options.scale)?,
            Metric::Cosine => {
                table = without_zero_rows(table)?;
                (Transform::to_unit_length(table.matrix.n_features())?, None)
            }
        };
        transform.apply_in_place(&mut table.matrix);
        let warnings =
            dominant.map(|column| Warning::DominantColumn { column }).into_iter().collect();
        Ok(Self { table, is_whole, distinct, transform, warnings })
    }
}

/// The transform for Euclidean distances, and any column that would decide them alone.
fn rescaling<T: Real>(table: &Table<T>, scale: bool) -> Result<(Transform, Option<usize>)> {
    let (set, n_features) = (table.view(), table.matrix.n_features());
    let (transform, dominant) = if scale {
        (Transform::new(1.0, Some(trimmed_deviations(set)?), n_features)?, None)
    } else {
        // Huge rows are outliers here, and shrinking the rest to fit them would blur the clusters.
        (Transform::new(working_factor(set.rows, 0), None, n_features)?, dominant_column(set)?)
    };
    Ok((transform.rounded_to::<T>(), dominant))
}

fn without_zero_rows<T: Real>(table: Table<T>) -> Result<Table<T>> {
    let n_rows = table.matrix.n_rows();
    let kept = memory::collect((0..n_rows).filter(|&row| !is_zero(table.matrix.row(row))))?;
    if kept.len() == n_rows { Ok(table) } else { table.view().gather(&kept) }
}
