//! Options that have been checked against each other, and the route that they choose.

use std::borrow::Cow;

use super::bounds::Limits;
use super::options::{Covariance, Init, Options, SampleSize};
use crate::data::{Metric, Missing, Real, Rows};
use crate::effort::Effort;
use crate::encode::{Columns, Encoder, Encoding};
use crate::error::{Error, Result, ensure, require};
use crate::mixture::Breadth;
use crate::model::{MAX_CLUSTERS, MAX_NUMBERS, Model};
use crate::paper::{Trim, TrimMethod};
use crate::runtime::memory;
use crate::tuning;

pub const IGNORE_MISSING: &str = "[missing=\"ignore\"]";
const FULL: &str = "[covariance=\"full\"]";

/// All that the stages of a fit know of the options. Only [`Plan::new`] refuses a combination.
#[derive(Clone)]
pub struct Plan {
    pub n_clusters: usize,
    pub columns: Option<Columns>,
    pub encoding: Encoding,
    /// The encoder of the model that is refitted. Every later search keeps it too.
    pub kept_encoder: Option<Encoder>,
    pub missing: Missing,
    /// The most rows that the start sees.
    pub sample_size: usize,
    /// The same for sparse rows, of which a sample may need more.
    pub largest_sample_size: usize,
    /// Whether the sample is smaller where it would be much of the data.
    pub is_sample_sparing: bool,
    pub least_size: Option<LeastSize>,
    pub limits: Option<Limits>,
    pub init: Init,
    /// With the exact method, COD moves the centres. Otherwise passes do.
    pub trim: Trim,
    pub has_covariances: bool,
    pub effort: Effort,
    /// How the search for covariances spends its starts.
    pub breadth: Breadth,
    /// Whether progress is reported.
    pub is_reported: bool,
    pub max_iter: usize,
    pub tol: f64,
    pub flagging: Flagging,
    pub seed: u64,
    pub feature_names: Option<Vec<String>>,
}

/// The least size of a cluster.
#[derive(Clone, Copy)]
pub enum LeastSize {
    Weight(f64),
    Share(f64),
}

impl LeastSize {
    pub fn share_of(self, total_weight: f64) -> f64 {
        match self {
            Self::Weight(weight) => weight / total_weight,
            Self::Share(share) => share,
        }
    }
}

/// Which rows are outliers.
#[derive(Clone, Copy)]
pub enum Flagging {
    /// Those whose score is above this.
    Above(f64),
    /// This share of the weight.
    Share(f64),
}

impl Plan {
    pub fn new(options: &Options, n_clusters: usize, n_features: usize) -> Result<Self> {
        let (old, options) = match &options.init {
            Init::Model(old) => {
                (Some(old), Cow::Owned(inherited(old, options, n_clusters, n_features)?))
            }
            _ => (None, Cow::Borrowed(options)),
        };
        let options = &*options;
        let &Options { metric, missing, max_iter, tol, seed, .. } = options;
        let has_covariances = options.covariance == Covariance::Full;
        let columns = options.columns.as_ref();
        let width = columns.map_or(n_features, Columns::n_features);
        let side = if has_covariances { columns.map_or(width, Columns::n_continuous) } else { 0 };
        check_size(n_clusters, side.saturating_mul(side).saturating_add(width))?;
        check_stopping(max_iter, tol)?;
        let names = options.feature_names.as_ref().map_or(n_features, Vec::len);
        ensure!(
            names == n_features,
            "feature_names has {names} names, but X has {n_features} columns"
        );
        let sample_size = sample_size(options, n_clusters)?;
        let is_automatic = options.sample_size == SampleSize::Auto;
        let least_size = options.min_cluster_size;
        if let Some(size) = least_size {
            require!(
                size > 0.0 && size.is_finite(),
                "[min_cluster_size] must be positive and finite, got {size}"
            );
        }
        let plan = Self {
            n_clusters,
            columns: columns.cloned(),
            // The columns' own steps scale the numbers, and leave the indicators alone.
            encoding: Encoding { metric, is_scaled: options.scale && columns.is_none() },
            kept_encoder: old.map(|old| old.stored_encoder().without_unit()).transpose()?,
            missing,
            sample_size,
            is_sample_sparing: is_automatic && options.effort == Effort::Low,
            largest_sample_size: sample_size.saturating_mul(if is_automatic {
                tuning::LARGEST_SAMPLES
            } else {
                1
            }),
            least_size: least_size
                .map(|x| if x < 1.0 { LeastSize::Share(x) } else { LeastSize::Weight(x) }),
            limits: Limits::new(options, n_clusters)?,
            init: checked_init(options, n_clusters, n_features)?,
            trim: Trim::new(options.delta, options.method)?,
            has_covariances,
            effort: options.effort,
            breadth: Breadth::FEW,
            is_reported: true,
            max_iter,
            tol,
            flagging: flagging(options)?,
            seed,
            feature_names: options.feature_names.clone(),
        };
        // An incomplete row has no direction, and no distance to another incomplete row.
        let cosine = (metric == Metric::Cosine).then_some("[metric=\"cosine\"]");
        if let Some(other) = cosine.or(plan.exact()) {
            require!(missing == Missing::Error, "{IGNORE_MISSING} cannot be combined with {other}");
        }
        if let Some(other) = has_covariances.then_some(FULL).or(plan.exact()) {
            plan.refuse_limits(other)?;
        }
        if let Some(columns) = columns {
            ensure!(
                columns.steps.len() == n_features,
                "X does not have the columns that were encoded"
            );
            let centers = matches!(plan.init, Init::Centers(_)).then_some("centres as [init]");
            if let Some(other) = cosine.or(centers) {
                return Err(Error::invalid(&format!(
                    "[categorical] and [curves] cannot be combined with {other}"
                )));
            }
        }
        Ok(plan)
    }

    /// Refuses any size limits, which do not go with this `other` thing.
    pub fn refuse_limits(&self, other: &str) -> Result<()> {
        let refusal = |own: &Limits| format!("{} cannot be combined with {other}", own.name);
        self.limits.as_ref().map_or(Ok(()), |own| Err(Error::invalid(&refusal(own))))
    }

    /// The encoder that has been `fitted` to a sample or, in a refit, the old one with its unit.
    pub fn encoder<T: Real>(&self, fitted: Encoder) -> Result<Encoder> {
        Ok(match &self.kept_encoder {
            Some(kept) => kept.without_unit()?.with_unit(fitted.unit()).rounded_to::<T>(),
            None => fitted.with_columns(self.columns.as_ref()),
        })
    }

    /// The most of `n_rows` that the start sees.
    pub fn sample_size_for(&self, n_rows: usize) -> usize {
        match self.is_sample_sparing {
            true => (n_rows.max(self.sample_size) / tuning::SPARING_DIVISOR).min(self.sample_size),
            false => self.sample_size,
        }
    }

    pub fn usual_sample_size(n_clusters: usize) -> usize {
        tuning::SAMPLE_ROWS.max(tuning::ROWS_PER_CLUSTER * n_clusters.min(MAX_CLUSTERS))
    }

    /// The columns of a projection of wide rows.
    pub fn n_directions(&self) -> usize {
        (self.n_clusters + tuning::SPARE_DIRECTIONS).min(tuning::MOST_DIRECTIONS)
    }

    pub fn metric(&self) -> Metric {
        self.encoding.metric
    }

    /// The setting, if there is one, whose arithmetic needs every cell of a row.
    pub fn needs_dense_rows(&self) -> Option<&'static str> {
        let curves = self.columns.as_ref().map(|_| "[curves]");
        let constants = self.kept_encoder.as_ref().filter(|own| !own.constants().is_empty());
        let others = self.limits.as_ref().map(|own| own.name).or(constants.map(|_| "[init]"));
        self.has_covariances.then_some(FULL).or(self.exact()).or(curves).or(others)
    }

    fn exact(&self) -> Option<&'static str> {
        (self.trim.method == TrimMethod::Exact).then_some("[method=\"exact\"]")
    }
}

/// The options of a refit. The model decides what they leave at the default, and they cannot go against it.
fn inherited(
    old: &Model,
    given: &Options,
    n_clusters: usize,
    n_features: usize,
) -> Result<Options> {
    let (count, width) = (old.n_clusters(), old.n_features());
    require!(
        n_clusters == count,
        "[n_clusters] is {n_clusters}, but the model in [init] has {count}"
    );
    require!(
        n_features == width,
        "[X] has {n_features} columns, but the model in [init] has {width}"
    );
    let names = old.feature_names().map(<[String]>::to_vec);
    require!(
        given.feature_names.is_none() || names.is_none() || given.feature_names == names,
        "the columns of [X] are not named as those of the model in [init] are"
    );
    let is_scaled = old.scale().is_some() || old.columns().is_some();
    let changes = [
        ("[metric=\"cosine\"]", given.metric == Metric::Cosine && old.metric() != Metric::Cosine),
        ("[switch scale]", given.scale && !is_scaled),
        ("[categorical] or [curves]", given.columns.is_some() && old.columns().is_none()),
        (FULL, given.covariance == Covariance::Full && old.covariances().is_none()),
    ];
    if let Some((name, _)) = changes.iter().find(|change| change.1) {
        return Err(Error::invalid(&format!(
            "a refit measures rows as the model in [init] does, which was fitted without {name}"
        )));
    }
    Ok(Options {
        metric: old.metric(),
        scale: is_scaled,
        columns: old.columns().cloned(),
        covariance: old.covariances().map_or(Covariance::Spherical, |_| Covariance::Full),
        missing: if old.missing() == Missing::Ignore { Missing::Ignore } else { given.missing },
        feature_names: given.feature_names.clone().or(names),
        ..given.clone()
    })
}

fn sample_size(options: &Options, n_clusters: usize) -> Result<usize> {
    let size = match options.sample_size {
        SampleSize::All => usize::MAX,
        SampleSize::Rows(size) => size,
        SampleSize::Auto => Plan::usual_sample_size(n_clusters),
    };
    require!(size >= n_clusters, "[sample_size] must be at least [n_clusters], got {size}");
    Ok(if options.method == TrimMethod::Exact { usize::MAX } else { size })
}

/// Refuses a start that would be refused whatever the rows are.
fn checked_init(options: &Options, n_clusters: usize, n_features: usize) -> Result<Init> {
    match &options.init {
        Init::Centers(values) => {
            let len = values.len();
            ensure!(
                len == n_clusters * n_features,
                "init must be {n_clusters} by {n_features}, but has {len} values"
            );
            let centers = Rows::new(values, n_features)?;
            if options.metric == Metric::Cosine {
                centers.check_directions("init")?;
            }
            centers.check_finite("init")?;
            return memory::copy(values).map(Init::Centers);
        }
        Init::Iod(iod) => iod.check(n_clusters)?,
        _ => {}
    }
    Ok(options.init.clone())
}

fn flagging(options: &Options) -> Result<Flagging> {
    let threshold = options.outlier_threshold;
    require!(
        threshold > 0.0 && threshold.is_finite(),
        "[outlier_threshold] must be positive and finite, got {threshold}"
    );
    let Some(share) = options.contamination else { return Ok(Flagging::Above(threshold)) };
    require!(
        share > 0.0 && share <= 0.5,
        "[contamination] must be above 0 and at most 0.5, got {share}"
    );
    require!(
        threshold == Options::default().outlier_threshold,
        "[contamination={share}] sets the threshold, so it cannot be combined with \
         [outlier_threshold={threshold}]; give only one"
    );
    Ok(Flagging::Share(share))
}

pub fn check_size(n_clusters: usize, numbers_per_cluster: usize) -> Result<()> {
    require!(n_clusters > 0, "[n_clusters] must be at least 1, got 0");
    if n_clusters > MAX_CLUSTERS || n_clusters.saturating_mul(numbers_per_cluster) > MAX_NUMBERS {
        return Err(Error::over_limit(&format!(
            "[n_clusters={n_clusters}] is too many: a model holds at most {MAX_CLUSTERS} clusters \
             and {MAX_NUMBERS} numbers"
        )));
    }
    Ok(())
}

pub fn check_stopping(max_iter: usize, tol: f64) -> Result<()> {
    require!(max_iter > 0, "[max_iter] must be at least 1, got 0");
    require!(tol >= 0.0, "[tol] must be 0 or more, got {tol}");
    Ok(())
}
