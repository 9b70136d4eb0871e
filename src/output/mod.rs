//! Tables, and the folder that holds them.

mod common;
mod file;
mod folder;
mod frame;
mod ipc;
mod order;
mod parquet;
mod part;
mod record;
mod results;
mod shelf;
mod sink;
mod table;

pub(crate) use common::{Change, Header, Parameter, Segment, changes_frame, segments_frame, summary_frame};
pub(crate) use file::{replace_file, write_file};
pub(crate) use folder::Access;
#[cfg(feature = "python")]
pub(crate) use folder::{RECORD, SUCCESS, Transaction, pending};
pub(crate) use frame::Frame;
pub(crate) use order::series_of;
pub(crate) use part::Part;
pub use record::{Alert, FORMAT_VERSION, RunRecord, UpdateRecord};
pub use results::Results;
pub(crate) use shelf::Shelf;
pub(crate) use sink::{Shelved, Sink};
pub use table::Table;
