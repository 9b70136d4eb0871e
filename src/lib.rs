//! Bayesian changepoints and risk for thousands of series at once.

// The stages, in the order of the data. None imports from a later one.
mod data;
mod error;

mod input;

mod prepare;

mod output;

mod job;

#[doc(hidden)]
pub mod cli;

/// The release of Arrow whose types this library takes and gives.
pub use arrow;
pub use data::TimeKind;
pub use error::{Error, ErrorKind, Result};
pub use input::{DecimalMark, Input, ReadOptions, Shard};
pub use job::{ByteSize, Job, Monitor, Resources};
pub use output::{FORMAT_VERSION, Results, RunRecord, Table};
pub use prepare::{Gaps, PrepareOptions, Transform};
