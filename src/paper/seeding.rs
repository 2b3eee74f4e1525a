//! The usual starts: random rows, and k-means++ (Arthur and Vassilvitskii, 2007).

use crate::data::{Metric, Real, Rows, Weighted, check_distinct, distinct_rows};
use crate::encode::Conditioned;
use crate::error::{Error, Result, ensure};
use crate::kernel::Panel;
use crate::runtime::{Context, Runtime, Seed, memory};

/// Draws distinct rows, each in proportion to its squared distance from those before it.
/// Returns them row-major. Outliers attract this start.
///
/// # Errors
/// If the rows are not finite, or `n_clusters` is 0 or more than the distinct rows.
pub fn kmeans_plusplus<T: Real>(
    rows: Rows<T>,
    n_clusters: usize,
    seed: u64,
    runtime: &Runtime,
) -> Result<Vec<T>> {
    Seeding::PlusPlus.centers(rows, n_clusters, seed, runtime)
}

/// Draws distinct rows uniformly, and returns them row-major.
///
/// # Errors
/// As for [`kmeans_plusplus`].
pub fn random_centers<T: Real>(
    rows: Rows<T>,
    n_clusters: usize,
    seed: u64,
    runtime: &Runtime,
) -> Result<Vec<T>> {
    Seeding::Uniform.centers(rows, n_clusters, seed, runtime)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Seeding {
    Uniform,
    PlusPlus,
}

impl Seeding {
    fn centers<T: Real>(
        self,
        rows: Rows<T>,
        count: usize,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Vec<T>> {
        rows.check("X")?;
        ensure!(count > 0, "n_clusters must be at least 1, got 0");
        let distinct = distinct_rows(rows, Metric::Euclidean, count)?.len();
        check_distinct(distinct, Metric::Euclidean, count).map_err(Error::into_public)?;
        runtime.run(|context| {
            let picks =
                self.pick(context, Conditioned::new(rows)?.rows().into(), count, Seed(seed))?;
            Ok(rows.gather(&picks)?.values)
        })
    }

    /// Rows repeat only if fewer than `count` lie at a distance from each other.
    pub fn pick<T: Real>(
        self,
        context: &Context,
        set: Weighted<T>,
        count: usize,
        seed: Seed,
    ) -> Result<Vec<usize>> {
        // Low enough that sums of overflowed distances stay finite.
        const FARTHEST: f64 = 1e280;
        let panel = Panel::new(context.level, set.rows)?;
        let mut nearest = memory::filled(FARTHEST, set.rows.n_rows())?;
        let mut distances = memory::zeros(nearest.len())?;
        let mut picks = memory::with_capacity(count)?;
        for step in 0..count {
            context.check_cancelled()?;
            let odds = nearest.iter().zip(set.each_weight()).map(|(&squared, weight)| match self {
                Self::PlusPlus => weight * squared,
                Self::Uniform => weight * f64::from(squared > 0.0),
            });
            let pick = seed.child(step).draw(1, odds)?.first().copied().unwrap_or(0);
            panel.distances(context.level, set.rows.row(pick), &mut distances);
            nearest
                .iter_mut()
                .zip(&distances)
                .for_each(|(squared, x)| *squared = squared.min(x.as_f64()));
            picks.push(pick);
        }
        Ok(picks)
    }
}
