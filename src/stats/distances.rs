//! The distribution of one cluster's squared distances from its centre.

use super::weighted_rank;
use crate::error::Result;
use crate::runtime::memory;
use crate::tuning;

/// Ascending squared distances, each with the weight at or below it.
pub struct Distances {
    steps: Vec<(f64, f64)>,
}

impl Distances {
    /// From `(squared distance, weight)` pairs in any order.
    pub fn new(pairs: impl Iterator<Item = (f64, f64)>) -> Result<Self> {
        let mut steps = memory::collect(pairs.filter(|pair| pair.1 > 0.0))?;
        steps.sort_unstable_by_key(|pair| (pair.0.to_bits(), pair.1.to_bits()));
        let mut running = 0.0;
        for step in &mut steps {
            running += step.1;
            step.1 = running;
        }
        Ok(Self { steps })
    }

    pub fn weight(&self) -> f64 {
        self.steps.last().map_or(0.0, |step| step.1)
    }

    pub fn farthest(&self) -> f64 {
        self.steps.last().map_or(0.0, |step| step.0)
    }

    /// The squared distance that holds this share of the weight; 0 for an empty cluster.
    pub fn quantile(&self, share: f64) -> f64 {
        quantile(&self.steps, share)
    }

    /// How far the median is above the lower quartile. Outliers cannot raise that.
    pub fn spread(&self) -> f64 {
        let median = self.quantile(0.5);
        (median - self.quantile(0.25)).max(tuning::RESOLUTION * median)
    }

    /// The share of the weight at or below a squared distance.
    #[cfg(test)]
    pub fn share_within(&self, squared: f64) -> f64 {
        let within = &self.steps[..self.steps.partition_point(|step| step.0 <= squared)];
        within.last().map_or(0.0, |step| step.1 / self.weight())
    }

    /// The median over clusters, by weight, of their median squared distances, zeros left out.
    pub fn pooled_median(clusters: &[Self]) -> f64 {
        let medians = clusters.iter().map(|own| (own.quantile(0.5), own.weight()));
        let mut medians: Vec<_> = medians.filter(|pair| pair.0 > 0.0).collect();
        if medians.is_empty() { 0.0 } else { super::median(&mut medians) }
    }

    /// Those of each cluster without its gross outliers.
    pub fn of_inliers(clusters: &[Self]) -> Result<Vec<Self>> {
        let pooled = Self::pooled_median(clusters);
        memory::try_collect(clusters.iter().map(|own| own.inliers(pooled)))
    }

    /// For each cluster, the squared distance beyond which rows are gross outliers. Ties can make a
    /// median 0, so it is taken as `least_median` at least, and from the rows without their copies.
    pub fn inlier_radii(clusters: &[Self], least_median: f64) -> Result<Vec<f64>> {
        memory::try_collect(Self::of_inliers(clusters)?.iter().zip(clusters).map(
            |(inliers, all)| {
                let untied = all.without_copies()?.map_or(0.0, |untied| untied.farthest());
                Ok(inliers.farthest().max(untied).max(tuning::GROSS_SQUARED * least_median))
            },
        ))
    }

    /// If copies hold much of the weight, the scale has to come from the other rows. This returns the
    /// inliers when no distance counts for more than the median one does, unless that leaves so few
    /// rows that they may be outliers.
    pub fn without_copies(&self) -> Result<Option<Self>> {
        let mut below = 0.0;
        let mut runs = memory::collect(self.steps.chunk_by(|a, b| a.0 == b.0).map(|run| {
            let (squared, through) = run[run.len() - 1];
            (squared, through - std::mem::replace(&mut below, through))
        }))?;
        // A heap at the centre says nothing of the spread.
        if runs.first().is_some_and(|run| run.1 >= (tuning::TIED_SHARE * self.weight()).max(3.0)) {
            runs.remove(0);
        }
        if runs.is_empty() {
            return Ok(None);
        }
        // The few distances of a grid are all heaps, and their weights are the cluster's shape.
        let are_many = runs.len() as f64 >= tuning::GROUP_ROWS;
        if are_many {
            let usual = super::median(&mut memory::collect(runs.iter().map(|run| (run.1, 1.0)))?);
            runs.iter_mut().for_each(|run| run.1 = run.1.min(usual));
        }
        let share = runs.iter().map(|run| run.1).sum::<f64>() / self.weight();
        let are_few = share <= tuning::WILD_SHARE && !are_many;
        if are_few || share > 1.0 - tuning::TIED_SHARE {
            return Ok(None);
        }
        let capped = Self::new(runs.into_iter())?;
        capped.inliers(0.0).map(Some)
    }

    /// The rows within 6 median distances, where the median is that of those same rows.
    ///
    /// Outliers can outnumber a small cluster, so its own median is no safe place to start. This
    /// starts low, and a cluster that is really wide grows to its own scale.
    fn inliers(&self, pooled: f64) -> Result<Self> {
        let within = |limit: f64| &self.steps[..self.steps.partition_point(|step| step.0 <= limit)];
        let mut kept =
            within(tuning::GROSS_SQUARED * pooled.max(self.quantile(tuning::LEAST_INLIER_SHARE)));
        loop {
            let next = within(tuning::GROSS_SQUARED * quantile(kept, 0.5));
            if next.len() == kept.len() {
                return Ok(Self { steps: memory::copy(kept)? });
            }
            kept = next;
        }
    }
}

fn quantile(steps: &[(f64, f64)], share: f64) -> f64 {
    steps.last().map_or(0.0, |last| {
        let rank = weighted_rank(share, last.1);
        steps[steps.partition_point(|step| step.1 < rank)].0
    })
}
