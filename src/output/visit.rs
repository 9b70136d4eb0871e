//! Reads a table that may be too large to hold.

use std::fs::File;
use std::path::Path;

use arrow::record_batch::RecordBatch;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::{Results, Table, folder};
use crate::error::{Error, Result};

const BATCH_ROWS: usize = 1 << 16;

impl Results {
    /// Hands a table to `visitor` batch by batch, with at least those of `columns` that it has. A table
    /// that the result lacks has no batches.
    pub(crate) fn visit(&self, table: Table, columns: &[&str], mut visitor: impl FnMut(&RecordBatch)) -> Result<()> {
        if !self.record().tables.contains(&table) {
            return Ok(());
        }
        let Some(path) = self.table_folder(table) else {
            return self.batches(table).map(|batches| batches.iter().for_each(visitor));
        };
        let visit =
            |part: &Path| visit_part(part, columns, &mut visitor).map_err(|cause| Error::io(part.display(), cause));
        folder::parts(&path)?.iter().map(AsRef::as_ref).try_for_each(visit)
    }
}

fn visit_part(path: &Path, columns: &[&str], visitor: &mut impl FnMut(&RecordBatch)) -> parquet::errors::Result<()> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(path)?)?.with_batch_size(BATCH_ROWS);
    let wanted = columns.iter().filter_map(|name| builder.schema().index_of(name).ok());
    let mask = ProjectionMask::roots(builder.parquet_schema(), wanted);
    for batch in builder.with_projection(mask).build()? {
        visitor(&batch?);
    }
    Ok(())
}
