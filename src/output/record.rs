//! `run.json`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Table;
use crate::backend::{Parity, Traffic};
use crate::data::TimeKind;

/// The version of the output folder's layout. Every release opens all earlier versions.
pub const FORMAT_VERSION: u32 = 1;

/// What a run did: the contents of `run.json`.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RunRecord {
    /// The release of riftscan that wrote it.
    pub version: String,
    /// See [`FORMAT_VERSION`].
    pub format_version: u32,
    /// The command, such as `scan`.
    pub command: String,
    /// The options, under their flags' names with `_` for `-`. Null means the default.
    pub options: serde_json::Map<String, serde_json::Value>,
    /// The inputs' names.
    pub inputs: Vec<String>,
    /// How the inputs were read.
    pub reading: Vec<String>,
    /// What the `time` columns hold.
    pub time_kind: TimeKind,
    /// The tables of the result.
    pub tables: Vec<Table>,
    /// How many series there were, skipped ones included.
    pub series: usize,
    /// How many of them were skipped.
    pub skipped: usize,
    /// How many observations they held.
    pub observations: usize,
    /// In how many passes the input was read.
    pub passes: usize,
    /// What did the arithmetic.
    pub device: String,
    /// Seconds by stage. Stages overlap, so they may add up to more than `total`.
    pub timings: BTreeMap<String, f64>,
    /// What the CPU found when it checked a GPU; none if no GPU ran.
    pub parity: Option<Parity>,
    /// What the GPU path cost.
    pub traffic: Option<Traffic>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// What only this command records.
    #[serde(flatten)]
    pub details: serde_json::Map<String, serde_json::Value>,
}
