//! The start of the fit with covariances.
//!
//! EM from the round fit mends its borders, but not a long cluster that it has cut across. Free
//! covariances are too many parameters to search with: their likeliest mixture is seldom the
//! classes. So the search has one shared covariance, and only its winner is set free.

use std::ops::Range;

use super::shrinkage::free_entries;
use super::{Freedom, m_step};
use crate::clusters::{Clusters, Covariances, Grouping, nearest_labels};
use crate::data::{Matrix, Real, Weighted, has_missing};
use crate::error::Result;
use crate::kernel::{Moments, ObservedMixture, Panel};
use crate::runtime::{Aligned, Context, Seed, items_per_task, memory};
use crate::stats::{CovarianceMatrix, Distances, first_of_least, gaussian_median, mean};
use crate::tuning;

/// How hard to search.
#[derive(Clone, Copy)]
pub struct Starts {
    pub seed: Seed,
    pub breadth: Breadth,
}

/// How many random starts there are, and how many of them run to their rest.
#[derive(Clone, Copy)]
pub struct Breadth {
    /// The limits on the starts are multiplied by this.
    times: usize,
    /// These are made whatever they cost.
    least_starts: usize,
    /// The starts are halved until this many are left. With `None`, all run to their rest.
    n_finalists: Option<usize>,
}

impl Breadth {
    pub const FEW: Self = Self { times: 1, least_starts: 0, n_finalists: None };

    pub fn many() -> Self {
        let times = tuning::SEGMENT_EFFORT;
        Self { times, least_starts: 2 * times, n_finalists: Some(tuning::FINALISTS) }
    }
}

/// Runs [`search`] on the inliers of the `round` clusters, which have this `grouping`. `set` may have
/// missing values if those clusters allow them.
pub fn from_round_clusters<T: Real>(
    context: &Context,
    set: Weighted<T>,
    round: &Clusters,
    grouping: &Grouping<T>,
    rounding: &[f64],
    starts: Option<Starts>,
) -> Result<Clusters> {
    let inliers = set.gather(&grouping.inliers(rounding.iter().sum())?)?;
    search(
        context,
        inliers.view(),
        round,
        round_variance(grouping, rounding.len()),
        rounding,
        starts,
    )
}

/// Raises each column's variance from `rounding` to a floor that the round clusters set. If most rows
/// are copies, EM would otherwise shrink every covariance without end.
pub fn raise_to_floor<T: Real>(rounding: &mut [f64], grouping: &Grouping<T>) {
    let floor = round_variance(grouping, rounding.len()) / tuning::MAX_EIGENVALUE_RATIO;
    rounding.iter_mut().for_each(|variance| *variance = variance.max(floor));
}

fn round_variance<T: Real>(grouping: &Grouping<T>, n_features: usize) -> f64 {
    let median = Distances::pooled_median(&grouping.distances);
    // Where all clusters are copies of single rows, any small variance will do.
    (median / gaussian_median(n_features as f64)).clamp(1e-12, 1e24)
}

/// Clusters with covariances for `inliers`, from `round` clusters with this `variance`. Without
/// `starts` there is no search, and the clusters keep their order.
pub fn search<T: Real>(
    context: &Context,
    inliers: Weighted<T>,
    round: &Clusters,
    variance: f64,
    rounding: &[f64],
    starts: Option<Starts>,
) -> Result<Clusters> {
    let (em, centers) = (Em::new(context, inliers, round, rounding)?, &round.centers);
    let sphere = CovarianceMatrix::identity(round.n_numbers())?.scaled(variance)?;
    let from_round = || em.run(em.start(centers, &sphere)?, Freedom::Own, tuning::EM_STEPS);
    let Some(Starts { seed, breadth }) = starts.filter(|_| centers.n_rows() > 1) else {
        return Ok(from_round()?.clusters);
    };
    let work = inliers.rows.n_rows() * em.cost_per_row(centers.n_rows());
    let Breadth { times, least_starts, n_finalists } = breadth;
    let n_starts = (times * tuning::EM_WORK / work).clamp(least_starts, times * tuning::MAX_STARTS);
    let n_finalists = n_finalists.unwrap_or(n_starts);
    let searched = |firmness: f64, seed| {
        let shared = Freedom::Shared { firmness };
        let shared = em.best_shared(centers, &sphere, shared, n_starts, n_finalists, seed)?;
        em.run(shared.clusters, Freedom::Own, tuning::EM_STEPS)
    };
    // The round start keeps a small cluster that equal weights lose. The loose search finds clusters
    // that differ only along the thin directions of closely correlated columns.
    let n_routes = if n_starts > 0 && round.n_numbers() > 1 { 3 } else { 2 };
    let mut fits = context.map(0..n_routes, |route| match route {
        0 => searched(1.0, seed),
        1 => from_round(),
        _ => searched(tuning::LOOSE_FIRMNESS, seed.child(n_starts)),
    })?;
    // A rival of the firm search wins if its mean log-likelihood is higher by (entries / rows)². With
    // few rows for each entry of the covariances, the likelihood is no guide. With many it is.
    let n_levels = centers.n_features() - round.n_numbers();
    let entries = centers.n_rows() as f64 * (free_entries(round.n_numbers()) + n_levels as f64);
    let penalty = (entries / inliers.rows.n_rows() as f64).powi(2);
    let merit = |route: usize| fits[route].log_likelihood - if route > 0 { penalty } else { 0.0 };
    let best = (1..fits.len())
        .fold(0, |best, route| if merit(route) > merit(best) { route } else { best });
    Ok(fits.swap_remove(best).clusters)
}

/// Clusters, and the mean log-likelihood of a row at their last E step.
struct Fitted {
    clusters: Clusters,
    log_likelihood: f64,
}

/// Rows laid out for many EM steps.
struct Em<'a, T> {
    context: &'a Context<'a>,
    set: Weighted<'a, T>,
    /// The rows and their weights for the faster kernel, if they are complete and have no categories.
    tiles: Option<(Panel<T>, Aligned<T>)>,
    /// What is known of the features: their categories, and whether they may be missing.
    round: &'a Clusters,
    mean: Vec<f64>,
    rounding: &'a [f64],
}

impl<'a, T: Real> Em<'a, T> {
    fn new(
        context: &'a Context<'a>,
        set: Weighted<'a, T>,
        round: &'a Clusters,
        rounding: &'a [f64],
    ) -> Result<Self> {
        let mut tiles = None;
        if round.categories.is_empty() && !has_missing(set.rows.values()) {
            let labels = nearest_labels(context, set.rows, round.centers.rows().cast()?.rows())?;
            let mut order = memory::collect(0..labels.len())?;
            order.sort_by_key(|&row| labels[row]);
            let sorted = set.gather(&order)?;
            let panel = Panel::new(context.level, sorted.matrix.rows())?;
            let weights = panel.padded(sorted.view().each_weight())?;
            tiles = Some((panel, weights));
        }
        let observed = mean(set.rows, set.each_weight().enumerate())?;
        let known = |(x, other): (&T, &f64)| if x.is_nan() { *other } else { x.as_f64() };
        let mean = memory::collect(observed.iter().zip(round.centers.row(0)).map(known))?;
        Ok(Self { context, set, tiles, round, mean, rounding })
    }

    /// Clusters of one covariance and equal weights. A centre takes the mean where it has no value, and
    /// its levels' shares go halfway to those of all rows, since EM cannot revive a share of 0.
    fn start<U: Real>(&self, centers: &Matrix<U>, matrix: &CovarianceMatrix) -> Result<Clusters> {
        let n_numbers = self.round.n_numbers();
        let centers = centers.rows().map(|feature, x| match x.as_f64() {
            x if x.is_nan() => self.mean[feature],
            x if feature < n_numbers => x,
            x => x.midpoint(self.mean[feature]),
        })?;
        let matrices = memory::try_collect((0..centers.n_rows()).map(|_| matrix.scaled(1.0)))?;
        let clusters = Clusters {
            covariances: Covariances::Full(matrices),
            categories: memory::copy(&self.round.categories)?,
            ..Clusters::round(&centers)?
        };
        clusters.with_missing(self.round.missing())
    }

    fn cost_per_row(&self, n_clusters: usize) -> usize {
        match self.tiles {
            Some(_) => n_clusters * (self.round.n_numbers().pow(2) + 32),
            None => ObservedMixture::cost(
                n_clusters,
                self.round.n_numbers(),
                self.round.categories.len(),
            ),
        }
    }

    fn e_step(&self, clusters: &Clusters) -> Result<Moments> {
        let (context, level, set) = (self.context, self.context.level, self.set);
        let rows_per_task = items_per_task(self.cost_per_row(clusters.centers.n_rows()));
        let Some((panel, weights)) = &self.tiles else {
            let (mixture, ones) =
                (clusters.observed_mixture()?, memory::filled(T::one(), set.rows.n_features())?);
            let of_rows = |rows: Range<usize>| {
                let mut moments = clusters.empty_moments()?;
                let members = rows.map(|row| (set.rows.row(row), set.weight(row)));
                mixture.e_step(level, members, &ones, &mut moments).map(|()| moments)
            };
            let rows = 0..set.rows.n_rows();
            return context.reduce(rows, rows_per_task.max(512), &of_rows, &Moments::merge);
        };
        let components = clusters.components::<T>()?;
        let of_tiles = |tiles| {
            let (mut moments, scratch) = (clusters.empty_moments()?, &mut components.scratch()?);
            components.e_step(level, panel, tiles, weights, scratch, &mut moments);
            Ok(moments)
        };
        let tiles_per_task = (rows_per_task / T::LANES).max(32);
        context.reduce(0..panel.n_tiles(), tiles_per_task, &of_tiles, &Moments::merge)
    }

    /// Takes up to `steps` steps, and stops once one gains less than `EM_REST`.
    fn run(&self, mut clusters: Clusters, freedom: Freedom, steps: usize) -> Result<Fitted> {
        let (mut log_likelihood, total_weight) = (f64::NEG_INFINITY, self.set.total_weight());
        clusters.tail.dof = if freedom == Freedom::Own { tuning::DOF } else { tuning::SEARCH_DOF };
        for _ in 0..steps {
            clusters.centers.round_to::<T>();
            let moments = self.e_step(&clusters)?;
            let before = log_likelihood;
            log_likelihood = moments.log2_likelihood * std::f64::consts::LN_2 / total_weight;
            m_step(&mut clusters, moments, freedom, self.rounding)?;
            if (log_likelihood - before).abs() < tuning::EM_REST {
                break;
            }
        }
        Ok(Fitted { clusters, log_likelihood })
    }

    /// The likeliest mixture with one covariance, from the round fit and from random rows.
    fn best_shared(
        &self,
        round: &Matrix<f64>,
        sphere: &CovarianceMatrix,
        shared: Freedom,
        n_random: usize,
        n_finalists: usize,
        seed: Seed,
    ) -> Result<Fitted> {
        let (set, n_clusters) = (self.set, round.n_rows());
        let one = self.start(&round.rows().gather(&[0])?, sphere)?;
        let overall = self.run(one, shared, tuning::STEPS)?.clusters;
        let narrow = overall.matrices()[0].scaled(tuning::START_VARIANCE)?;
        let mut racing = memory::try_collect((0..n_random).map(|draw| {
            let picks = seed.child(draw).draw_exactly(n_clusters, set.each_weight())?;
            self.start(&set.rows.gather(&picks)?, &narrow)
        }))?;
        // Successive halving: a start that trails after a few steps seldom wins.
        while racing.len() > n_finalists {
            let mut run = self.context.map(racing, |own| self.run(own, shared, tuning::STEPS))?;
            run.sort_by(|a, b| b.log_likelihood.total_cmp(&a.log_likelihood));
            run.truncate(run.len().div_ceil(2));
            racing = memory::collect(run.into_iter().map(|fitted| fitted.clusters))?;
        }
        racing.insert(0, self.start(round, sphere)?);
        let mut results =
            self.context.map(racing, |own| self.run(own, shared, tuning::EM_STEPS))?;
        let losses = memory::collect(results.iter().map(|fitted| -fitted.log_likelihood))?;
        Ok(results.swap_remove(first_of_least(&losses, 1.0)))
    }
}
