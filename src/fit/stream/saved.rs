//! A stream's state as bytes, for its pickle. The settings are not part of it.
//!
//! The layout follows the fields of `Saved` and of its parts, so a change to any of them needs a new
//! version, and a way to read the old one.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Fitted, Reservoir, Schedule, Stream};
use crate::data::Real;
use crate::error::{Error, Result, ensure};
use crate::model::Model;
use crate::runtime::{decode, encode};

const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
struct Saved<R> {
    version: u8,
    schedule: Schedule,
    /// The text of its file, or why there is none.
    model: std::result::Result<String, String>,
    reservoirs: R,
}

impl<T: Real + Serialize + DeserializeOwned> Stream<T> {
    pub(crate) fn save(&self) -> Result<Vec<u8>> {
        let model = match &self.fitted {
            Ok(fitted) => Ok(fitted.model.to_json()?),
            Err(cause) => Err(cause.clone()),
        };
        let (schedule, reservoirs) = (self.schedule.clone(), &self.reservoirs);
        encode(&Saved { version: VERSION, schedule, model, reservoirs })
    }

    /// Takes the state that a stream with these settings saved.
    pub(crate) fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        let version = bytes.first().copied().unwrap_or(VERSION);
        ensure!(
            version == VERSION,
            "the stream was saved in format version {version}, and this release reads {VERSION}"
        );
        let damaged = |error| Error::InvalidInput(format!("the saved stream is damaged: {error}"));
        let saved: Saved<Option<[Reservoir<T>; 2]>> = decode(bytes, damaged)?;
        for Reservoir { rows, entries, .. } in saved.reservoirs.iter().flatten() {
            let rows = rows.checked()?;
            ensure!(
                (rows.n_rows(), rows.n_features()) == (entries.len(), self.n_features),
                "the saved stream is damaged: its sample has the wrong shape"
            );
        }
        ensure!(
            saved.schedule.n_clusters() == self.n_clusters,
            "the saved stream is damaged: it has another number of clusters"
        );
        self.fitted = match saved.model {
            Ok(text) => Ok(Fitted { model: Model::from_json(text)?, warnings: Vec::new() }),
            Err(cause) => Err(cause),
        };
        (self.schedule, self.reservoirs) = (saved.schedule, saved.reservoirs);
        Ok(())
    }
}
