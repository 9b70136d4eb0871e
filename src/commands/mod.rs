//! A file or folder per command: its options, its checks and its tables.

pub(crate) mod backtest;
pub(crate) mod bench;
mod partition;
pub(crate) mod regimes;
pub(crate) mod scan;
pub(crate) mod segment;
pub(crate) mod test;
pub(crate) mod tune;
pub(crate) mod update;
