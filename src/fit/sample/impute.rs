//! Imputing the sample's missing values from the nearest rows, so that the start can treat it as
//! complete. The passes then use the observed cells alone.

use crate::clusters::{Assigner, Clusters, Grouping};
use crate::data::{Matrix, Missing, Real, Weighted, has_missing};
use crate::encode::Encoder;
use crate::error::Result;
use crate::runtime::{Context, Seed, memory};
use crate::stats::{least_few, median};
use crate::tuning;

/// The most distances to donors that are held at once.
const DISTANCES_AT_ONCE: usize = 1 << 21;

/// The rows are in working units. `fallback` is a row for the columns that they never have.
pub fn impute<T: Real>(
    context: &Context,
    rows: &mut Matrix<T>,
    n_clusters: usize,
    fallback: &[T],
) -> Result<()> {
    let (n_rows, n_features) = (rows.n_rows(), rows.n_features());
    let incomplete = memory::collect((0..n_rows).filter(|&row| has_missing(rows.row(row))))?;
    if incomplete.is_empty() {
        return Ok(());
    }
    let n_donors = tuning::PROBES.max(tuning::GROUP_ROWS as usize * n_clusters).min(n_rows);
    let mut picks = Seed(0).draw_exactly(n_donors, std::iter::repeat_n(1.0, n_rows))?;
    picks.dedup();
    let donors = rows.rows().gather(&picks)?;
    // A donor is measured with these in place of its missing values, or those with the most would be the nearest.
    let medians = memory::try_collect((0..n_features).map(|column| {
        let cells = rows.rows().iter().map(|row| row[column]);
        Ok(median_of(cells)?.unwrap_or(fallback[column]))
    }))?;
    let complete = donors.rows().map(|column, x| if x.is_nan() { medians[column] } else { x })?;
    let clusters = Clusters::round(&complete)?.with_missing(Missing::Ignore)?;
    let identity = Encoder::identity(n_features)?;
    let assigner = Assigner::new(&clusters, &identity)?;

    for some in incomplete.chunks(DISTANCES_AT_ONCE.div_ceil(picks.len())) {
        let mut own = rows.rows().gather(some)?;
        let distances = assigner.tabulate(context, own.rows().into(), &|_, _| ())?;
        let each = own.values.chunks_exact_mut(n_features).zip(distances.chunks_exact(picks.len()));
        context.map(each.zip(some), |((row, line), &index)| {
            fill_row(row, line, &donors, &medians, index)
        })?;
        some.iter()
            .zip(own.rows().iter())
            .for_each(|(&at, row)| rows.row_mut(at).copy_from_slice(row));
    }
    Ok(())
}

/// `line` has the row's distance to each of the donors. Each missing value is that of one of the
/// nearest, which `index` picks. Median imputation would create spurious modes.
fn fill_row<T: Real>(
    row: &mut [T],
    line: &[T],
    donors: &Matrix<T>,
    medians: &[T],
    index: usize,
) -> Result<()> {
    // Enough of the nearest few most often have the column, which saves a scan of all donors.
    let nearest = least_few(line, 4 * tuning::NEIGHBOURS, |_, _| false);
    for (column, cell) in row.iter_mut().enumerate().filter(|cell| cell.1.is_nan()) {
        let value = |&donor: &usize| donors.row(donor)[column];
        let has_it = |donor: &usize| !value(donor).is_nan();
        let mut lenders =
            memory::collect(nearest.iter().copied().filter(has_it).take(tuning::NEIGHBOURS))?;
        if lenders.len() < tuning::NEIGHBOURS {
            lenders.clear();
            let all = memory::collect((0..line.len()).filter(has_it))?;
            let distances = memory::collect(all.iter().map(|&donor| line[donor]))?;
            lenders.extend(
                least_few(&distances, tuning::NEIGHBOURS, |_, _| false).iter().map(|&x| all[x]),
            );
        }
        *cell = lenders.get(index % lenders.len().max(1)).map_or(medians[column], value);
    }
    Ok(())
}

/// Of the cells that are observed.
fn median_of<T: Real>(cells: impl Iterator<Item = T>) -> Result<Option<T>> {
    let mut pairs = memory::collect(cells.filter(|x| !x.is_nan()).map(|x| (x.as_f64(), 1.0)))?;
    Ok((!pairs.is_empty()).then(|| T::from_f64(median(&mut pairs))))
}

/// Each column's share of the squared distances, by Tyler's estimator of a diagonal shape. Each row
/// has one vote, so that neither a wide cluster nor a few wild cells decide.
pub fn variance_shares<T: Real>(
    set: Weighted<T>,
    clusters: &Clusters,
    grouping: &Grouping<T>,
) -> Result<Vec<f64>> {
    let n_features = set.rows.n_features();
    let mut shares = memory::filled(1.0 / n_features as f64, n_features)?;
    for _ in 0..tuning::STEPS {
        let mut sums = memory::zeros::<f64>(n_features)?;
        for (group, center) in grouping.groups.iter().zip(clusters.centers.rows().iter()) {
            for &row in group {
                let squares =
                    set.rows.row(row).iter().zip(center).map(|(x, c)| (x.as_f64() - c).powi(2));
                let length: f64 = squares.clone().zip(&shares).map(|(x, share)| x / share).sum();
                let vote = set.weight(row) / length;
                if vote.is_normal() {
                    sums.iter_mut().zip(squares).for_each(|(sum, x)| *sum += vote * x);
                }
            }
        }
        let average = sums.iter().sum::<f64>() / n_features as f64;
        let least = if average.is_normal() { tuning::LEAST_COLUMN_WIDTH * average } else { 1.0 };
        let total: f64 = sums.iter().map(|sum| sum.max(least)).sum();
        shares.iter_mut().zip(sums).for_each(|(share, sum)| *share = sum.max(least) / total);
    }
    Ok(shares)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{blobs, with_context};

    #[test]
    fn a_missing_value_comes_from_its_own_group() {
        let mut rows = blobs(&[(100, [0.0, 50.0]), (100, [20.0, -50.0])]);
        (0..200).step_by(4).for_each(|row| rows.row_mut(row)[1] = f64::NAN);
        with_context(|context| impute(context, &mut rows, 2, &[0.0; 2]));
        for row in (0..200).step_by(4) {
            assert!((rows.row(row)[1] - if row < 100 { 50.0 } else { -50.0 }).abs() < 5.0);
        }
    }
}
