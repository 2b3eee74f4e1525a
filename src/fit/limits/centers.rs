//! Moving the centres under size limits: Lloyd's steps in which the prices give the labels.

use crate::clusters::{Assigner, Clusters, RowCosts};
use crate::data::{Real, Weighted};
use crate::encode::Encoder;
use crate::error::Result;
use crate::fit::options::Init;
use crate::fit::plan::Plan;
use crate::kernel::{Member, squared_distance};
use crate::runtime::{Context, Seed, memory};
use crate::stats::first_of_least;
use crate::transport::{Bounds, GROWTH, Problem, scaled, spread};
use crate::tuning;

/// Rows in working units, none of which is far, and the bounds for all of them.
pub struct Limited<'a, T> {
    pub context: &'a Context<'a>,
    pub plan: &'a Plan,
    pub set: Weighted<'a, T>,
    pub sizes: Option<&'a [i64]>,
    pub bounds: &'a [Bounds],
}

pub struct Priced {
    pub clusters: Clusters,
    pub prices: Vec<f64>,
    /// The number of rows that the prices are from.
    pub n_priced: usize,
    /// The sum of the squared distances of those rows.
    loss: f64,
    /// The steps that were taken on them.
    pub n_iter: usize,
    pub is_at_rest: bool,
}

impl<T: Real> Limited<'_, T> {
    /// From the clusters of the plain fit. Most steps are taken on a few of the rows.
    pub fn run(&self, plain: &Clusters) -> Result<Priced> {
        let (n_rows, n_clusters) = (self.set.rows.n_rows(), self.bounds.len());
        let (all, seed) = (memory::collect(0..n_rows)?, Seed(self.plan.seed).child(7));
        let mut count = (tuning::SAMPLE_ROWS / GROWTH).max(tuning::ROWS_PER_CLUSTER * n_clusters);
        let few = spread(&all, count, seed)?;
        // The plain fit can have its centres in the wrong proportions, which random rows do not.
        let is_searched = self.plan.init == Init::Auto && n_clusters < tuning::MANY_CLUSTERS;
        let n_starts = if is_searched { tuning::LIMITED_STARTS } else { 1 };
        let mut starts = self.context.map(0..n_starts, |start| {
            let mut clusters = plain.with_centers(&plain.centers)?;
            if start > 0 {
                let mut picks =
                    seed.child(start).draw_exactly(n_clusters, self.set.each_weight())?;
                seed.child(start).shuffle(&mut picks);
                let centers = clusters.centers.values.chunks_exact_mut(plain.centers.n_features());
                for (center, row) in centers.zip(picks) {
                    let known =
                        center.iter_mut().zip(self.set.rows.row(row)).filter(|x| !x.1.is_nan());
                    known.for_each(|(to, x)| *to = x.as_f64());
                }
            }
            self.descend(&few, clusters, memory::zeros(n_clusters)?, 0)
        })?;
        let losses = memory::collect(starts.iter().map(|start| start.loss))?;
        let mut best = starts.swap_remove(first_of_least(&losses, losses[0]));
        while count < n_rows {
            count = if 2 * GROWTH * count > n_rows { n_rows } else { GROWTH * count };
            let rows = spread(&all, count, seed.child(count))?;
            best = self.descend(&rows, best.clusters, best.prices, best.n_priced)?;
        }
        Ok(best)
    }

    /// Takes steps on these rows until one gains little.
    fn descend(
        &self,
        rows: &[usize],
        clusters: Clusters,
        prices: Vec<f64>,
        n_priced: usize,
    ) -> Result<Priced> {
        let size = |row: usize| self.sizes.map_or(1, |sizes| sizes[row]);
        let whole = (0..self.set.rows.n_rows()).map(size).sum();
        let bounds = &scaled(self.bounds, rows.iter().copied().map(size).sum(), whole)?;
        let identity = Encoder::identity(self.set.rows.n_features())?;
        let mut own =
            Priced { clusters, prices, n_priced, loss: 0.0, n_iter: 0, is_at_rest: false };
        while !own.is_at_rest && own.n_iter < self.plan.max_iter {
            own.clusters.centers.round_to::<T>();
            let assigner = &Assigner::new(&own.clusters, &identity)?;
            let costs = &RowCosts { assigner, rows: self.set.rows.into(), are_far: false };
            let problem = Problem { costs, sizes: self.sizes, rows, bounds };
            let found = problem.solve(self.context, own.prices, own.n_priced)?;
            let (loss, saved) = self.move_to_means(&mut own.clusters, rows, &found.labels)?;
            own.is_at_rest = saved <= tuning::LEAST_LIMITED_GAIN * self.plan.tol * loss;
            (own.prices, own.n_priced, own.loss) = (found.prices, rows.len(), loss - saved);
            own.n_iter += 1;
        }
        Ok(own)
    }

    /// Returns the sum of the squared distances before the move, and what the move saves of it. The means
    /// are not trimmed, since the rows that a limit has pushed into a cluster are what must move it.
    fn move_to_means(
        &self,
        clusters: &mut Clusters,
        rows: &[usize],
        labels: &[u32],
    ) -> Result<(f64, f64)> {
        let (set, before) = (self.set, clusters.centers.rows().cast::<T>()?);
        let member =
            |(&row, &label)| Member { row, cluster: label as usize, weight: set.weight(row) };
        let members = memory::collect(rows.iter().zip(labels).map(member))?;
        let ones = memory::filled(T::one(), set.rows.n_features())?;
        let mut moments = clusters.empty_moments()?;
        moments.add_observed(self.context.level, set.rows, &ones, before.rows(), &members)?;
        let square = |(&x, &center): (&T, &T)| ((x - center) * (x - center)).as_f64().max(0.0);
        let losses = members.iter().map(|own| {
            own.weight
                * set.rows.row(own.row).iter().zip(before.row(own.cluster)).map(square).sum::<f64>()
        });
        let mut saved = 0.0;
        for (cluster, old) in before.rows().cast::<f64>()?.rows().iter().enumerate() {
            let center = clusters.centers.row_mut(cluster);
            moments.move_center(cluster, center);
            self.plan.metric().project(center);
            saved += moments.weights[cluster] * squared_distance(center, old);
        }
        Ok((losses.sum(), saved))
    }
}
