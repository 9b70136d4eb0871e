//! Reads a table that may be too large to hold.

use arrow::record_batch::RecordBatch;

use super::{Results, Table};
use crate::error::Result;

impl Results {
    /// Hands a table to `visitor` batch by batch, with at least those of `columns` that it has. A table
    /// that the result lacks has no batches.
    pub(crate) fn visit(&self, table: Table, columns: &[&str], mut visitor: impl FnMut(&RecordBatch)) -> Result<()> {
        for part in self.parts.iter().filter(|part| part.shelf.table() == Some(table)) {
            part.columns(columns)?.try_for_each(|batch| batch.map(|batch| visitor(&batch)))?;
        }
        Ok(())
    }
}
