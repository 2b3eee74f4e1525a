//! From a plain fit to one whose clusters' sizes are within limits.
//!
//! The centres move under the limits, on a sample of the rows that are not far. Then all those rows
//! are given out exactly, within their share of the limits, and the far rows fill what is left. So far
//! rows count toward the sizes, but move neither a centre nor a border.

mod centers;

use centers::{Limited, Priced};

use super::bounds::Quantities;
use super::options::Init;
use super::outliers::{Residuals, calibrate, rounding_variances};
use super::plan::Plan;
use super::result::{Trained, Warning};
use crate::clusters::{Grouping, RowCosts};
use crate::data::{Real, WeightedBlock, WeightedMatrix};
use crate::error::{Result, require};
use crate::model::{Model, Prices};
use crate::runtime::{Context, Seed, memory};
use crate::stats::quantile;
use crate::transport::{Bounds, Problem, cheapest_labels, round_splits, scaled, spread};
use crate::tuning;

/// The most cells of the sample on which the centres move, unless the start's own sample has more.
const MAX_SAMPLED_CELLS: usize = 1 << 26;

/// Changes `trained` as far as the limits need, and returns each row's label and outlier score.
pub fn meet_limits<T: Real>(
    context: &Context,
    trained: &mut Trained,
    data: WeightedBlock<T>,
    quantities: &Quantities,
    plan: &Plan,
) -> Result<(Vec<u32>, Vec<f64>)> {
    if plan.init == Init::Auto {
        trained.model = trained.model.reordered(&ranks(&quantities.bounds)?)?;
    }
    // Limits that leave no room are taken to bind, which saves labelling all rows in vain.
    if quantities.has_room() {
        let (labels, scores) = trained.model.labels_and_scores(context, data.rows)?;
        if quantities.violation(&labels)? == 0.0 {
            return Ok((labels, scores));
        }
    }
    let sampled = near_sample(context, &trained.model, data, quantities, plan)?;
    // A sample can miss the few rows that lie anywhere, such as those with a direction.
    require!(!sampled.is_empty(), "too few rows of [X] can be measured; raise [sample_size]");
    let (model, priced) = moved(context, &trained.model, data, &sampled, quantities, plan)?;

    let (nearest, scores) = model.labels_and_scores(context, data.rows)?;
    // A centre may have been drawn away from rows that it has to keep.
    let far_score = far_score(&scores, data.weights)?;
    let far_score = sampled.iter().map(|&row| scores[row].min(1e300)).fold(far_score, f64::max);
    // Prices from a sample leave a few times √m of a cluster's m rows misplaced. Where the clusters are
    // nearly right as they are, no prices leave fewer.
    let is_near =
        quantities.violation(&nearest)? <= 2.0 * ((scores.len() * plan.n_clusters) as f64).sqrt();
    drop(nearest);
    let to_units = (model.working().1.unit() / trained.model.working().1.unit()).powi(2);
    let (factor, n_priced) =
        if is_near { (0.0, scores.len()) } else { (to_units, priced.n_priced) };
    let near = memory::collect(priced.prices.iter().map(|price| price * factor))?;
    let mut prices = Prices { near, far: memory::zeros(plan.n_clusters)?, far_score };
    let labels = give_out(context, &model, data, &scores, quantities, &mut prices, n_priced)?;
    let share = |size: i64| (size as f64 / quantities.total as f64).max(f64::MIN_POSITIVE);
    let shares = memory::collect(quantities.totals(&labels)?.into_iter().map(share))?;

    trained.model = model.with_prices(prices, shares)?;
    (trained.n_iter, trained.converged) = (priced.n_iter, priced.is_at_rest);
    // The other warnings are about clusters that are gone.
    let is_of_data =
        |x: &Warning| matches!(x, Warning::DominantColumn { .. } | Warning::RepeatedCode { .. });
    trained.warnings.retain(is_of_data);
    trained
        .warnings
        .extend((!priced.is_at_rest).then_some(Warning::NotConverged { max_iter: plan.max_iter }));
    Ok((labels, scores))
}

/// For each cluster, how many others are to be larger. The plain fit has its largest cluster first.
fn ranks(bounds: &[Bounds]) -> Result<Vec<usize>> {
    let (mut order, mut ranks) = (memory::collect(0..bounds.len())?, memory::zeros(bounds.len())?);
    order.sort_by_key(|&own| -(bounds[own].least + bounds[own].most));
    order.into_iter().enumerate().for_each(|(rank, own)| ranks[own] = rank);
    Ok(ranks)
}

/// The outlier score above which a row is far. A row that lies nowhere always is.
fn far_score(scores: &[f64], weights: Option<&[f64]>) -> Result<f64> {
    let kept =
        memory::collect(scores.iter().map(|&score| if score < f64::MAX { score } else { 0.0 }))?;
    Ok((tuning::FAR_SCORES * quantile(&kept, weights, 1.0 - tuning::WILD_SHARE)?).clamp(1.0, 1e300))
}

/// The rows of positive size that are near, and those that are far.
fn tiers(scores: &[f64], far_score: f64, quantities: &Quantities) -> Result<[Vec<usize>; 2]> {
    let counted = (0..scores.len()).filter(|&row| quantities.size(row) > 0);
    let tier = |are_far| {
        memory::collect(counted.clone().filter(|&row| (scores[row] > far_score) == are_far))
    };
    Ok([tier(false)?, tier(true)?])
}

/// The rows on which the centres move: some of those that are not far in the `plain` model.
fn near_sample<T: Real>(
    context: &Context,
    plain: &Model,
    data: WeightedBlock<T>,
    quantities: &Quantities,
    plan: &Plan,
) -> Result<Vec<usize>> {
    let by_cells = MAX_SAMPLED_CELLS / plain.encoded_centers().n_features();
    let count = (tuning::LIMITED_ROWS_PER_CLUSTER * plan.n_clusters)
        .min(by_cells)
        .max(plan.largest_sample_size);
    let counted = memory::collect((0..data.rows.n_rows()).filter(|&row| quantities.size(row) > 0))?;
    let drawn = spread(&counted, count, Seed(plan.seed).child(6))?;
    let sample = data.gather(&drawn)?;
    let (_, scores) = plain.labels_and_scores(context, sample.matrix.rows().into())?;
    let limit = far_score(&scores, sample.weights.as_deref())?;
    memory::collect(drawn.into_iter().zip(scores).filter(|pair| pair.1 <= limit).map(|pair| pair.0))
}

/// The model whose centres have moved under the limits, on the `sampled` rows.
fn moved<T: Real>(
    context: &Context,
    plain: &Model,
    data: WeightedBlock<T>,
    sampled: &[usize],
    quantities: &Quantities,
    plan: &Plan,
) -> Result<(Model, Priced)> {
    let ((clusters, encoder), sample) = (plain.working(), data.gather(sampled)?);
    let sample = WeightedMatrix { matrix: encoder.encode(sample.matrix.rows())?, ..sample };
    let sizes = memory::collect(sampled.iter().map(|&row| quantities.size(row)))?;
    let bounds = &scaled(&quantities.bounds, sizes.iter().sum(), quantities.total)?;
    let priced =
        Limited { context, plan, set: sample.view(), sizes: Some(&sizes), bounds }.run(clusters)?;

    let clusters = clusters.with_centers(&priced.clusters.centers)?;
    let grouping = Grouping::new(context, sample.view(), &clusters)?;
    let rounding = &rounding_variances(sample.view(), &clusters, &grouping)?;
    let residuals = Residuals { all: &grouping.distances, exact: &grouping.distances, rounding };
    let model = calibrate::<T>(context, clusters, encoder, residuals)?
        .with_feature_names(plain.feature_names().map(<[String]>::to_vec))?
        .with_outlier_threshold(plain.outlier_threshold())?;
    Ok((model, priced))
}

/// Labels all rows, and sets the `prices`. Those of the near rows start as those of `n_priced` of them.
fn give_out<T: Real>(
    context: &Context,
    model: &Model,
    data: WeightedBlock<T>,
    scores: &[f64],
    quantities: &Quantities,
    prices: &mut Prices,
    n_priced: usize,
) -> Result<Vec<u32>> {
    let (assigner, sizes) = (&model.assigner()?, quantities.sizes.as_deref());
    let [near, far] = tiers(scores, prices.far_score, quantities)?;
    let of_near = near.iter().map(|&row| quantities.size(row)).sum();
    let mut bounds = scaled(&quantities.bounds, of_near, quantities.total)?;
    let (mut labels, mut splits) =
        (memory::zeros(scores.len())?, std::collections::BTreeMap::new());
    let each = [(false, near, &mut prices.near, n_priced), (true, far, &mut prices.far, 0)];
    for (are_far, rows, own, n_priced) in each {
        let costs = &RowCosts { assigner, rows: data.rows, are_far };
        let problem = Problem { costs, sizes, rows: &rows, bounds: &bounds };
        let mut found = problem.solve(context, std::mem::take(own), n_priced)?;
        *own = found.strict_prices()?;
        rows.iter().zip(&found.labels).for_each(|(&row, &label)| labels[row] = label);
        splits.append(&mut found.splits);

        let is_own =
            |&row: &usize| quantities.size(row) == 0 && (scores[row] > prices.far_score) == are_far;
        let weightless = memory::collect((0..scores.len()).filter(is_own))?;
        let (priced, _) = cheapest_labels(context, costs, &weightless, own)?;
        weightless.into_iter().zip(priced).for_each(|(row, label)| labels[row] = label);

        let left = |(all, size): (&Bounds, i64)| Bounds {
            least: (all.least - size).max(0),
            most: all.most - size,
        };
        bounds = memory::collect(quantities.bounds.iter().zip(found.sizes).map(left))?;
    }
    round_splits(splits).into_iter().for_each(|(row, cluster)| labels[row] = cluster as u32);
    Ok(labels)
}
