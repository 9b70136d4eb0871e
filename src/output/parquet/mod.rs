//! Parquet files that every lake engine reads, old ones too, encoded on all threads.

mod float_order;
mod numbers;
mod pages;
mod pieces;
#[cfg(test)]
mod tests;
mod text;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use arrow::array::{ArrayRef, AsArray};
use arrow::compute::concat_batches;
use arrow::datatypes::{DataType, Field, SchemaRef, TimeUnit};
use arrow::record_batch::RecordBatch;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::ColumnDescPtr;
use rayon::prelude::*;

use super::WrittenFile;
use crate::error::{Error, Result};

/// Smaller batches wait for more, so that per-series tables do not get many tiny row groups.
const ROW_GROUP_ROWS: usize = 100_000;
/// A larger batch is cut, since readers hold a row group at a time.
const MOST_ROW_GROUP_ROWS: usize = 1 << 20;
const BUFFER_BYTES: usize = 256 << 10;

type Outcome<T> = std::result::Result<T, ParquetError>;

/// One file of a table, being written.
pub(crate) struct TableWriter {
    place: String,
    schema: SchemaRef,
    file: SerializedFileWriter<Buffered>,
    encoders: ArrowRowGroupWriterFactory,
    waiting: Vec<RecordBatch>,
}

impl TableWriter {
    pub fn create(path: &Path, schema: SchemaRef) -> Result<Self> {
        let file = File::create(path).map_err(|cause| Error::io(path.display(), cause))?;
        Self::new(file, path.display().to_string(), schema)
    }

    /// `place` names the file in errors.
    pub fn new(file: File, place: String, schema: SchemaRef) -> Result<Self> {
        let file = Buffered { file: WrittenFile::new(file), buffer: Vec::new(), limit: BUFFER_BYTES };
        let writer = ArrowWriter::try_new(file, schema.clone(), Some(properties(&schema)));
        let (file, encoders) =
            writer.and_then(ArrowWriter::into_serialized_writer).map_err(|cause| failure(&place, cause))?;
        Ok(Self { place, schema, file, encoders, waiting: Vec::new() })
    }

    /// The bytes written so far.
    pub fn size(&self) -> usize {
        self.file.bytes_written()
    }

    pub fn write(&mut self, batch: RecordBatch) -> Result<()> {
        if batch.schema_ref().fields() != self.schema.fields() {
            return Err(Error::input("the table's files have different columns").at(&self.place));
        }
        self.waiting.push(batch);
        if self.waiting.iter().map(RecordBatch::num_rows).sum::<usize>() >= ROW_GROUP_ROWS {
            self.flush().map_err(|cause| failure(&self.place, cause))?;
        }
        Ok(())
    }

    /// Ends the file.
    pub fn finish(mut self) -> Result<WrittenFile> {
        self.flush().and_then(|()| write_footer(self.file)).map_err(|cause| failure(&self.place, cause))
    }

    /// Ends the file, and waits until it is on disk.
    pub fn close(self) -> Result<()> {
        let place = self.place.clone();
        self.finish()?.file.sync_all().map_err(|cause| Error::io(place, cause))
    }

    fn flush(&mut self) -> Outcome<()> {
        let batch = match &std::mem::take(&mut self.waiting)[..] {
            [only] => only.clone(),
            batches => concat_batches(&self.schema, batches)?,
        };
        let rows = batch.num_rows();
        let each = rows.div_ceil(rows.div_ceil(MOST_ROW_GROUP_ROWS).max(1)).max(1);
        (0..rows).step_by(each).try_for_each(|first| self.write_row_group(&batch.slice(first, each.min(rows - first))))
    }

    fn write_row_group(&mut self, batch: &RecordBatch) -> Outcome<()> {
        // Our tables nest nothing but lists of plain values, so each column has one leaf.
        let encoders = self.encoders.create_column_writers(self.file.flushed_row_groups().len())?;
        let (schema, leaves) = (&self.schema, self.file.schema_descr());
        let chunks = encoders.into_par_iter().enumerate().map(|(column, encoder)| {
            ColumnChunk::encode(batch.column(column), schema.field(column), leaves.column(column), encoder)
        });
        let chunks = chunks.collect::<Outcome<Vec<_>>>()?;
        let mut group = self.file.next_row_group()?;
        for chunk in chunks {
            match chunk {
                ColumnChunk::Direct((bytes, description)) => group.append_column(&bytes, description)?,
                ColumnChunk::General(chunk) => chunk.append_to_row_group(&mut group)?,
            }
        }
        group.close().map(drop)
    }
}

enum ColumnChunk {
    /// What makes up nearly all of a result is encoded here, several times as fast as value by value.
    Direct(pages::Encoded),
    /// Lists, flags and text with nulls are left to the `parquet` crate.
    General(ArrowColumnChunk),
}

impl ColumnChunk {
    fn encode(array: &ArrayRef, field: &Field, leaf: ColumnDescPtr, mut general: ArrowColumnWriter) -> Outcome<Self> {
        let is_direct = field.is_nullable() && cfg!(target_endian = "little");
        let pages = match array.data_type() {
            DataType::Float64 if is_direct => numbers::floats(array),
            DataType::Int64 | DataType::Timestamp(TimeUnit::Microsecond, _) if is_direct => {
                numbers::integers::<i64>(array)
            }
            DataType::Date32 if is_direct => numbers::integers::<i32>(array),
            DataType::Utf8 if is_direct && array.null_count() == 0 => text::encode(array.as_string()),
            _ => {
                compute_leaves(field, array)?.iter().try_for_each(|leaf| general.write(leaf))?;
                let mut chunk = general.close()?;
                return float_order::restate_bounds(chunk.close_mut()).map(|()| Self::General(chunk));
            }
        };
        let (bytes, mut description) = pages::join(pages?, leaf, array.len())?;
        float_order::restate_bounds(&mut description).map(|()| Self::Direct((bytes, description)))
    }
}

/// Gathers small writes, and can hold back the footer.
struct Buffered {
    file: WrittenFile,
    buffer: Vec<u8>,
    limit: usize,
}

impl Write for Buffered {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() >= self.limit {
            self.file.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        self.buffer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write_footer(mut writer: SerializedFileWriter<Buffered>) -> Outcome<WrittenFile> {
    let columns = writer.schema_descr().num_columns();
    writer.inner_mut().limit = usize::MAX;
    let Buffered { mut file, mut buffer, .. } = writer.into_inner()?;
    float_order::declare(&mut buffer, columns)?;
    file.write_all(&buffer)?;
    Ok(file)
}

/// Dictionaries for text, and plain values for the rest.
fn properties(schema: &SchemaRef) -> WriterProperties {
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .set_dictionary_enabled(false);
    for field in schema.fields().iter().filter(|field| *field.data_type() == DataType::Utf8) {
        properties = properties.set_column_dictionary_enabled(field.name().as_str().into(), true);
    }
    properties.build()
}

/// A file's rows, of all columns or `only` some. The first batch is empty if the file is.
pub(super) fn read(
    file: File,
    place: String,
    only: Option<&[&str]>,
) -> Result<impl Iterator<Item = Result<RecordBatch>> + Send + use<>> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(file).map_err(|cause| failure(&place, cause))?;
    let is_empty = builder.metadata().file_metadata().num_rows() == 0;
    let empty = is_empty.then(|| Ok(RecordBatch::new_empty(builder.schema().clone())));
    let wanted = only.map(|names| names.iter().filter_map(|name| builder.schema().index_of(name).ok()));
    let columns =
        wanted.map_or(ProjectionMask::all(), |wanted| ProjectionMask::roots(builder.parquet_schema(), wanted));
    let reader = builder.with_projection(columns).with_batch_size(ROW_GROUP_ROWS).build();
    let reader = reader.map_err(|cause| failure(&place, cause))?;
    Ok(empty.into_iter().chain(reader.map(move |batch| batch.map_err(|cause| Error::io(&place, cause)))))
}

fn failure(place: &str, cause: ParquetError) -> Error {
    match cause {
        ParquetError::External(cause) => Error::io(place, cause.to_string()).caused_by(cause),
        cause => Error::io(place, cause),
    }
}
