//! Files, folders and Arrow streams to a universe of series.

use std::path::PathBuf;

use arrow::record_batch::RecordBatchReader;
use serde::{Deserialize, Serialize};

use crate::data::Universe;
use crate::error::{Error, Result};

/// Where the series come from.
pub struct Input(Origin);

#[allow(dead_code)]
enum Origin {
    Paths(Vec<PathBuf>),
    Batches(Box<dyn RecordBatchReader + Send>),
    Universe(Universe),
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

    pub(crate) fn universe(universe: Universe) -> Self {
        Self(Origin::Universe(universe))
    }
}

/// How to find the series in a table.
#[derive(Clone, Debug, Default, clap::Args, Deserialize, PartialEq, Serialize)]
#[command(next_help_heading = "Input")]
#[serde(default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Columns that accompany each series: regressors, or partners in a joint model
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub with: Vec<String>,
    /// Long table, joint models: series that share this column's value form one vector series
    #[arg(long, value_name = "COL")]
    pub group: Option<String>,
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

/// Hands out the input's series in passes that fit a memory budget.
pub(crate) struct Source(Option<Universe>);

impl Source {
    /// With no `budget` (in bytes), everything comes in one pass. A group is never split.
    pub fn open(input: Input, _options: &ReadOptions, _budget: Option<u64>) -> Result<Self> {
        match input.0 {
            Origin::Universe(universe) => Ok(Self(Some(universe))),
            _ => Err(Error::input("only series held in memory can be read")),
        }
    }

    /// How many series all passes hold together.
    pub fn series_count(&self) -> usize {
        self.0.as_ref().map_or(0, |universe| universe.series.len())
    }

    /// The next series, in the input's order. The first pass always exists.
    pub fn next_pass(&mut self) -> Result<Option<Universe>> {
        Ok(self.0.take())
    }

    pub fn finish(self) -> Reading {
        Reading::default()
    }
}
