//! How wide each column is: for `scale=True`, and for the warning that it may be needed.

use super::{column_medians, quantile, typical_gap};
use crate::data::{Real, Weighted};
use crate::error::Result;
use crate::kernel::wide_norm;
use crate::runtime::{Seed, memory};

/// A cell is left out of its column's spread beyond this many times the deviation from the median
/// that `CENTRAL_SHARE` of the cells are within. At 4, a skewed column loses its real tail.
const REACH: f64 = 8.0;
/// A lower share would end at the edge of a column's largest cluster.
const CENTRAL_SHARE: f64 = 0.9;

/// Applies `spread` to each column's deviations from its median.
fn by_column<T: Real>(
    set: Weighted<T>,
    spread: impl Fn(&[f64]) -> Result<f64>,
) -> Result<Vec<f64>> {
    memory::try_collect(column_medians(set)?.into_iter().enumerate().map(|(column, median)| {
        spread(&memory::collect(set.rows.iter().map(|row| row[column].as_f64() - median.as_f64()))?)
    }))
}

/// Each column's standard deviation without its wild cells, or 1 where that is 0.
pub fn trimmed_deviations<T: Real>(set: Weighted<T>) -> Result<Vec<f64>> {
    by_column(set, |deviations| {
        let gaps = memory::collect(deviations.iter().map(|x| x.abs()))?;
        // In a column that is mostly one value, the others set the unit.
        let unit =
            quantile(&gaps, set.weights, CENTRAL_SHARE)?.max(typical_gap(&gaps, set.weights)?);
        let cells = deviations.iter().map(|x| x / unit).zip(set.each_weight());
        let kept = cells.filter(|(x, _)| x.abs() <= REACH);
        let total: f64 = kept.clone().map(|(_, weight)| weight).sum();
        let mean = kept.clone().map(|(x, weight)| weight * x).sum::<f64>() / total;
        let variance = kept.map(|(x, weight)| weight * (x - mean).powi(2)).sum::<f64>() / total;
        Ok(Some(unit * variance.sqrt()).filter(|x| x.is_normal()).unwrap_or(1.0))
    })
}

/// The column whose median absolute deviation dwarfs those of all others together. Clusters strung
/// out along one column widen it too, so only a gulf counts.
pub fn dominant_column<T: Real>(set: Weighted<T>) -> Result<Option<usize>> {
    const PROBES: usize = 256;
    const GULF: f64 = 30.0;
    let probes = (set.rows.n_rows() > PROBES)
        .then(|| set.rows.gather(&Seed(0).draw(PROBES, set.each_weight())?))
        .transpose()?;
    let set = probes.as_ref().map_or(set, |probes| probes.rows().into());
    let mut spreads = by_column(set, |deviations| {
        typical_gap(&memory::collect(deviations.iter().map(|x| x.abs()))?, set.weights)
    })?;
    let widest = (0..spreads.len()).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b])).unwrap_or(0);
    let own = std::mem::take(&mut spreads[widest]);
    let rest = wide_norm(spreads.iter().copied());
    Ok((rest > 0.0 && own > GULF * rest).then_some(widest))
}
