//! Arrow IPC, as a file or as a stream.
//!
//! Arrow's own readers load a batch whole, and a wide table is often one batch. This walks the
//! messages itself and loads only the buffers of the columns asked for.

use std::collections::HashMap;
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, layout};
use arrow::buffer::Buffer;
use arrow::datatypes::{DataType, SchemaRef};
use arrow::ipc::convert::try_fb_to_schema;
use arrow::ipc::reader::{read_dictionary, read_footer_length, read_record_batch};
use arrow::ipc::{Block, Message, root_as_footer, root_as_message};

use super::compression::{expansion_limit, handle, too_large};
use super::{Contents, Format, Stream, lazily, numbered, unreadable};
use crate::error::{Error, Result};
use crate::input::blob::{Blob, Handle};

const MAGIC: &[u8] = b"ARROW1";

struct Ipc {
    blob: Blob,
    schema: SchemaRef,
    /// Where each dictionary and batch begins, in the order of reading.
    offsets: Vec<u64>,
    rows: usize,
}

pub(super) fn open(blob: Blob) -> Result<Contents> {
    let file = handle(&blob)?;
    let is_file = file.range(0, MAGIC.len() as u64).map_err(unreadable)? == MAGIC;
    let (schema, offsets) = if is_file { index_file(&file)? } else { index_stream(&file)? };
    let mut rows = 0usize;
    for &offset in &offsets {
        let batch_rows = Frame::at(&file, offset)?.message()?.header_as_record_batch().map(|batch| batch.length());
        rows = rows.saturating_add(batch_rows.unwrap_or(0) as usize);
    }
    Ok(Contents::typed(Ipc { blob, schema: schema.clone(), offsets, rows }, &schema, "Arrow"))
}

fn index_file(file: &Handle) -> Result<(SchemaRef, Vec<u64>)> {
    let mut trailer = [0; 10];
    let end = file.size().saturating_sub(trailer.len() as u64);
    file.starting_at(end).read_exact(&mut trailer).map_err(unreadable)?;
    let length = read_footer_length(trailer).map_err(unreadable)? as u64;
    let footer = file.range(end.saturating_sub(length), length).map_err(unreadable)?;
    let footer = root_as_footer(&footer).map_err(|_| unreadable("the footer is damaged"))?;
    let schema = try_fb_to_schema(footer.schema().ok_or_else(|| unreadable("no schema"))?).map_err(unreadable)?;
    let blocks = [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten();
    Ok((Arc::new(schema), blocks.map(|block: &Block| block.offset() as u64).collect()))
}

fn index_stream(file: &Handle) -> Result<(SchemaRef, Vec<u64>)> {
    let mut frame = Frame::at(file, 0)?;
    let schema = try_fb_to_schema(frame.message()?.header_as_schema().ok_or_else(|| unreadable("no schema"))?)
        .map_err(unreadable)?;
    let mut offsets = Vec::new();
    loop {
        let offset = frame.body(file)?.end;
        if offset < file.size() {
            frame = Frame::at(file, offset)?;
        }
        if offset == file.size() || frame.header.is_empty() {
            return Ok((Arc::new(schema), offsets));
        }
        offsets.push(offset);
    }
}

/// A message without its body.
struct Frame {
    header: Vec<u8>,
    body_start: u64,
}

impl Frame {
    fn at(file: &Handle, offset: u64) -> Result<Self> {
        let [0xff, 0xff, 0xff, 0xff, a, b, c, d] = file.range(offset, 8).map_err(unreadable)?[..] else {
            return Err(unreadable("a message has no marker"));
        };
        let length = u64::from(u32::from_le_bytes([a, b, c, d]));
        Ok(Self { header: file.range(offset + 8, length).map_err(unreadable)?, body_start: offset + 8 + length })
    }

    fn message(&self) -> Result<Message<'_>> {
        root_as_message(&self.header).map_err(|_| unreadable("a message is damaged"))
    }

    fn body(&self, file: &Handle) -> Result<Range<u64>> {
        let end = self.body_start.checked_add(self.message()?.bodyLength() as u64).filter(|&end| end <= file.size());
        Ok(self.body_start..end.ok_or_else(|| unreadable("a batch ends past the end of the file"))?)
    }

    /// The body with only the `wanted` buffers filled in. The rest is never touched, so takes no memory.
    fn load(&self, file: &Handle, batch: arrow::ipc::RecordBatch, wanted: impl Fn(usize) -> bool) -> Result<Buffer> {
        let extent = self.body(file)?;
        let mut body = vec![0u8; (extent.end - extent.start) as usize];
        for (_, buffer) in batch.buffers().into_iter().flatten().enumerate().filter(|(place, _)| wanted(*place)) {
            let bytes =
                body.get_mut(buffer.offset() as usize..).and_then(|rest| rest.get_mut(..buffer.length() as usize));
            let bytes = bytes.ok_or_else(|| unreadable("a buffer lies outside its batch"))?;
            file.starting_at(extent.start + buffer.offset() as u64).read_exact(bytes).map_err(unreadable)?;
            let expanded = batch.compression().and(bytes.first_chunk()).map_or(0, |size| i64::from_le_bytes(*size));
            if expanded.max(0) as u64 > expansion_limit(file.size()) {
                return Err(Error::input(too_large(expansion_limit(file.size()))));
            }
        }
        Ok(Buffer::from_vec(body))
    }
}

impl Ipc {
    /// A batch; or nothing, if the message is a dictionary.
    fn read(
        &self,
        file: &Handle,
        offset: u64,
        columns: &[usize],
        dictionaries: &mut HashMap<i64, ArrayRef>,
    ) -> Result<Option<RecordBatch>> {
        let frame = Frame::at(file, offset)?;
        let message = frame.message()?;
        let version = message.version();
        if let Some(dictionary) = message.header_as_dictionary_batch() {
            let body = frame.load(file, dictionary.data().ok_or_else(|| unreadable("an empty message"))?, |_| true)?;
            read_dictionary(&body, dictionary, &self.schema, dictionaries, &version).map_err(unreadable)?;
            return Ok(None);
        }
        let batch = message.header_as_record_batch().ok_or_else(|| unreadable("a message is not a batch"))?;
        let mut variadic_counts = batch.variadicBufferCounts().into_iter().flatten();
        let mut end = 0usize;
        let count = |field: &arrow::datatypes::FieldRef| {
            end = end.saturating_add(buffer_count(field.data_type(), &mut variadic_counts));
            end
        };
        let ends: Vec<usize> = self.schema.fields().iter().map(count).collect();
        let body = frame
            .load(file, batch, |buffer| columns.binary_search(&ends.partition_point(|&end| end <= buffer)).is_ok())?;
        let batch = read_record_batch(&body, batch, self.schema.clone(), dictionaries, Some(columns), &version);
        batch.map(Some).map_err(unreadable)
    }
}

/// How many of a batch's buffers belong to a column of this type.
fn buffer_count(data_type: &DataType, variadic_counts: &mut dyn Iterator<Item = i64>) -> usize {
    use DataType::{FixedSizeList, LargeList, LargeListView, List, ListView, Map, RunEndEncoded, Struct, Union};
    let children = match data_type {
        List(child) | LargeList(child) | ListView(child) | LargeListView(child) => vec![child],
        FixedSizeList(child, _) | Map(child, _) => vec![child],
        RunEndEncoded(ends, values) => vec![ends, values],
        Struct(fields) => fields.iter().collect(),
        Union(fields, _) => fields.iter().map(|(_, field)| field).collect(),
        _ => Vec::new(),
    };
    let layout = layout(data_type);
    let variadic = if layout.variadic { variadic_counts.next().unwrap_or(0) as u32 as usize } else { 0 };
    let nested: usize = children.into_iter().map(|child| buffer_count(child.data_type(), variadic_counts)).sum();
    usize::from(layout.can_contain_null_mask) + layout.buffers.len() + variadic + nested
}

impl Format for Ipc {
    fn streams(&self, columns: Vec<usize>, batch_rows: usize) -> Vec<Stream<'_>> {
        vec![lazily(move || {
            let (file, mut dictionaries) = (handle(&self.blob)?, HashMap::new());
            let read = move |&offset: &u64| self.read(&file, offset, &columns, &mut dictionaries).transpose();
            Ok(numbered(self.offsets.iter().filter_map(read), 0, batch_rows))
        })]
    }

    fn columnar_rows(&self) -> Option<usize> {
        Some(self.rows)
    }

    /// Each band walks the headers of all columns, so there are few.
    fn band_width(&self, _rows: usize) -> usize {
        self.schema.fields().len().div_ceil(32)
    }
}
