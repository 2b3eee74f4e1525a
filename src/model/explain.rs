//! Which columns put a row where it is: each one's share of its squared distance.

use std::iter::repeat_n;

use super::Model;
use crate::data::{Block, Real, Rows};
use crate::encode::Columns;
use crate::error::Result;
use crate::runtime::{Runtime, items_per_task, memory};
use crate::stats::CovarianceMatrix;

impl Model {
    pub(crate) fn explain_block<T: Real>(
        &self,
        rows: Block<T>,
        runtime: &Runtime,
    ) -> Result<Vec<T>> {
        let n_features = self.n_features();
        let per_column = if self.clusters.is_round() { 16 } else { 16 + 2 * n_features };
        let step = items_per_task(per_column * n_features);
        self.run(rows, runtime, |context| {
            let labels = self.assigner()?.labels(context, rows)?;
            let mut shares = memory::zeros::<T>(rows.n_rows().saturating_mul(n_features))?;
            context.map(shares.chunks_mut(step * n_features).enumerate(), |(task, lines)| {
                let (mut terms, mut buffer) = (Vec::new(), Vec::new());
                for (line, row) in lines.chunks_exact_mut(n_features).zip(task * step..) {
                    let (row, cluster) =
                        (rows.dense(row..row + 1, &mut buffer)?, labels[row] as usize);
                    match self.columns() {
                        None => self.feature_terms(row, cluster, &mut terms)?,
                        Some(columns) => self.column_terms(columns, row, cluster, &mut terms)?,
                    }
                    let total: f64 = terms.iter().sum();
                    if total > 0.0 && total.is_finite() {
                        line.iter_mut()
                            .zip(&terms)
                            .for_each(|(to, x)| *to = T::from_f64(x / total));
                    }
                }
                Ok(())
            })?;
            Ok(shares)
        })
    }

    /// The terms of a row's squared distance to `cluster`, up to a common factor.
    fn feature_terms<T: Real>(
        &self,
        row: Rows<T>,
        cluster: usize,
        terms: &mut Vec<f64>,
    ) -> Result<()> {
        *terms = row.cast::<f64>()?.values;
        if !self.encoder.offset(terms, self.centers().row(cluster)) {
            terms.clear();
            return Ok(());
        }
        // Only the offset's direction matters, and at this size its squares cannot overflow.
        terms.iter_mut().for_each(|x| *x = x.clamp(f64::MIN, f64::MAX));
        let largest = terms.iter().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
        terms.iter_mut().for_each(|x| *x /= largest);
        let gradient = self.gradient(terms, cluster)?;
        terms.iter_mut().zip(gradient).for_each(|(x, slope)| *x = (*x * slope).max(0.0));
        Ok(())
    }

    /// The same for a table's columns. A category has the terms of its indicators, and a component
    /// passes its term on to the numbers as they make up its offset.
    fn column_terms<T: Real>(
        &self,
        columns: &Columns,
        row: Rows<T>,
        cluster: usize,
        terms: &mut Vec<f64>,
    ) -> Result<()> {
        const LARGEST: f64 = 1e100;
        let (center, factors) = (self.encoded_centers().row(cluster), self.encoder.factors());
        let features = columns.encoded(row.cast::<f64>()?.rows())?.values;
        let mut offsets = memory::copy(&features)?;
        self.encoder.offset(&mut offsets, center);
        offsets.iter_mut().for_each(|x| *x = x.clamp(-LARGEST, LARGEST));
        *terms = memory::zeros(row.n_features())?;

        let n_numbers = columns.n_continuous();
        let mut gradient = self.gradient(&offsets[..n_numbers], cluster)?;
        gradient.iter_mut().zip(factors).for_each(|(slope, factor)| *slope *= factor);
        let (slopes, middles) = (columns.unprojected(&gradient)?, columns.unprojected(center)?);
        for (at, (column, number)) in columns.numbers().enumerate() {
            let value = columns.observed(row.values()[column].as_f64(), &number.missing_codes);
            let offset = (number.encode(value) - middles[at]).clamp(-LARGEST, LARGEST);
            terms[column] = (offset * slopes[at]).max(0.0);
        }

        let sources = columns.categories().flat_map(|(column, own)| repeat_n(column, own.width()));
        let indicators = sources.zip(self.clusters.deviances(cluster)).zip(n_numbers..);
        for ((column, deviance), at) in indicators {
            let term = match self.clusters.is_round() {
                true => offsets[at] * offsets[at],
                false => self.clusters.tail.variance * deviance * features[at] * factors[at],
            };
            terms[column] += term.max(0.0);
        }
        Ok(())
    }

    /// The precision matrix of the observed cells times their offsets, and 0 for a missing one.
    fn gradient(&self, offsets: &[f64], cluster: usize) -> Result<Vec<f64>> {
        let mut gradient =
            memory::collect(offsets.iter().map(|&x| if x.is_nan() { 0.0 } else { x }))?;
        let Some(whole) = self.clusters.matrices().get(cluster) else { return Ok(gradient) };
        let seen = memory::collect((0..offsets.len()).filter(|&at| !offsets[at].is_nan()))?;
        let mut marginal = None;
        if seen.len() < offsets.len() {
            let line = |i: &usize| {
                seen.iter().map({
                    let line = &whole.matrix[i * offsets.len()..];
                    move |&j| line[j]
                })
            };
            marginal = CovarianceMatrix::new(memory::collect(seen.iter().flat_map(line))?)?;
        }
        gradient.fill(0.0);
        let whitening = &marginal.as_ref().unwrap_or(whole).precision_cholesky;
        for line in whitening.chunks_exact(seen.len().max(1)) {
            let whitened: f64 = line.iter().zip(&seen).map(|(w, &at)| w * offsets[at]).sum();
            line.iter().zip(&seen).for_each(|(w, &at)| gradient[at] += w * whitened);
        }
        Ok(gradient)
    }
}
