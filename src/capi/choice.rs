//! Choosing the number of clusters.

use super::kept::{Kept, Owned};
use super::message::OdclustMessage;
use super::options::OdclustOptions;
use super::pointers::{reference, slice};
use super::progress::with_runtime;
use super::rows::{Needed, OdclustRows, with_block};
use super::sized::Growing;
use super::status::{OdclustStatus, status_of};
use crate::error::ensure;
use crate::fit::choose_k_of_block;
use crate::{Init, KChoice};

/// The scores of the candidate numbers of clusters. Only the library allocates one.
#[repr(C)]
pub struct OdclustChoice {
    /// The chosen number of clusters. It is 1 for a single cloud, if 1 is a candidate.
    pub best: usize,
    /// The best candidate above 1, or 0 if the rows can fill none.
    pub best_split: usize,
    /// The numbers that were tried.
    pub candidates: *const usize,
    /// One for each candidate. Higher is better, and minus infinity marks one that the rows cannot fill.
    pub scores: *const f64,
    /// The number of candidates.
    pub n_candidates: usize,
    /// What the caller should know.
    pub warnings: *const OdclustMessage,
    /// The number of warnings.
    pub n_warnings: usize,
}

impl OdclustChoice {
    pub fn new(choice: KChoice, kept: &mut Kept) -> Self {
        let warnings = OdclustMessage::of_warnings(&choice.warnings, kept);
        Self {
            best: choice.best,
            best_split: choice.best_split().unwrap_or(0),
            n_candidates: choice.candidates.len(),
            candidates: kept.array(choice.candidates),
            scores: kept.array(choice.scores),
            n_warnings: warnings.len(),
            warnings: kept.array(warnings),
        }
    }
}

/// Scores each of `n_candidates` numbers of clusters. Free the result with `odclust_choice_free`.
///
/// `weights` and `options` may be null. Of the options it uses `n_threads`, `metric`, `covariance`,
/// `scale`, `missing`, `min_cluster_size`, `sample_size` and `seed`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_choose_k(
    rows: *const OdclustRows,
    weights: *const f64,
    candidates: *const usize,
    n_candidates: usize,
    options: *const OdclustOptions,
    choice: *mut *mut OdclustChoice,
) -> OdclustStatus {
    let build = || {
        // SAFETY: the header asks for rows, for that many candidates, and for null or initialised options.
        let (rows, candidates, given) = unsafe {
            let candidates = slice(candidates, n_candidates, "candidates")?;
            (reference(rows, "rows")?, candidates, OdclustOptions::read(options)?)
        };
        // SAFETY: with no clusters, no centres are read. The header asks for one weight a row.
        let (options, weights) =
            unsafe { (given.for_cluster(0, rows.n_features)?, rows.weights(weights)?) };
        ensure!(options.init == Init::Auto, "options.init must be ODCLUST_INIT_AUTO to choose k");
        let found = with_runtime(given.n_threads, |runtime| {
            // SAFETY: the header says what the rows point to.
            let input = unsafe { rows.read(Needed::by_fit(&options, rows.n_features), runtime) }?;
            with_block!(input, |rows| choose_k_of_block(
                rows, weights, candidates, &options, runtime
            ))
        })?;
        Ok(Owned::new(|kept| OdclustChoice::new(found, kept)))
    };
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { Owned::create(choice, "choice", build) })
}

/// Frees the result of `odclust_choose_k`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_choice_free(choice: *mut OdclustChoice) {
    // SAFETY: the header asks for null or a handle that has not been freed.
    unsafe { Owned::destroy(choice) }
}
