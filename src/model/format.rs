//! The model file: versioned JSON that round-trips bit for bit.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::parameters::{Parameters, require};
use super::{Model, Prices};
use crate::data::{Matrix, Metric};
use crate::encode::{Columns, Constant, Encoder};
use crate::error::{Error, Result};
use crate::runtime::{memory, write_file};

const FORMAT: &str = "odclust";
/// The latest. A model is written in the earliest version that holds it, for older releases to read.
const VERSION: u64 = 6;
const MAX_BYTES: u64 = 1 << 31;
const TOO_LARGE: &str = "the model file is over the limit of 2 GiB";

/// Read first and alone, so that a later format is reported as such whatever else it holds.
#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File<'a> {
    format: String,
    version: u64,
    /// Version 1 has none, and is Euclidean.
    #[serde(skip_serializing_if = "Option::is_none")]
    metric: Option<Metric>,
    /// These two came with version 3.
    #[serde(skip_serializing_if = "Option::is_none")]
    sparse: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    variance_shares: Option<Cow<'a, [f64]>>,
    /// This came with version 4.
    #[serde(skip_serializing_if = "Option::is_none")]
    constants: Option<Cow<'a, [Constant]>>,
    /// This came with version 5.
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Cow<'a, Columns>>,
    /// This came with version 6.
    #[serde(skip_serializing_if = "Option::is_none")]
    prices: Option<Cow<'a, Prices>>,
    dtype: String,
    feature_names: Option<Cow<'a, [String]>>,
    scale: Option<Cow<'a, [f64]>>,
    dof: f64,
    spread: f64,
    outlier_threshold: f64,
    clusters: Vec<Cluster<'a>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Cluster<'a> {
    center: Cow<'a, [f64]>,
    cutoff: f64,
    weight: f64,
    covariance: Option<Vec<Cow<'a, [f64]>>>,
}

/// A file's text as it grows, which fails cleanly past the memory or the limit.
#[derive(Default)]
struct Text {
    bytes: Vec<u8>,
    failure: Option<Error>,
}

impl Write for Text {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        self.failure = match (self.bytes.len() + more.len()) as u64 {
            0..=MAX_BYTES => memory::append(&mut self.bytes, more).err(),
            _ => Some(Error::LimitExceeded(TOO_LARGE.into())),
        };
        if self.failure.is_some() { Err(io::ErrorKind::Other.into()) } else { Ok(more.len()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A bound on what the parser allocates. A vector's doubling can hold an item three times over, and
/// an array, object or string costs its header and a least block besides.
fn parsed_size(text: &[u8]) -> usize {
    let cost = |byte: &u8| match byte {
        b',' => 3 * size_of::<f64>(),
        b'[' | b'{' | b'"' => 128,
        _ => 1,
    };
    text.iter().map(cost).fold(0, usize::saturating_add)
}

fn parse<'a, D: Deserialize<'a>>(text: &'a [u8]) -> Result<D> {
    serde_json::from_slice(text).map_err(|error| {
        // The parser calls a number that is cut after its point or sign invalid.
        let in_number = text.starts_with(b"{") && text.last().is_some_and(|x| b".e+-".contains(x));
        Error::InvalidModel(if error.is_eof() || in_number {
            format!("it is cut short ({error})")
        } else {
            error.to_string()
        })
    })
}

impl Model {
    /// The text of the model's file.
    pub fn to_json(&self) -> Result<String> {
        let (own, n_features) = (&self.stored, self.stored.n_numbers());
        let cluster = |h: usize| {
            let lines = |all| {
                memory::collect(
                    <[f64]>::chunks(all, n_features.max(1))
                        .skip(h * n_features)
                        .take(n_features)
                        .map(Cow::from),
                )
            };
            Ok(Cluster {
                center: own.centers.row(h).into(),
                cutoff: own.cutoffs[h],
                weight: own.weights[h],
                covariance: self.covariances().map(lines).transpose()?,
            })
        };
        let constants = Some(own.encoder.constants()).filter(|all| !all.is_empty());
        let version = match self.metric() {
            _ if own.prices.is_some() => 6,
            _ if self.columns().is_some() || self.clusters.is_mixed() => 5,
            _ if constants.is_some() => 4,
            Metric::Cosine if self.scale().is_some() || own.covariances.is_some() => 4,
            _ if own.is_sparse || own.variance_shares.is_some() => 3,
            Metric::Cosine => 2,
            Metric::Euclidean => 1,
        };
        let file = File {
            format: FORMAT.into(),
            version,
            metric: (version > 1).then_some(self.metric()),
            sparse: (version > 2).then_some(own.is_sparse),
            variance_shares: own.variance_shares.as_deref().map(Cow::from),
            constants: constants.map(Cow::from),
            columns: self.columns().map(Cow::Borrowed),
            prices: own.prices.as_ref().map(Cow::Borrowed),
            dtype: if own.is_f32 { "float32" } else { "float64" }.into(),
            feature_names: self.feature_names().map(Cow::from),
            scale: self.scale().map(Cow::from),
            dof: own.dof,
            spread: own.spread,
            outlier_threshold: own.outlier_threshold,
            clusters: memory::try_collect((0..self.n_clusters()).map(cluster))?,
        };
        let mut text = Text::default();
        let written = serde_json::to_writer_pretty(&mut text, &file)
            .map_err(io::Error::from)
            .and_then(|()| text.write_all(b"\n"));
        written
            .map_err(|error| text.failure.unwrap_or_else(|| Error::Internal(error.to_string())))?;
        String::from_utf8(text.bytes).map_err(|error| Error::Internal(error.to_string()))
    }

    /// Reads the text of a model's file.
    ///
    /// # Errors
    /// If it is cut short, inconsistent, or of a later format.
    pub fn from_json(text: impl AsRef<[u8]>) -> Result<Self> {
        memory::check_room(parsed_size(text.as_ref()))?;
        let Header { format, version } = parse(text.as_ref())?;
        require(format == FORMAT, "its format is not \"odclust\"")?;
        require(
            (1..=VERSION).contains(&version),
            &format!("its format version is {version}, and this release reads 1 to {VERSION}"),
        )?;
        let file: File = parse(text.as_ref())?;
        require(
            ["float32", "float64"].contains(&&*file.dtype),
            "dtype must be float32 or float64",
        )?;
        require(
            file.metric.is_some() == (version > 1),
            "the field `metric` belongs in version 2 and later, and not in version 1",
        )?;
        require(
            file.sparse.is_some() == (version > 2)
                && (version > 2 || file.variance_shares.is_none()),
            "version 3 or later needs the field `sparse`, and earlier ones have neither it nor `variance_shares`",
        )?;
        require(
            version > 3 || file.constants.is_none(),
            "the field `constants` belongs in version 4 and later",
        )?;
        require(
            version > 5 || file.prices.is_none(),
            "the field `prices` belongs in version 6 and later",
        )?;
        let clusters = &file.clusters;
        let n_features = clusters.first().map_or(0, |cluster| cluster.center.len());
        require(
            n_features > 0 && clusters.iter().all(|c| c.center.len() == n_features),
            "it needs centers, all of one length",
        )?;
        let columns = file.columns.as_deref();
        let side = columns.map_or(n_features, Columns::n_continuous);
        let matrices = clusters.iter().filter_map(|cluster| cluster.covariance.as_ref());
        let square =
            matrices.clone().all(|m| m.len() == side && m.iter().all(|line| line.len() == side));
        let n_matrices = matrices.clone().count();
        require(
            square && (n_matrices == 0 || n_matrices == clusters.len()),
            "each covariance must be square, with a row for each feature",
        )?;
        require(
            version > 4
                || (columns.is_none() && (n_matrices == 0 || file.variance_shares.is_none())),
            "before version 5, there is no field `columns`, and `variance_shares` does not go with covariances",
        )?;
        let mut entries = memory::with_capacity(n_matrices * side * side)?;
        matrices.flatten().for_each(|line| entries.extend_from_slice(line));
        let (metric, scale) = (file.metric.unwrap_or_default(), file.scale.map(Cow::into_owned));
        require(
            scale.as_ref().is_none_or(|scale| scale.len() == n_features),
            "scale needs a positive, finite value for each feature",
        )?;
        require(
            version > 3 || metric != Metric::Cosine || (scale.is_none() && entries.is_empty()),
            "before version 4, the cosine metric goes with neither a scale nor covariances",
        )?;
        Self::new(Parameters {
            encoder: Encoder::new(metric, scale, n_features)?
                .with_columns(columns)
                .with_constants(&file.constants.unwrap_or_default())?,
            is_f32: file.dtype == "float32",
            centers: Matrix::stack(clusters.iter().map(|c| &*c.center), n_features)?,
            covariances: (n_matrices > 0).then_some(entries),
            weights: clusters.iter().map(|cluster| cluster.weight).collect(),
            cutoffs: clusters.iter().map(|cluster| cluster.cutoff).collect(),
            dof: file.dof,
            spread: file.spread,
            outlier_threshold: file.outlier_threshold,
            feature_names: file.feature_names.map(Cow::into_owned),
            variance_shares: file.variance_shares.map(Cow::into_owned),
            is_sparse: file.sparse.unwrap_or_default(),
            prices: file.prices.map(Cow::into_owned),
        })
    }

    /// Writes the model's file. A regular file is replaced atomically, so that a failure leaves it
    /// as it was. A pipe or a device is written to.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, text) = (path.as_ref(), self.to_json()?);
        write_file(path, text.as_bytes()).map_err(|source| Error::Io { path: path.into(), source })
    }

    /// Reads a model's file, of at most 2 GiB.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let failed = |source| Error::Io { path: path.as_ref().into(), source };
        let file = std::fs::File::open(&path).map_err(failed)?;
        let len = file.metadata().map_err(failed)?.len();
        require(len <= MAX_BYTES, TOO_LARGE)?;
        let mut text = memory::with_capacity(len as usize)?;
        // A pipe has no length, and may go on for ever.
        file.take(MAX_BYTES + 1).read_to_end(&mut text).map_err(|source| match source.kind() {
            io::ErrorKind::OutOfMemory => memory::exhausted::<u8>(2 * text.len()),
            _ => failed(source),
        })?;
        require(text.len() as u64 <= MAX_BYTES, TOO_LARGE)?;
        Self::from_json(text)
    }
}
