//! What a refit reports: how far the clusters have moved, and whether they still suit the rows.

use super::options::Init;
use super::plan::{Flagging, Plan};
use super::result::Drift;
use super::source::Data;
use super::train::train;
use crate::clusters::members;
use crate::data::{OwnedBlock, Real, WeightedBlock};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::runtime::{Context, Seed, memory};
use crate::stats::median;
use crate::tuning;

/// `None` unless the `plan` starts from a model.
pub fn measure_drift<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    new: &Model,
    plan: &Plan,
) -> Result<Option<Drift>> {
    let Init::Model(old) = &plan.init else { return Ok(None) };
    let old = Model::clone(old).with_missing(plan.missing)?;
    let (rows, weights) = sample(context, data, plan)?;
    let set = WeightedBlock { rows: rows.block(), weights: weights.as_deref() };
    let (old_labels, old_scores) = old.labels_and_scores(context, set.rows)?;
    let (labels, _) = new.labels_and_flags(context, set.rows)?;
    let kept = (0..labels.len()).filter(|&row| labels[row] == old_labels[row]);

    let (nearest, squared) = new.nearest(context, set.rows)?;
    let (mut moves, mut has_moved) = (new.squared_moves(&old)?, Vec::new());
    for (own, group) in moves.iter_mut().zip(members(&nearest, plan.n_clusters)?) {
        let mut pairs = memory::collect(group.iter().map(|&row| (squared[row], set.weight(row))))?;
        let typical = if pairs.is_empty() { 0.0 } else { median(&mut pairs) };
        // Copies of one row have no spread of their own.
        let typical = if typical > 0.0 { typical } else { new.working().0.tail.variance };
        *own = (*own / typical).sqrt();
        let chance = tuning::CHANCE_DEVIATIONS / (group.len().max(1) as f64).sqrt();
        has_moved.push(*own > tuning::LEAST_DRIFT + chance);
    }

    let search = Plan {
        init: Init::Auto,
        is_reported: false,
        flagging: Flagging::Above(1.0),
        ..plan.clone()
    };
    let search_gain = match attempt(context, set, &search)? {
        Some(fresh) => new.gain_of(context, &fresh, set)?,
        None => 0.0,
    };
    // Size limits are a cost that the user has chosen.
    let is_outdated = search_gain > tuning::CLEAR_GAIN && plan.limits.is_none();
    Ok(Some(Drift {
        moves,
        has_moved,
        old_shares: memory::copy(old.weights())?,
        shares: memory::copy(new.weights())?,
        kept_share: kept.map(|row| set.weight(row)).sum::<f64>() / set.total_weight(),
        new_group_share: new_group_share(context, set, [&old, new], &old_scores, &search)?,
        search_gain,
        is_outdated,
    }))
}

/// As many rows as the start sees, in the form that they have, and any weights.
fn sample<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    plan: &Plan,
) -> Result<(OwnedBlock<T>, Option<Vec<f64>>)> {
    let (is_whole, seed) = (data.counted() <= plan.sample_size, Seed(plan.seed).child(8));
    let Some(set) = data.in_memory() else {
        return Ok(match is_whole {
            true => data.whole(context).map(|all| (OwnedBlock::Dense(all.matrix), all.weights))?,
            false => (OwnedBlock::Dense(data.draw(context, plan.sample_size, seed)?), None),
        });
    };
    let picks = if is_whole { set.counted_rows()? } else { set.picks(plan.sample_size, seed)? };
    Ok((gathered(set, &picks)?, if is_whole { set.gather_weights(&picks)? } else { None }))
}

fn gathered<T: Real>(set: WeightedBlock<T>, picks: &[usize]) -> Result<OwnedBlock<T>> {
    let mut rows = OwnedBlock::like(set.rows);
    rows.extend(set.rows, picks.iter().copied()).map(|()| rows)
}

/// The model of a fit, unless the rows do not allow one. That says nothing against the refit.
fn attempt<T: Real>(
    context: &Context,
    set: WeightedBlock<T>,
    plan: &Plan,
) -> Result<Option<Model>> {
    match train(context, &set, plan) {
        Ok(trained) => Ok(Some(trained.model)),
        Err(Error::Refused { .. }) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Fits one round cluster to the rows that both models flag. They are a group if it and the old centres
/// are far outliers to each other, which neither scattered outliers nor a cluster's own tail are.
fn new_group_share<T: Real>(
    context: &Context,
    set: WeightedBlock<T>,
    [old, new]: [&Model; 2],
    old_scores: &[f64],
    search: &Plan,
) -> Result<f64> {
    let (_, scores) = new.labels_and_scores(context, set.rows)?;
    let is_flagged = |score: f64| score > 1.0 && score < f64::MAX;
    let flagged = memory::collect(
        (0..scores.len()).filter(|&row| is_flagged(old_scores[row].min(scores[row]))),
    )?;
    let least = tuning::GROUP_ROWS.max(tuning::RARE_SHARE * set.total_weight());
    let (rows, weights) = (gathered(set, &flagged)?, set.gather_weights(&flagged)?);
    let outliers = WeightedBlock { rows: rows.block(), weights: weights.as_deref() };
    if outliers.total_weight() < least {
        return Ok(0.0);
    }
    let one = Plan { n_clusters: 1, has_covariances: false, least_size: None, ..search.clone() };
    let Some(group) = attempt(context, outliers, &one)? else { return Ok(0.0) };
    let is_far = |model: &Model, other: &Model| -> Result<bool> {
        let (_, scores) = model.labels_and_scores(context, other.centers().into())?;
        Ok(scores.iter().all(|&score| score > tuning::NEW_GROUP_SCORE))
    };
    let (_, flags) = group.labels_and_flags(context, outliers.rows)?;
    let weight: f64 =
        (0..flags.len()).filter(|&row| !flags[row]).map(|row| outliers.weight(row)).sum();
    let is_group = weight >= least && is_far(&group, old)? && is_far(old, &group)?;
    Ok(if is_group { weight / set.total_weight() } else { 0.0 })
}
