//! The paper's functions: the trimmed mean, IOD and COD.

use super::fit::OdclustFit;
use super::options::{OdclustOptions, trim_method};
use super::pointers::{check, create, fill, reference, slice};
use super::progress::with_runtime;
use super::rows::{Needed, OdclustRows, with_block};
use super::sized::Growing;
use super::status::{OdclustStatus, status_of};
use crate::error::ensure;
use crate::runtime::memory;
use crate::{Fit, Real, Result, Rows, Start, Stopping, cod, iod, trimmed_mean};

/// Evaluates `$body` with `$runtime` bound, and with the pointer `$rows` rebound to dense, finite
/// `Rows` of their own value type.
macro_rules! with_dense_rows {
    ($n_threads:expr, |$rows:ident, $runtime:ident| $body:expr) => {
        with_runtime($n_threads, |$runtime| {
            // SAFETY: the header asks for rows.
            let given = unsafe { reference($rows, "rows") }?;
            let needed = Needed { names: None, width: given.n_features, steps: None };
            // SAFETY: the header says what the rows point to.
            let input = unsafe { given.read(needed, $runtime) }?;
            with_block!(input, |block| {
                let mut buffer = Vec::new();
                let $rows = block.dense(0..block.n_rows(), &mut buffer)?;
                // The crate's public functions would report such a cell as plain text, without terms.
                $rows.first_bad_cell().map_or_else(|| $body, |cell| Err(cell.with_terms("")))
            })
        })
    };
}

pub fn widen<T: Real>(values: Vec<T>) -> Result<Vec<f64>> {
    memory::collect(values.into_iter().map(|x| x.as_f64()))
}

/// Writes to `mean` the `n_features` values of the trimmed mean, by an `ODCLUST_METHOD_` constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_trimmed_mean(
    rows: *const OdclustRows,
    delta: f64,
    method: u32,
    n_threads: usize,
    mean: *mut f64,
) -> OdclustStatus {
    let compute = || {
        let method = trim_method(method, "method")?;
        with_dense_rows!(n_threads, |rows, runtime| {
            trimmed_mean(rows, delta, method, runtime).and_then(widen)
        })
    };
    // SAFETY: the header says how much room the output needs, and exactly that is written.
    status_of(|| unsafe { fill(mean, "mean", compute) })
}

/// Finds starting centres by the paper's search, in time exponential in `n_clusters`.
///
/// It reads `n_threads` and the IOD fields of `options`, which may be null. It writes
/// `n_clusters * n_features` values to `centers` and, unless they are null, the `n_clusters` rows
/// that these are to `indices` and the sum of the groups' radii to `total_distance`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_iod(
    rows: *const OdclustRows,
    n_clusters: usize,
    options: *const OdclustOptions,
    centers: *mut f64,
    indices: *mut usize,
    total_distance: *mut f64,
) -> OdclustStatus {
    status_of(|| {
        check(centers, "centers")?;
        // SAFETY: the header asks for null or initialised options.
        let options = unsafe { OdclustOptions::read(options) }?;
        let (found, chosen, total) = with_dense_rows!(options.n_threads, |rows, runtime| {
            iod(rows, n_clusters, &options.for_iod(), runtime)
                .and_then(|start| Ok((widen(start.centers)?, start.indices, start.total_distance)))
        })?;
        if !indices.is_null() {
            // SAFETY: the header says how much room the output needs, and exactly that is written.
            unsafe { fill(indices, "indices", || Ok(chosen)) }?;
        }
        if !total_distance.is_null() {
            // SAFETY: the header says how much room the output needs, and exactly that is written.
            unsafe { fill(total_distance, "total_distance", || Ok(vec![total])) }?;
        }
        // SAFETY: the header says how much room the output needs, and exactly that is written.
        unsafe { fill(centers, "centers", || Ok(found)) }
    })
}

/// Runs the paper's iteration with the exact trimmed mean.
///
/// It starts from `n_clusters * n_features` values in `centers`, or from one label for each row in
/// `labels`, and the other is null. Python's defaults are `delta` 0.3, `max_iter` 100 and `tol` 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_cod(
    rows: *const OdclustRows,
    n_clusters: usize,
    centers: *const f64,
    labels: *const u32,
    delta: f64,
    max_iter: usize,
    tol: f64,
    n_threads: usize,
    fit: *mut *mut OdclustFit,
) -> OdclustStatus {
    let stopping = Stopping { max_iter, tol };
    let build = || {
        ensure!(centers.is_null() != labels.is_null(), "give exactly one of centers and labels");
        // SAFETY: the header asks for rows, and says what they point to.
        let names = unsafe { reference(rows, "rows")?.names() }?;
        let found = with_dense_rows!(n_threads, |rows, runtime| {
            if labels.is_null() {
                let width = rows.n_features();
                // SAFETY: the header asks for `n_clusters * n_features` values.
                let centers =
                    unsafe { slice(centers, n_clusters.saturating_mul(width), "centers") }?;
                let centers = Rows::new(centers, width)?.cast()?;
                cod(rows, Start::Centers(centers.rows()), delta, stopping, runtime)
            } else {
                // SAFETY: the header asks for one label a row.
                let labels = unsafe { slice(labels, rows.n_rows(), "labels") }?;
                let found = labels.iter().max().map_or(0, |&label| u64::from(label) + 1);
                ensure!(
                    found == n_clusters as u64,
                    "n_clusters is {n_clusters}, but labels names {found} clusters"
                );
                cod(rows, Start::Labels(labels), delta, stopping, runtime)
            }
        })?;
        Ok(Fit { model: found.model.with_feature_names(names)?, ..found }.into())
    };
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { create(fit, "fit", build) })
}
