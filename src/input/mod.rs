//! Files, folders and Arrow streams to a universe of series.
//!
//! [`files`] lists the inputs, [`table`] turns each into batches of Arrow columns, [`layout`] gives
//! the columns their roles, [`cell`] reads their values, and [`gather`] collects them by series.

mod blob;
mod cell;
mod files;
#[cfg(fuzzing)]
pub mod fuzzing;
mod gather;
mod layout;
mod options;
mod report;
mod source;
mod table;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use arrow::record_batch::RecordBatchReader;

pub use options::{DecimalMark, ReadOptions, Shard};
pub(crate) use source::Source;

/// Where the series come from.
pub struct Input(Origin);

enum Origin {
    Paths(Vec<PathBuf>),
    Batches(Box<dyn RecordBatchReader + Send>),
}

impl Input {
    /// Files, folders or globs; `-` is standard input.
    pub fn paths(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self(Origin::Paths(paths.into_iter().map(Into::into).collect()))
    }

    /// A stream of Arrow batches, wide or long.
    pub fn batches(reader: impl RecordBatchReader + Send + 'static) -> Self {
        Self(Origin::Batches(Box::new(reader)))
    }
}

/// What reading found, for the digest and `run.json`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    /// The inputs' names.
    pub inputs: Vec<String>,
    /// A line or two on how they were read.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}
