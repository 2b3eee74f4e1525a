//! Applying a model to rows. The pass that measures them also finds values that are not finite.

use super::Model;
use crate::clusters::BATCH;
use crate::data::{BadCell, Real, Rows};
use crate::error::{Result, ensure};
use crate::kernel::PreparedCenters;
use crate::runtime::{Context, Runtime, items_per_task, memory};

impl Model {
    /// The cluster of each row.
    ///
    /// # Errors
    /// Like the other methods that take rows: if there are none, their width is not the model's,
    /// or a value is not finite.
    pub fn predict<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<u32>> {
        self.run(rows, runtime, |context| {
            Ok(self.label::<T, u8>(context, rows, None::<fn(f64) -> u8>)?.0)
        })
    }

    /// Each row's distance to its centre, divided by that cluster's cut-off.
    pub fn outlier_scores<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<f64>> {
        self.run(rows, runtime, |context| Ok(self.label(context, rows, Some(|score| score))?.1))
    }

    /// Whether each row's score is above [`Model::outlier_threshold`].
    pub fn is_outlier<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<bool>> {
        self.run(rows, runtime, |context| Ok(self.labels_and_flags(context, rows)?.1))
    }

    /// Each row's distance to every centre in the model's metric, row-major.
    pub fn transform<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<T>> {
        let to_metric = |line: &mut [f64]| line.iter_mut().for_each(|x| *x /= self.unit);
        self.run(rows, runtime, |context| self.tabulate(context, rows, to_metric))
    }

    /// Each row's probability of every cluster under a Student-t distribution, row-major.
    pub fn predict_proba<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<T>> {
        let (dof, n_features) = (self.parameters.dof, self.n_features());
        let offset = dof.sqrt() * self.parameters.spread * self.unit;
        let ellipses = self.geometry.ellipses.as_ref();
        let relative_costs =
            ellipses.map_or(vec![1.0; self.n_clusters()], |e| e.relative_costs(n_features));
        let to_probabilities = |line: &mut [f64]| {
            for (x, relative_cost) in line.iter_mut().zip(&relative_costs) {
                *x = (x.hypot(offset) * relative_cost.sqrt()).clamp(f64::MIN_POSITIVE, f64::MAX);
            }
            let least = line.iter().copied().fold(f64::INFINITY, f64::min);
            line.iter_mut().for_each(|x| *x = (least / *x).powf(dof + n_features as f64));
            let total: f64 = line.iter().sum();
            line.iter_mut().for_each(|x| *x /= total);
        };
        self.run(rows, runtime, |context| self.tabulate(context, rows, to_probabilities))
    }

    pub(crate) fn labels_and_flags<T: Real>(
        &self,
        context: &Context,
        rows: Rows<T>,
    ) -> Result<(Vec<u32>, Vec<bool>)> {
        self.label(context, rows, Some(|score| score > self.outlier_threshold()))
    }

    fn run<T: Real, R: Send>(
        &self,
        rows: Rows<T>,
        runtime: &Runtime,
        job: impl FnOnce(&Context) -> Result<R> + Send,
    ) -> Result<R> {
        self.check_rows(rows)?;
        runtime.run_sized(self.work(rows.n_rows()), job)
    }

    pub(super) fn check_rows<T: Real>(&self, rows: Rows<T>) -> Result<()> {
        let (found, expected) = (rows.n_features(), self.n_features());
        ensure!(found == expected, "X has {found} columns, but the model was fitted on {expected}");
        ensure!(rows.n_rows() > 0, "X has no rows");
        Ok(())
    }

    /// About how many operations labelling takes.
    pub(crate) fn work(&self, n_rows: usize) -> f64 {
        let per_row = self.covariances().map_or(self.centers().values().len(), <[f64]>::len);
        n_rows as f64 * (per_row + 8 * self.n_features() + 32) as f64
    }

    /// Centres are scaled in `T`, as rows are, so that a row equal to a centre is at distance 0.
    fn targets<T: Real>(&self) -> Result<PreparedCenters<T>> {
        let mut targets = self.geometry.targets::<T>()?;
        let centers = self.centers().map(|column, x| T::from_f64(x) * targets.factors[column])?;
        // A model outside the range of `T` keeps the scaling that was done in `f64`.
        if centers.rows().first_bad_cell().is_none()
            && targets.factors.iter().all(|x| x.is_normal())
        {
            targets.centers = centers;
        }
        Ok(targets)
    }

    /// Each row's label and, if asked for, a function of its score.
    fn label<T: Real, O: bytemuck::Zeroable + Send>(
        &self,
        context: &Context,
        rows: Rows<T>,
        of_score: Option<impl Fn(f64) -> O + Sync>,
    ) -> Result<(Vec<u32>, Vec<O>)> {
        let targets = self.targets()?;
        let per_length: Vec<f64> =
            self.cutoffs().iter().map(|x| (1.0 / (x * self.unit)).min(f64::MAX)).collect();
        let mut labels = memory::zeros(rows.n_rows())?;
        let mut outputs = memory::zeros(if of_score.is_some() { rows.n_rows() } else { 0 })?;
        let step = items_per_task(targets.cost_per_row()).next_multiple_of(T::LANES);
        let mut output_chunks = outputs.chunks_mut(step);
        let tasks = labels
            .chunks_mut(step)
            .map(|labels| (labels, output_chunks.next().unwrap_or_default()));
        context.map(tasks.enumerate(), |(task, (labels, outputs))| {
            let (mut scratch, mut squared) = (targets.scratch()?, [T::zero(); BATCH]);
            for (batch, labels) in labels.chunks_mut(BATCH).enumerate() {
                let (first, squared) = (task * step + batch * BATCH, &mut squared[..labels.len()]);
                targets.nearest(
                    context.level,
                    rows.slice(first..first + labels.len()),
                    &mut scratch,
                    labels,
                    squared,
                );
                let mut record = |row: usize, label: u32, distance: f64| {
                    if let Some(of_score) = &of_score {
                        let score = distance * per_length[label as usize];
                        outputs[batch * BATCH + row] =
                            of_score(if score < f64::MAX { score } else { f64::MAX });
                    }
                };
                for (row, (&label, x)) in labels.iter().zip(&*squared).enumerate() {
                    record(row, label, x.sqrt().as_f64());
                }
                if !squared.iter().fold(true, |all, &x| all & (x < T::infinity())) {
                    for (row, _) in squared.iter().enumerate().filter(|pair| !pair.1.is_finite()) {
                        let (label, distance) =
                            self.geometry.nearest(finite_row(rows, first + row)?);
                        labels[row] = label as u32;
                        record(row, labels[row], distance);
                    }
                }
            }
            Ok(())
        })?;
        Ok((labels, outputs))
    }

    /// Passes each row's distances to all centres, in working units, through `convert`.
    fn tabulate<T: Real>(
        &self,
        context: &Context,
        rows: Rows<T>,
        convert: impl Fn(&mut [f64]) + Sync,
    ) -> Result<Vec<T>> {
        let (targets, n_clusters) = (self.targets()?, self.n_clusters());
        let mut table = memory::zeros::<T>(rows.n_rows().saturating_mul(n_clusters))?;
        let step =
            items_per_task(targets.cost_per_row() + 32 * n_clusters).next_multiple_of(T::LANES);
        context.map(table.chunks_mut(step * n_clusters).enumerate(), |(task, lines)| {
            let first = task * step;
            let block = rows.slice(first..first + lines.len() / n_clusters);
            targets.all_distances(context.level, block, &mut targets.scratch()?, lines);
            let mut distances = vec![0.0; n_clusters];
            for (row, line) in lines.chunks_exact_mut(n_clusters).enumerate() {
                for (cluster, (distance, squared)) in distances.iter_mut().zip(&*line).enumerate() {
                    *distance = if squared.is_finite() {
                        squared.as_f64().sqrt()
                    } else {
                        self.geometry.distance(finite_row(rows, first + row)?, cluster)
                    };
                }
                convert(&mut distances);
                line.iter_mut().zip(&distances).for_each(|(out, &x)| *out = T::saturating(x));
            }
            Ok(())
        })?;
        Ok(table)
    }
}

fn finite_row<T: Real>(rows: Rows<'_, T>, row: usize) -> Result<&[T]> {
    match rows.slice(row..row + 1).first_bad_cell() {
        Some(cell) => Err(BadCell { row, ..cell }.error("X")),
        None => Ok(rows.row(row)),
    }
}
