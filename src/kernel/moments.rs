//! Weighted sums for each cluster, which merge with those of other rows.

use crate::data::{Cell, Real, Rows};
use crate::error::Result;
use crate::runtime::{Level, memory};

/// Runs of a fixed length vectorise in narrow rows too.
const RUN: usize = 8;

/// A row, its cluster and its weight.
#[derive(Clone, Copy, Default)]
pub struct Member {
    pub row: usize,
    pub cluster: usize,
    pub weight: f64,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Moments {
    /// The effective number of rows in each cluster. Only an E step fills these.
    pub counts: Vec<f64>,
    /// The total of the weights in the sums below.
    pub weights: Vec<f64>,
    /// Of the offsets from each centre.
    pub shifts: Vec<f64>,
    /// For each of those sums, the weight of the rows that had a missing value there; empty if none had any.
    unobserved: Vec<f64>,
    /// Of the offsets' outer products, in the lower triangles; empty for round clusters.
    pub scatters: Vec<f64>,
    /// The weight of the rows of each level; empty unless the clusters have covariances and categories.
    pub levels: Vec<f64>,
    pub log2_likelihood: f64,
}

impl Moments {
    pub fn zeros(n_clusters: usize, n_features: usize, with_scatters: bool) -> Result<Self> {
        let entries = if with_scatters { n_features * n_features } else { 0 };
        Ok(Self {
            counts: memory::zeros(n_clusters)?,
            weights: memory::zeros(n_clusters)?,
            shifts: memory::zeros(n_clusters * n_features)?,
            unobserved: Vec::new(),
            scatters: memory::zeros(n_clusters * entries)?,
            levels: Vec::new(),
            log2_likelihood: 0.0,
        })
    }

    /// Adds each member's weighted offset from its centre. `factors` bring rows to working units.
    pub fn add<T: Real>(
        &mut self,
        level: Level,
        rows: Rows<T>,
        factors: &[T],
        centers: Rows<T>,
        members: &[Member],
    ) {
        let n_features = factors.len();
        dispatch!(level, _simd => for &Member { row, cluster, weight } in members {
            self.weights[cluster] += weight;
            let sums = &mut self.shifts[cluster * n_features..][..n_features];
            let (row, center) = (&rows.row(row)[..n_features], &centers.row(cluster)[..n_features]);
            let term = |x: T, factor: T, center: T| weight * (x * factor - center).as_f64();
            let (runs, rest) = sums.as_chunks_mut::<RUN>();
            for (index, run) in runs.iter_mut().enumerate() {
                let (row, factors) = (row.as_chunks::<RUN>().0[index], factors.as_chunks::<RUN>().0[index]);
                let center = center.as_chunks::<RUN>().0[index];
                for at in 0..RUN {
                    run[at] += term(row[at], factors[at], center[at]);
                }
            }
            for (sum, feature) in rest.iter_mut().zip(n_features - n_features % RUN..) {
                *sum += term(row[feature], factors[feature], center[feature]);
            }
        });
    }

    /// Like `add`, for rows in which a NaN is a cell that was not observed.
    pub fn add_observed<T: Real>(
        &mut self,
        level: Level,
        rows: Rows<T>,
        factors: &[T],
        centers: Rows<T>,
        members: &[Member],
    ) -> Result<()> {
        if self.unobserved.is_empty() {
            self.unobserved = memory::zeros(self.shifts.len())?;
        }
        let n_features = factors.len();
        dispatch!(level, _simd => for &Member { row, cluster, weight } in members {
            self.weights[cluster] += weight;
            let sums = &mut self.shifts[cluster * n_features..][..n_features];
            let unobserved = &mut self.unobserved[cluster * n_features..][..n_features];
            let (row, center) = (&rows.row(row)[..n_features], &centers.row(cluster)[..n_features]);
            let terms = |x: T, factor: T, center: T| {
                let term = weight * (x * factor - center).as_f64();
                if term.is_nan() { (0.0, weight) } else { (term, 0.0) }
            };
            for index in 0..n_features / RUN {
                let (row, factors) = (row.as_chunks::<RUN>().0[index], factors.as_chunks::<RUN>().0[index]);
                let center = center.as_chunks::<RUN>().0[index];
                let mut runs = (sums.as_chunks::<RUN>().0[index], unobserved.as_chunks::<RUN>().0[index]);
                for at in 0..RUN {
                    let (term, lost) = terms(row[at], factors[at], center[at]);
                    (runs.0[at], runs.1[at]) = (runs.0[at] + term, runs.1[at] + lost);
                }
                (sums.as_chunks_mut().0[index], unobserved.as_chunks_mut().0[index]) = runs;
            }
            for at in n_features - n_features % RUN..n_features {
                let (term, lost) = terms(row[at], factors[at], center[at]);
                (sums[at], unobserved[at]) = (sums[at] + term, unobserved[at] + lost);
            }
        });
        Ok(())
    }

    /// Adds a row's nonzero cells, which are its offset from the origin.
    pub fn add_cells(&mut self, cluster: usize, cells: &[Cell<f64>], weight: f64) {
        self.weights[cluster] += weight;
        let sums = self.sums_mut(cluster).0;
        cells.iter().for_each(|&(column, x)| sums[column] += weight * x);
    }

    /// Turns sums of offsets from the origin into those from `centers`.
    pub fn subtract(&mut self, centers: Rows<f64>) {
        let each = self.shifts.chunks_exact_mut(centers.n_features()).zip(centers.iter());
        for ((sums, center), weight) in each.zip(&self.weights) {
            sums.iter_mut().zip(center).for_each(|(sum, x)| *sum -= weight * x);
        }
    }

    /// Moves `center` to the mean of its rows, if it has any, and leaves that move as its shift. It
    /// stays where it is in a column that none of them has.
    pub fn move_center<T: Real>(&mut self, cluster: usize, center: &mut [T]) -> Option<&[f64]> {
        /// Less than this share of the weight is what rounding leaves of none.
        const NONE_OBSERVED: f64 = 1e-12;
        let weight = Some(self.weights[cluster]).filter(|weight| weight.is_normal())?;
        let own = cluster * center.len()..(cluster + 1) * center.len();
        let shift = &mut self.shifts[own.clone()];
        match self.unobserved.get(own) {
            None => shift.iter_mut().for_each(|sum| *sum /= weight),
            Some(unobserved) => {
                for (sum, lost) in shift.iter_mut().zip(unobserved) {
                    *sum /= (weight - lost).max(NONE_OBSERVED * weight);
                }
            }
        }
        center.iter_mut().zip(&*shift).for_each(|(x, step)| *x = T::from_f64(x.as_f64() + step));
        Some(shift)
    }

    /// One cluster's shift and scatter.
    #[inline(always)]
    pub fn sums_mut(&mut self, cluster: usize) -> (&mut [f64], &mut [f64]) {
        let n_clusters = self.weights.len();
        let (n_features, entries) =
            (self.shifts.len() / n_clusters, self.scatters.len() / n_clusters);
        (
            &mut self.shifts[cluster * n_features..][..n_features],
            &mut self.scatters[cluster * entries..][..entries],
        )
    }

    fn admit_unobserved(&mut self, other: &Self) -> Result<()> {
        if self.unobserved.is_empty() && !other.unobserved.is_empty() {
            self.unobserved = memory::zeros(self.shifts.len())?;
        }
        Ok(())
    }

    /// Adds the sums of some round clusters, which have these `labels` here.
    pub fn merge_some(&mut self, labels: &[usize], some: &Self) -> Result<()> {
        self.admit_unobserved(some)?;
        let pairs = [
            (&mut self.weights, &some.weights),
            (&mut self.shifts, &some.shifts),
            (&mut self.unobserved, &some.unobserved),
        ];
        for (own, more) in pairs.into_iter().filter(|pair| !pair.1.is_empty()) {
            let width = more.len() / labels.len();
            for (&label, sums) in labels.iter().zip(more.chunks_exact(width)) {
                own[label * width..].iter_mut().zip(sums).for_each(|(sum, more)| *sum += more);
            }
        }
        Ok(())
    }

    pub fn merge(&mut self, other: Self) -> Result<()> {
        self.admit_unobserved(&other)?;
        self.log2_likelihood += other.log2_likelihood;
        let pairs = [
            (&mut self.counts, other.counts),
            (&mut self.weights, other.weights),
            (&mut self.shifts, other.shifts),
            (&mut self.unobserved, other.unobserved),
            (&mut self.scatters, other.scatters),
            (&mut self.levels, other.levels),
        ];
        for (own, more) in pairs {
            own.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        }
        Ok(())
    }
}
