//! The rows that the start sees, in working units.

use super::filling::{Filling, fill_gaps};
use super::source::Data;
use super::sparse::{self, SparseSample};
use super::{Options, Warning};
use crate::data::{
    Metric, Real, Table, Transform, WeightedBlock, distinct_rows, has_gaps, is_zero, working_factor,
};
use crate::error::{Result, ensure};
use crate::runtime::{Context, Seed, memory};
use crate::stats::{dominant_column, trimmed_deviations};

pub struct Sample<T> {
    /// Dense and complete: gaps are filled in, and sparse rows are projected.
    pub table: Table<T>,
    pub sparse: Option<SparseSample<T>>,
    /// Whether it has every row of positive weight.
    pub is_whole: bool,
    pub is_filled_in: bool,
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
        filling: Filling,
    ) -> Result<Self> {
        let counted = data.counted();
        let size = Some(options.sample_rows(counted, n_clusters)).filter(|&size| size < counted);
        if let Some(set) = data.in_memory()
            && sparse::suits(set, options)?
        {
            return sparse::draw(context, set, size, n_clusters, options);
        }
        let count_distinct = |table: &Table<T>| {
            distinct_rows(table.view(), options.metric, n_clusters).map(|found| found.len())
        };
        let seed = Seed(options.seed).child(0);
        let mut table = match size {
            None => data.whole(context)?,
            Some(size) => Table { matrix: data.draw(context, size, seed)?, weights: None },
        };
        let mut distinct = count_distinct(&table)?;
        if size.is_some() && distinct < n_clusters {
            let more = data.distinct(context, options.metric, n_clusters)?;
            memory::append(&mut table.matrix.values, &more.values)?;
            distinct = count_distinct(&table)?;
        }
        // Only a bad value in the sample is worth a scan for the first one. Blocks have had theirs.
        if let (Some(set), Some(_)) =
            (data.in_memory(), table.matrix.rows().first_refused(options.missing))
        {
            set.rows.check_values(0..set.rows.n_rows(), options.missing)?;
        }

        let is_filled_in = has_gaps(&table.matrix.values);
        if is_filled_in {
            check_observed(&table, size)?;
            table = without(table, |row| row.iter().all(|x| x.is_nan()))?;
        }
        let (transform, dominant) = match options.metric {
            Metric::Euclidean => rescaling(&table, options.scale)?,
            Metric::Cosine => {
                table = without(table, is_zero)?;
                (Transform::to_unit_length(table.matrix.n_features())?, None)
            }
        };
        transform.apply_in_place(&mut table.matrix);
        if is_filled_in {
            let unneeded = memory::zeros(table.matrix.n_features())?;
            fill_gaps(context, &mut table.matrix, n_clusters, filling, &unneeded)?;
            distinct = count_distinct(&table)?;
        }
        let warnings =
            dominant.map(|column| Warning::DominantColumn { column }).into_iter().collect();
        let is_whole = size.is_none();
        Ok(Self { table, sparse: None, is_whole, is_filled_in, distinct, transform, warnings })
    }

    /// The rows in all their columns.
    pub fn rows(&self) -> WeightedBlock<'_, T> {
        let dense = self.table.view().into();
        self.sparse
            .as_ref()
            .map_or(dense, |x| WeightedBlock { rows: x.rows.rows().into(), ..dense })
    }
}

/// A centre needs a value in every column. `size` is that of the sample, if it is not all the rows.
fn check_observed<T: Real>(table: &Table<T>, size: Option<usize>) -> Result<()> {
    let rows = table.matrix.rows();
    let advice = size.map_or("; leave it out".into(), |size| {
        format!(" in the sample of {size} rows; leave it out, or raise sample_size")
    });
    for column in 0..rows.n_features() {
        let is_observed = rows.iter().any(|row| !row[column].is_nan());
        ensure!(is_observed, "column {column} of X has no observed value{advice}");
    }
    Ok(())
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

fn without<T: Real>(table: Table<T>, is_unplaced: impl Fn(&[T]) -> bool) -> Result<Table<T>> {
    let n_rows = table.matrix.n_rows();
    let kept = memory::collect((0..n_rows).filter(|&row| !is_unplaced(table.matrix.row(row))))?;
    if kept.len() == n_rows { Ok(table) } else { table.view().gather(&kept) }
}
