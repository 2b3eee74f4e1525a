//! The public calls for COD and its two baselines: checks before, and a model after.

use super::outliers::{Residuals, calibrate, rounding_variances};
use super::plan::{check_size, check_stopping};
use super::result::{Fit, Warning};
use crate::clusters::{Clusters, Ending, Grouping, unused_labels};
use crate::data::{Matrix, Real, Rows};
use crate::encode::Conditioned;
use crate::error::{Error, Result, ensure};
use crate::paper::{CenterRule, Cod, Trim, TrimMethod};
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
    let trim = Trim::new(delta, TrimMethod::Exact).map_err(Error::into_public)?;
    run(rows, start, CenterRule::Trimmed(trim), stopping, runtime)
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
    check_stopping(stopping.max_iter, stopping.tol).map_err(Error::into_public)?;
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
    check_size(n_clusters, n_features).map_err(Error::into_public)?;
    runtime.run(|context| {
        let conditioned = Conditioned::new(original)?;
        let (rows, encoder) = (conditioned.rows(), &conditioned.encoder);
        let (centers, first_labels) = match start {
            Start::Centers(centers) => (encoder.encode(centers)?, None),
            Start::Labels(labels) => {
                (Matrix::new(memory::zeros(n_clusters * n_features)?, n_features), Some(labels))
            }
        };
        let tol = stopping.tol * encoder.unit() * encoder.unit();
        let Cod { centers, n_iter, ending, emptied } =
            Cod::run(context, rows, centers, first_labels, rule, stopping.max_iter, tol)?;

        let clusters = Clusters::round(&centers)?;
        let grouping = Grouping::new(context, rows, &clusters)?;
        let rounding = &rounding_variances(rows.into(), &clusters, &grouping)?;
        let residuals =
            Residuals { all: &grouping.distances, exact: &grouping.distances, rounding };
        let model = calibrate::<T>(context, clusters, encoder, residuals)?;
        let (labels, outliers) = model.labels_and_flags(context, original.into())?;
        let mut warnings: Vec<_> =
            emptied.into_iter().map(|cluster| Warning::EmptyCluster { cluster }).collect();
        match ending {
            Ending::Settled => {}
            Ending::Cycle => warnings.push(Warning::Cycle { step: n_iter }),
            Ending::OutOfSteps => warnings.push(Warning::NotConverged { max_iter: n_iter }),
        }
        Ok(Fit {
            model,
            labels,
            outliers,
            n_iter,
            converged: ending == Ending::Settled,
            warnings,
            drift: None,
        })
    })
}
