//! Arrow files in memory. They are not compressed: their worth is speed.

use std::io::Cursor;

use arrow::error::ArrowError;
use arrow::ipc::reader::FileReader;
use arrow::ipc::writer::FileWriter;
use arrow::record_batch::RecordBatch;

use crate::error::{Error, Result};

/// `batches` share one schema, and there is at least one.
pub(super) fn encode(batches: &[RecordBatch]) -> Result<Vec<u8>> {
    const FRAMING_BYTES: usize = 4096;
    let encode = || -> std::result::Result<_, ArrowError> {
        let size = batches.iter().map(|batch| batch.get_array_memory_size() + FRAMING_BYTES).sum();
        let mut writer = FileWriter::try_new(Vec::with_capacity(size), &batches[0].schema())?;
        batches.iter().try_for_each(|batch| writer.write(batch))?;
        writer.into_inner()
    };
    encode().map_err(Error::machine)
}

/// Only for bytes whose [`checksum`] is right, since Arrow's reader trusts the lengths in a file.
pub(super) fn decode(bytes: Vec<u8>) -> Result<Vec<RecordBatch>> {
    FileReader::try_new(Cursor::new(bytes), None).and_then(Iterator::collect).map_err(Error::input)
}

pub(super) fn checksum(bytes: &[u8]) -> String {
    format!("{:08x}", crc32fast::hash(bytes))
}
