//! What the choice needs to know of one split.

use super::clustering::Clustering;
use super::silhouette::silhouette;
use crate::data::Real;
use crate::error::Result;
use crate::tuning;

#[derive(Clone, Copy)]
pub struct Score {
    pub silhouette: f64,
    /// How many clusters are clearly apart from their nearest neighbours.
    pub n_apart: usize,
    /// Their share of the inliers.
    pub share_apart: f64,
    /// Whether all are, and none is a mere clump.
    pub is_separated: bool,
}

impl Score {
    pub const NO_SPLIT: Self =
        Self { silhouette: -1.0, n_apart: 0, share_apart: 0.0, is_separated: false };

    /// Whether separated clusters are also compact beside the distances between them. In many columns,
    /// the least difference of two means parts them along the line between them, which says little.
    pub fn is_substantial(&self, n_features: usize) -> bool {
        n_features <= tuning::SPARE_DIRECTIONS || self.silhouette > tuning::LEAST_SILHOUETTE
    }

    /// `apart` has the labels of those clusters, ascending.
    pub fn new<T: Real>(clusters: &Clustering<T>, apart: &[usize]) -> Result<Self> {
        if clusters.each.len() < 2 {
            return Ok(Self::NO_SPLIT);
        }
        let (mut size, mut size_apart) = (0.0, 0.0);
        for cluster in &clusters.each {
            size += cluster.size;
            size_apart += apart.binary_search(&cluster.label).map_or(0.0, |_| cluster.size);
        }
        Ok(Self {
            silhouette: silhouette(clusters)?,
            n_apart: apart.len(),
            share_apart: size_apart / size,
            is_separated: apart.len() == clusters.n_centers,
        })
    }
}
