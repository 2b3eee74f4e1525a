//! The stages of the default fit: sample, start, COD, covariances, passes and cut-offs.

use super::calibrate::{self, Residuals};
use super::cutoffs::rounding_variances;
use super::filling::{Filling, variance_shares};
use super::passes::Passes;
use super::sample::Sample;
use super::sample_cod::SampleCod;
use super::source::Data;
use super::start::start;
use super::{Covariance, Init, Options, Warning};
use crate::clusters::{Clusters, Ending, Grouping, iterate};
use crate::data::{Matrix, Missing, Real, check_distinct};
use crate::error::Result;
use crate::mixture;
use crate::model::Model;
use crate::paper::Trim;
use crate::runtime::{Context, Seed, Stage, memory};
use crate::search::are_many;
use crate::stats::Distances;

/// A sample's centres are rough whatever is done, so a few steps on it are enough. Many clusters
/// have so few rows each that they go straight to the passes.
const SAMPLE_STEPS: usize = 2;

/// A fit before its rows are labelled.
pub struct Trained {
    pub model: Model,
    pub n_iter: usize,
    pub converged: bool,
    pub warnings: Vec<Warning>,
}

pub fn train<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    n_clusters: usize,
    options: &Options,
    trim: Trim,
) -> Result<Trained> {
    let seed = Seed(options.seed);
    context.report(Stage::Start, 0, 1);
    let mut sample = Sample::draw(context, data, n_clusters, options, Filling::Typical)?;
    check_distinct(sample.distinct, options.metric, n_clusters)?;
    let centers = start(context, data, &mut sample, n_clusters, options, seed.child(1))?;
    context.report(Stage::Start, 1, 1);

    let stages = Stages { context, data, sample: &sample, options, trim };
    let (mut state, rounding) = match sample.sparse {
        None => stages.cod_on_sample(centers)?,
        Some(_) => stages.group_sparse_sample(centers)?,
    };
    if options.covariance == Covariance::Full {
        state = stages.add_covariances(state, &rounding, seed.child(2))?;
    }
    if stages.needs_passes() {
        state = stages.pass_over_all_rows(state, &rounding)?;
    }

    let State { clusters, grouping, distances, n_iter, ending } = state;
    let exact = &grouping.distances;
    let residuals =
        Residuals { all: distances.as_ref().unwrap_or(exact), exact, rounding: &rounding };
    let model = calibrate::model::<T>(
        context,
        clusters,
        &sample.transform,
        residuals,
        options.outlier_threshold,
    )?;
    let model = model.with_feature_names(options.feature_names.clone())?;
    // A cycle here is a few rows on a border changing sides, and more steps would gain nothing.
    let converged = ending != Ending::OutOfSteps;
    let mut warnings = sample.warnings;
    warnings.extend((!converged).then_some(Warning::NotConverged { max_iter: n_iter }));
    Ok(Trained { model, n_iter, converged, warnings })
}

/// Clusters in working units, and how the last iterations ended.
struct State<T> {
    clusters: Clusters,
    /// Of the sample.
    grouping: Grouping<T>,
    /// The distances of all rows, where those are more than the sample.
    distances: Option<Vec<Distances>>,
    n_iter: usize,
    ending: Ending,
}

struct Stages<'a, T> {
    context: &'a Context<'a>,
    data: &'a dyn Data<T>,
    sample: &'a Sample<T>,
    options: &'a Options,
    trim: Trim,
}

impl<T: Real> Stages<'_, T> {
    fn needs_passes(&self) -> bool {
        let Sample { is_whole, is_filled_in, sparse, .. } = self.sample;
        let is_stand_in = *is_filled_in || sparse.is_some();
        !is_whole || is_stand_in || self.options.covariance == Covariance::Full
    }

    /// Also returns each column's variance from rounding.
    fn cod_on_sample(&self, centers: Matrix<T>) -> Result<(State<T>, Vec<f64>)> {
        let Self { context, sample, options, trim, .. } = *self;
        let is_rough = !sample.is_whole && options.init == Init::Auto;
        let steps = match (is_rough, are_many(centers.n_rows())) {
            (false, _) => options.max_iter,
            (true, false) => SAMPLE_STEPS,
            (true, true) => 0,
        };
        let set = sample.table.view();
        let mut cod = SampleCod::new(context, set, &centers)?;
        let step = |_| cod.step(context, trim, options.metric, options.tol);
        let (n_iter, ending) = iterate(context, steps, !self.needs_passes(), step)?;
        let (mut clusters, grouping) = (Clusters::round(&cod.centers)?, cod.grouping);
        if options.missing == Missing::Ignore {
            clusters.variance_shares = Some(variance_shares(set, &clusters, &grouping)?);
        }
        let rounding = rounding_variances(set, &clusters, &grouping)?;
        Ok((State { clusters, grouping, distances: None, n_iter, ending }, rounding))
    }

    /// Sparse rows go straight to the passes. Their distances span too many columns for a grid to
    /// tie them.
    fn group_sparse_sample(&self, centers: Matrix<T>) -> Result<(State<T>, Vec<f64>)> {
        let round = Clusters::round(&centers)?.with_missing(self.options.missing)?;
        let mut clusters = Clusters { is_sparse: true, ..round };
        let grouping = Grouping::filled(self.context, self.sample.rows(), &mut clusters)?;
        let state =
            State { clusters, grouping, distances: None, n_iter: 0, ending: Ending::Settled };
        Ok((state, memory::zeros(centers.n_features())?))
    }

    fn add_covariances(&self, round: State<T>, rounding: &[f64], seed: Seed) -> Result<State<T>> {
        let set = self.sample.table.view();
        let seed = (self.options.init == Init::Auto).then_some(seed);
        let centers = &round.clusters.centers;
        let mut clusters = mixture::from_round_clusters(
            self.context,
            set,
            centers,
            &round.grouping,
            rounding,
            seed,
        )?;
        let grouping = Grouping::filled(self.context, set, &mut clusters)?;
        Ok(State { clusters, grouping, ..round })
    }

    fn pass_over_all_rows(&self, state: State<T>, rounding: &[f64]) -> Result<State<T>> {
        let Self { context, data, sample, options, trim } = *self;
        let mut passes =
            Passes::new(state.clusters, state.grouping.distances, trim.kept_share, rounding)?;
        let (n_iter, ending) = iterate(context, options.max_iter, true, |_| {
            passes.pass.clusters.centers.round_to::<T>();
            let summary = data.summarize(context, &passes.pass, &sample.transform)?;
            passes.step(summary, options.metric, options.tol)
        })?;
        let (mut clusters, set) = (passes.pass.clusters, sample.rows());
        let mut grouping = Grouping::new(context, set, &clusters)?;
        // The last step's new covariances and weights can empty a cluster that its pass found filled.
        let doubtful = !clusters.is_round() || passes.distances.iter().any(|x| x.weight() == 0.0);
        let relocated = doubtful && !grouping.is_filled();
        if relocated {
            grouping = grouping.relocate_empty(context, set, &mut clusters)?;
        }
        let distances =
            ((!sample.is_whole || sample.is_filled_in) && !relocated).then_some(passes.distances);
        Ok(State { clusters, grouping, distances, n_iter, ending })
    }
}
