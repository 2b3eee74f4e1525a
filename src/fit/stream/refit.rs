//! Fitting a stream's sample, so that its clusters keep their labels and outliers move nothing.

use super::reservoir::Reservoir;
use super::schedule::{Baseline, Refit, Schedule};
use crate::data::{OwnedBlock, Real, WeightedBlock};
use crate::error::Result;
use crate::fit::cluster::label;
use crate::fit::train::{Trained, train};
use crate::fit::{Init, Options, Warning};
use crate::model::Model;
use crate::runtime::{Context, memory};
use crate::stats::median;

/// A fit sees the model's outliers as at most this share of the weight, which it withstands. At a
/// third, a far cloud of them takes a centre from separate clusters.
const MOST_OUTLYING: f64 = 0.2;
/// Beyond this share it is the model that is out of place, and the rows count as they are.
const TAKEOVER: f64 = 0.75;
/// The weights are scaled so that the finer reservoir's rows count as one each, if that makes those
/// of the other count as at most this many.
const MOST_COPIES: f64 = 1000.0;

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
    n_clusters: usize,
    options: &'a Options,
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
        reservoirs: [&Reservoir<T>; 2],
        now: f64,
        n_clusters: usize,
        options: &'a Options,
    ) -> Result<Self> {
        let mut rows = OwnedBlock::like(reservoirs[0].rows.block());
        for reservoir in reservoirs {
            rows.extend(reservoir.rows.block(), 0..reservoir.entries.len())?;
        }
        let logs = reservoirs[0].log_weights().chain(reservoirs[1].log_weights());
        let greatest = logs.clone().fold(f64::NEG_INFINITY, f64::max);
        let mut weights = memory::collect(logs.map(|log| libm::exp(log - greatest)))?;
        let (ordinary, outlying) = weights.split_at(reservoirs[0].entries.len());
        // That of no rows is NaN, which `min` and `max` pass over.
        let [a, b] = [ordinary, outlying].map(|own| own.iter().sum::<f64>() / own.len() as f64);
        let unit = a.min(b).max(a.max(b) / MOST_COPIES);
        weights.iter_mut().for_each(|weight| *weight /= unit);
        Ok(Self {
            context,
            n_clusters,
            options,
            rows,
            weights,
            unit: unit * libm::exp(greatest - now),
        })
    }

    /// The fit of a stream with no model, or with one that rests on too few rows to matter.
    pub fn start(&self, current: Option<&Model>, schedule: &mut Schedule) -> Result<Fitted> {
        let labels = current.map(|model| model.labels_and_scores(self.context, self.rows.block()));
        let fitted = self.fit(self.options.init.clone(), &self.weights)?;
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
        let outlier_share = self.baseline(&before)?.outlier_share;
        let is_takeover = outlier_share > TAKEOVER;
        // Raising the others' weights, in place of lowering theirs, keeps each that of a count.
        let odds = |share: f64| share / (1.0 - share);
        let factor = if is_takeover { 1.0 } else { (odds(outlier_share) / odds(MOST_OUTLYING)).max(1.0) };
        let raised = |(&weight, &score)| if score > 1.0 { weight } else { factor * weight };
        let weights = memory::collect(self.weights.iter().zip(&before.1).map(raised))?;

        let or_refine = match refit {
            Refit::LookAtOutliers { or_refine } => or_refine,
            Refit::Refine | Refit::Search => true,
        };
        if refit != Refit::Refine || is_takeover {
            let found = self.fit(Init::Auto, &weights)?;
            let (_, scores) =
                current.labels_and_scores(self.context, found.model.centers().into())?;
            if refit == Refit::Search || is_takeover || scores.iter().any(|&score| score > 1.0) {
                return self.adopt(found, Some(&before), schedule).map(Some);
            }
            schedule.looked();
        }
        if !or_refine {
            return Ok(None);
        }
        let fitted =
            self.fit(Init::Centers(memory::copy(current.centers().values())?), &weights)?;
        let after = fitted.model.labels_and_scores(self.context, self.rows.block())?;
        schedule.refined(self.baseline(&after)?);
        Ok(Some(fitted))
    }

    fn fit(&self, init: Init, weights: &[f64]) -> Result<Fitted> {
        let weights = weights.iter().any(|&weight| weight != 1.0).then_some(weights);
        let set = WeightedBlock { rows: self.rows.block(), weights };
        let options = Options { init, ..self.options.clone() };
        let trim = options.validate(self.n_clusters, set.rows.n_features())?;
        let Trained { mut model, warnings, .. } =
            train(self.context, &set, self.n_clusters, &options, trim)?;
        if options.contamination.is_some() {
            model = label(self.context, model, set, options.contamination)?.0;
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
            let order = heirs(links, self.n_clusters)?;
            fitted.model = fitted.model.reordered(&order)?;
            baseline.sizes = memory::collect(order.iter().map(|&heir| baseline.sizes[heir]))?;
        }
        schedule.searched(baseline);
        Ok(fitted)
    }

    fn baseline(&self, (labels, scores): &Labelled) -> Result<Baseline> {
        let (mut outlying, mut sizes) = (0.0, memory::zeros::<f64>(self.n_clusters)?);
        let mut ordinary = memory::with_capacity(scores.len())?;
        for ((&label, &score), &weight) in labels.iter().zip(scores).zip(&self.weights) {
            if score > 1.0 {
                outlying += weight;
            } else {
                sizes[label as usize] += weight * self.unit;
                ordinary.push((score, weight));
            }
        }
        Ok(Baseline {
            outlier_share: outlying / self.weights.iter().sum::<f64>(),
            median_score: if ordinary.is_empty() { 1.0 } else { median(&mut ordinary) },
            sizes,
        })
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
