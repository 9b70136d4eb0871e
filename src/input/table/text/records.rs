//! Lines to numbered rows of cells.

use std::borrow::Cow;
use std::io::Read;

use csv::ByteRecord;

use super::lines::Lines;
use crate::error::{Error, Result};
use crate::input::cell::{date, number, trim};
use crate::input::table::{MOST_COLUMNS, failure, too_many_columns, unreadable};

pub(super) fn splitter<R: Read>(text: R, delimiter: Option<u8>) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        // Text holds no zero byte, so that one splits nothing.
        .delimiter(delimiter.unwrap_or(0))
        .terminator(csv::Terminator::Any(b'\n'))
        .buffer_capacity(1 << 15)
        .from_reader(text)
}

pub(super) fn decode(cell: &[u8]) -> Cow<'_, str> {
    str::from_utf8(cell).map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(cell).0, Cow::Borrowed)
}

pub(super) fn is_value(cell: &str) -> bool {
    number::is_number(cell) || date::is_date(cell)
}

pub(super) fn is_word(cell: &str) -> bool {
    !number::is_missing(cell) && !is_value(cell)
}

/// A row that is looked at closely.
#[derive(Clone, Debug)]
pub(super) struct Row {
    /// Its first line, from 1.
    pub number: u64,
    /// An empty row comes before it.
    pub after_gap: bool,
    pub cells: Vec<String>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// Its width without the empty cells at the end.
    pub fn used(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn count(&self, test: impl Fn(&str) -> bool) -> usize {
        self.cells.iter().filter(|cell| test(cell)).count()
    }
}

pub(super) struct Records {
    reader: csv::Reader<Lines>,
    pub delimiter: Option<u8>,
    pub record: ByteRecord,
    /// The record's first line.
    pub number: u64,
    pub after_gap: bool,
    was_empty: bool,
}

impl Records {
    pub fn new(lines: Lines, delimiter: Option<u8>) -> Self {
        let reader = splitter(lines, delimiter);
        Self { reader, delimiter, record: ByteRecord::new(), number: 0, after_gap: false, was_empty: false }
    }

    /// Moves to the next record, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        let expected = self.reader.position().line();
        let more = self.reader.read_byte_record(&mut self.record).map_err(|cause| match cause.into_kind() {
            csv::ErrorKind::Io(cause) => failure(cause),
            other => unreadable(format!("{other:?}")),
        })?;
        if !more {
            return Ok(false);
        }
        // Every line has an end, so only an open quote makes a record run into the end of the file.
        let unclosed = self.reader.get_ref().ended;
        self.number = self.reader.position().line() - u64::from(!unclosed);
        if self.number != expected {
            self.number -= memchr::memchr_iter(b'\n', self.record.as_slice()).count() as u64;
        }
        if unclosed {
            return Err(Error::input(format!("row {}: a quote is never closed", self.number)));
        }
        self.reader.get_mut().row_bytes = 0;
        if self.delimiter == Some(b' ') {
            self.record = self.record.iter().filter(|cell| !cell.is_empty()).collect();
        }
        if self.record.len() > MOST_COLUMNS {
            return Err(too_many_columns());
        }
        self.after_gap = self.was_empty || self.number > expected;
        self.was_empty = self.is_empty();
        Ok(true)
    }

    pub fn is_empty(&self) -> bool {
        self.record.as_slice().iter().all(u8::is_ascii_whitespace)
    }

    pub fn row(&self) -> Row {
        let cells = self.record.iter().map(|cell| trim(&decode(cell)).to_owned()).collect();
        Row { number: self.number, after_gap: self.after_gap, cells }
    }
}
