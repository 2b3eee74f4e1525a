//! The rows that the start sees, in working units.

use super::data::Data;
use super::{Options, Warning};
use crate::error::Result;
use crate::init::distinct_rows;
use crate::kernel::{Real, wide_norm};
use crate::memory;
use crate::order::{column_medians, typical_gap, working_factor};
use crate::random::Seed;
use crate::rows::{Matrix, Rows, Table, Weighted};
use crate::runtime::Context;

pub struct Sample<T> {
    pub table: Table<T>,
    /// Whether it has every row of positive weight.
    pub is_whole: bool,
    /// `unit` over `scale`: what each column was multiplied by.
    pub factors: Vec<f64>,
    pub unit: f64,
    pub scale: Option<Vec<f64>>,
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
        let spreads = column_spreads(table.view())?;
        let dominant = dominant_column(&spreads).filter(|_| !options.scale);
        let usable = spreads.iter().map(|&x| if x.is_normal() { x } else { 1.0 });
        let scale = options.scale.then(|| memory::collect(usable)).transpose()?;
        let divisor = |column: usize| scale.as_ref().map_or(1.0, |scale| scale[column]);
        // Huge rows are outliers here, and shrinking the rest to fit them would blur the clusters.
        let unit = if options.scale { 1.0 } else { working_factor(table.matrix.rows(), 0) };
        let factors =
            memory::collect((0..spreads.len()).map(|j| T::saturating(unit / divisor(j)).wide()))?;
        table.matrix = to_working(table.matrix.rows(), &factors)?;
        let warnings =
            dominant.map(|column| Warning::DominantColumn { column }).into_iter().collect();
        Ok(Self { table, is_whole, factors, unit, scale, warnings })
    }
}

pub fn to_working<T: Real, U: Real>(rows: Rows<U>, factors: &[f64]) -> Result<Matrix<T>> {
    rows.map(|column, x| T::saturating(x.wide() * factors[column]))
}

/// The median absolute deviation of up to 1024 rows, scaled to a Gaussian's standard deviation.
fn column_spreads<T: Real>(set: Weighted<T>) -> Result<Vec<f64>> {
    const PROBES: usize = 1024;
    let probes = (set.rows.n_rows() > PROBES)
        .then(|| set.rows.gather(&Seed(0).draw(PROBES, set.each_weight())?));
    let probes = probes.transpose()?;
    let set = probes.as_ref().map_or(set, |probes| probes.rows().into());
    let spread = |(column, median): (usize, T)| {
        let gaps =
            memory::collect(set.rows.iter().map(|row| (row[column].wide() - median.wide()).abs()))?;
        Ok(1.4826 * typical_gap(&gaps, set.weights)?)
    };
    memory::try_collect(column_medians(set)?.into_iter().enumerate().map(spread))
}

/// Clusters strung out along one column widen it too, so only a gulf counts.
fn dominant_column(spreads: &[f64]) -> Option<usize> {
    const GULF: f64 = 30.0;
    let widest = (0..spreads.len()).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b]))?;
    let others = spreads.iter().enumerate().filter(|pair| pair.0 != widest).map(|pair| *pair.1);
    let rest = wide_norm(others);
    (rest > 0.0 && spreads[widest] > GULF * rest).then_some(widest)
}
