//! Initialization via Ordered Distances: Jana, Fan and Kulkarni, Algorithms 4 and 5.

mod recursion;

use crate::data::{Real, Rows};
use crate::encode::Conditioned;
use crate::error::{Error, Result, ensure};
use crate::runtime::{Context, Runtime};
use crate::stats::{ceil_nearly, rank};

/// The recursion goes one level deeper for each cluster.
const MAX_CLUSTERS: usize = 64;

/// The parameters of [`iod`]. Any of `m1`, `m` and `beta` left unset is derived from `alpha`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct IodOptions {
    /// The least share of the rows in one cluster. Unset, it is `1 / (2 * n_clusters)`.
    pub alpha: Option<f64>,
    /// The size of the neighbourhood that finds a centre, and of the first split.
    pub m1: Option<usize>,
    /// The number of rows between splits.
    pub m: Option<usize>,
    /// The share of each group that its radius leaves out.
    pub beta: Option<f64>,
    /// Refuse above this estimate of the work, 10^12 by default. Infinity lifts the limit.
    pub max_work: f64,
}

impl Default for IodOptions {
    fn default() -> Self {
        Self { alpha: None, m1: None, m: None, beta: None, max_work: 1e12 }
    }
}

/// The centres that [`iod`] chose, outermost first.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iod<T> {
    /// The centres, row-major.
    pub centers: Vec<T>,
    /// The rows that they are.
    pub indices: Vec<usize>,
    /// The sum of the groups' radii.
    pub total_distance: f64,
}

/// Finds starting centres by the paper's search. The time is exponential in `n_clusters`.
///
/// # Errors
/// If the rows are not finite, a parameter is out of range, the parameters need more rows than
/// there are, or the work is past [`IodOptions::max_work`].
pub fn iod<T: Real>(
    rows: Rows<T>,
    n_clusters: usize,
    options: &IodOptions,
    runtime: &Runtime,
) -> Result<Iod<T>> {
    rows.check("X")?;
    runtime.run(|context| {
        let conditioned = Conditioned::new(rows)?;
        let (indices, cost) = options.search(context, conditioned.rows(), n_clusters)?;
        let centers = rows.gather(&indices)?.values;
        Ok(Iod { centers, indices, total_distance: cost / conditioned.encoder.unit() })
    })
}

impl IodOptions {
    /// Refuses what would be refused whatever the rows are.
    pub(crate) fn check(&self, n_clusters: usize) -> Result<()> {
        ensure!(self.max_work > 0.0, "max_work must be positive, got {}", self.max_work);
        Plan::new(self, n_clusters, n_clusters).map(drop)
    }

    pub(crate) fn search<T: Real>(
        &self,
        context: &Context,
        rows: Rows<T>,
        n_clusters: usize,
    ) -> Result<(Vec<usize>, f64)> {
        self.check(n_clusters)?;
        let n_rows = rows.n_rows();
        let plan = Plan::new(self, n_rows, n_clusters)?;
        let Plan { m1, m, .. } = plan;
        let needed = plan.rows_needed(n_clusters);
        ensure!(
            n_rows >= needed,
            "iod with n_clusters={n_clusters}, m1={m1} and m={m} needs at least {needed} rows, \
             but X has {n_rows}"
        );
        let work = plan.work(n_rows, rows.n_features(), n_clusters);
        if work > self.max_work {
            return Err(Error::LimitExceeded(format!(
                "iod with n_clusters={n_clusters}, m1={m1} and m={m} on {n_rows} rows takes about \
                 {work:.1e} operations, past the limit of {:.1e}. Raise m or m1, use fewer rows or \
                 clusters, or use the default start of cluster; raise max_work to lift the limit",
                self.max_work
            )));
        }
        if n_clusters > MAX_CLUSTERS {
            return Err(Error::LimitExceeded(format!("iod takes at most {MAX_CLUSTERS} clusters")));
        }
        recursion::solve(context, rows, n_clusters, plan)
    }
}

/// Validated parameters.
#[derive(Clone, Copy)]
pub struct Plan {
    pub m1: usize,
    pub m: usize,
    pub beta: f64,
}

impl Plan {
    pub fn new(options: &IodOptions, n_rows: usize, n_clusters: usize) -> Result<Self> {
        ensure!(n_clusters > 0, "n_clusters must be at least 1, got 0");
        let (n, k) = (n_rows as f64, n_clusters as f64);
        let alpha = options.alpha.unwrap_or(0.5 / k);
        ensure!(alpha > 0.0 && alpha <= 1.0, "alpha must be above 0 and at most 1, got {alpha}");
        let (beta, step) = match n_clusters {
            1 | 2 => (alpha / 4.0, n * alpha * alpha / 16.0),
            _ => (alpha / (4.0 * k), n * (alpha / (4.0 * k)).powi(2) / 2.0),
        };
        let whole_step = if ceil_nearly(step) <= step * (1.0 + 1e-14) {
            ceil_nearly(step)
        } else {
            step.floor()
        };
        let plan = Self {
            m1: options.m1.unwrap_or_else(|| rank(alpha / 4.0, n_rows)),
            m: options.m.unwrap_or((whole_step as usize).max(1)),
            beta: options.beta.unwrap_or(beta),
        };
        ensure!(plan.m1 > 0, "m1 must be at least 1, got 0");
        ensure!(plan.m > 0, "m must be at least 1, got 0");
        ensure!(
            (0.0..1.0).contains(&plan.beta),
            "beta must be at least 0 and below 1, got {}",
            plan.beta
        );
        Ok(plan)
    }

    /// The fewest rows that have a feasible split.
    fn rows_needed(self, n_clusters: usize) -> usize {
        match n_clusters {
            1 => 1,
            _ => self.m1.saturating_mul(n_clusters - 1).saturating_add(self.m).saturating_add(1),
        }
    }

    /// The two-cluster problems at the foot of the recursion, times the cost of all distances in
    /// one of average size. Pruning usually does better.
    fn work(self, n_rows: usize, n_features: usize, n_clusters: usize) -> f64 {
        let splits = ((n_rows - self.rows_needed(n_clusters)) / self.m) as f64;
        let depth = n_clusters.saturating_sub(2);
        let problems: f64 =
            (1..=depth).map(|level| (splits + level as f64) / level as f64).product();
        let all_pairs = |rows: f64| rows * rows * n_features as f64;
        all_pairs(n_rows as f64).max(problems * all_pairs(n_rows as f64 / (depth + 1) as f64))
    }
}
