//! What the driver asks of a command.

use super::{Monitor, check_cancelled};
use crate::data::TimeKind;
use crate::error::Result;
use crate::inference::SeriesState;
use crate::output::{FileGroup, Frame, OutputBatches, RunRecord, Table};
use crate::prepare::{Header, History, Observations, Shape};

/// Some series of the universe, in order.
pub(crate) struct Chunk<'a> {
    pub time_kind: TimeKind,
    pub series: Vec<Observations>,
    /// The same series as they were read.
    pub histories: Vec<History<'a>>,
    /// Where each goes on from. Only an update has any that are not empty.
    pub states: Vec<SeriesState>,
    pub monitor: &'a dyn Monitor,
}

impl Chunk<'_> {
    /// Fails once the run has been asked to stop.
    pub fn check_cancelled(&self) -> Result<()> {
        check_cancelled(self.monitor)
    }
}

/// Rows for the result. Each table keeps one schema through a run.
pub(crate) struct Findings {
    /// One per series of the chunk.
    pub headers: Vec<Header>,
    pub batches: OutputBatches,
}

/// Frames as plain rows of their tables.
pub(crate) fn table_batches(frames: impl IntoIterator<Item = (Table, Frame)>) -> Result<OutputBatches> {
    frames.into_iter().map(|(table, frame)| Ok((FileGroup::Part(table), frame.finish()?))).collect()
}

/// The part of a command that is its own.
pub(crate) trait Analysis: Send {
    /// `joint` counts only where there are no `--with` columns.
    fn shape(&self) -> Shape;

    /// Whether prices, left untransformed, are likely a mistake.
    fn expects_noise(&self) -> bool {
        true
    }

    /// The bytes that the work on one series takes at its peak, with its rows of the tables.
    fn working_bytes(&self, rows: u64, columns: u64) -> u64 {
        rows.saturating_mul(300 + 50 * columns)
    }

    /// Gets ready for the next chunk of so many series of `width` columns, and says how many times the usual chunk it wants.
    fn begin(&mut self, _series_left: usize, _width: usize) -> Result<usize> {
        Ok(1)
    }

    /// The log evidence of a saved series before its checkpoint, for a state that does not hold it.
    fn origin_evidence(&mut self, _saved: (Observations, SeriesState)) -> Result<Option<f64>> {
        Ok(None)
    }

    /// Runs inside the job's thread pool.
    fn analyse(&mut self, chunk: Chunk) -> Result<Findings>;

    /// The stage across series, in a scan and in an update alike: adds to the record, and gives the
    /// rows that needed the whole universe.
    fn finish(&mut self, record: &mut RunRecord) -> Result<OutputBatches>;
}
