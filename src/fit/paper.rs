//! COD and its two baselines, exactly as defined: nothing is sampled, set aside or relocated.

use std::collections::BTreeSet;

use super::calibrate::Evidence;
use super::cutoffs::rounding_variances;
use super::options::{check_size, check_stopping};
use super::{Fit, Warning, calibrate};
use crate::clusters::{
    Assignment, Ending, Geometry, Grouping, Step, fingerprint, iterate, mean_squared_move, members,
    unused_labels,
};
use crate::data::{Conditioned, Matrix, Real, Rows};
use crate::error::{Result, ensure};
use crate::paper::{CenterRule, Trim, TrimMethod};
use crate::runtime::{Runtime, memory};

/// Where the iterations begin.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Start<'a, T> {
    /// One centre for each cluster.
    Centers(Rows<'a, T>),
    /// One label for each row. Every label from 0 to the greatest must occur.
    Labels(&'a [u32]),
}

/// When the iterations end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stopping {
    /// The most iterations; 100 by default.
    pub max_iter: usize,
    /// The mean squared move of the centres that counts as rest; 0 by default.
    pub tol: f64,
}

impl Default for Stopping {
    fn default() -> Self {
        Self { max_iter: 100, tol: 0.0 }
    }
}

/// Clustering via Ordered Distances: each centre is the exact trimmed mean of its rows.
///
/// # Errors
/// If the rows are empty or not finite, the start does not fit them, or a setting is out of range.
pub fn cod<T: Real>(
    rows: Rows<T>,
    start: Start<T>,
    delta: f64,
    stopping: Stopping,
    runtime: &Runtime,
) -> Result<Fit> {
    run(rows, start, CenterRule::Trimmed(Trim::new(delta, TrimMethod::Exact)?), stopping, runtime)
}

/// Lloyd's algorithm: [`cod`] with the plain mean.
pub fn lloyd<T: Real>(
    rows: Rows<T>,
    start: Start<T>,
    stopping: Stopping,
    runtime: &Runtime,
) -> Result<Fit> {
    run(rows, start, CenterRule::Mean, stopping, runtime)
}

/// [`cod`] with the coordinatewise median.
pub fn kmedians<T: Real>(
    rows: Rows<T>,
    start: Start<T>,
    stopping: Stopping,
    runtime: &Runtime,
) -> Result<Fit> {
    run(rows, start, CenterRule::Median, stopping, runtime)
}

fn run<T: Real>(
    original: Rows<T>,
    start: Start<T>,
    rule: CenterRule,
    stopping: Stopping,
    runtime: &Runtime,
) -> Result<Fit> {
    original.check("X")?;
    check_stopping(stopping.max_iter, stopping.tol)?;
    let (n_rows, n_features) = (original.n_rows(), original.n_features());
    let n_clusters = match start {
        Start::Centers(centers) => {
            centers.check_centers("centers", n_features)?;
            centers.n_rows()
        }
        Start::Labels(labels) => {
            ensure!(
                labels.len() == n_rows,
                "labels has {} entries, but X has {n_rows} rows",
                labels.len()
            );
            let count = labels.iter().max().map_or(0, |&label| label as usize + 1);
            // With n rows, one of the first n + 1 labels is missing if any is.
            let missing = unused_labels(labels, count.min(n_rows + 1))?.next();
            ensure!(missing.is_none(), "labels has no row for cluster {}", missing.unwrap_or(0));
            count
        }
    };
    check_size(n_clusters, n_features)?;
    runtime.run(|context| {
        let conditioned = Conditioned::new(original)?;
        let (rows, unit) = (conditioned.rows(), conditioned.factor);
        let mut centers = match start {
            Start::Centers(centers) => conditioned.convert(centers)?,
            Start::Labels(_) => Matrix::new(memory::zeros(n_clusters * n_features)?, n_features),
        };
        let mut emptied = BTreeSet::new();
        let (n_iter, ending) = iterate(context, stopping.max_iter, true, |number| {
            let groups = match start {
                Start::Labels(labels) if number == 1 => members(labels, n_clusters)?,
                _ => members(
                    &Assignment::new(context, rows, &Geometry::round(&centers)?)?.labels,
                    n_clusters,
                )?,
            };
            emptied.extend((0..n_clusters).filter(|&cluster| groups[cluster].is_empty()));
            let moved = rule.apply(context, rows.into(), &groups, &centers)?;
            let settled = number > 1
                && mean_squared_move(&centers, &moved, |_| 1.0) <= stopping.tol * unit * unit;
            centers = moved;
            Ok(Step { settled, fingerprint: fingerprint(&centers.values) })
        })?;
        let mut geometry = Geometry::round(&centers)?;
        let grouping = Grouping::new(context, rows.into(), &geometry)?;
        let rounding = &rounding_variances(rows.into(), &geometry, &grouping)?;
        let evidence = Evidence { all: &grouping.distances, exact: &grouping.distances, rounding };
        geometry.factors.fill(unit);
        let model = calibrate::model::<T>(&geometry, evidence, unit, None, 1.0)?;
        let (labels, outliers) = model.labels_and_flags(context, original)?;
        let mut warnings: Vec<_> =
            emptied.into_iter().map(|cluster| Warning::EmptyCluster { cluster }).collect();
        match ending {
            Ending::Settled => {}
            Ending::Cycle => warnings.push(Warning::Cycle { step: n_iter }),
            Ending::OutOfSteps => warnings.push(Warning::NotConverged { max_iter: n_iter }),
        }
        Ok(Fit { model, labels, outliers, n_iter, converged: ending == Ending::Settled, warnings })
    })
}
