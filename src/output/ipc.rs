//! Arrow files in memory. They are not compressed: their worth is speed.

use std::sync::Arc;

use arrow::buffer::Buffer;
use arrow::error::ArrowError;
use arrow::ipc::convert::try_fb_to_schema;
use arrow::ipc::reader::{FileDecoder, read_footer_length};
use arrow::ipc::writer::FileWriter;
use arrow::ipc::{Block, root_as_footer};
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

/// The batches point into the bytes. Check their [`checksum`] first: Arrow trusts a file's lengths.
pub(super) fn decode(bytes: Vec<u8>) -> Result<Vec<RecordBatch>> {
    let file = Buffer::from_vec(bytes);
    let decode = || {
        let (rest, &trailer) = file.split_last_chunk()?;
        let footer = root_as_footer(&rest[rest.len().checked_sub(read_footer_length(trailer).ok()?)?..]).ok()?;
        let decoder = FileDecoder::new(Arc::new(try_fb_to_schema(footer.schema()?).ok()?), footer.version());
        let batch = |block: &Block| {
            let start = usize::try_from(block.offset()).ok().filter(|&start| start < file.len())?;
            decoder.read_record_batch(block, &file.slice(start)).ok()?
        };
        footer.recordBatches()?.iter().map(batch).collect::<Option<Vec<_>>>()
    };
    decode().ok_or_else(|| Error::input("this is no Arrow file"))
}

pub(super) fn checksum(bytes: &[u8]) -> String {
    format!("{:08x}", crc32fast::hash(bytes))
}
