//! The model file: versioned JSON, written atomically, that round-trips bit for bit.

use std::io::{Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Model, Parameters, require};
use crate::error::{Error, Result};
use crate::rows::Matrix;

const FORMAT: &str = "odclust";
const VERSION: u64 = 1;
const MAX_BYTES: u64 = 1 << 31;

/// Read first and alone, so that a later format is reported as such whatever else it holds.
#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format: String,
    version: u64,
    dtype: String,
    feature_names: Option<Vec<String>>,
    scale: Option<Vec<f64>>,
    dof: f64,
    spread: f64,
    outlier_threshold: f64,
    clusters: Vec<Cluster>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Cluster {
    center: Vec<f64>,
    cutoff: f64,
    weight: f64,
    covariance: Option<Vec<Vec<f64>>>,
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
        let (own, size) = (&self.parameters, self.n_features());
        let cluster = |h: usize| Cluster {
            center: own.centers.row(h).to_vec(),
            cutoff: own.cutoffs[h],
            weight: own.weights[h],
            covariance: self.covariances().map(|all| {
                all.chunks(size).skip(h * size).take(size).map(<[f64]>::to_vec).collect()
            }),
        };
        let file = File {
            format: FORMAT.into(),
            version: VERSION,
            dtype: if own.is_f32 { "float32" } else { "float64" }.into(),
            feature_names: own.feature_names.clone(),
            scale: own.scale.clone(),
            dof: own.dof,
            spread: own.spread,
            outlier_threshold: own.outlier_threshold,
            clusters: (0..self.n_clusters()).map(cluster).collect(),
        };
        serde_json::to_string_pretty(&file)
            .map(|text| text + "\n")
            .map_err(|e| Error::Internal(e.to_string()))
    }

    /// Reads the text of a model's file.
    ///
    /// # Errors
    /// If it is cut short, inconsistent, or of a later format.
    pub fn from_json(text: impl AsRef<[u8]>) -> Result<Self> {
        let Header { format, version } = parse(text.as_ref())?;
        require(format == FORMAT, "its format is not \"odclust\"")?;
        require(
            version == VERSION,
            &format!("its format version is {version}, and this release reads {VERSION}"),
        )?;
        let file: File = parse(text.as_ref())?;
        require(
            ["float32", "float64"].contains(&&*file.dtype),
            "dtype must be float32 or float64",
        )?;
        let clusters = &file.clusters;
        let size = clusters.first().map_or(0, |cluster| cluster.center.len());
        require(
            size > 0 && clusters.iter().all(|c| c.center.len() == size),
            "it needs centers, all of one length",
        )?;
        let matrices = clusters.iter().filter_map(|cluster| cluster.covariance.as_ref());
        let square =
            matrices.clone().all(|m| m.len() == size && m.iter().all(|line| line.len() == size));
        require(square, "each covariance must be square, with a row for each feature")?;
        Self::new(Parameters {
            is_f32: file.dtype == "float32",
            centers: Matrix::new(clusters.iter().flat_map(|c| &c.center).copied().collect(), size),
            covariances: (matrices.clone().count() > 0)
                .then(|| matrices.flatten().flatten().copied().collect()),
            weights: clusters.iter().map(|cluster| cluster.weight).collect(),
            cutoffs: clusters.iter().map(|cluster| cluster.cutoff).collect(),
            scale: file.scale,
            dof: file.dof,
            spread: file.spread,
            outlier_threshold: file.outlier_threshold,
            feature_names: file.feature_names,
        })
    }

    /// Writes the model's file. A failure leaves an existing file as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, text) = (path.as_ref(), self.to_json()?);
        let write = || {
            let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
            // Created like any file, and not with a temporary file's private permissions.
            let mut file = tempfile::Builder::new()
                .make_in(target.parent().unwrap_or(&target), |name| {
                    std::fs::File::create_new(name)
                })?;
            if let Ok(existing) = target.metadata() {
                file.as_file().set_permissions(existing.permissions())?;
            }
            file.write_all(text.as_bytes())?;
            file.as_file().sync_all()?;
            file.persist(&target).map(drop).map_err(|failure| failure.error)
        };
        write().map_err(|source| Error::Io { path: path.into(), source })
    }

    /// Reads a model's file, of at most 2 GiB.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let failed = |source| Error::Io { path: path.as_ref().into(), source };
        let file = std::fs::File::open(&path).map_err(failed)?;
        require(
            file.metadata().map_err(failed)?.len() <= MAX_BYTES,
            "the file is over the limit of 2 GiB",
        )?;
        let mut text = Vec::new();
        file.take(MAX_BYTES).read_to_end(&mut text).map_err(failed)?;
        Self::from_json(text)
    }
}
