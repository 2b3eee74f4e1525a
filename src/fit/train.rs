//! The steps of the default fit: a start and COD on a sample, then trimmed passes over all rows.

use super::data::Data;
use super::sample::{Sample, to_working};
use super::{Covariance, Init, Options, Warning, calibrate};
use crate::error::{Result, ensure};
use crate::init::search::Search;
use crate::init::{Seeding, check_distinct};
use crate::iterate::{CenterRule, Ending, Geometry, Grouping, Passes, Robust, iterate};
use crate::kernel::Real;
use crate::model::Model;
use crate::order::{Profile, Trim, TrimMethod};
use crate::random::Seed;
use crate::rows::{Matrix, Rows};
use crate::runtime::{Context, Stage};

/// A sample's centres are rough whatever is done, so a few steps on it are enough.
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
    context.report(Stage::Start, 0, 1);
    let sample = Sample::draw(context, data, n_clusters, options)?;
    let set = sample.table.view();
    check_distinct(set, n_clusters)?;
    let seed = Seed(options.seed).child(1);
    let start = start(context, &sample, n_clusters, &options.init, seed)?;
    context.report(Stage::Start, 1, 1);

    let rule = match trim.method {
        TrimMethod::Exact => CenterRule::Trimmed(trim),
        TrimMethod::Screened => CenterRule::Recentered(trim),
    };
    let full = options.covariance == Covariance::Full;
    let is_last = sample.is_whole && !full;
    let steps =
        if sample.is_whole || options.init != Init::Auto { options.max_iter } else { SAMPLE_STEPS };
    let mut robust = Robust::new(context, set, &start)?;
    let (n_iter, ending) =
        iterate(context, steps, is_last, |_| robust.step(context, rule, options.tol))?;
    let geometry = Geometry::round(&robust.centers)?;
    let mut state = State { geometry, profiles: robust.grouping.profiles, n_iter, ending };
    if full {
        let searched = options.init == Init::Auto;
        // From a given start, whole weights have to act as repeats.
        let mass = if searched { set.rows.n_rows() as f64 } else { set.total_weight() };
        let search = Search::new(context, set, mass, seed.child(2))?;
        state.geometry = search.ellipses(&robust.centers, searched)?;
        let grouping = Grouping::new(context, set, &state.geometry)?;
        state.profiles = grouping.refill(context, set, &mut state.geometry)?.profiles;
    }
    if !is_last {
        state = state.pass_over(context, data, &sample, options, trim)?;
    }

    let State { mut geometry, profiles, n_iter, ending } = state;
    geometry.factors = sample.factors;
    let model = calibrate::model::<T>(
        &geometry,
        &profiles,
        sample.unit,
        sample.scale,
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
struct State {
    geometry: Geometry,
    profiles: Vec<Profile>,
    n_iter: usize,
    ending: Ending,
}

impl State {
    /// Iterates over all rows.
    fn pass_over<T: Real>(
        self,
        context: &Context,
        data: &dyn Data<T>,
        sample: &Sample<T>,
        options: &Options,
        trim: Trim,
    ) -> Result<Self> {
        let (mut geometry, shaped) = (self.geometry, options.covariance == Covariance::Full);
        geometry.factors.copy_from_slice(&sample.factors);
        let mut passes = Passes::new(geometry, self.profiles, trim.kept_share)?;
        let (n_iter, ending) = iterate(context, options.max_iter, true, |number| {
            // A pass measures offsets from centres in `T`, so the step has to start from those.
            let centers = &mut passes.pass.geometry.centers.values;
            centers.iter_mut().for_each(|x| *x = T::saturating(*x).wide());
            // From few rows, shapes move distances too much for the last pass's radii to serve.
            if shaped && sample.is_whole && number > 1 {
                passes.prepare(|pass| data.summarize(context, pass))?;
            }
            let summary = data.summarize(context, &passes.pass)?;
            passes.step(summary, options.tol)
        })?;
        let (mut geometry, mut profiles) = (passes.pass.geometry, passes.profiles);
        geometry.factors.fill(1.0);
        // The last step's new shapes and weights can empty a cluster that its pass found filled.
        if shaped || profiles.iter().any(|profile| profile.weight() == 0.0) {
            let set = sample.table.view();
            let grouping = Grouping::new(context, set, &geometry)?;
            if sample.is_whole || !grouping.is_filled() {
                profiles = grouping.refill(context, set, &mut geometry)?.profiles;
            }
        }
        Ok(Self { geometry, profiles, n_iter, ending })
    }
}

fn start<T: Real>(
    context: &Context,
    sample: &Sample<T>,
    n_clusters: usize,
    init: &Init,
    seed: Seed,
) -> Result<Matrix<T>> {
    let set = sample.table.view();
    let picks = match init {
        Init::Auto => {
            return Search::new(context, set, set.rows.n_rows() as f64, seed)?.centers(n_clusters);
        }
        Init::Iod(options) => options.search(context, set.rows, n_clusters)?.0,
        Init::KMeansPlusPlus => Seeding::PlusPlus.pick(context, set, n_clusters, seed)?,
        Init::Random => Seeding::Uniform.pick(context, set, n_clusters, seed)?,
        Init::Centers(values) => {
            let n_features = set.rows.n_features();
            ensure!(
                values.len() == n_clusters * n_features,
                "init must be {n_clusters} by {n_features}, but has {} values",
                values.len()
            );
            let centers = Rows::new(values, n_features)?;
            centers.check_finite("init")?;
            return to_working(centers, &sample.factors);
        }
    };
    set.rows.gather(&picks)
}
