//! A file or folder per command: its options, its checks and its tables.

pub(crate) mod bench;
pub(crate) mod scan;
pub(crate) mod tune;
