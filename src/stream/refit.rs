//! Fitting a stream's sample, so that its clusters keep their labels and outliers move nothing.

use std::sync::Arc;

use super::reservoir::Reservoir;
use super::schedule::{Baseline, Refit, Schedule};
use crate::clusters::members;
use crate::data::{OwnedBlock, Real, WeightedBlock};
use crate::error::Result;
use crate::fit::{
    Drift, Flagging, Init, LeastSize, Plan, Trained, Warning, label, measure_drift, train,
};
use crate::model::Model;
use crate::runtime::{Context, memory};
use crate::stats::median;
use crate::tuning;

/// Each row's label and score.
type Labelled = (Vec<u32>, Vec<f64>);

/// A model, and the warnings of its fit.
pub struct Fitted {
    pub model: Model,
    pub warnings: Vec<Warning>,
}

/// The rows of both reservoirs.
pub struct Pool<'a, T> {
    context: &'a Context<'a>,
    plan: &'a Plan,
    rows: OwnedBlock<T>,
    /// On the scale of counts.
    weights: Vec<f64>,
    /// What a weight of 1 is in the stream's own units.
    unit: f64,
}

impl<'a, T: Real> Pool<'a, T> {
    /// `now` is what the decay has added to the logarithm of the newest row's weight.
    pub fn new(
        context: &'a Context<'a>,
        reservoirs: &[Reservoir<T>; 2],
        now: f64,
        plan: &'a Plan,
    ) -> Result<Self> {
        let mut rows = OwnedBlock::like(reservoirs[0].form());
        for chunk in reservoirs.iter().flat_map(|reservoir| &reservoir.chunks) {
            rows.extend(chunk.rows.block(), 0..chunk.entries.len())?;
        }
        let logs = reservoirs[0].log_weights().chain(reservoirs[1].log_weights());
        let greatest = logs.clone().fold(f64::NEG_INFINITY, f64::max);
        let mut weights = memory::collect(logs.map(|log| libm::exp(log - greatest)))?;
        let (ordinary, outlying) = weights.split_at(reservoirs[0].len());
        // The rows of the finer reservoir count as one each, unless one row of the other would then
        // pass for a precise mean. An empty reservoir's mean weight is NaN,
        // which `min` and `max` pass over.
        let [a, b] = [ordinary, outlying].map(|own| own.iter().sum::<f64>() / own.len() as f64);
        let unit = a.min(b).max(a.max(b) / tuning::PRECISE_ROWS);
        weights.iter_mut().for_each(|weight| *weight /= unit);
        Ok(Self { context, plan, rows, weights, unit: unit * libm::exp(greatest - now) })
    }

    /// The fit of a stream with no model, or with one that rests on too few rows to matter.
    pub fn start(&self, current: Option<&Model>, schedule: &mut Schedule) -> Result<Fitted> {
        let labels = current.map(|model| model.labels_and_scores(self.context, self.rows.block()));
        let fitted = self.fit(self.plan, &self.weights)?;
        self.adopt(fitted, labels.transpose()?.as_ref(), schedule)
    }

    /// The next model, if there is to be one.
    pub fn refit(
        &self,
        current: &Model,
        refit: Refit,
        schedule: &mut Schedule,
    ) -> Result<Option<Fitted>> {
        let before = current.labels_and_scores(self.context, self.rows.block())?;
        let outlier_share = self.outlier_share(&before.1);
        // When nearly every row is an outlier, it is the model that is out of place.
        let is_takeover = outlier_share > 1.0 - tuning::MOST_OUTLYING;
        // The ordinary rows' weights are raised until the outliers are a share that a fit withstands.
        // Lowering the outliers' weights instead would leave some below 1, which is not a count.
        let odds = |share: f64| share / (1.0 - share);
        let factor = if is_takeover {
            1.0
        } else {
            (odds(outlier_share) / odds(tuning::MOST_OUTLYING)).max(1.0)
        };
        let raised = |(&weight, &score)| if score > 1.0 { weight } else { factor * weight };
        let weights = memory::collect(self.weights.iter().zip(&before.1).map(raised))?;

        let or_refine = match refit {
            Refit::LookAtOutliers { or_refine } => or_refine,
            Refit::Refine | Refit::Search => true,
        };
        if refit != Refit::Refine || is_takeover {
            let found = self.fit(&Plan { init: Init::Auto, ..self.plan.clone() }, &weights)?;
            let (_, scores) =
                current.labels_and_scores(self.context, found.model.centers().into())?;
            let is_new = is_takeover || scores.iter().any(|&score| score > 1.0);
            if refit == Refit::Search && !is_new && self.plan.kept_encoder.is_some() {
                // The user knows these clusters by their numbers, so a search must be clearly better.
                let (own, set) = (self.refined(current, &weights)?, self.with(&weights));
                let gain = own.model.gain_of(self.context, &found.model, set)?;
                let best = if gain > tuning::CLEAR_GAIN { found } else { own };
                return self.adopt(best, Some(&before), schedule).map(Some);
            } else if refit == Refit::Search || is_new {
                return self.adopt(found, Some(&before), schedule).map(Some);
            }
            schedule.looked();
        }
        if !or_refine {
            return Ok(None);
        }
        let fitted = self.refined(current, &weights)?;
        let after = fitted.model.labels_and_scores(self.context, self.rows.block())?;
        schedule.refined(self.baseline(&after)?);
        Ok(Some(fitted))
    }

    pub fn drift(&self, current: &Model) -> Result<Option<Drift>> {
        measure_drift(self.context, &self.with(&self.weights), current, self.plan)
    }

    /// The model after a few steps from its own centres.
    fn refined(&self, current: &Model, weights: &[f64]) -> Result<Fitted> {
        let init = match self.plan.init {
            Init::Model(_) => Init::Model(Arc::new(current.clone())),
            _ => Init::Centers(memory::copy(current.centers().values())?),
        };
        let max_iter = self.plan.max_iter.min(tuning::STEPS);
        let mut fitted = self.fit(&Plan { init, max_iter, ..self.plan.clone() }, weights)?;
        fitted.warnings.retain(|warning| !matches!(warning, Warning::NotConverged { .. }));
        Ok(fitted)
    }

    fn with<'b>(&'b self, weights: &'b [f64]) -> WeightedBlock<'b, T> {
        let weights = weights.iter().any(|&weight| weight != 1.0).then_some(weights);
        WeightedBlock { rows: self.rows.block(), weights }
    }

    fn fit(&self, plan: &Plan, weights: &[f64]) -> Result<Fitted> {
        let set = self.with(weights);
        // The least size is a part of the true weights, whatever has been done to these.
        let total: f64 = self.weights.iter().sum();
        let least_size =
            plan.least_size.map(|size| LeastSize::Weight(size.share_of(self.unit * total) * total));
        let Trained { mut model, mut warnings, .. } =
            train(self.context, &set, &Plan { least_size, ..plan.clone() })?;
        // Every cluster of a stream is small and alone when its first rows arrive.
        warnings.retain(|warning| {
            !matches!(warning, Warning::SmallCluster { .. } | Warning::RemoteCluster { .. })
        });
        if let Flagging::Share(_) = plan.flagging {
            model = label(self.context, model, set, plan.flagging)?.0;
        }
        Ok(Fitted { model, warnings })
    }

    /// Takes the result of a search. `before` has the rows' labels and scores under the last model.
    fn adopt(
        &self,
        mut fitted: Fitted,
        before: Option<&Labelled>,
        schedule: &mut Schedule,
    ) -> Result<Fitted> {
        let after = fitted.model.labels_and_scores(self.context, self.rows.block())?;
        let mut baseline = self.baseline(&after)?;
        if let Some((old_labels, old_scores)) = before {
            let rows = old_labels.iter().zip(&after.0).zip(old_scores).zip(&self.weights);
            let links = rows.map(|(((&old, &new), &score), &weight)| Link {
                is_outlying: score > 1.0,
                old: old as usize,
                new: new as usize,
                weight,
            });
            let order = heirs(links, self.plan.n_clusters)?;
            fitted.model = fitted.model.reordered(&order)?;
            for each in [&mut baseline.sizes, &mut baseline.median_scores] {
                *each = memory::collect(order.iter().map(|&heir| each[heir]))?;
            }
        }
        schedule.searched(baseline);
        Ok(fitted)
    }

    fn outlier_share(&self, scores: &[f64]) -> f64 {
        let outliers = scores.iter().zip(&self.weights).filter(|(score, _)| **score > 1.0);
        outliers.map(|(_, weight)| weight).sum::<f64>() / self.weights.iter().sum::<f64>()
    }

    fn baseline(&self, (labels, scores): &Labelled) -> Result<Baseline> {
        let (mut sizes, mut median_scores) = (Vec::new(), Vec::new());
        for group in members(labels, self.plan.n_clusters)? {
            let pairs = group.iter().map(|&row| (scores[row], self.weights[row]));
            let mut ordinary = memory::collect(pairs.filter(|pair| pair.0 <= 1.0))?;
            sizes.push(self.unit * ordinary.iter().map(|pair| pair.1).sum::<f64>());
            median_scores.push(if ordinary.is_empty() { 1.0 } else { median(&mut ordinary) });
        }
        Ok(Baseline { outlier_share: self.outlier_share(scores), median_scores, sizes })
    }
}

/// Weight that an old cluster and a new one share.
#[derive(Clone, Copy)]
struct Link {
    is_outlying: bool,
    old: usize,
    new: usize,
    weight: f64,
}

/// For each old cluster, the new one that takes its label: greedily, by the ordinary rows that they
/// share, and then by the outliers.
fn heirs(links: impl Iterator<Item = Link>, n_clusters: usize) -> Result<Vec<usize>> {
    let key = |link: &Link| (link.is_outlying, link.old, link.new);
    let mut links = memory::collect(links)?;
    links.sort_by_key(key);
    links.dedup_by(|later, first| {
        if key(later) == key(first) {
            first.weight += later.weight;
        }
        key(later) == key(first)
    });
    links.sort_by(|a, b| a.is_outlying.cmp(&b.is_outlying).then(b.weight.total_cmp(&a.weight)));
    let (mut heirs, mut taken) = (memory::filled(None, n_clusters)?, memory::zeros(n_clusters)?);
    for Link { old, new, .. } in links {
        if heirs[old].is_none() && !std::mem::replace(&mut taken[new], true) {
            heirs[old] = Some(new);
        }
    }
    let mut left = (0..n_clusters).filter(|&new| !taken[new]);
    memory::collect(heirs.into_iter().filter_map(|heir| heir.or_else(|| left.next())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_cluster_takes_the_label_that_a_merger_has_freed() {
        let rows = [(false, 0, 2, 5.0), (false, 1, 2, 4.0), (false, 2, 0, 3.0), (true, 0, 1, 99.0)];
        let links =
            rows.map(|(is_outlying, old, new, weight)| Link { is_outlying, old, new, weight });
        assert_eq!(heirs(links.into_iter(), 4).unwrap(), [2, 1, 0, 3]);
    }
}
