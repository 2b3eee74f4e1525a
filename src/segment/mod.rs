//! `segment`: the fit that a careful analyst would make of a table, from a sample of its rows.

mod choice;
mod refit;
mod separation;
mod stability;

pub use separation::Separation;
pub use stability::stability;

use crate::data::{Matrix, Missing, Rows, WeightedBlock};
use crate::encode::Columns;
use crate::error::{Error, Result, ensure};
use crate::fit::{
    Covariance, Drift, Flagging, Init, KChoice, Options, Plan, Trained, Warning, label,
    measure_drift, train,
};
use crate::mixture::Breadth;
use crate::model::Model;
use crate::runtime::{Context, Seed, memory};
use crate::table::{Column, Mode, Prepared, Role, prepare};
use crate::tuning;

/// The quick fits that run side by side, between two reports of progress.
const AT_ONCE: usize = 4;

/// What is asked of `segment`, besides the options that it shares with `cluster`.
pub struct Request {
    /// The number of clusters, or those to choose among, ascending.
    pub candidates: Vec<usize>,
    /// The number of rows in the whole table.
    pub n_rows: usize,
    /// Whether the columns' names are the user's own, and not default ones.
    pub has_names: bool,
    /// The shape of the clusters, if the user has chosen one.
    pub covariance: Option<Covariance>,
}

impl Request {
    pub fn most_clusters(&self) -> Result<usize> {
        match self.candidates[..] {
            [] | [0, ..] => {
                Err(Error::invalid("[candidates] must be one or more numbers, each at least 1"))
            }
            [.., most] => Ok(most),
        }
    }
}

pub struct Segments {
    pub model: Model,
    /// The role of every column of the table.
    pub roles: Vec<Role>,
    pub notes: Vec<String>,
    /// The scores of the candidates, if there were several.
    pub choice: Option<KChoice>,
    /// `None` for a single segment.
    pub separation: Option<Separation>,
    /// Rows for [`stability`], as the model takes them.
    pub sample: Matrix<f64>,
    pub drift: Option<Drift>,
    pub warnings: Vec<Warning>,
}

/// The number of rows that `segment` fits by default.
pub fn usual_sample_size(n_clusters: usize) -> usize {
    tuning::LARGEST_SAMPLES * Plan::usual_sample_size(n_clusters)
}

/// Fits the sample in `table`. Of the `options` it uses the seed, `min_cluster_size`, the flagging,
/// and any model to refit.
pub fn segment(
    context: &Context,
    table: &[Column],
    request: &Request,
    options: &Options,
) -> Result<Segments> {
    ensure!(request.n_rows > 0, "the table has no rows");
    let most = request.most_clusters()?;
    if let Init::Model(old) = &options.init {
        return refit::refit(context, old, table, request, options);
    }
    let seed = Seed(options.seed);
    let Prepared { columns, roles, names, rows, mut notes } =
        prepare(context, table, Mode::Automatic { n_rows: request.n_rows }, seed.child(3))?;
    let weighs_numbers = table
        .iter()
        .zip(&roles)
        .any(|(column, role)| column.weight.is_some() && matches!(role, Role::Number | Role::Log));
    let by_default = if weighs_numbers { Covariance::Spherical } else { Covariance::Full };
    let covariance = request.covariance.unwrap_or(by_default);
    notes.push(shape_note(covariance, weighs_numbers).into());
    notes.extend(sample_note(rows.n_rows(), request.n_rows));
    let options = options_for(options, request.n_rows, &columns, covariance);
    let options = Options { feature_names: Some(names), ..options };
    let plan_for = |n_clusters| Plan::new(&options, n_clusters, rows.n_features());
    let candidates = &request.candidates[..];
    // Bad options are refused before any search.
    plan_for(most)?;

    // The scores of 1 and 2 are always needed, to tell groups from one cloud. That is all that they
    // are for if k is given, and a large k would make them slow.
    let limit = if candidates.len() > 1 { most } else { tuning::MANY_CLUSTERS / 2 };
    let larger = candidates.iter().map(|&count| count.min(limit)).filter(|&count| count > 2);
    let counts: Vec<_> = [1, 2].into_iter().chain(larger).collect();
    let scored = choice::scores(context, rows.rows(), &counts, &options, &columns)?;
    let (is_one_cloud, measure) = (scored.all.best == 1, scored.measure);
    let choice = (candidates.len() > 1).then(|| scored.among(candidates));
    let n_clusters = choice.as_ref().map_or(most, |choice| choice.best);
    if choice.is_some() {
        let advice = if n_clusters == most {
            " No larger number was tried, so there may be more."
        } else {
            ""
        };
        notes.push(format!(
            "The number of segments, {n_clusters}, scores best among those tried. The score is {measure}.{advice}"
        ));
    }

    let plan = Plan { breadth: Breadth::many(), ..plan_for(n_clusters)? };
    let found = fit(context, rows.rows(), &plan, is_one_cloud)?;
    Ok(Segments { roles, notes, choice, ..found })
}

/// The segments of a plan, without roles, notes or a choice of k.
fn fit(context: &Context, rows: Rows<f64>, plan: &Plan, is_one_cloud: bool) -> Result<Segments> {
    let data = WeightedBlock::from(rows);
    let Trained { mut model, mut warnings, .. } = train(context, &data, plan)?;
    if let Flagging::Share(_) = plan.flagging {
        model = label(context, model, data, plan.flagging)?.0;
    }
    // Codes have been dealt with, and the stability says more than a warning of slow steps would.
    warnings.retain(|own| matches!(own, Warning::SmallCluster { .. }));
    let drift = measure_drift(context, &data, &model, plan)?;
    warnings.extend(drift.iter().flat_map(Drift::warnings));
    let step = rows.n_rows().div_ceil(usual_sample_size(plan.n_clusters));
    let sample = rows.gather(&memory::collect((0..rows.n_rows()).step_by(step))?)?;
    let separation = (plan.n_clusters > 1)
        .then(|| separation::separation(context, sample.rows(), &model, is_one_cloud))
        .transpose()?;
    Ok(Segments {
        model,
        roles: vec![],
        notes: vec![],
        choice: None,
        separation,
        sample,
        drift,
        warnings,
    })
}

fn sample_note(n_sampled: usize, n_rows: usize) -> Option<String> {
    (n_sampled < n_rows).then(|| {
        format!("The segments were fitted on a sample of {n_sampled} of the {n_rows} rows.")
    })
}

/// The options of a fit to a sample from `n_rows` rows.
fn options_for(
    given: &Options,
    n_rows: usize,
    columns: &Columns,
    covariance: Covariance,
) -> Options {
    // A least size in rows is of the whole table.
    let as_share = |size: f64| match size >= 1.0 && size.is_finite() {
        true => (size / n_rows as f64).min(1.0_f64.next_down()),
        false => size,
    };
    Options {
        covariance,
        missing: Missing::Ignore,
        min_cluster_size: given.min_cluster_size.map(as_share),
        columns: Some(columns.clone()),
        ..given.clone()
    }
}

fn shape_note(covariance: Covariance, weighs_numbers: bool) -> &'static str {
    match (covariance, weighs_numbers) {
        (Covariance::Full, false) => "Each segment has a size and a shape of its own.",
        (Covariance::Full, true) => {
            "Each segment has a size and a shape of its own, which undoes most of a number's weight."
        }
        (Covariance::Spherical, false) => "The segments are round, as asked.",
        (Covariance::Spherical, true) => {
            "The segments are round, since shapes of their own would undo the weights."
        }
    }
}
