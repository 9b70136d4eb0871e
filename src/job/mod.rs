//! A run from input to output: what every command shares.

mod driver;
mod resources;
mod run;
mod tally;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use driver::{Analysis, Chunk, Findings, check_cancelled, fields, shelved};
pub use resources::{ByteSize, Resources};
pub(crate) use run::{Run, chunks};
pub(crate) use tally::{Names, Tally};

use crate::input::{Input, ReadOptions};
use crate::prepare::PrepareOptions;
use crate::store::Store;

/// Watches a run, and may stop it. The library itself prints nothing.
pub trait Monitor: Send + Sync {
    /// `done` of `total` series are finished.
    fn progress(&self, _done: usize, _total: usize) {}

    /// Asked often, from any thread. Once true, the run ends soon and publishes nothing.
    fn cancelled(&self) -> bool {
        false
    }
}

impl Monitor for () {}

/// An input, how to read it, and where results go. Each command is a method.
pub struct Job {
    pub(crate) input: Input,
    pub(crate) reading: ReadOptions,
    pub(crate) preparing: PrepareOptions,
    pub(crate) resources: Resources,
    pub(crate) output: Option<PathBuf>,
    /// Stands in for the folder that `output` names.
    pub(crate) output_store: Option<Arc<dyn Store>>,
    pub(crate) overwrite: bool,
    pub(crate) monitor: Arc<dyn Monitor>,
}

impl Job {
    /// A job with default options, whose results stay in memory.
    pub fn new(input: Input) -> Self {
        Self {
            input,
            reading: ReadOptions::default(),
            preparing: PrepareOptions::default(),
            resources: Resources::default(),
            output: None,
            output_store: None,
            overwrite: false,
            monitor: Arc::new(()),
        }
    }

    /// Says how to find the series in the input.
    pub fn with_reading(self, reading: ReadOptions) -> Self {
        Self { reading, ..self }
    }

    /// Sets the transform and the meaning of gaps.
    pub fn with_preparing(self, preparing: PrepareOptions) -> Self {
        Self { preparing, ..self }
    }

    /// Limits threads and memory.
    pub fn with_resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Streams the results to a folder, at a path or a URL, instead of keeping them in memory.
    pub fn with_output(self, folder: impl Into<PathBuf>) -> Self {
        Self { output: Some(folder.into()), ..self }
    }

    /// Lets the output replace an earlier result.
    pub fn with_overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Reports progress to `monitor`.
    pub fn with_monitor(self, monitor: Arc<dyn Monitor>) -> Self {
        Self { monitor, ..self }
    }
}
