//! A stream's state as bytes, for its pickle. The settings are not part of it.
//!
//! The layout follows the fields of `Saved` and of its parts, so a change to any of them needs a new
//! version, and a way to read the old one.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Stream;
use super::refit::Fitted;
use super::reservoir::{Chunk, Reservoir};
use super::schedule::{Schedule, ScheduleV1};
use crate::data::Real;
use crate::error::{Error, Result, ensure};
use crate::model::Model;
use crate::runtime::{decode, encode};

/// Version 2 drops two fields of the schedule.
const VERSION: u8 = 2;

#[derive(Serialize, Deserialize)]
struct Saved<S, T> {
    version: u8,
    schedule: S,
    /// The text of its file, or why there is none.
    model: std::result::Result<String, String>,
    /// Each reservoir's rows, and its threshold.
    reservoirs: Option<[(Chunk<T>, f64); 2]>,
}

impl<T: Real + Serialize + DeserializeOwned> Stream<T> {
    pub(crate) fn save(&self) -> Result<Vec<u8>> {
        let model = match &self.fitted {
            Ok(fitted) => Ok(fitted.model.to_json()?),
            Err(cause) => Err(cause.clone()),
        };
        let whole = |own: &Reservoir<T>| Ok::<_, Error>((own.as_one_chunk()?, own.threshold));
        let reservoirs = match &self.reservoirs {
            Some([ordinary, outliers]) => Some([whole(ordinary)?, whole(outliers)?]),
            None => None,
        };
        encode(&Saved { version: VERSION, schedule: &self.schedule, model, reservoirs })
    }

    /// A stream with these settings, and the state that one like it saved.
    pub(crate) fn restored(&self, bytes: &[u8]) -> Result<Self> {
        match bytes.first().copied().unwrap_or(VERSION) {
            1 => self.restored_from::<ScheduleV1>(bytes),
            VERSION => self.restored_from::<Schedule>(bytes),
            version => Err(Error::InvalidInput(format!(
                "the stream was saved in format version {version}, and this release reads 1 to {VERSION}"
            ))),
        }
    }

    fn restored_from<S: DeserializeOwned + Into<Schedule>>(&self, bytes: &[u8]) -> Result<Self> {
        let damaged = |error| Error::InvalidInput(format!("the saved stream is damaged: {error}"));
        let Saved::<S, T> { schedule, model, reservoirs, .. } = decode(bytes, damaged)?;
        let schedule: Schedule = schedule.into();
        for (Chunk { rows, entries }, _) in reservoirs.iter().flatten() {
            let rows = rows.checked()?;
            ensure!(
                (rows.n_rows(), rows.n_features()) == (entries.len(), self.n_features),
                "the saved stream is damaged: its sample has the wrong shape"
            );
        }
        ensure!(
            schedule.n_clusters() == self.plan.n_clusters,
            "the saved stream is damaged: it has another number of clusters"
        );
        let fitted = match model {
            Ok(text) => {
                Ok(Arc::new(Fitted { model: Model::from_json(text)?, warnings: Vec::new() }))
            }
            Err(cause) => Err(cause),
        };
        let shared = |(chunk, threshold)| Reservoir { chunks: vec![Arc::new(chunk)], threshold };
        Ok(Self {
            schedule,
            fitted,
            reservoirs: reservoirs.map(|both| both.map(shared)),
            ..self.clone()
        })
    }
}
