//! When a stream's model is fitted anew. Outliers bring no refit nearer: they only prompt a look for
//! a new cluster among them.

use serde::{Deserialize, Serialize};

use crate::tuning;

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
pub struct Cusum {
    excess: f64,
    alarm: f64,
}

impl Cusum {
    const QUIET: Self = Self { excess: 0.0, alarm: tuning::GROUP_ROWS };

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
    /// The weight of the ordinary rows, with its decay.
    weight: f64,
    /// The part of it that has come since the last search.
    unsearched: f64,
    /// The ordinary weight that each cluster has gained since the last refit.
    gains: Vec<f64>,
    outliers: Cusum,
    /// Of the ordinary rows that score above their cluster's median.
    misfits: Cusum,
}

/// The fields of a schedule in version 1 of a stream's pickle, which had two more.
pub type ScheduleV1 = (u64, u64, Baseline, f64, f64, f64, u64, Vec<f64>, Cusum, Cusum);

impl From<ScheduleV1> for Schedule {
    fn from(fields: ScheduleV1) -> Self {
        let (n_rows, held_until, baseline, weight, _, unsearched, _, gains, outliers, misfits) =
            fields;
        Self { n_rows, held_until, baseline, weight, unsearched, gains, outliers, misfits }
    }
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
            unsearched: 0.0,
            outliers: Cusum::QUIET,
            misfits: Cusum::QUIET,
        }
    }

    pub fn n_clusters(&self) -> usize {
        self.gains.len().min(self.baseline.sizes.len()).min(self.baseline.median_scores.len())
    }

    /// Whether the model, if there is one, rests on too few rows to be relied on.
    pub fn is_young(&self) -> bool {
        self.held_until == 0 && self.n_rows < tuning::GROUP_ROWS as u64 * self.n_clusters() as u64
    }

    /// Counts one row, before which the others keep `decay` of their weight. Returns how many times
    /// likelier than others the row should be to enter the sample.
    #[inline]
    pub fn observe(&mut self, label: usize, score: f64, weight: f64, decay: f64) -> f64 {
        let is_ordinary = score <= 1.0;
        self.n_rows += 1;
        self.outliers.add(!is_ordinary, self.baseline.outlier_share + tuning::RARE_SHARE);
        for sum in [&mut self.weight, &mut self.unsearched] {
            *sum = *sum * decay + if is_ordinary { weight } else { 0.0 };
        }
        if !is_ordinary {
            return 1.0;
        }
        self.misfits
            .add(score > self.baseline.median_scores[label], 0.5 + tuning::MISFIT_ALLOWANCE);
        self.gains[label] += weight;
        // A small cluster in a long stream would otherwise be left with a handful of rows.
        let small = tuning::SMALL_OF_AVERAGE * self.weight / self.gains.len() as f64;
        let size = self.baseline.sizes[label] + self.gains[label];
        if size < small { small / size } else { 1.0 }
    }

    /// `was_young` is of the stream before the last batch.
    pub fn due(&self, was_young: bool) -> Option<Refit> {
        let mut growth = self.gains.iter().zip(&self.baseline.sizes);
        let refine = growth.any(|(gain, size)| *gain > tuning::NEW_SHARE * size);
        // Rows that fit badly may be a new cluster, once they are enough to win a centre.
        let late_share =
            tuning::LATE_SHARE.min(tuning::SMALL_OF_AVERAGE / self.n_clusters() as f64);
        let share = if self.misfits.is_raised() { late_share } else { tuning::NEW_SHARE };
        let search = self.unsearched > share * self.weight || (was_young && refine);
        match (search, self.outliers.is_raised()) {
            _ if self.n_rows < self.held_until => None,
            (true, _) => Some(Refit::Search),
            (false, true) => Some(Refit::LookAtOutliers { or_refine: refine }),
            (false, false) => refine.then_some(Refit::Refine),
        }
    }

    pub fn refined(&mut self, baseline: Baseline) {
        self.weight = baseline.sizes.iter().sum();
        self.baseline = baseline;
        self.gains.fill(0.0);
    }

    /// After a search whose result was taken.
    pub fn searched(&mut self, baseline: Baseline) {
        self.refined(baseline);
        self.unsearched = 0.0;
        (self.outliers, self.misfits) = (Cusum::QUIET, Cusum::QUIET);
    }

    /// After a look that found nothing. It doubles the CUSUM threshold, so that persistent outliers
    /// trigger O(log n) searches.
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
