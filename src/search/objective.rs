//! What the search minimises: capped distances to the nearest centre, plus a penalty for each
//! small cluster.

use super::partition::Partition;
use super::tuning;
use crate::data::Real;
use crate::error::Result;
use crate::runtime::memory;
use crate::stats::quantile;

/// The objective at one scale. Only partitions measured at the same scale can be compared.
#[derive(Clone, Copy, Debug)]
pub struct Objective {
    /// The median squared distance.
    pub median: f64,
    /// The squared distance beyond which a row is an outlier, and its loss is constant.
    pub cap: f64,
    spread: f64,
    smoothing: f64,
    penalty_scale: f64,
}

impl Objective {
    /// Takes its scale from the distances of `partition`.
    pub fn at_scale_of<T: Real>(partition: &Partition<T>) -> Result<Self> {
        // The rows nearest to a centre say nothing of the spread, and copies can make them most.
        let mut closest = memory::filled(T::infinity(), partition.n_clusters())?;
        for (label, squared, _) in partition.rows() {
            closest[label] = closest[label].min(squared);
        }
        let telling = partition.rows().filter(|&(label, squared, _)| squared > closest[label]);
        if telling.clone().next().is_none() {
            let widest = closest.iter().map(|x| x.as_f64()).filter(|x| x.is_finite());
            let widest = widest.fold(0.0, f64::max);
            return Ok(Self::new(widest, widest));
        }
        let is_weighted = partition.sample.set().weights.is_some();
        let quantile_within = |limit: f64, share: f64| {
            let rows = telling.clone().filter(|row| row.1.as_f64() <= limit);
            let weights = is_weighted.then(|| memory::collect(rows.clone().map(|row| row.2)));
            let squared = memory::collect(rows.map(|row| row.1))?;
            quantile(&squared, weights.transpose()?.as_deref(), share).map(T::as_f64)
        };
        let limit = tuning::SCALE_REACH * quantile_within(f64::INFINITY, 0.5)?;
        Ok(Self::new(quantile_within(limit, 0.5)?, quantile_within(limit, tuning::UPPER_SHARE)?))
    }

    fn new(median: f64, upper: f64) -> Self {
        // Working units put ordinary squared distances near 1, and these keep every sum finite.
        const SMALLEST: f64 = 1e-30;
        const LARGEST: f64 = 1e30;
        let median = median.clamp(SMALLEST, LARGEST);
        let spread = (upper - median).clamp(tuning::LEAST_SPREAD * median, LARGEST);
        let smoothing = tuning::SMOOTHING * median * (median / spread);
        let slope_at_median = 0.5 / (median + smoothing).sqrt();
        Self {
            median,
            cap: median + tuning::CAP_SPREADS * spread,
            spread,
            smoothing,
            penalty_scale: tuning::SIZE_PENALTY * spread * slope_at_median,
        }
    }

    /// The one with the smaller scale, which comes from the better fit.
    pub fn finer(self, other: Self) -> Self {
        if other.cap < self.cap { other } else { self }
    }

    #[inline]
    pub fn loss<T: Real>(self, squared: T) -> f64 {
        (squared.as_f64().min(self.cap) + self.smoothing).sqrt()
    }

    /// The weight in a Lloyd step of a row within the cap. It is the Student-t weight, which locates
    /// a heavy-tailed cluster more closely than the weight of the loss itself would.
    #[inline]
    pub fn step_weight<T: Real>(self, squared: T) -> f64 {
        (squared.as_f64() + self.smoothing).recip()
    }

    /// How badly a row is fitted, as the odds of trying a new centre near it.
    pub fn misfit<T: Real>(self, squared: T) -> f64 {
        (squared.as_f64() - self.median).clamp(0.0, tuning::MISFIT_SPREADS * self.spread)
    }

    /// Whether many rows of an ordinary cluster are at least this far from its centre.
    pub fn is_ordinary(self, squared: f64) -> bool {
        squared <= self.median + tuning::MISFIT_SPREADS * self.spread
    }

    /// The penalty of a cluster with this weight of rows within the cap.
    pub fn penalty(self, size: f64) -> f64 {
        -self.penalty_scale * (size + 0.5).ln()
    }

    /// The weight of each cluster's rows within the cap.
    pub fn sizes<T: Real>(self, partition: &Partition<T>) -> Result<Vec<f64>> {
        let mut sizes = memory::zeros(partition.n_clusters())?;
        for (label, squared, weight) in partition.rows() {
            sizes[label] += if squared.as_f64() < self.cap { weight } else { 0.0 };
        }
        Ok(sizes)
    }

    pub fn value<T: Real>(self, partition: &Partition<T>) -> Result<f64> {
        let loss: f64 =
            partition.rows().map(|(_, squared, weight)| weight * self.loss(squared)).sum();
        let penalties = self.sizes(partition)?.into_iter().map(|size| self.penalty(size));
        Ok(loss + penalties.sum::<f64>())
    }
}
