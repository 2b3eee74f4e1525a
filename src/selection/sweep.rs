//! Round clusters for each of several counts, from the largest down.

use super::clustering::Clustering;
use super::score::Score;
use super::separation::apart;
use super::span;
use crate::data::{Matrix, Real, Weighted};
use crate::error::Result;
use crate::runtime::Seed;
use crate::search::{Packed, Search};

/// One count's clusters.
pub struct Split<'a, 'b, T> {
    pub centers: &'b Matrix<T>,
    pub clusters: Clustering<'a, T>,
    pub score: Score,
}

/// Visits the split for each of `counts`, which ascend, starting with the last. Most are made by
/// removing centres from the one before. `observed` is the sample with its missing values, and
/// `rounding` has each column's variance from rounding.
pub fn sweep<'a, T: Real>(
    sample: &'a Packed<T>,
    observed: Weighted<'a, T>,
    rounding: &'a [f64],
    counts: &[usize],
    seed: Seed,
    mut visit: impl FnMut(Split<'a, '_, T>) -> Result<()>,
) -> Result<()> {
    let (mut last, mut last_searched) = (None::<(Search<T>, Vec<usize>)>, 0);
    for &count in counts.iter().rev() {
        // A new search runs whenever the count has halved. In wide data a row stays with the mean
        // that it is part of, so removing centres mends no mistakes there.
        let is_near = count > last_searched / 2 && !span::is_wide(sample.rows);
        let search = match last {
            Some((last, apart)) if is_near => last.with_fewer(count, &apart)?,
            _ => {
                last_searched = count;
                let mut search = Search::rough(sample, count, seed)?;
                // This is the slowest step, and finds no small group where more centres found none.
                if last.is_none_or(|(_, apart)| !apart.is_empty()) {
                    search.give_spare_centers(sample, false)?;
                }
                search
            }
        };
        let centers = &search.partition.centers;
        let clusters = Clustering::round(sample.context, observed, centers, rounding)?;
        let apart = apart(&clusters)?;
        let score = Score::new(&clusters, &apart)?;
        visit(Split { centers, clusters, score })?;
        last = Some((search, apart));
    }
    Ok(())
}
