//! Parquet files that every lake engine reads, encoded a column per thread.

use std::fs::File;
use std::path::{Path, PathBuf};

use arrow::datatypes::{DataType, SchemaRef};
use arrow::record_batch::RecordBatch;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::{ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use rayon::prelude::*;

use crate::error::{Error, Result};

/// Smaller batches wait for more, so that per-series tables do not get many tiny row groups.
const ROW_GROUP_ROWS: usize = 100_000;

/// One file of a table, being written.
pub(crate) struct TableWriter {
    path: PathBuf,
    schema: SchemaRef,
    file: SerializedFileWriter<File>,
    encoders: ArrowRowGroupWriterFactory,
    waiting: Vec<RecordBatch>,
}

impl TableWriter {
    pub fn create(path: &Path, schema: SchemaRef) -> Result<Self> {
        let open = || {
            ArrowWriter::try_new(File::create(path)?, schema.clone(), Some(properties(&schema)))?
                .into_serialized_writer()
        };
        let (file, encoders) = open().map_err(|cause| Error::io(path.display(), cause))?;
        Ok(Self { path: path.to_owned(), schema, file, encoders, waiting: Vec::new() })
    }

    pub fn write(&mut self, batch: RecordBatch) -> Result<()> {
        self.waiting.push(batch);
        if self.waiting.iter().map(RecordBatch::num_rows).sum::<usize>() >= ROW_GROUP_ROWS {
            self.flush().map_err(|cause| Error::io(self.path.display(), cause))?;
        }
        Ok(())
    }

    /// Ends the file, and waits until it is on disk.
    pub fn close(mut self) -> Result<()> {
        let closed = self.flush().and_then(|()| Ok(self.file.into_inner()?.sync_all()?));
        closed.map_err(|cause| Error::io(self.path.display(), cause))
    }

    fn flush(&mut self) -> std::result::Result<(), ParquetError> {
        let batches = std::mem::take(&mut self.waiting);
        if batches.iter().all(|batch| batch.num_rows() == 0) {
            return Ok(());
        }
        // Our tables nest nothing but lists of plain values, so each column has one leaf.
        let encoders = self.encoders.create_column_writers(self.file.flushed_row_groups().len())?;
        let chunks = encoders.into_par_iter().enumerate().map(|(column, mut encoder)| {
            for batch in &batches {
                for leaf in compute_leaves(self.schema.field(column), batch.column(column))? {
                    encoder.write(&leaf)?;
                }
            }
            encoder.close()
        });
        let chunks = chunks.collect::<std::result::Result<Vec<_>, _>>()?;
        let mut group = self.file.next_row_group()?;
        for chunk in chunks {
            chunk.append_to_row_group(&mut group)?;
        }
        group.close().map(drop)
    }
}

/// Dictionaries for text, deltas for indices and times, plain floats: Spark 3 cannot read split ones.
fn properties(schema: &SchemaRef) -> WriterProperties {
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_dictionary_enabled(false);
    for field in schema.fields() {
        let column = field.name().as_str().into();
        properties = match field.data_type() {
            DataType::Utf8 => properties.set_column_dictionary_enabled(column, true),
            DataType::Int64 | DataType::Date32 | DataType::Timestamp(..) => {
                properties.set_column_encoding(column, Encoding::DELTA_BINARY_PACKED)
            }
            _ => properties,
        };
    }
    properties.build()
}

/// A file's rows; an empty file gives one empty batch, which carries the schema.
pub(crate) fn read(path: &Path) -> Result<Vec<RecordBatch>> {
    let batches = || -> std::result::Result<_, ParquetError> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(path)?)?.with_batch_size(ROW_GROUP_ROWS);
        let empty = RecordBatch::new_empty(builder.schema().clone());
        let batches = builder.build()?.collect::<std::result::Result<Vec<_>, _>>()?;
        Ok(if batches.is_empty() { vec![empty] } else { batches })
    };
    batches().map_err(|cause| Error::io(path.display(), cause))
}
