//! Drawing the sample, and fitting the encoder to it.

use super::impute::impute;
use super::project::{SparseSample, density_if_sparse};
use crate::data::{
    Block, Matrix, Metric, Missing, Real, Weighted, WeightedBlock, WeightedMatrix, distinct_rows,
    has_missing, is_zero,
};
use crate::encode::Encoder;
use crate::error::{Error, Result, require};
use crate::fit::plan::{IGNORE_MISSING, Plan};
use crate::fit::result::Warning;
use crate::fit::source::Data;
use crate::runtime::{Context, Seed, memory};
use crate::stats::{dominant_column, repeated_codes};
use crate::tuning;

/// The most cells of a dense sample that is made from wide, sparse rows.
const MAX_EXPANDED_CELLS: usize = 1 << 28;

pub struct Sample<T> {
    pub dense: WeightedMatrix<T>,
    pub form: Form<T>,
    /// Whether it has every row of positive weight.
    pub is_whole: bool,
    /// The number of its distinct rows, counted up to that of the clusters.
    pub distinct: usize,
    pub encoder: Encoder,
    pub warnings: Vec<Warning>,
}

/// What was done to the sampled rows to make them dense and complete.
pub enum Form<T> {
    Exact,
    /// Missing values have been filled in. These are the rows before that.
    Imputed(Matrix<T>),
    /// These wide, sparse rows have been projected on their leading directions.
    Projected(SparseSample<T>),
}

impl<T: Real> Sample<T> {
    /// Draws one row from each of equal strata of the weight, so that the order of the rows does
    /// not matter. It holds a distinct row for each cluster if the data does.
    pub fn draw(context: &Context, data: &dyn Data<T>, plan: &Plan) -> Result<Self> {
        let (counted, seed) = (data.counted(), Seed(plan.seed).child(0));
        let size = Some(plan.sample_size_for(counted)).filter(|&size| size < counted);
        if let Some(set) = data.in_memory()
            && let Some(density) = sparse_density(set, size.unwrap_or(counted), plan)?
        {
            // Rows are alike only through the columns that they share, so each should recur.
            let needed = (tuning::NEIGHBOURS as f64 / density) as usize;
            let size = needed.clamp(plan.sample_size, plan.largest_sample_size);
            let size = Some(size).filter(|&size| size < counted);
            let (sparse, weights, encoder) = SparseSample::draw(set, size, plan, seed)?;
            let distinct =
                count_distinct(WeightedBlock { rows: sparse.rows().into(), weights: None }, plan)?;
            let (sparse, matrix) =
                SparseSample::project(context, &sparse, &encoder, plan, seed.child(0))?;
            let (dense, form) = (WeightedMatrix { matrix, weights }, Form::Projected(sparse));
            return Ok(Self {
                dense,
                form,
                is_whole: size.is_none(),
                distinct,
                encoder,
                warnings: vec![],
            });
        }

        let mut dense = match size {
            None => data.whole(context)?,
            Some(size) => WeightedMatrix { matrix: data.draw(context, size, seed)?, weights: None },
        };
        let mut distinct = count_distinct(dense.view().into(), plan)?;
        if size.is_some() && distinct < plan.n_clusters {
            let more = data.distinct(context, plan.metric(), plan.n_clusters)?;
            memory::append(&mut dense.matrix.values, &more.values)?;
            distinct = count_distinct(dense.view().into(), plan)?;
        }
        // Only a bad value in the sample is worth a scan for the first one. Blocks have had theirs.
        if let (Some(set), Some(_)) =
            (data.in_memory(), dense.matrix.rows().first_refused(plan.missing))
        {
            set.rows.check_values(0..set.rows.n_rows(), plan.missing)?;
        }
        if has_missing(&dense.matrix.values) {
            check_observed(&dense, size)?;
        }
        let code = repeated_codes(dense.matrix.rows())?.into_iter().next();
        if let Some(columns) = &plan.columns {
            dense.matrix = columns.encoded(dense.matrix.rows())?;
        }
        let is_incomplete = has_missing(&dense.matrix.values);
        if is_incomplete {
            dense = without(dense, |row| row.iter().all(|x| x.is_nan()))?;
        } else if plan.metric() == Metric::Cosine {
            dense = without(dense, is_zero)?;
        }

        let encoder = plan.encoder::<T>(plan.encoding.fit(dense.view())?)?;
        let dominant =
            if plan.encoding.keeps_units() { dominant_column(dense.view())? } else { None };
        let source = |feature| plan.columns.as_ref().map_or(Some(feature), |x| x.source(feature));
        let mut warnings = Vec::from_iter(
            dominant.and_then(source).map(|column| Warning::DominantColumn { column }),
        );
        warnings.extend(code.map(|(column, value)| Warning::RepeatedCode { column, value }));
        encoder.encode_in_place(&mut dense.matrix);
        let mut form = Form::Exact;
        if is_incomplete {
            form = Form::Imputed(dense.matrix.rows().cast()?);
            // Every column has an observed value, so none falls back on these zeros.
            let fallback = memory::zeros(dense.matrix.n_features())?;
            impute(context, &mut dense.matrix, plan.n_clusters, &fallback)?;
            distinct = count_distinct(dense.view().into(), plan)?;
        }
        Ok(Self { dense, form, is_whole: size.is_none(), distinct, encoder, warnings })
    }

    /// The rows in all their columns.
    pub fn rows(&self) -> WeightedBlock<'_, T> {
        let dense = self.dense.view().into();
        match &self.form {
            Form::Projected(sparse) => WeightedBlock { rows: sparse.rows.rows().into(), ..dense },
            Form::Exact | Form::Imputed(_) => dense,
        }
    }

    /// The dense rows with their missing values.
    pub fn observed(&self) -> Weighted<'_, T> {
        match &self.form {
            Form::Imputed(observed) => Weighted { rows: observed.rows(), ..self.dense.view() },
            Form::Exact | Form::Projected(_) => self.dense.view(),
        }
    }

    /// Whether [`Sample::rows`] is all the data, with nothing filled in.
    pub fn is_the_data(&self) -> bool {
        self.is_whole && !matches!(self.form, Form::Imputed(_))
    }
}

fn count_distinct<T: Real>(set: WeightedBlock<T>, plan: &Plan) -> Result<usize> {
    Ok(distinct_rows(set, plan.metric(), plan.n_clusters)?.len())
}

/// The share of nonzero cells, if the fit measures rows by those. The values decide that, and not the
/// form that they come in. Sparse rows that have to be made dense are refused if `n_sampled` are too many.
fn sparse_density<T: Real>(
    set: WeightedBlock<T>,
    n_sampled: usize,
    plan: &Plan,
) -> Result<Option<f64>> {
    let Some(density) = density_if_sparse(set)? else { return Ok(None) };
    let is_incomplete = || plan.missing == Missing::Ignore && set.rows.has_missing();
    let incomplete = || is_incomplete().then_some(IGNORE_MISSING);
    let Some(cause) = plan.needs_dense_rows().or_else(incomplete) else { return Ok(Some(density)) };
    let n_features = set.rows.n_features();
    if matches!(set.rows, Block::Sparse(_))
        && n_sampled.saturating_mul(n_features) > MAX_EXPANDED_CELLS
    {
        return Err(Error::over_limit(&format!(
            "{cause} needs a dense copy of {n_sampled} by {n_features} cells of sparse [X], \
             and the limit is {MAX_EXPANDED_CELLS} cells"
        )));
    }
    Ok(None)
}

/// A centre needs a value in every column. `size` is that of the sample, if it is not all the rows.
fn check_observed<T: Real>(sample: &WeightedMatrix<T>, size: Option<usize>) -> Result<()> {
    let rows = sample.matrix.rows();
    let advice = size.map_or("; leave it out".into(), |size| {
        format!(" in the sample of {size} rows; leave it out, or raise [sample_size]")
    });
    for column in 0..rows.n_features() {
        let is_observed = rows.iter().any(|row| !row[column].is_nan());
        require!(is_observed, "[column {column}] of [X] has no observed value{advice}");
    }
    Ok(())
}

fn without<T: Real>(
    sample: WeightedMatrix<T>,
    is_unplaced: impl Fn(&[T]) -> bool,
) -> Result<WeightedMatrix<T>> {
    let n_rows = sample.matrix.n_rows();
    let kept = memory::collect((0..n_rows).filter(|&row| !is_unplaced(sample.matrix.row(row))))?;
    if kept.len() == n_rows { Ok(sample) } else { sample.view().gather(&kept) }
}
