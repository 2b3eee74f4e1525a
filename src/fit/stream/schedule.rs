//! When a stream's model is fitted anew. Outliers bring no refit nearer: they only prompt a look for
//! a new cluster among them.

use serde::{Deserialize, Serialize};

/// The centres follow once this share of the ordinary weight is new. The refits of a steady stream
/// then grow in number with the logarithm of its length.
const REFINE_SHARE: f64 = 0.2;
/// The search is repeated once this share is new...
const SEARCH_SHARE: f64 = 0.5;
/// ...or after this many samples' worth of ordinary rows, when it adds little to their cost.
const SEARCH_SAMPLES: u64 = 64;
/// Until there are this many rows a cluster, the cut-offs are too rough to call any row an outlier.
const YOUNG_ROWS: u64 = 20;
/// A rise in a row's mean by less than this is the noise of the sample that set the baseline.
const ALLOWANCE: f64 = 0.02;
/// The excess of outliers that first prompts a look. The search needs as many rows to see a group.
const LEAST_ALARM: f64 = 16.0;
/// Ordinary rows that fit worse prompt a search at this share of the rows of an average cluster.
/// Fewer would win no centre.
const MISFIT_SHARE: f64 = 0.02;

/// What is to be done with the sample, from the least to the most.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Refit {
    /// Move the centres from where they are.
    Refine,
    /// Search, and take the result only if it has found a cluster among the outliers. If it has not,
    /// refine or do nothing.
    LookAtOutliers {
        or_refine: bool,
    },
    Search,
}

/// What the sample's rows were like under the model, when that was fitted.
#[derive(Clone, Copy)]
pub struct Baseline {
    pub outlier_share: f64,
    /// The mean squared score of the others.
    pub misfit: f64,
}

/// Page's cumulative sum, which grows while values run above their baseline.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Cusum {
    baseline: f64,
    excess: f64,
    /// Twice the excess at the last alarm, so that a lasting change costs few searches.
    alarm: f64,
}

impl Cusum {
    fn new(baseline: f64) -> Self {
        Self { baseline, excess: 0.0, alarm: LEAST_ALARM }
    }

    #[inline]
    fn add(&mut self, value: f64) {
        self.excess = (self.excess + (value - self.baseline - ALLOWANCE)).max(0.0);
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Schedule {
    /// The rows of positive weight so far.
    pub n_rows: u64,
    /// No refit is due before this many.
    pub held_until: u64,
    /// The weight of the ordinary rows: all, since the last refit, and since the last search.
    weight: f64,
    unrefined: f64,
    unsearched: f64,
    /// The number of the ordinary rows: with their decay, and since the last search.
    count: f64,
    unsearched_rows: u64,
    outliers: Cusum,
    misfits: Cusum,
}

impl Schedule {
    pub fn new() -> Self {
        let quiet = Cusum::new(1.0);
        Self {
            n_rows: 0,
            held_until: 0,
            weight: 0.0,
            unrefined: 0.0,
            unsearched: 0.0,
            count: 0.0,
            unsearched_rows: 0,
            outliers: Cusum::new(0.0),
            misfits: quiet,
        }
    }

    pub fn is_young(&self, n_clusters: usize) -> bool {
        self.n_rows < YOUNG_ROWS * n_clusters as u64
    }

    /// Counts one row, before which the others keep `decay` of their weight.
    #[inline]
    pub fn observe(&mut self, score: f64, weight: f64, decay: f64) {
        let is_ordinary = score <= 1.0;
        let (one, weight) = if is_ordinary { (1.0, weight) } else { (0.0, 0.0) };
        self.n_rows += 1;
        self.unsearched_rows += u64::from(is_ordinary);
        self.count = self.count * decay + one;
        for sum in [&mut self.weight, &mut self.unrefined, &mut self.unsearched] {
            *sum = *sum * decay + weight;
        }
        self.outliers.add(1.0 - one);
        if is_ordinary {
            self.misfits.add(score * score);
        }
    }

    /// `was_young` is of the stream before the last batch.
    pub fn due(&self, n_clusters: usize, capacity: usize, was_young: bool) -> Option<Refit> {
        let is_new = |part: f64, share: f64| part > 0.0 && part >= share * self.weight;
        let (refine, misfits) = (is_new(self.unrefined, REFINE_SHARE), self.misfits);
        let search = is_new(self.unsearched, SEARCH_SHARE)
            || (was_young && refine)
            || self.unsearched_rows / SEARCH_SAMPLES > capacity as u64
            || misfits.excess > misfits.alarm.max(MISFIT_SHARE * self.count / n_clusters as f64);
        match (search, self.outliers.excess > self.outliers.alarm) {
            _ if self.n_rows < self.held_until => None,
            (true, _) => Some(Refit::Search),
            (false, true) => Some(Refit::LookAtOutliers { or_refine: refine }),
            (false, false) => refine.then_some(Refit::Refine),
        }
    }

    /// After a search whose result was taken.
    pub fn searched(&mut self, baseline: Baseline) {
        (self.unrefined, self.unsearched, self.unsearched_rows) = (0.0, 0.0, 0);
        (self.outliers, self.misfits) =
            (Cusum::new(baseline.outlier_share), Cusum::new(baseline.misfit));
    }

    pub fn refined(&mut self, baseline: Baseline) {
        self.unrefined = 0.0;
        (self.outliers.baseline, self.misfits.baseline) = (baseline.outlier_share, baseline.misfit);
    }

    /// After a look that found nothing.
    pub fn looked(&mut self) {
        self.outliers.alarm = 2.0 * self.outliers.excess;
    }

    /// After a refit that the sample did not allow. The next is tried when as much is new again.
    pub fn postpone(&mut self) {
        let (outlier_share, misfit) = (self.outliers.baseline, self.misfits.baseline);
        self.searched(Baseline { outlier_share, misfit });
    }
}
