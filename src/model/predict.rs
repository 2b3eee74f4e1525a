//! Applying a model to rows. The pass that measures them also finds values that are not finite.

use std::convert::identity;

use super::Model;
use super::missing::IncompleteScores;
use crate::clusters::{Assigner, Distance};
use crate::data::{Block, Coverage, Real, Rows, SparseRows, cosine_distance};
use crate::error::{Error, Result, ensure};
use crate::runtime::{Context, Runtime, memory};

/// A public method for dense rows and one for sparse rows, from one for either.
macro_rules! for_both_forms {
    ($($(#[$doc:meta])* $dense:ident, $sparse:ident = $either:ident -> $output:ty;)+) => {$(
        $(#[$doc])*
        pub fn $dense<T: Real>(&self, rows: Rows<T>, runtime: &Runtime) -> Result<Vec<$output>> {
            self.$either(rows.into(), runtime).map_err(Error::into_public)
        }

        #[doc = concat!("What [`Model::", stringify!($dense), "`] gives for a dense copy of the rows.")]
        pub fn $sparse<T: Real>(
            &self,
            rows: SparseRows<T>,
            runtime: &Runtime,
        ) -> Result<Vec<$output>> {
            self.$either(rows.into(), runtime).map_err(Error::into_public)
        }
    )+};
}

impl Model {
    for_both_forms! {
        /// The cluster of each row.
        ///
        /// # Errors
        /// Like the other methods that take rows: if there are none, their width is not the model's,
        /// or a value is neither finite nor a NaN that [`Model::missing`] allows.
        predict, predict_sparse = predict_block -> u32;
        /// Each row's distance to its centre, divided by that cluster's cut-off. An incomplete row gets
        /// the score of a complete row that is as unusual.
        outlier_scores, outlier_scores_sparse = score_block -> f64;
        /// Whether each row's score is above [`Model::outlier_threshold`].
        is_outlier, is_outlier_sparse = flag_block -> bool;
        /// Each row's distance to every centre in the model's metric, row-major.
        transform, transform_sparse = transform_block -> T;
        /// Each row's probability of every cluster under a Student-t distribution, row-major.
        predict_proba, predict_proba_sparse = predict_proba_block -> T;
        /// Each column's share of each row's squared distance to its centre, row-major. A row's shares
        /// sum to 1, or are all 0 if it is at its centre or has no direction. A missing value has no share.
        ///
        /// With covariances, the terms of the squared Mahalanobis distance are the offset times the
        /// precision matrix's product with it. A negative term gets no share.
        explain, explain_sparse = explain_block -> T;
    }

    pub(crate) fn predict_block<T: Real>(
        &self,
        rows: Block<T>,
        runtime: &Runtime,
    ) -> Result<Vec<u32>> {
        self.run(rows, runtime, |context| self.labels(context, rows))
    }

    pub(crate) fn score_block<T: Real>(
        &self,
        rows: Block<T>,
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        Ok(self.label_and_score_block(rows, runtime)?.1)
    }

    pub(crate) fn label_and_score_block<T: Real>(
        &self,
        rows: Block<T>,
        runtime: &Runtime,
    ) -> Result<(Vec<u32>, Vec<f64>)> {
        self.run(rows, runtime, |context| self.labels_and_scores(context, rows))
    }

    pub(crate) fn flag_block<T: Real>(
        &self,
        rows: Block<T>,
        runtime: &Runtime,
    ) -> Result<Vec<bool>> {
        Ok(self.label_block(rows, runtime)?.1)
    }

    pub(crate) fn label_block<T: Real>(
        &self,
        rows: Block<T>,
        runtime: &Runtime,
    ) -> Result<(Vec<u32>, Vec<bool>)> {
        self.run(rows, runtime, |context| self.labels_and_flags(context, rows))
    }

    pub(crate) fn transform_block<T: Real>(
        &self,
        rows: Block<T>,
        runtime: &Runtime,
    ) -> Result<Vec<T>> {
        let (unit, is_angular) = (self.encoder.unit(), self.stored.is_angular());
        let to_metric = |line: &mut [f64], _| {
            line.iter_mut()
                .for_each(|x| *x = if is_angular { cosine_distance(*x * *x) } else { *x / unit });
        };
        self.run(rows, runtime, |context| self.assigner()?.tabulate(context, rows, &to_metric))
    }

    pub(crate) fn predict_proba_block<T: Real>(
        &self,
        rows: Block<T>,
        runtime: &Runtime,
    ) -> Result<Vec<T>> {
        self.run(rows, runtime, |context| self.probabilities(context, rows))
    }

    pub(crate) fn probabilities<T: Real>(
        &self,
        context: &Context,
        rows: Block<T>,
    ) -> Result<Vec<T>> {
        let (dof, n_features) = (self.stored.dof, self.clusters.n_terms());
        let offset = dof.sqrt() * self.stored.spread * self.encoder.unit();
        let relative_costs = self.clusters.relative_costs();
        let surcharges = self.surcharges().unwrap_or_default();
        let to_probabilities = |line: &mut [f64], coverage: Option<Coverage>| {
            line.iter_mut().zip(&surcharges).for_each(|(x, more)| *x = x.hypot(more.sqrt()));
            // The observed cells have the same distribution, in fewer columns.
            let n_features = coverage.map_or(n_features, |own| own.count);
            if let Some(own) = coverage.filter(|own| own.count > 0) {
                line.iter_mut().for_each(|x| *x *= own.share.sqrt());
            }
            for (x, relative_cost) in line.iter_mut().zip(&relative_costs) {
                *x = (x.hypot(offset) * relative_cost.sqrt()).clamp(f64::MIN_POSITIVE, f64::MAX);
            }
            let least = line.iter().copied().fold(f64::INFINITY, f64::min);
            line.iter_mut().for_each(|x| *x = (least / *x).powf(dof + n_features as f64));
            let total: f64 = line.iter().sum();
            line.iter_mut().for_each(|x| *x /= total);
        };
        let assigner = self.assigner()?;
        let of_mixture = assigner.responsibilities(context, rows)?;
        of_mixture.map_or_else(|| assigner.tabulate(context, rows, &to_probabilities), Ok)
    }

    pub(super) fn labels<T: Real>(&self, context: &Context, rows: Block<T>) -> Result<Vec<u32>> {
        Ok(self.label::<T, u8>(context, rows, None::<fn(f64) -> u8>)?.0)
    }

    pub(crate) fn labels_and_scores<T: Real>(
        &self,
        context: &Context,
        rows: Block<T>,
    ) -> Result<(Vec<u32>, Vec<f64>)> {
        self.label(context, rows, Some(identity))
    }

    pub(crate) fn labels_and_flags<T: Real>(
        &self,
        context: &Context,
        rows: Block<T>,
    ) -> Result<(Vec<u32>, Vec<bool>)> {
        self.label(context, rows, Some(|score| score > self.outlier_threshold()))
    }

    pub(super) fn run<T: Real, R: Send>(
        &self,
        rows: Block<T>,
        runtime: &Runtime,
        job: impl FnOnce(&Context) -> Result<R> + Send,
    ) -> Result<R> {
        self.check_rows(rows)?;
        runtime.run_sized(self.work(rows), job)
    }

    pub(super) fn check_rows<T: Real>(&self, rows: Block<T>) -> Result<()> {
        let (found, expected) = (rows.n_features(), self.n_features());
        ensure!(found == expected, "X has {found} columns, but the model was fitted on {expected}");
        ensure!(rows.n_rows() > 0, "X has no rows");
        Ok(())
    }

    /// About how many operations labelling takes.
    pub(crate) fn work<T: Real>(&self, rows: Block<T>) -> f64 {
        let numbers =
            self.covariances().map_or(0, <[f64]>::len).max(self.stored.centers.values.len());
        let (once, per_row) = match self.clusters.is_sparse {
            true => (numbers, 4 * (self.n_clusters() + 8) * rows.stored_per_row()),
            false => (0, numbers + 8 * self.n_features() + 32),
        };
        once as f64 + rows.n_rows() as f64 * per_row as f64
    }

    pub(crate) fn assigner<T: Real>(&self) -> Result<Assigner<'_, T>> {
        Assigner::new(&self.clusters, &self.encoder)?.with_exact_centers(self.encoded_centers())
    }

    /// Each row's label and, if asked for, a function of its score.
    fn label<T: Real, O: bytemuck::Zeroable + Send>(
        &self,
        context: &Context,
        rows: Block<T>,
        of_score: Option<impl Fn(f64) -> O + Sync>,
    ) -> Result<(Vec<u32>, Vec<O>)> {
        let Some(prices) = &self.stored.prices else {
            return self.measure(context, rows, of_score);
        };
        let (_, scores) = self.measure(context, rows, Some(identity))?;
        let labels = self.priced_labels(context, prices, rows, &scores)?;
        let outputs = of_score.map(|of_score| memory::collect(scores.into_iter().map(of_score)));
        Ok((labels, outputs.transpose()?.unwrap_or_default()))
    }

    /// Like `label`, without any prices.
    fn measure<T: Real, O: bytemuck::Zeroable + Send>(
        &self,
        context: &Context,
        rows: Block<T>,
        of_score: Option<impl Fn(f64) -> O + Sync>,
    ) -> Result<(Vec<u32>, Vec<O>)> {
        let (unit, is_angular) = (self.encoder.unit(), self.stored.is_angular());
        let per_length: Vec<f64> =
            self.cutoffs().iter().map(|x| (1.0 / (x * unit)).min(f64::MAX)).collect();
        let n_terms = self.clusters.n_terms();
        let complete = match &self.stored.variance_shares {
            Some(shares) if self.clusters.is_round() => {
                Coverage::new(shares, std::iter::repeat(true))
            }
            _ => Coverage::of_equal_terms(n_terms, n_terms),
        };
        let incomplete_scores = IncompleteScores::new(complete, self.stored.dof);
        let output = of_score.map(|of_score| {
            move |label: u32, Distance { squared, plain, coverage }: Distance<T>| {
                let distance = plain.unwrap_or(match is_angular {
                    false => squared.sqrt().as_f64(),
                    true => cosine_distance(squared.as_f64()),
                });
                let mut score = distance * per_length[label as usize];
                if let Some(coverage) = coverage
                    && coverage.count > 0
                {
                    score = incomplete_scores.adjust(score, coverage);
                }
                of_score(if score < f64::MAX { score } else { f64::MAX })
            }
        });
        self.assigner()?.label(context, rows, output)
    }
}
