//! The start of the fit with covariances.
//!
//! EM from the round fit mends its borders, but not a long cluster that it has cut across. Free
//! covariances are too many parameters to search with: their likeliest mixture is seldom the
//! classes. So the search has one shared covariance, and only its winner is set free.

use super::shrinkage::free_entries;
use super::{Freedom, m_step};
use crate::clusters::{Clusters, Covariances, Grouping};
use crate::data::{Matrix, Real, Weighted};
use crate::error::Result;
use crate::kernel::{Moments, Panel};
use crate::runtime::{Aligned, Context, Seed, items_per_task, memory};
use crate::stats::{CovarianceMatrix, Distances, first_of_least, gaussian_median};
use crate::tuning;

/// Runs [`search`] on the inliers of the round clusters that have these `centers` and this `grouping`.
pub fn from_round_clusters<T: Real>(
    context: &Context,
    set: Weighted<T>,
    centers: &Matrix<f64>,
    grouping: &Grouping<T>,
    rounding: &[f64],
    seed: Option<Seed>,
) -> Result<Clusters> {
    let inliers = set.gather(&grouping.inliers(rounding.iter().sum())?)?;
    let median = Distances::pooled_median(&grouping.distances);
    // Where all clusters are copies of single rows, any small variance will do.
    let variance = (median / gaussian_median(rounding.len() as f64)).clamp(1e-12, 1e24);
    search(context, inliers.view(), centers, variance, rounding, seed)
}

/// Clusters with covariances for `inliers`, from round clusters with this `variance`. Without a `seed`
/// there is no search, and the clusters keep their order.
pub fn search<T: Real>(
    context: &Context,
    inliers: Weighted<T>,
    centers: &Matrix<f64>,
    variance: f64,
    rounding: &[f64],
    seed: Option<Seed>,
) -> Result<Clusters> {
    let em = Em::new(context, inliers, rounding)?;
    let sphere = CovarianceMatrix::identity(centers.n_features())?.scaled(variance)?;
    let from_round = || em.run(alike(centers, &sphere)?, Freedom::Own, tuning::EM_STEPS);
    let best = match seed.filter(|_| centers.n_rows() > 1) {
        None => from_round()?,
        Some(seed) => {
            let searched = || {
                let shared = em.best_shared(inliers, alike(centers, &sphere)?, seed)?;
                em.run(shared.clusters, Freedom::Own, tuning::EM_STEPS)
            };
            let (round, searched) = context.join(from_round, searched);
            let (round, searched) = (round?, searched?);
            let entries = centers.n_rows() as f64 * free_entries(centers.n_features());
            // The round start wins if its mean log-likelihood is higher by (entries / rows)². With few
            // rows for each entry of the covariances, the likelihood is no guide. With many it is,
            // and then it keeps a small cluster that the search's equal weights lose.
            let penalty = (entries / inliers.rows.n_rows() as f64).powi(2);
            if round.log_likelihood > searched.log_likelihood + penalty { round } else { searched }
        }
    };
    Ok(best.clusters)
}

/// Clusters, and the mean log-likelihood of a row at their last E step.
struct Fitted {
    clusters: Clusters,
    log_likelihood: f64,
}

/// Clusters of one covariance and equal weights.
fn alike<T: Real>(centers: &Matrix<T>, matrix: &CovarianceMatrix) -> Result<Clusters> {
    let matrices = memory::try_collect((0..centers.n_rows()).map(|_| matrix.scaled(1.0)))?;
    Ok(Clusters { covariances: Covariances::Full(matrices), ..Clusters::round(centers)? })
}

/// Rows laid out for many EM steps.
struct Em<'a, T> {
    context: &'a Context<'a>,
    panel: Panel<T>,
    weights: Aligned<T>,
    total_weight: f64,
    rounding: &'a [f64],
}

impl<'a, T: Real> Em<'a, T> {
    fn new(context: &'a Context<'a>, set: Weighted<T>, rounding: &'a [f64]) -> Result<Self> {
        let panel = Panel::new(context.level, set.rows)?;
        let weights = panel.padded(set.each_weight())?;
        Ok(Self { context, panel, weights, total_weight: set.total_weight(), rounding })
    }

    fn cost_per_row(&self, n_clusters: usize) -> usize {
        n_clusters * (self.panel.n_features().pow(2) + 32)
    }

    fn run(&self, mut clusters: Clusters, freedom: Freedom, steps: usize) -> Result<Fitted> {
        let mut log_likelihood = f64::NEG_INFINITY;
        clusters.tail.dof =
            if freedom == Freedom::Shared { tuning::SEARCH_DOF } else { tuning::DOF };
        let (n_clusters, n_features) = (clusters.centers.n_rows(), self.panel.n_features());
        let tiles_per_task = items_per_task(T::LANES * self.cost_per_row(n_clusters)).max(32);
        for _ in 0..steps {
            clusters.centers.round_to::<T>();
            let components = clusters.components::<T>()?;
            let e_step = |tiles| {
                let mut moments = Moments::zeros(n_clusters, n_features, true)?;
                let (level, scratch) = (self.context.level, &mut components.scratch()?);
                components.e_step(level, &self.panel, tiles, &self.weights, scratch, &mut moments);
                Ok(moments)
            };
            let tiles = 0..self.panel.n_tiles();
            let moments = self.context.reduce(tiles, tiles_per_task, &e_step, &Moments::merge)?;
            log_likelihood = moments.log2_likelihood * std::f64::consts::LN_2 / self.total_weight;
            m_step(&mut clusters, moments, freedom, self.rounding)?;
        }
        Ok(Fitted { clusters, log_likelihood })
    }

    /// The likeliest mixture with one covariance, from the round fit and from random rows.
    fn best_shared(&self, set: Weighted<T>, round: Clusters, seed: Seed) -> Result<Fitted> {
        let n_clusters = round.centers.n_rows();
        let one = alike(&round.centers.rows().gather(&[0])?, &round.matrices()[0])?;
        let overall = self.run(one, Freedom::Shared, tuning::STEPS)?.clusters;
        let narrow = overall.matrices()[0].scaled(tuning::START_VARIANCE)?;
        let affordable = tuning::EM_WORK / (set.rows.n_rows() * self.cost_per_row(n_clusters));
        let mut starts = vec![round];
        for start in 0..affordable.min(tuning::MAX_STARTS) {
            let picks = seed.child(start).draw_exactly(n_clusters, set.each_weight())?;
            starts.push(alike(&set.rows.gather(&picks)?, &narrow)?);
        }
        let mut results =
            self.context.map(starts, |start| self.run(start, Freedom::Shared, tuning::EM_STEPS))?;
        let losses = memory::collect(results.iter().map(|fitted| -fitted.log_likelihood))?;
        Ok(results.swap_remove(first_of_least(&losses, 1.0)))
    }
}
