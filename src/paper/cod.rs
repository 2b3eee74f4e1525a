//! Clustering via Ordered Distances: Jana, Fan and Kulkarni, Algorithm 2. With another
//! [`CenterRule`] it is Lloyd's algorithm or k-medians. Nothing is sampled, set aside or relocated.

use std::collections::BTreeSet;

use super::CenterRule;
use crate::clusters::{Clusters, Ending, Step, fingerprint, iterate, mean_squared_move, members};
use crate::data::{Matrix, Real, Rows};
use crate::error::Result;
use crate::runtime::Context;

/// Where the iterations ended.
pub struct Cod<T> {
    pub centers: Matrix<T>,
    pub n_iter: usize,
    pub ending: Ending,
    /// The clusters that had no rows at some step.
    pub emptied: BTreeSet<usize>,
}

impl<T: Real> Cod<T> {
    /// Iterates from `centers`, or from `first_labels` if there are any.
    pub fn run(
        context: &Context,
        rows: Rows<T>,
        mut centers: Matrix<T>,
        first_labels: Option<&[u32]>,
        rule: CenterRule,
        max_iter: usize,
        tol: f64,
    ) -> Result<Self> {
        let (n_clusters, mut emptied) = (centers.n_rows(), BTreeSet::new());
        let (n_iter, ending) = iterate(context, max_iter, true, |number| {
            let groups = match first_labels {
                Some(labels) if number == 1 => members(labels, n_clusters)?,
                _ => members(&Clusters::round(&centers)?.nearest(context, rows)?.0, n_clusters)?,
            };
            emptied.extend((0..n_clusters).filter(|&cluster| groups[cluster].is_empty()));
            let moved = rule.apply(context, rows.into(), &groups, &centers)?;
            let settled = number > 1 && mean_squared_move(&centers, &moved, |_| 1.0) <= tol;
            centers = moved;
            Ok(Step { settled, fingerprint: fingerprint(&centers.values) })
        })?;
        Ok(Self { centers, n_iter, ending, emptied })
    }
}
