//! Clustering rows that keep arriving: the default fit, repeated on a bounded sample of them.

mod either;
mod refit;
mod reservoir;
mod saved;
mod schedule;

use std::f64::consts::LN_2;
use std::sync::Arc;

pub(crate) use either::{FloatStream, with_stream};
use refit::{Fitted, Pool};
use reservoir::{Admission, Reservoir};
use schedule::Schedule;

use crate::data::{Block, Real, Rows, SparseRows, WeightTotals, WeightedBlock};
use crate::error::{Error, Result, ensure};
use crate::fit::{Drift, Init, Options, Plan, SampleSize, Warning};
use crate::model::Model;
use crate::runtime::{Context, Runtime, Seed, memory};
use crate::tuning;

/// Clusters batches of rows in bounded memory.
///
/// It keeps a weighted random sample of the rows, and fits that as [`cluster`](crate::cluster) would
/// whenever enough is new. Clusters keep their labels from one model to the next.
///
/// ```
/// use odclust::{Options, Rows, Runtime, Stream};
///
/// let mut stream = Stream::new(2, 1, Options::default(), None)?;
/// for value in [0.0, 9.0, 0.1, 9.1, 0.2, 9.2] {
///     stream.update(Rows::new(&[value], 1)?, None, &Runtime::new())?;
/// }
/// let labels = stream.model()?.predict(Rows::new(&[1.0, 8.0], 1)?, &Runtime::new())?;
/// assert_ne!(labels[0], labels[1]);
/// # Ok::<(), odclust::Error>(())
/// ```
#[derive(Clone)]
pub struct Stream<T> {
    n_features: usize,
    /// The plan of each fit.
    plan: Arc<Plan>,
    /// The ordinary rows and the outliers that there is room for.
    capacities: [usize; 2],
    /// What each row takes off the logarithm of all earlier weights.
    decay_rate: f64,
    /// The ordinary rows and the outliers, in the form of the first batch. With room of their own,
    /// outliers displace no ordinary row, and a new cluster among them is seen early.
    reservoirs: Option<[Reservoir<T>; 2]>,
    schedule: Schedule,
    /// Or why there is no model yet.
    fitted: std::result::Result<Arc<Fitted>, String>,
}

impl<T> std::fmt::Debug for Stream<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Stream");
        fields.field("n_clusters", &self.plan.n_clusters).field("n_rows", &self.schedule.n_rows);
        fields.finish_non_exhaustive()
    }
}

impl<T: Real> Stream<T> {
    /// A row's weight halves with each `half_life` rows that follow it, if that is given.
    /// `options.sample_size` is the number of ordinary rows to keep, and `options.init` starts only
    /// the first fits. A model there stands until 40 rows have come for each cluster. Its clusters then follow
    /// the rows, and a search replaces them only if it is clearly better.
    ///
    /// # Errors
    /// If an argument or an option is out of range.
    pub fn new(
        n_clusters: usize,
        n_features: usize,
        options: Options,
        half_life: Option<f64>,
    ) -> Result<Self> {
        Self::empty(n_clusters, n_features, &options, half_life).map_err(Error::into_public)
    }

    pub(crate) fn empty(
        n_clusters: usize,
        n_features: usize,
        options: &Options,
        half_life: Option<f64>,
    ) -> Result<Self> {
        ensure!(n_features > 0, "the rows have no columns");
        let mut plan = Plan::new(options, n_clusters, n_features)?;
        plan.refuse_limits("a stream")?;
        let half_life = half_life.unwrap_or(f64::INFINITY);
        ensure!(half_life >= 1.0, "half_life must be at least 1 row, got {half_life}");
        let usual = Plan::usual_sample_size(n_clusters);
        // Rows that have decayed to a negligible share of the weight only slow a refit.
        let remembered = (-tuning::RARE_SHARE.log2() * half_life) as usize;
        let capacity = match options.sample_size {
            SampleSize::All => usize::MAX,
            SampleSize::Rows(size) => size,
            SampleSize::Auto => remembered
                .clamp(tuning::ROWS_PER_CLUSTER * n_clusters, tuning::LARGEST_SAMPLES * usual),
        };
        if plan.sample_size != usize::MAX {
            (plan.sample_size, plan.largest_sample_size) = (usual, tuning::LARGEST_SAMPLES * usual);
        }
        let outliers_per_ordinary = tuning::MOST_OUTLYING / (1.0 - tuning::MOST_OUTLYING);
        let stream = Self {
            n_features,
            plan: Arc::new(plan),
            capacities: [capacity, (outliers_per_ordinary * capacity as f64).ceil() as usize],
            decay_rate: LN_2 / half_life,
            reservoirs: None,
            schedule: Schedule::new(n_clusters),
            fitted: Err("it has had no rows".into()),
        };
        match &options.init {
            Init::Model(old) => {
                stream.continuing(Model::clone(old), tuning::ROWS_PER_CLUSTER * n_clusters)
            }
            _ => Ok(stream),
        }
    }

    /// How the latest model differs from that of [`Init::Model`], on the rows that the stream keeps. It is
    /// `None` with any other start, and before the first rows. Each call makes a fresh search.
    ///
    /// # Errors
    /// If the work is cancelled.
    pub fn drift(&self, runtime: &Runtime) -> Result<Option<Drift>> {
        let (Some(reservoirs), Ok(fitted)) = (&self.reservoirs, &self.fitted) else {
            return Ok(None);
        };
        let now = self.decay_rate * self.schedule.n_rows as f64;
        let measure = |context: &Context| {
            Pool::new(context, reservoirs, now, &self.plan)?.drift(&fitted.model)
        };
        runtime.run(measure).map_err(Error::into_public)
    }

    /// The number of rows of positive weight that it has taken.
    pub fn n_rows(&self) -> u64 {
        self.schedule.n_rows
    }

    /// The latest model.
    ///
    /// # Errors
    /// Until the rows allow one: there must be a distinct row for each cluster.
    pub fn model(&self) -> Result<&Model> {
        let missing = |cause| Error::InvalidInput(format!("the stream has no model yet: {cause}"));
        self.fitted.as_ref().map(|fitted| &fitted.model).map_err(missing)
    }

    /// What was doubtful about the latest model's fit.
    pub fn warnings(&self) -> &[Warning] {
        self.fitted.as_ref().map_or(&[], |fitted| &fitted.warnings)
    }

    /// Takes any number of rows. Their weights count as they are, beside those of other batches.
    ///
    /// # Errors
    /// If the width is not the stream's, a value or a weight is not allowed, or the work is
    /// cancelled. The stream is then as it was.
    pub fn update(
        &mut self,
        rows: Rows<T>,
        weights: Option<&[f64]>,
        runtime: &Runtime,
    ) -> Result<()> {
        let batch = WeightedBlock { rows: rows.into(), weights };
        *self = self.updated(batch, runtime).map_err(Error::into_public)?;
        Ok(())
    }

    /// [`Stream::update`] with a dense copy of the rows, without that copy.
    pub fn update_sparse(
        &mut self,
        rows: SparseRows<T>,
        weights: Option<&[f64]>,
        runtime: &Runtime,
    ) -> Result<()> {
        let batch = WeightedBlock { rows: rows.into(), weights };
        *self = self.updated(batch, runtime).map_err(Error::into_public)?;
        Ok(())
    }

    /// The stream that has also taken this batch. It shares most of its memory with this one.
    pub(crate) fn updated(&self, batch: WeightedBlock<T>, runtime: &Runtime) -> Result<Self> {
        let (found, expected) = (batch.rows.n_features(), self.n_features);
        ensure!(found == expected, "X has {found} columns, but the stream has {expected}");
        WeightTotals::checked(batch.weights, batch.rows.n_rows())?;

        let mut next = self.clone();
        let reservoirs =
            next.reservoirs.take().unwrap_or_else(|| [(); 2].map(|()| Reservoir::like(batch.rows)));
        let mut admissions = [0, 1].map(|at| reservoirs[at].admission(self.capacities[at]));
        let scanning = (batch.rows.n_rows() * batch.rows.stored_per_row()) as f64;
        let work = self.fitted.as_ref().map_or(scanning, |own| own.model.work(batch.rows));
        runtime.run_sized(work, |context| {
            self.sift(context, batch, &mut next.schedule, &mut admissions)
        })?;
        let ordinary = reservoirs[0].with(batch.rows, &admissions[0])?;
        let reservoirs = [ordinary, reservoirs[1].with(batch.rows, &admissions[1])?];

        let is_changed = !admissions.iter().all(Admission::is_empty);
        match self.refit(&reservoirs, is_changed, &mut next.schedule, runtime) {
            Ok(None) => {}
            Ok(Some(fitted)) => next.fitted = Ok(Arc::new(fitted)),
            // The batch is sound, but the sample is not yet, or no longer, fit for so many clusters.
            Err(cause @ (Error::InvalidInput(_) | Error::Refused { is_limit: false, .. })) => {
                match &mut next.fitted {
                    Ok(_) => next.schedule.postpone(),
                    Err(last) => *last = cause.to_string(),
                }
            }
            Err(error) => return Err(error),
        }
        next.reservoirs = (next.n_rows() > 0).then_some(reservoirs);
        Ok(next)
    }

    /// Checks and scores the rows, counts them, and offers each to the reservoir of its kind.
    fn sift(
        &self,
        context: &Context,
        batch: WeightedBlock<T>,
        schedule: &mut Schedule,
        admissions: &mut [Admission; 2],
    ) -> Result<()> {
        let decay = libm::exp(-self.decay_rate);
        let log = |x: f64| if x == 1.0 { 0.0 } else { libm::log(x) };
        let mut draws = Seed(self.plan.seed).child(3).child(schedule.n_rows as usize).uniforms();
        let (labels, scores) = self.labels_and_scores(context, batch.rows)?;
        for (row, (label, score)) in labels.into_iter().zip(scores).enumerate() {
            let weight = batch.weight(row);
            if weight == 0.0 {
                continue;
            }
            let boost = log(schedule.observe(label as usize, score, weight, decay));
            let weight = log(weight) + self.decay_rate * schedule.n_rows as f64;
            let draw = 1.0 - draws.next().unwrap_or(0.0);
            admissions[usize::from(score > 1.0)].offer(row, weight, boost, draw)?;
        }
        Ok(())
    }

    /// Without a model to rely on, every row is an ordinary one of cluster 0.
    fn labels_and_scores(&self, context: &Context, rows: Block<T>) -> Result<(Vec<u32>, Vec<f64>)> {
        if let (Ok(fitted), false) = (&self.fitted, self.schedule.is_young()) {
            return fitted.model.labels_and_scores(context, rows);
        }
        rows.check_values(0..rows.n_rows(), self.plan.missing)?;
        Ok((memory::zeros(rows.n_rows())?, memory::zeros(rows.n_rows())?))
    }

    /// The next model, if one is due.
    fn refit(
        &self,
        sample: &[Reservoir<T>; 2],
        is_changed: bool,
        schedule: &mut Schedule,
        runtime: &Runtime,
    ) -> Result<Option<Fitted>> {
        let current = self.fitted.as_ref().ok().map(|fitted| &fitted.model);
        let was_young = self.schedule.is_young();
        let due = schedule.due(was_young);
        let is_due = if current.is_some() { due.is_some() } else { is_changed };
        if !is_due {
            return Ok(None);
        }
        runtime.run(|context| {
            let now = self.decay_rate * schedule.n_rows as f64;
            let pool = Pool::new(context, sample, now, &self.plan)?;
            match current.zip(due) {
                Some((current, refit)) if !was_young => pool.refit(current, refit, schedule),
                _ => pool.start(current, schedule).map(Some),
            }
        })
    }

    /// Goes on from a model that was fitted on `n_rows` rows elsewhere. That model stands until the
    /// stream has had as many, or as many as it keeps.
    pub(crate) fn continuing(mut self, model: Model, n_rows: usize) -> Result<Self> {
        let (found, expected) = (model.n_clusters(), self.plan.n_clusters);
        ensure!(found == expected, "n_clusters is {expected}, but the fitted model has {found}");
        self.schedule.held_until = n_rows.clamp(1, self.capacities[0]) as u64;
        self.fitted = Ok(Arc::new(Fitted {
            model: model.with_missing(self.plan.missing)?,
            warnings: vec![],
        }));
        Ok(self)
    }
}
