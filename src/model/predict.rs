//! Applying a model to rows. The pass that measures them also finds values that are not finite.

use super::Model;
use crate::clusters::Assigner;
use crate::data::{Metric, Real, Rows};
use crate::error::{Result, ensure};
use crate::runtime::{Context, Runtime};

impl Model {
    /// The cluster of each row.
    ///
    /// # Errors
    /// Like the other methods that take rows: if there are none, their width is not the model's,
    /// or a value is not finite.
    pub fn predict<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<u32>> {
        self.run(rows, runtime, |context| self.labels(context, rows))
    }

    /// Each row's distance to its centre, divided by that cluster's cut-off.
    pub fn outlier_scores<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<f64>> {
        self.run(rows, runtime, |context| Ok(self.labels_and_scores(context, rows)?.1))
    }

    /// Whether each row's score is above [`Model::outlier_threshold`].
    pub fn is_outlier<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<bool>> {
        self.run(rows, runtime, |context| Ok(self.labels_and_flags(context, rows)?.1))
    }

    /// Each row's distance to every centre in the model's metric, row-major.
    pub fn transform<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<T>> {
        let to_metric =
            |line: &mut [f64]| line.iter_mut().for_each(|x| *x = self.transform.to_metric(*x));
        self.run(rows, runtime, |context| self.assigner()?.tabulate(context, rows, to_metric))
    }

    /// Each row's probability of every cluster under a Student-t distribution, row-major.
    pub fn predict_proba<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<T>> {
        let (dof, n_features) = (self.stored.dof, self.n_features());
        let offset = dof.sqrt() * self.stored.spread * self.transform.unit();
        let relative_costs = self.clusters.relative_costs();
        let to_probabilities = |line: &mut [f64]| {
            for (x, relative_cost) in line.iter_mut().zip(&relative_costs) {
                *x = (x.hypot(offset) * relative_cost.sqrt()).clamp(f64::MIN_POSITIVE, f64::MAX);
            }
            let least = line.iter().copied().fold(f64::INFINITY, f64::min);
            line.iter_mut().for_each(|x| *x = (least / *x).powf(dof + n_features as f64));
            let total: f64 = line.iter().sum();
            line.iter_mut().for_each(|x| *x /= total);
        };
        self.run(rows, runtime, |context| {
            self.assigner()?.tabulate(context, rows, to_probabilities)
        })
    }

    pub(super) fn labels<T: Real>(&self, context: &Context, rows: Rows<T>) -> Result<Vec<u32>> {
        Ok(self.label::<T, u8>(context, rows, None::<fn(f64) -> u8>)?.0)
    }

    pub(crate) fn labels_and_scores<T: Real>(
        &self,
        context: &Context,
        rows: Rows<T>,
    ) -> Result<(Vec<u32>, Vec<f64>)> {
        self.label(context, rows, Some(|score| score))
    }

    pub(crate) fn labels_and_flags<T: Real>(
        &self,
        context: &Context,
        rows: Rows<T>,
    ) -> Result<(Vec<u32>, Vec<bool>)> {
        self.label(context, rows, Some(|score| score > self.outlier_threshold()))
    }

    pub(super) fn run<T: Real, R: Send>(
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

    fn assigner<T: Real>(&self) -> Result<Assigner<'_, T>> {
        Assigner::new(&self.clusters, &self.transform)?.with_exact_centers(self.centers())
    }

    /// Each row's label and, if asked for, a function of its score.
    fn label<T: Real, O: bytemuck::Zeroable + Send>(
        &self,
        context: &Context,
        rows: Rows<T>,
        of_score: Option<impl Fn(f64) -> O + Sync>,
    ) -> Result<(Vec<u32>, Vec<O>)> {
        let (unit, metric) = (self.transform.unit(), self.metric());
        let per_length: Vec<f64> =
            self.cutoffs().iter().map(|x| (1.0 / (x * unit)).min(f64::MAX)).collect();
        let output = of_score.map(|of_score| {
            move |label: u32, squared: T, plain: Option<f64>| {
                let distance = plain.unwrap_or(match metric {
                    Metric::Euclidean => squared.sqrt().as_f64(),
                    Metric::Cosine => (squared.as_f64() / 2.0).min(2.0),
                });
                let score = distance * per_length[label as usize];
                of_score(if score < f64::MAX { score } else { f64::MAX })
            }
        });
        self.assigner()?.label(context, rows, output)
    }
}
