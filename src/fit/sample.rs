//! The rows that the start sees, in working units.

use super::source::Data;
use super::{Options, Warning};
use crate::data::{Real, Table, Transform, distinct_rows, working_factor};
use crate::error::Result;
use crate::runtime::{Context, Seed, memory};
use crate::stats::{dominant_column, trimmed_deviations};

pub struct Sample<T> {
    pub table: Table<T>,
    /// Whether it has every row of positive weight.
    pub is_whole: bool,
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
        if !is_whole && distinct_rows(table.view(), n_clusters)?.len() < n_clusters {
            memory::append(&mut table.matrix.values, &data.distinct(context, n_clusters)?.values)?;
        }
        let scale = options.scale.then(|| trimmed_deviations(table.view())).transpose()?;
        let dominant = if options.scale { None } else { dominant_column(table.view())? };
        // Huge rows are outliers here, and shrinking the rest to fit them would blur the clusters.
        let unit = if options.scale { 1.0 } else { working_factor(table.matrix.rows(), 0) };
        let transform = Transform::new(unit, scale, table.matrix.n_features())?.rounded_to::<T>();
        table.matrix = transform.apply(table.matrix.rows())?;
        let warnings =
            dominant.map(|column| Warning::DominantColumn { column }).into_iter().collect();
        Ok(Self { table, is_whole, transform, warnings })
    }
}
