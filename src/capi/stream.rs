//! Clustering rows that keep arriving.

use std::ffi::c_void;

use super::bytes::{OdclustBytes, owned_bytes};
use super::fit::OdclustFit;
use super::kept::Owned;
use super::options::{OdclustOptions, unless_nan};
use super::pointers::{check, create, destroy, reference, slice, unknown};
use super::progress::with_runtime;
use super::rows::{FloatBlock, Needed, ODCLUST_FLOAT32, ODCLUST_FLOAT64, OdclustRows};
use super::sized::Growing;
use super::status::{OdclustStatus, status_of};
use crate::data::WeightedBlock;
use crate::runtime::memory;
use crate::stream::{FloatStream, with_stream};
use crate::{Error, Fit, Options, Stream};

/// Clusters batches of rows in bounded memory. While one thread changes it, no other may use it.
pub struct OdclustStream {
    stream: FloatStream,
    options: Options,
    n_features: usize,
    n_threads: usize,
}

/// Makes a stream for rows of `n_features` values, of `ODCLUST_FLOAT64` or `ODCLUST_FLOAT32`.
///
/// A row's weight halves with each `half_life` rows that follow it, and NaN forgets no row.
/// `options` may be null. Its `sample_size` is the number of ordinary rows to keep.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_stream_new(
    n_clusters: usize,
    n_features: usize,
    dtype: u32,
    half_life: f64,
    options: *const OdclustOptions,
    stream: *mut *mut OdclustStream,
) -> OdclustStatus {
    let build = || {
        // SAFETY: the header asks for null or initialised options.
        let given = unsafe { OdclustOptions::read(options) }?;
        // SAFETY: the header says what the options point to.
        let options = unsafe { given.for_cluster(n_clusters, n_features) }?;
        let half_life = unless_nan(half_life);
        let stream = match dtype {
            ODCLUST_FLOAT64 => {
                FloatStream::Double(Stream::empty(n_clusters, n_features, &options, half_life)?)
            }
            ODCLUST_FLOAT32 => {
                FloatStream::Single(Stream::empty(n_clusters, n_features, &options, half_life)?)
            }
            other => return Err(unknown("dtype", other)),
        };
        Ok(OdclustStream { stream, options, n_features, n_threads: given.n_threads })
    };
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { create(stream, "stream", build) })
}

/// Takes a batch of the stream's own value type, which for a table is `double`. `weights` is null or
/// one for each row. After a failure, the stream is as it was, and the batch can be given again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_stream_update(
    stream: *mut OdclustStream,
    rows: *const OdclustRows,
    weights: *const f64,
) -> OdclustStatus {
    status_of(|| {
        // SAFETY: the header asks for a live stream, and for rows.
        let (own, rows) = unsafe { (reference(stream, "stream")?, reference(rows, "rows")?) };
        let updated = with_runtime(own.n_threads, |runtime| {
            let needed = Needed::by_fit(&own.options, own.n_features);
            // SAFETY: the header says what the rows point to, and asks for one weight a row.
            let (input, weights) = unsafe { (rows.read(needed, runtime)?, rows.weights(weights)?) };
            match (&own.stream, input.block()) {
                (FloatStream::Double(stream), FloatBlock::Double(rows)) => stream
                    .updated(WeightedBlock { rows, weights }, runtime)
                    .map(FloatStream::Double),
                (FloatStream::Single(stream), FloatBlock::Single(rows)) => stream
                    .updated(WeightedBlock { rows, weights }, runtime)
                    .map(FloatStream::Single),
                _ => Err(Error::invalid("the rows must have the stream's value type")),
            }
        })?;
        // SAFETY: the pointer was checked, and the header asks that no other thread use the stream.
        unsafe { (*stream).stream = updated };
        Ok(())
    })
}

/// The number of rows of positive weight that the stream has taken.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_stream_n_rows(stream: Option<&OdclustStream>) -> u64 {
    stream.map_or(0, |own| with_stream!(&own.stream, |stream| stream.n_rows()))
}

/// Copies the latest model and its warnings into a fit, which has no labels and no flags. This fails
/// until the stream has had a distinct row for each cluster.
///
/// With `measures_drift`, the fit of a stream that began from `ODCLUST_INIT_MODEL` also says what has
/// changed since. That takes a fresh search of the rows that the stream keeps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_stream_snapshot(
    stream: *const OdclustStream,
    measures_drift: bool,
    fit: *mut *mut OdclustFit,
) -> OdclustStatus {
    let build = || {
        // SAFETY: the header asks for a live stream.
        let own = unsafe { reference(stream, "stream") }?;
        with_stream!(&own.stream, |stream| {
            let model = stream.model()?;
            memory::check_room(model.size_in_bytes())?;
            let drift = measures_drift.then(|| with_runtime(own.n_threads, |x| stream.drift(x)));
            Ok(OdclustFit::from(Fit {
                model: model.clone(),
                labels: Vec::new(),
                outliers: Vec::new(),
                n_iter: 0,
                converged: true,
                warnings: stream.warnings().to_vec(),
                drift: drift.transpose()?.flatten(),
            }))
        })
    };
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { create(fit, "fit", build) })
}

/// Saves the stream's state, which includes a sample of its rows but not its settings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_stream_to_bytes(
    stream: *const OdclustStream,
    bytes: *mut *mut OdclustBytes,
) -> OdclustStatus {
    let build = || {
        // SAFETY: the header asks for a live stream.
        let own = unsafe { reference(stream, "stream") }?;
        with_stream!(&own.stream, |stream| stream.save()).map(owned_bytes)
    };
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { Owned::create(bytes, "bytes", build) })
}

/// Replaces the stream's state by one that was saved from a stream with the same settings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_stream_restore(
    stream: *mut OdclustStream,
    data: *const c_void,
    size: usize,
) -> OdclustStatus {
    status_of(|| {
        check(stream, "stream")?;
        // SAFETY: the header asks for `size` bytes, and for a live stream that no other thread uses.
        let (own, state) = unsafe { (&mut (*stream).stream, slice(data.cast(), size, "data")?) };
        *own = own.restored(state)?;
        Ok(())
    })
}

/// Frees a stream. Its snapshots stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_stream_free(stream: *mut OdclustStream) {
    // SAFETY: the header asks for null or a handle that has not been freed.
    unsafe { destroy(stream) }
}
