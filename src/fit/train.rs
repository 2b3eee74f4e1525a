//! The stages of the default fit: sample, start, trimmed means, covariances and cut-offs.

use super::options::Init;
use super::outliers::{Residuals, calibrate, rounding_variances};
use super::plan::{Flagging, Plan};
use super::refine::{Refined, Scope, Start, cod, passes, start};
use super::result::{Trained, Warning};
use super::sample::{Form, Sample, variance_shares};
use super::source::Data;
use crate::clusters::{Clusters, Ending, Grouping};
use crate::data::{Missing, Real, check_distinct};
use crate::encode::Encoder;
use crate::error::{Result, require};
use crate::mixture;
use crate::paper::TrimMethod;
use crate::runtime::{Context, Seed, Stage, memory};
use crate::stats::{Distances, ceil_nearly};

pub fn train<T: Real>(context: &Context, data: &dyn Data<T>, plan: &Plan) -> Result<Trained> {
    let report = |done| plan.is_reported.then(|| context.report(Stage::Start, done, 1));
    report(0);
    let mut sample = Sample::draw(context, data, plan)?;
    check_distinct(sample.distinct, plan.metric(), plan.n_clusters)?;
    let Start { centers, nearest } = start(context, data, &mut sample, plan)?;
    report(1);

    let is_sparse = matches!(sample.form, Form::Projected(_));
    let clusters = Clusters { is_sparse, ..Clusters::round(&centers)? };
    let grouping = match nearest {
        Some(found) => Grouping::of(context, sample.rows(), found, plan.n_clusters)?,
        None => Grouping::new(context, sample.rows(), &clusters)?,
    };
    let mut state = Refined::with_grouping(context, sample.rows(), grouping, clusters)?;
    require!(
        state.grouping.is_filled(),
        "[X] does not have {} rows that can be told apart: its values span too many \
         orders of magnitude",
        plan.n_clusters
    );
    let is_sample_enough = sample.is_the_data() && !plan.has_covariances;
    // The search leaves the centres so near their rest that a pass over all rows can follow at once.
    // A refit's covariances go on from the old ones, so its round clusters only give a scale.
    let has_old_covariances = plan.has_covariances && matches!(plan.init, Init::Model(_));
    if (is_sample_enough || plan.has_covariances || plan.init != Init::Auto) && !has_old_covariances
    {
        state =
            refine_on_sample(context, &sample, state, plan, is_sample_enough && plan.is_reported)?;
    }
    let mut rounding = match is_sparse {
        // The distances of sparse rows span too many columns for a grid to tie them.
        true => memory::zeros(centers.n_features())?,
        false => rounding_variances(sample.dense.view(), &state.clusters, &state.grouping)?,
    };
    if plan.missing == Missing::Ignore {
        state.clusters = match is_sparse || plan.has_covariances {
            true => state.clusters.with_missing(plan.missing)?,
            false => {
                let shares =
                    variance_shares(sample.dense.view(), &state.clusters, &state.grouping)?;
                Clusters { variance_shares: Some(shares), ..state.clusters }
            }
        };
    }
    if plan.has_covariances {
        mixture::raise_to_floor(&mut rounding, &state.grouping);
        state = add_covariances(context, &sample, state, plan, &rounding)?;
    }
    if !is_sample_enough {
        let summarize = |pass: &_| data.summarize(context, pass, &sample.encoder);
        let rows = if plan.has_covariances { sample.observed().into() } else { sample.rows() };
        let scope = Scope { sample: rows, n_rows: data.counted() };
        state = passes(context, scope, state, plan, &rounding, plan.is_reported, summarize)?;
    }

    let Refined { clusters, grouping, binned, n_iter, ending } = state;
    let exact = &grouping.distances;
    let all = binned.as_ref().filter(|_| !sample.is_the_data()).unwrap_or(exact);
    let mut model = calibrate::<T>(
        context,
        clusters,
        &sample.encoder,
        Residuals { all, exact, rounding: &rounding },
    )?
    .with_feature_names(plan.feature_names.clone())?;
    if let Flagging::Above(threshold) = plan.flagging {
        model = model.with_outlier_threshold(threshold)?;
    }
    let mut order = memory::collect(0..plan.n_clusters)?;
    // Any other start is the user's, and may be meant to fix the numbering.
    if plan.init == Init::Auto {
        order.sort_by(|&a, &b| all[b].weight().total_cmp(&all[a].weight()));
        model = model.reordered(&order)?;
    }
    // A cycle here is a few rows on a border changing sides, and more steps would gain nothing.
    let converged = ending != Ending::OutOfSteps;
    let mut warnings = sample.warnings;
    warnings.extend((!converged).then_some(Warning::NotConverged { max_iter: n_iter }));
    if let Some(size) = plan.least_size {
        let (total, inliers) =
            (all.iter().map(Distances::weight).sum::<f64>(), Distances::of_inliers(all)?);
        let least = size.share_of(data.sum_of_weights()) * total;
        let small = order.iter().rposition(|&own| inliers[own].weight() < ceil_nearly(least));
        warnings.extend(small.map(|cluster| Warning::SmallCluster { cluster }));
    }
    Ok(Trained { model, n_iter, converged, warnings })
}

/// Moves round clusters to the trimmed means of the sample.
fn refine_on_sample<T: Real>(
    context: &Context,
    sample: &Sample<T>,
    state: Refined<T>,
    plan: &Plan,
    is_reported: bool,
) -> Result<Refined<T>> {
    if plan.trim.method == TrimMethod::Exact {
        return cod(context, sample.dense.view(), state, plan, is_reported);
    }
    let (rows, identity) = (sample.rows(), Encoder::identity(state.clusters.centers.n_features())?);
    passes(context, rows.into(), state, plan, &[], is_reported, |pass| {
        pass.summarize(context, rows, &identity)
    })
}

fn add_covariances<T: Real>(
    context: &Context,
    sample: &Sample<T>,
    round: Refined<T>,
    plan: &Plan,
    rounding: &[f64],
) -> Result<Refined<T>> {
    if let Init::Model(old) = &plan.init {
        let clusters = old.as_mixture(&sample.encoder)?.with_missing(plan.missing)?;
        return Refined::new(context, sample.observed().into(), clusters);
    }
    let (set, clusters) = (
        sample.observed(),
        Clusters { categories: sample.encoder.categories()?, ..round.clusters },
    );
    // Only the default start is searched, since any other fixes the order of the clusters.
    let starts = mixture::Starts { seed: Seed(plan.seed).child(2), breadth: plan.breadth };
    let starts = (plan.init == Init::Auto).then_some(starts);
    let clusters =
        mixture::from_round_clusters(context, set, &clusters, &round.grouping, rounding, starts)?;
    Refined::new(context, set.into(), clusters)
}
