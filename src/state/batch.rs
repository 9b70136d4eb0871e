//! The state as Arrow batches: a row per series.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{AsArray, LargeBinaryArray, LargeBinaryBuilder, StringArray};
use arrow::buffer::Buffer;
use arrow::datatypes::{DataType, Field, Schema};
use arrow::record_batch::RecordBatch;
use serde_json::{Map, Value};

use super::Saved;
use crate::data::stable_hash;
use crate::error::{Error, Result};
use crate::output::{FORMAT_VERSION, series_of};

const VERSION_KEY: &str = "riftscan.format_version";
const TERMS_KEY: &str = "riftscan.options";
/// The options without which a state has no meaning.
const BINDING: [&str; 17] = [
    "transform",
    "gaps",
    "with",
    "model",
    "prior",
    "calibration",
    "order",
    "loadings",
    "noise",
    "weights",
    "mean_length",
    "shape",
    "particles",
    "resampling",
    "tables",
    "risk_path",
    "exceed",
];

/// One series' state, not yet decoded.
pub(crate) struct Entry {
    pub name: String,
    pub bytes: Buffer,
}

impl Entry {
    pub fn new(saved: &Saved) -> Result<Self> {
        const USUAL_BYTES: usize = 40 << 10;
        let bytes = postcard::to_extend(saved, Vec::with_capacity(USUAL_BYTES)).map_err(Error::machine)?;
        Ok(Self { name: saved.history.name.clone(), bytes: Buffer::from_vec(bytes) })
    }

    pub fn decode(&self) -> Result<Saved<'static>> {
        let saved = postcard::from_bytes(&self.bytes).ok().filter(Saved::is_sound);
        saved.ok_or_else(|| Error::input(format!("the saved state of series '{}' is damaged", self.name)))
    }
}

/// The options that a state was made under. Each batch carries them, so that state cannot be
/// mixed up with the `run.json` of another run.
pub(crate) struct Terms(Map<String, Value>);

impl Terms {
    pub fn of(options: &Map<String, Value>) -> Self {
        let mut terms: Map<_, _> =
            BINDING.map(|key| (key.into(), options.get(key).cloned().into())).into_iter().collect();
        let matrices = options.get("matrices").map(|texts| format!("{:x}", stable_hash(&texts.to_string())));
        terms.insert("matrices".into(), matrices.into());
        Self(terms)
    }

    pub fn batch(&self, entries: &[Entry]) -> Result<RecordBatch> {
        let terms = Value::from(self.0.clone()).to_string();
        let metadata = HashMap::from([(VERSION_KEY.to_owned(), FORMAT_VERSION.to_string()), (TERMS_KEY.into(), terms)]);
        let fields =
            vec![Field::new("series", DataType::Utf8, false), Field::new("state", DataType::LargeBinary, false)];
        let names = StringArray::from_iter_values(entries.iter().map(|entry| &entry.name));
        let mut states = LargeBinaryBuilder::with_capacity(entries.len(), entries.iter().map(|e| e.bytes.len()).sum());
        entries.iter().for_each(|entry| states.append_value(entry.bytes.as_slice()));
        let schema = Arc::new(Schema::new(fields).with_metadata(metadata));
        RecordBatch::try_new(schema, vec![Arc::new(names), Arc::new(states.finish())]).map_err(Error::machine)
    }

    /// The rows of a batch that was made under these terms.
    pub fn entries(&self, batch: &RecordBatch) -> Result<Vec<Entry>> {
        let (metadata, foreign) = (batch.schema_ref().metadata(), || Error::input("this is no state of riftscan's"));
        let version: u32 = metadata.get(VERSION_KEY).and_then(|text| text.parse().ok()).ok_or_else(foreign)?;
        if version > FORMAT_VERSION {
            return Err(Error::input(format!("the state has format version {version}, which needs a newer riftscan")));
        }
        let terms: Map<String, Value> =
            metadata.get(TERMS_KEY).and_then(|text| serde_json::from_str(text).ok()).ok_or_else(foreign)?;
        if let Some(key) = terms.keys().find(|&key| !is_alike(&terms[key], self.0.get(key).unwrap_or(&Value::Null))) {
            return Err(Error::input(format!("the state was made with another '{key}' than run.json has")));
        }
        let states: &LargeBinaryArray = batch.columns().get(1).and_then(|c| c.as_binary_opt()).ok_or_else(foreign)?;
        let entry = |(name, ends): (Option<&str>, &[i64])| Entry {
            name: name.unwrap_or_default().to_owned(),
            bytes: states.values().slice_with_length(ends[0] as usize, (ends[1] - ends[0]) as usize),
        };
        Ok(series_of(batch)?.iter().zip(states.value_offsets().windows(2)).map(entry).collect())
    }
}

/// A float may come back from JSON with another last digit.
fn is_alike(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => {
            a.as_f64().zip(b.as_f64()).is_some_and(|(a, b)| (a - b).abs() <= 1e-12 * a.abs())
        }
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_alike(a, b)),
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| is_alike(a, b))
        }
        _ => a == b,
    }
}
