//! What the search minimises: Σ √(min(r², cap) + smoothing) over the rows, where r is the distance
//! to the nearest centre, plus a penalty of −log(size) for each cluster.

use super::partition::Partition;
use crate::data::Real;
use crate::error::Result;
use crate::runtime::memory;
use crate::stats::quantile;
use crate::tuning;

/// The objective at one scale. Only partitions measured at the same scale can be compared.
#[derive(Clone, Copy, Debug)]
pub struct Objective {
    /// The median squared distance.
    pub median: f64,
    /// The squared distance beyond which a row is an outlier, and its loss is constant.
    pub cap: f64,
    /// How far the upper quantile of the squared distances is above their median.
    spread: f64,
    /// Keeps a row that sits on a centre from having an infinite weight.
    smoothing: f64,
    penalty_scale: f64,
}

/// What a Lloyd step aims at.
#[derive(Clone, Copy)]
pub enum Step {
    /// Weiszfeld's step, whose weight is the slope of the loss. It lowers the objective from any start.
    Descent,
    /// EM's step for a Student-t location, which finishes a search. It finds the middle of a skewed or
    /// heavy-tailed cluster better: without it, the ARI is 0.012 lower and the paper's excess a third
    /// higher. From a poor start, it would stick to any heap of copies.
    Centering,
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
        let weights = partition
            .sample
            .set()
            .weights
            .map(|_| memory::collect(telling.clone().map(|row| row.2)));
        let (mut squared, mut weights) =
            (memory::collect(telling.map(|row| row.1))?, weights.transpose()?);
        // Far outliers would set the upper quantile once they are a fifth of the rows.
        let limit = T::from_f64(tuning::SCALE_REACH) * quantile(&squared, weights.as_deref(), 0.5)?;
        let mut is_kept = squared.iter().map(|&x| x <= limit);
        weights.iter_mut().for_each(|all| all.retain(|_| is_kept.next() == Some(true)));
        squared.retain(|&x| x <= limit);
        let at = |share| quantile(&squared, weights.as_deref(), share).map(T::as_f64);
        Ok(Self::new(at(0.5)?, at(tuning::UPPER_SHARE)?))
    }

    fn new(median: f64, upper: f64) -> Self {
        // Working units put ordinary squared distances near 1, and these keep every sum finite.
        const SMALLEST: f64 = 1e-30;
        const LARGEST: f64 = 1e30;
        let median = median.clamp(SMALLEST, LARGEST);
        let spread = (upper - median).clamp(tuning::RESOLUTION * median, LARGEST);
        let smoothing = tuning::RESOLUTION * median;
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

    /// The weight in a Lloyd step of a row within the cap.
    #[inline]
    pub fn step_weight<T: Real>(self, squared: T, step: Step) -> f64 {
        match step {
            Step::Descent => self.loss(squared).recip(),
            Step::Centering => (squared.as_f64() + self.smoothing).recip(),
        }
    }

    /// How badly a row is fitted, as the odds of trying a new centre near it. They stop growing, or
    /// outliers would be most of the candidates.
    pub fn misfit<T: Real>(self, squared: T) -> f64 {
        (squared.as_f64() - self.median).clamp(0.0, tuning::ORDINARY_SPREADS * self.spread)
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
