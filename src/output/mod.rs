//! Parquet files, and the folder that holds them.

mod contents;
mod file;
mod file_group;
mod folder;
mod frame;
mod ipc;
mod journal;
mod listed;
mod news;
mod order;
mod parquet;
mod part;
mod record;
mod results;
mod retention;
mod save;
mod sink;
mod table;

pub(crate) use file::{replace_file, write_file};
pub(crate) use file_group::FileGroup;
pub(crate) use folder::Access;
#[cfg(feature = "python")]
pub(crate) use folder::{Transaction, pending};
pub(crate) use frame::Frame;
#[cfg(feature = "python")]
pub(crate) use journal::SUCCESS;
pub(crate) use listed::{ListedFile, WrittenFile};
pub use news::{Alert, Event, Jump, Withdrawal};
pub(crate) use order::series_of;
pub(crate) use part::{Part, RECOVERY};
#[cfg(feature = "python")]
pub(crate) use record::RECORD;
pub use record::{FORMAT_VERSION, RunRecord, UpdateRecord};
pub use results::Results;
#[cfg(feature = "python")]
pub(crate) use retention::ASIDE;
pub(crate) use sink::{OutputBatches, Sink};
pub use table::Table;
