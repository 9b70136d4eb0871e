//! Tables, and the folder that holds them.

mod common;
mod file;
mod folder;
mod frame;
mod parquet;
mod record;
mod results;
mod table;
mod visit;

pub(crate) use common::{Change, Header, Parameter, Segment, changes_frame, segments_frame, summary_frame};
pub(crate) use file::{replace_file, write_file};
pub(crate) use folder::Staging;
pub(crate) use frame::Frame;
pub use record::{FORMAT_VERSION, RunRecord};
pub use results::Results;
pub(crate) use results::Sink;
pub use table::Table;
