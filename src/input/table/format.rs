//! What every format provides, and which one a file has.

use std::io::Read;

use arrow::datatypes::Schema;

use super::{Column, Stream, compression, ipc, memory, parquet, text, unreadable, workbook};
use crate::error::{Error, Result};
use crate::input::blob::Blob;
use crate::input::{DecimalMark, ReadOptions};

pub(super) trait Format: Send + Sync {
    /// Successive stretches of rows, which may be read side by side. `columns` is increasing.
    fn streams(&self, columns: Vec<usize>, batch_rows: usize) -> Vec<Stream<'_>>;

    /// The number of rows, in a format where reading a few columns costs only those.
    fn columnar_rows(&self) -> Option<usize> {
        None
    }

    /// How many columns of `rows` rows are best read together, if it has [`Self::columnar_rows`].
    fn band_width(&self, rows: usize) -> usize {
        const CELLS_IN_CACHE: usize = 1 << 14;
        (CELLS_IN_CACHE / rows.max(1)).clamp(1, 32)
    }

    /// What the user should know about the rows read so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Medium {
    /// Columns have types.
    Typed,
    /// Every column is text.
    Text { delimiter: Option<u8> },
    /// The same, from a spreadsheet.
    Sheet,
}

impl Medium {
    /// Whether `1.234` or `1,234`, by its `sign`, stays ambiguous. Where the delimiter suggests no decimal
    /// comma, `1.234` is read as programs write it.
    pub fn leaves_doubt(self, sign: DecimalMark) -> bool {
        match self {
            Self::Text { delimiter: Some(b';') } => true,
            Self::Text { delimiter: Some(b',') } => false,
            _ => sign == DecimalMark::Comma,
        }
    }
}

/// What a format makes of a file.
pub(super) struct Contents {
    pub format: Box<dyn Format>,
    pub columns: Vec<Column>,
    pub medium: Medium,
    pub description: String,
}

impl Contents {
    pub fn typed(format: impl Format + 'static, schema: &Schema, description: &str) -> Self {
        let columns = Column::all_of(schema);
        Self { format: Box::new(format), columns, medium: Medium::Typed, description: description.into() }
    }

    pub fn empty() -> Self {
        Self::typed(memory::Memory(Vec::new()), &Schema::empty(), "")
    }

    pub fn of(blob: Blob, name: &str, options: &ReadOptions) -> Result<Self> {
        let mut start = Vec::new();
        compression::open(&blob)?.take(8).read_to_end(&mut start).map_err(unreadable)?;
        let named = |extension| name.to_lowercase().ends_with(extension);
        match &start[..] {
            [b'P', b'A', b'R', b'1' | b'E', ..] => parquet::open(compression::expand(blob)?),
            [b'A', b'R', b'R', b'O', b'W', b'1', ..] | [0xff, 0xff, 0xff, 0xff, ..] => {
                ipc::open(compression::expand(blob)?)
            }
            [b'P', b'K', 3, 4, ..] => workbook::open(&compression::expand(blob)?, options),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Err(Error::input("an old or encrypted workbook; save it as plain .xlsx")),
            [] => Err(Error::input("the file is empty")),
            _ if [".parquet", ".arrow", ".feather", ".xlsx"].into_iter().any(named) => {
                Err(unreadable("it does not begin as its extension promises"))
            }
            _ => text::open(blob, options),
        }
    }
}
