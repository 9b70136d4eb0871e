//! Parquet files.

use std::io::BufReader;
use std::sync::Arc;

use arrow::datatypes::{DataType, FieldRef, Schema};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::metadata::ParquetStatisticsPolicy::SkipAll;
use parquet::file::reader::{ChunkReader, Length};

use super::compression::handle;
use super::{Contents, Format, Stream, lazily, numbered, unreadable};
use crate::error::Result;
use crate::input::blob::{Blob, Handle};

struct Parquet {
    blob: Blob,
    metadata: ArrowReaderMetadata,
}

pub(super) fn open(blob: Blob) -> Result<Contents> {
    let options = ArrowReaderOptions::new().with_column_stats_policy(SkipAll).with_size_stats_policy(SkipAll);
    let metadata = ArrowReaderMetadata::load(&handle(&blob)?, options).map_err(unreadable)?;
    let schema = metadata.schema().clone();
    Ok(Contents::typed(Parquet { blob, metadata: with_coded_text(metadata) }, &schema, "Parquet"))
}

/// Asks for text as dictionaries, which is how it is stored, so that no row's name is copied or hashed.
fn with_coded_text(metadata: ArrowReaderMetadata) -> ArrowReaderMetadata {
    let is_string = |field: &FieldRef| field.data_type().is_string();
    let fields = metadata.schema().fields();
    if !fields.iter().any(is_string) {
        return metadata;
    }
    let coded = DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into());
    let recode = |field: &FieldRef| match is_string(field) {
        true => Arc::new(field.as_ref().clone().with_data_type(coded.clone())),
        false => field.clone(),
    };
    let schema = Schema::new(fields.iter().map(recode).collect::<Vec<_>>());
    let options = ArrowReaderOptions::new().with_schema(Arc::new(schema));
    ArrowReaderMetadata::try_new(metadata.metadata().clone(), options).unwrap_or(metadata)
}

impl Parquet {
    fn rows_in(&self, group: usize) -> u64 {
        self.metadata.metadata().row_group(group).num_rows().max(0) as u64
    }
}

impl Format for Parquet {
    fn streams(&self, columns: Vec<usize>, batch_rows: usize) -> Vec<Stream<'_>> {
        // Setting up a reader costs time for each column of the file, so a wide one is not cut by rows.
        const NARROW: usize = 100;
        let groups: Vec<usize> = (0..self.metadata.metadata().num_row_groups()).collect();
        let stretch = if self.metadata.schema().fields().len() <= NARROW { 1 } else { groups.len().max(1) };
        let mut rows_before = 0u64;
        let stream = |groups: &[usize]| {
            let (before, groups, columns) = (rows_before, groups.to_vec(), columns.clone());
            rows_before = groups.iter().fold(before, |rows, &group| rows.saturating_add(self.rows_in(group)));
            let mut promised = rows_before - before;
            lazily(move || {
                let mut reader =
                    ParquetRecordBatchReaderBuilder::new_with_metadata(handle(&self.blob)?, self.metadata.clone())
                        .with_projection(ProjectionMask::roots(self.metadata.parquet_schema(), columns))
                        .with_row_groups(groups)
                        .with_batch_size(batch_rows)
                        .build()
                        .map_err(unreadable)?;
                let batches = std::iter::from_fn(move || match reader.next() {
                    Some(Ok(batch)) if batch.num_rows() as u64 <= promised => {
                        promised -= batch.num_rows() as u64;
                        Some(Ok(batch))
                    }
                    Some(Err(cause)) => Some(Err(unreadable(cause))),
                    None if promised == 0 => None,
                    _ => Some(Err(unreadable("a column does not have the stated number of rows"))),
                });
                Ok(numbered(batches, before, batch_rows))
            })
        };
        groups.chunks(stretch).map(stream).collect()
    }

    fn columnar_rows(&self) -> Option<usize> {
        let groups = 0..self.metadata.metadata().num_row_groups();
        Some(groups.map(|group| self.rows_in(group)).fold(0, u64::saturating_add) as usize)
    }
}

impl Length for Handle {
    fn len(&self) -> u64 {
        self.size()
    }
}

impl ChunkReader for Handle {
    type T = BufReader<Self>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        const PAGE_HEADER_BYTES: usize = 256;
        Ok(BufReader::with_capacity(PAGE_HEADER_BYTES, self.starting_at(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<bytes::Bytes> {
        Ok(self.range(start, length as u64)?.into())
    }
}
