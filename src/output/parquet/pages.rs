//! Parquet's pages, and the column chunk that they make.

use std::cell::RefCell;

use arrow::buffer::NullBuffer;
use bytes::Bytes;
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::Length;
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescPtr;
use zstd::bulk::Compressor;

use super::pieces::Pieces;

/// Zstandard's fastest level that compresses well.
const LEVEL: i32 = 1;

pub(super) struct Pages {
    pub pages: Vec<Page>,
    pub statistics: Statistics,
    pub are_compressed: bool,
}

pub(super) struct Page {
    is_dictionary: bool,
    /// Its rows, or a dictionary's entries.
    count: usize,
    encoding: Encoding,
    /// In pieces, so that stored values stay in Arrow's buffers until they are written.
    body: Vec<Bytes>,
    uncompressed_size: usize,
}

impl Page {
    /// In Thrift's compact protocol. The `parquet` crate writes a header only together with a copy of the body.
    fn header(&self) -> Vec<u8> {
        const NEXT_INTEGER: u8 = 0x15;
        const STOP: u8 = 0;
        const RLE: usize = 3;
        let size = self.body.iter().map(Bytes::len).sum();
        let encoding = if self.encoding == Encoding::PLAIN { 0 } else { 8 };
        // The page's type, and the mark of its own struct: field 7 for a dictionary, and 5 for data.
        let (kind, mark, own) = match self.is_dictionary {
            true => (2, 0x4c, &[self.count, encoding][..]),
            false => (0, 0x2c, &[self.count, encoding, RLE, RLE][..]),
        };
        let mut header = Vec::with_capacity(32);
        for (numbers, end) in [(&[kind, self.uncompressed_size, size][..], &[mark][..]), (own, &[STOP; 2])] {
            for number in numbers {
                header.push(NEXT_INTEGER);
                push_varint(&mut header, number << 1);
            }
            header.extend(end);
        }
        header
    }
}

/// A column chunk's bytes, and their description.
pub(super) type Encoded = (Pieces, ColumnCloseResult);

/// How a data page begins: the length of what follows, and a bit for each row that says whether it has a value.
pub(super) fn definition_levels(rows: usize, valid: Option<&NullBuffer>) -> Vec<u8> {
    let mut levels = Vec::new();
    match valid {
        // Packed bits, which are Arrow's own.
        Some(valid) => {
            push_varint(&mut levels, rows.div_ceil(8) << 1 | 1);
            levels.extend(valid.inner().bit_chunks().iter_padded().flat_map(u64::to_le_bytes).take(rows.div_ceil(8)));
        }
        // One run of ones.
        None => {
            push_varint(&mut levels, rows << 1);
            levels.push(1);
        }
    }
    [&(levels.len() as u32).to_le_bytes()[..], &levels].concat()
}

pub(super) fn push_varint(bytes: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

pub(super) fn dictionary_page(entries: &[u8], count: usize) -> Result<Page> {
    Ok(Page { is_dictionary: true, ..data_page(entries, count, Encoding::PLAIN)? })
}

/// Its `encoding` is plain, or by a dictionary.
pub(super) fn data_page(body: &[u8], rows: usize, encoding: Encoding) -> Result<Page> {
    Ok(Page { is_dictionary: false, count: rows, encoding, body: vec![compress(body)?], uncompressed_size: body.len() })
}

/// A page of plain values, for a chunk that is not compressed.
pub(super) fn stored_page(body: Vec<Bytes>, rows: usize) -> Page {
    let uncompressed_size = body.iter().map(Bytes::len).sum();
    Page { is_dictionary: false, count: rows, encoding: Encoding::PLAIN, body, uncompressed_size }
}

pub(super) fn compress(body: &[u8]) -> Result<Bytes> {
    // A new one asks the processor what it can do, which is slow on a virtual machine.
    thread_local!(static COMPRESSOR: RefCell<Option<Compressor<'static>>> = const { RefCell::new(None) });
    let mut compressor = COMPRESSOR.take().map_or_else(|| Compressor::new(LEVEL), Ok)?;
    let compressed = compressor.compress(body)?;
    COMPRESSOR.set(Some(compressor));
    Ok(compressed.into())
}

/// Puts the pages behind their headers, one after another.
pub(super) fn join(
    Pages { pages, statistics, are_compressed }: Pages,
    column: ColumnDescPtr,
    rows: usize,
) -> Result<Encoded> {
    let encodings = pages.iter().map(|page| page.encoding).chain([Encoding::RLE]).collect();
    let (mut bytes, mut uncompressed, mut dictionary_end) = (Pieces::default(), 0, None);
    for page in pages {
        let header = page.header();
        uncompressed += header.len() + page.uncompressed_size;
        bytes.extend([header.into()].into_iter().chain(page.body));
        dictionary_end = dictionary_end.or(page.is_dictionary.then(|| bytes.len() as i64));
    }
    let metadata = ColumnChunkMetaData::builder(column)
        .set_compression(if are_compressed {
            Compression::ZSTD(ZstdLevel::default())
        } else {
            Compression::UNCOMPRESSED
        })
        .set_encodings(encodings)
        .set_num_values(rows as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(uncompressed as i64)
        .set_dictionary_page_offset(dictionary_end.and(Some(0)))
        .set_data_page_offset(dictionary_end.unwrap_or(0))
        .set_statistics(statistics)
        .build()?;
    let (bytes_written, rows_written) = (bytes.len(), rows as u64);
    let (bloom_filter, column_index, offset_index) = (None, None, None);
    Ok((bytes, ColumnCloseResult { bytes_written, rows_written, metadata, bloom_filter, column_index, offset_index }))
}
