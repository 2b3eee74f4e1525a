//! The rows of each cluster, and the relocation of clusters that have none.

use super::{Clusters, Shortlists, members};
use crate::data::{Block, Real, WeightedBlock};
use crate::error::Result;
use crate::runtime::{Context, memory};
use crate::stats::Distances;

pub struct Grouping<T> {
    /// Each row's squared distance to its centre.
    pub squared: Vec<T>,
    pub groups: Vec<Vec<usize>>,
    pub distances: Vec<Distances>,
}

impl<T: Real> Grouping<T> {
    pub fn new<'a>(
        context: &Context,
        set: impl Into<WeightedBlock<'a, T>>,
        clusters: &Clusters,
    ) -> Result<Self> {
        let set = set.into();
        Self::of(context, set, clusters.nearest(context, set.rows)?, clusters.centers.n_rows())
    }

    /// Like `new`, through any shortlists.
    pub fn through(
        context: &Context,
        set: WeightedBlock<T>,
        clusters: &Clusters,
        shortlists: Option<&Shortlists>,
    ) -> Result<Self> {
        match (shortlists, set.rows) {
            (Some(shortlists), Block::Dense(rows)) => {
                let centers = clusters.centers.rows().cast()?;
                let found = shortlists.few_nearest(context, rows, centers.rows(), 1)?;
                Self::of(context, set, found, centers.n_rows())
            }
            _ => Self::new(context, set, clusters),
        }
    }

    /// From each row's label and squared distance.
    pub fn of(
        context: &Context,
        set: WeightedBlock<T>,
        (labels, squared): (Vec<u32>, Vec<T>),
        n_clusters: usize,
    ) -> Result<Self> {
        let groups = members(&labels, n_clusters)?;
        let distances = context.map(&groups, |group| {
            Distances::new(group.iter().map(|&row| (squared[row].as_f64(), set.weight(row))))
        })?;
        Ok(Self { squared, groups, distances })
    }

    /// Like `new` and then [`Grouping::relocate_empty`].
    pub fn filled<'a>(
        context: &Context,
        set: impl Into<WeightedBlock<'a, T>>,
        clusters: &mut Clusters,
    ) -> Result<Self> {
        let set = set.into();
        Self::new(context, set, clusters)?.relocate_empty(context, set, clusters)
    }

    /// The rows that are not gross outliers, ascending. See [`Distances::inlier_radii`].
    pub fn inliers(&self, least_median: f64) -> Result<Vec<usize>> {
        let mut rows = memory::with_capacity(self.squared.len())?;
        for (group, radius) in
            self.groups.iter().zip(Distances::inlier_radii(&self.distances, least_median)?)
        {
            rows.extend(group.iter().filter(|&&row| self.squared[row].as_f64() <= radius));
        }
        rows.sort_unstable();
        Ok(rows)
    }

    pub fn is_filled(&self) -> bool {
        self.groups.iter().all(|group| !group.is_empty())
    }

    /// Makes each empty cluster a twin of another, centred on one of that one's rows, which it
    /// therefore wins. The rows are in working units.
    pub fn relocate_empty(
        mut self,
        context: &Context,
        set: WeightedBlock<T>,
        clusters: &mut Clusters,
    ) -> Result<Self> {
        // A twin can empty its donor. But no round cluster can take the row that a twin sits on,
        // and one with a covariance seldom does.
        for _ in 0..2 * self.groups.len() {
            if self.is_filled() {
                break;
            }
            let empty = (0..self.groups.len()).filter(|&cluster| self.groups[cluster].is_empty());
            for (cluster, (donor, row)) in empty.zip(self.donors()?) {
                clusters.relocate(cluster, set.rows.gather(&[row])?.row(0), donor);
            }
            self = Self::new(context, set, clusters)?;
        }
        Ok(self)
    }

    /// Each cluster that can be split and an ordinary row of it, loosest first. The farthest row,
    /// which k-means would take, is likely to be an outlier.
    fn donors(&self) -> Result<impl Iterator<Item = (usize, usize)>> {
        let mut donors = Vec::new();
        for (cluster, inliers) in Distances::of_inliers(&self.distances)?.iter().enumerate() {
            let typical = inliers.quantile(0.75);
            let squared = |row: usize| self.squared[row].as_f64();
            let rows = self.groups[cluster].iter().copied();
            let outer = rows.filter(|&row| squared(row) >= typical && squared(row) > 0.0);
            let row = outer.min_by(|&a, &b| squared(a).total_cmp(&squared(b)));
            donors.extend(row.map(|row| (inliers.weight() * typical, (cluster, row))));
        }
        donors.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(donors.into_iter().map(|donor| donor.1))
    }
}
