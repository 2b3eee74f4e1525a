//! When a stream's model is fitted anew. Outliers bring no refit nearer: they only prompt a look for
//! a new cluster among them.

use serde::{Deserialize, Serialize};

/// The centres follow once this share of the ordinary weight is new, or a cluster's has doubled. The
/// refits of a steady stream then grow in number with the logarithm of its length.
const REFINE_SHARE: f64 = 0.2;
/// The search is repeated once this share is new...
const SEARCH_SHARE: f64 = 0.5;
/// ...or after this many samples' worth of ordinary rows, when it adds little to their cost...
const SEARCH_SAMPLES: u64 = 256;
/// ...or when the new rows fit badly, and are this share of an average cluster. A cluster that
/// overlaps the others seldom wins a centre with fewer...
const MISFIT_SHARE: f64 = 1.0 / 3.0;
/// ...but this share of all is always enough, or a late minority of a tenth beside one large cluster
/// would never be looked at.
const MOST_MISFIT_SHARE: f64 = 1.0 / 30.0;
/// Until there are this many rows a cluster, the cut-offs are too rough to call any row an outlier.
const YOUNG_ROWS: u64 = 20;
/// A share of outliers that is less than this above the sample's is that sample's noise.
const OUTLIER_ALLOWANCE: f64 = 0.02;
/// Likewise for the share of rows above their cluster's median score, which varies more.
const MISFIT_ALLOWANCE: f64 = 0.1;
/// The excess of such rows that first raises an alarm. The search needs as many to see a group.
const LEAST_ALARM: f64 = 16.0;
/// A cluster below this share of the average one is sampled as if it had that much. A small cluster
/// in a long stream would otherwise be left with a handful of rows.
const LEAST_OF_AVERAGE: f64 = 0.25;

/// What is to be done with the sample.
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

/// What the sample was like under the model, when that was fitted. Weights are in the stream's units.
#[derive(Clone, Serialize, Deserialize)]
pub struct Baseline {
    pub outlier_share: f64,
    /// Of each cluster's ordinary rows: their median score, and their weight.
    pub median_scores: Vec<f64>,
    pub sizes: Vec<f64>,
}

/// Page's cumulative sum, which grows while some kind of row is more common than expected.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Cusum {
    excess: f64,
    alarm: f64,
}

impl Cusum {
    const QUIET: Self = Self { excess: 0.0, alarm: LEAST_ALARM };

    #[inline]
    fn add(&mut self, is_of_kind: bool, expected: f64) {
        self.excess = (self.excess + (f64::from(is_of_kind) - expected)).max(0.0);
    }

    fn is_raised(self) -> bool {
        self.excess > self.alarm
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Schedule {
    /// The rows of positive weight so far.
    pub n_rows: u64,
    /// No refit is due before this many.
    pub held_until: u64,
    baseline: Baseline,
    /// The weight of the ordinary rows, with its decay: all, since the last refit, and since the last
    /// search.
    weight: f64,
    unrefined: f64,
    unsearched: f64,
    unsearched_rows: u64,
    /// The ordinary weight that each cluster has gained since the last refit.
    gains: Vec<f64>,
    outliers: Cusum,
    misfits: Cusum,
}

impl Schedule {
    pub fn new(n_clusters: usize) -> Self {
        let sizes = vec![0.0; n_clusters];
        Self {
            n_rows: 0,
            held_until: 0,
            gains: sizes.clone(),
            baseline: Baseline { outlier_share: 0.0, median_scores: vec![1.0; n_clusters], sizes },
            weight: 0.0,
            unrefined: 0.0,
            unsearched: 0.0,
            unsearched_rows: 0,
            outliers: Cusum::QUIET,
            misfits: Cusum::QUIET,
        }
    }

    pub fn n_clusters(&self) -> usize {
        self.gains.len().min(self.baseline.sizes.len()).min(self.baseline.median_scores.len())
    }

    /// Whether the model, if there is one, rests on too few rows to be relied on.
    pub fn is_young(&self) -> bool {
        self.held_until == 0 && self.n_rows < YOUNG_ROWS * self.n_clusters() as u64
    }

    /// Counts one row, before which the others keep `decay` of their weight. Returns how many times
    /// likelier than others the row should be to enter the sample.
    #[inline]
    pub fn observe(&mut self, label: usize, score: f64, weight: f64, decay: f64) -> f64 {
        let is_ordinary = score <= 1.0;
        self.n_rows += 1;
        self.outliers.add(!is_ordinary, self.baseline.outlier_share + OUTLIER_ALLOWANCE);
        for sum in [&mut self.weight, &mut self.unrefined, &mut self.unsearched] {
            *sum = *sum * decay + if is_ordinary { weight } else { 0.0 };
        }
        if !is_ordinary {
            return 1.0;
        }
        self.unsearched_rows += 1;
        self.misfits.add(score > self.baseline.median_scores[label], 0.5 + MISFIT_ALLOWANCE);
        self.gains[label] += weight;
        let size = (self.baseline.sizes[label] + self.gains[label]) * self.gains.len() as f64;
        if size < LEAST_OF_AVERAGE * self.weight {
            LEAST_OF_AVERAGE * self.weight / size
        } else {
            1.0
        }
    }

    /// `was_young` is of the stream before the last batch.
    pub fn due(&self, capacity: usize, was_young: bool) -> Option<Refit> {
        let is_new = |part: f64, share: f64| part > 0.0 && part >= share * self.weight;
        let mut growth = self.gains.iter().zip(&self.baseline.sizes);
        let refine = is_new(self.unrefined, REFINE_SHARE) || growth.any(|(gain, size)| gain > size);
        let misfit_share = (MISFIT_SHARE / self.n_clusters() as f64).min(MOST_MISFIT_SHARE);
        let search = is_new(self.unsearched, SEARCH_SHARE)
            || (was_young && refine)
            || self.unsearched_rows / SEARCH_SAMPLES > capacity as u64
            || (self.misfits.is_raised() && is_new(self.unsearched, misfit_share));
        match (search, self.outliers.is_raised()) {
            _ if self.n_rows < self.held_until => None,
            (true, _) => Some(Refit::Search),
            (false, true) => Some(Refit::LookAtOutliers { or_refine: refine }),
            (false, false) => refine.then_some(Refit::Refine),
        }
    }

    pub fn refined(&mut self, baseline: Baseline) {
        (self.weight, self.unrefined) = (baseline.sizes.iter().sum(), 0.0);
        self.baseline = baseline;
        self.gains.fill(0.0);
    }

    /// After a search whose result was taken.
    pub fn searched(&mut self, baseline: Baseline) {
        self.refined(baseline);
        (self.unsearched, self.unsearched_rows) = (0.0, 0);
        (self.outliers, self.misfits) = (Cusum::QUIET, Cusum::QUIET);
    }

    /// After a look that found nothing. Doubling lets a lasting flood cost only a few.
    pub fn looked(&mut self) {
        self.outliers.alarm = 2.0 * self.outliers.excess;
    }

    /// After a refit that the sample did not allow. The next is tried when as much is new again.
    pub fn postpone(&mut self) {
        let (mut baseline, weight) = (self.baseline.clone(), self.weight);
        baseline.sizes.iter_mut().zip(&self.gains).for_each(|(size, gain)| *size += gain);
        self.searched(baseline);
        self.weight = weight;
    }
}
