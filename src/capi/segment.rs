//! Segmenting a table as it comes.

use std::ffi::c_char;
use std::ptr::null;

use super::choice::OdclustChoice;
use super::fit::OdclustFit;
use super::kept::{Kept, Owned};
use super::model::{OdclustModel, open};
use super::options::{ODCLUST_COVARIANCE_AUTO, covariance, refit_of, unless_nan};
use super::pointers::{create, reference, slice};
use super::progress::with_runtime;
use super::rows::{Needed, ODCLUST_TABLE, OdclustRows};
use super::sized::Growing;
use super::status::{OdclustStatus, status_of};
use super::table::{Table, role_constant};
use crate::error::ensure;
use crate::runtime::{Seed, memory};
use crate::segment::{Request, Segments, Separation, segment, stability, usual_sample_size};
use crate::table::{Role, sample_rows};
use crate::{Fit, Init, KChoice, Options, Result, Runtime, Stage};

/// There is only one segment.
pub const ODCLUST_SEPARATION_NONE: u32 = 0;
/// The segments are separate groups.
pub const ODCLUST_SEPARATION_SEPARATE: u32 = 1;
/// The segments are groups that overlap.
pub const ODCLUST_SEPARATION_OVERLAPPING: u32 = 2;
/// The segments are slices of one cloud.
pub const ODCLUST_SEPARATION_SLICES: u32 = 3;

/// The settings of `odclust_segment`. Fill it with `odclust_segment_options_init`, then change fields.
#[repr(C)]
pub struct OdclustSegmentOptions {
    /// The size of this struct in the caller's header. Do not change it.
    pub size: usize,
    /// 0 uses the available cores. Results do not depend on it.
    pub n_threads: usize,
    /// The numbers of segments to choose among, if `n_clusters` is 0. Null is 2 to 10.
    pub candidates: *const usize,
    /// The number of candidates.
    pub n_candidates: usize,
    /// An `ODCLUST_COVARIANCE_` constant, by default `ODCLUST_COVARIANCE_AUTO`.
    pub covariance: u64,
    /// The least size of a segment, in rows or below 1 as a share. NaN is none.
    pub min_cluster_size: f64,
    /// The score above which a row is an outlier.
    pub outlier_threshold: f64,
    /// The share of the sample to flag, in (0, 0.5], in place of `outlier_threshold`. NaN is none.
    pub contamination: f64,
    /// The number of rows that are fitted. 0 is 16,384, or 160 for each segment if that is more, and
    /// `SIZE_MAX` takes all. Every row is labelled in any case.
    pub sample_size: usize,
    /// How many resamples are refitted to measure stability. The default, 0, skips that work.
    pub n_resamples: usize,
    /// Seeds every random choice, as Python's `random_state` does.
    pub seed: u64,
    /// Null, or the model of an earlier `odclust_segment`, to refit with its numbering and its columns.
    pub model: *const OdclustModel,
}

impl Default for OdclustSegmentOptions {
    fn default() -> Self {
        let Options { outlier_threshold, seed, .. } = Options::default();
        Self {
            size: size_of::<Self>(),
            n_threads: 0,
            candidates: null(),
            n_candidates: 0,
            covariance: ODCLUST_COVARIANCE_AUTO.into(),
            min_cluster_size: f64::NAN,
            outlier_threshold,
            contamination: f64::NAN,
            sample_size: 0,
            n_resamples: 0,
            seed,
            model: null(),
        }
    }
}

impl Growing for OdclustSegmentOptions {
    const OLDEST_SIZE: usize = std::mem::offset_of!(Self, model) + size_of::<usize>();
    const INIT: &str = "odclust_segment_options_init";
}

/// What `odclust_segment` decided and found. Only the library allocates one.
#[repr(C)]
pub struct OdclustSegmentation {
    /// For each column of the table, the `ODCLUST_ROLE_` constant for how it was used.
    pub roles: *const u32,
    /// Every decision that was made, in sentences.
    pub notes: *const *const c_char,
    /// The number of notes.
    pub n_notes: usize,
    /// The score of each number of segments, or null if there was only one candidate.
    pub choice: *const OdclustChoice,
    /// For each segment, how much of it comes back in resamples, from 0 to 1. It is null without any.
    pub stability: *const f64,
    /// An `ODCLUST_SEPARATION_` constant.
    pub separation: u32,
}

/// Sets the defaults. Pass `sizeof *options` as `size`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_segment_options_init(
    options: *mut OdclustSegmentOptions,
    size: usize,
) -> OdclustStatus {
    // SAFETY: the header asks for `size` bytes.
    status_of(|| unsafe { OdclustSegmentOptions::init(options, size) })
}

/// Divides the rows of an `ODCLUST_TABLE` into segments, with no preparation. An `n_clusters` of 0
/// chooses their number, and null `options` are the defaults.
///
/// The fit's model takes tables like this one, and finds its columns in them by name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_segment(
    table: *const OdclustRows,
    n_clusters: usize,
    options: *const OdclustSegmentOptions,
    fit: *mut *mut OdclustFit,
) -> OdclustStatus {
    let build = || {
        // SAFETY: the header asks for a table, and for null or initialised options.
        let (rows, given) =
            unsafe { (reference(table, "table")?, OdclustSegmentOptions::read(options)?) };
        ensure!(rows.dtype == ODCLUST_TABLE, "odclust_segment takes only an ODCLUST_TABLE");
        // SAFETY: the header says what the table and the options point to.
        let (table, candidates, options) =
            unsafe { (Table::new(rows)?, given.candidates(n_clusters)?, given.for_segment()?) };
        let is_automatic = given.covariance == u64::from(ODCLUST_COVARIANCE_AUTO);
        let covariance = (!is_automatic).then(|| covariance(given.covariance)).transpose()?;
        let Table { n_rows, has_names, .. } = table;
        let request = Request { candidates, n_rows, has_names, covariance };
        with_runtime(given.n_threads, |runtime| run(&table, &request, &options, &given, runtime))
    };
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { create(fit, "fit", build) })
}

impl OdclustSegmentOptions {
    unsafe fn candidates(&self, n_clusters: usize) -> Result<Vec<usize>> {
        // SAFETY: the caller vouches for a live model, and for `n_candidates` candidates.
        let mut counts = unsafe {
            match n_clusters {
                1.. => vec![n_clusters],
                0 if !self.model.is_null() => vec![open(self.model)?.n_clusters()],
                0 if self.candidates.is_null() => Vec::from_iter(2..=10),
                0 => {
                    memory::copy(slice(self.candidates, self.n_candidates, "options.candidates")?)?
                }
            }
        };
        counts.sort_unstable();
        counts.dedup();
        Ok(counts)
    }

    unsafe fn for_segment(&self) -> Result<Options> {
        Ok(Options {
            // SAFETY: the caller vouches that any model is live.
            init: if self.model.is_null() { Init::Auto } else { unsafe { refit_of(self.model) }? },
            min_cluster_size: unless_nan(self.min_cluster_size),
            outlier_threshold: self.outlier_threshold,
            contamination: unless_nan(self.contamination),
            seed: self.seed,
            ..Options::default()
        })
    }
}

fn run(
    table: &Table,
    request: &Request,
    options: &Options,
    given: &OdclustSegmentOptions,
    runtime: &Runtime,
) -> Result<OdclustFit> {
    let size = match given.sample_size {
        0 => usual_sample_size(request.most_clusters()?),
        rows => rows,
    };
    let sample = table.sample(&sample_rows(table.n_rows, None, size, Seed(options.seed))?)?;
    let Segments { model, roles, notes, choice, separation, sample, drift, warnings } =
        runtime.run(|context| segment(context, &sample, request, options))?;

    let rows = table.rows(Needed::by_model(&model), runtime)?;
    let (labels, outliers) = runtime.run(|context| {
        context.report(Stage::Label, 0, 1);
        let found = model.labels_and_flags(context, rows.rows().into())?;
        context.report(Stage::Label, 1, 1);
        Ok(found)
    })?;
    let (settings, n_resamples) = ((options, table.n_rows), given.n_resamples);
    let stability = (n_resamples > 0)
        .then(|| {
            runtime.run(|context| stability(context, &model, sample.rows(), settings, n_resamples))
        })
        .transpose()?;

    let description =
        Owned::new(|kept| describe(roles, notes, choice, stability, separation, kept));
    let fit = Fit { model, labels, outliers, n_iter: 0, converged: true, warnings, drift };
    Ok(OdclustFit::from(fit).with_segmentation(description))
}

fn describe(
    roles: Vec<Role>,
    notes: Vec<String>,
    choice: Option<KChoice>,
    stability: Option<Vec<f64>>,
    separation: Option<Separation>,
    kept: &mut Kept,
) -> OdclustSegmentation {
    let notes = Vec::from_iter(notes.into_iter().map(|note| kept.text(note)));
    let choice = choice.map(|choice| OdclustChoice::new(choice, kept));
    OdclustSegmentation {
        roles: kept.array(roles.into_iter().map(role_constant).collect()),
        n_notes: notes.len(),
        notes: kept.array(notes),
        choice: choice.map_or(null(), |choice| kept.array(vec![choice])),
        stability: stability.map_or(null(), |values| kept.array(values)),
        separation: match separation {
            None => ODCLUST_SEPARATION_NONE,
            Some(Separation::Separate) => ODCLUST_SEPARATION_SEPARATE,
            Some(Separation::Overlapping) => ODCLUST_SEPARATION_OVERLAPPING,
            Some(Separation::Slices) => ODCLUST_SEPARATION_SLICES,
        },
    }
}
