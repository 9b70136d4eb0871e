//! Every format as named columns that are read in batches.

mod compression;
mod guard;
mod ipc;
mod memory;
mod parquet;
mod text;
mod workbook;

use std::fmt::Display;
use std::io::{self, Read};
use std::sync::Arc;

use arrow::array::{ArrayRef, DictionaryArray, Int32Array, RecordBatch, RecordBatchReader, StringArray};
use arrow::datatypes::{DataType, Schema};

use self::guard::guarded;
use super::ReadOptions;
use super::blob::Blob;
use super::cell::{Fault, quoted};
use super::files::Listed;
use crate::error::{Error, Result};

const MOST_COLUMNS: usize = 1_000_000;
/// Enough that a long table in date order brings each series many rows at a time.
const BATCH_ROWS: usize = 1 << 19;

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Provenance {
    Named,
    /// The file gives it no name.
    Unnamed,
    /// Part of a pandas index.
    Index,
    /// A `key=value` folder.
    PartitionKey,
}

pub(super) struct Column {
    pub name: String,
    /// Its cells in a header of several rows.
    pub levels: Vec<String>,
    pub data_type: DataType,
    pub provenance: Provenance,
}

impl Column {
    fn new(name: &str, data_type: DataType, provenance: Provenance) -> Self {
        Self { name: name.to_owned(), levels: Vec::new(), data_type, provenance }
    }

    pub fn is_named(&self) -> bool {
        self.provenance != Provenance::Unnamed
    }

    fn all_of(schema: &Schema) -> Vec<Self> {
        #[derive(Default, serde::Deserialize)]
        struct Pandas {
            index_columns: Vec<serde_json::Value>,
        }
        let pandas = schema.metadata().get("pandas").and_then(|json| serde_json::from_str::<Pandas>(json).ok());
        let index = pandas.unwrap_or_default().index_columns;
        let column = |(place, field): (usize, &arrow::datatypes::FieldRef)| match field.name().trim() {
            "" => Self::unnamed(place, field.data_type().clone()),
            name if index.iter().any(|level| level == name) => {
                Self::new(name, field.data_type().clone(), Provenance::Index)
            }
            name => Self::new(name, field.data_type().clone(), Provenance::Named),
        };
        schema.fields().iter().enumerate().map(column).collect()
    }

    fn unnamed(place: usize, data_type: DataType) -> Self {
        Self::new(&format!("column_{}", place + 1), data_type, Provenance::Unnamed)
    }
}

/// The numbers that the user's editor or spreadsheet gives to a batch's rows.
enum RowNumbers {
    After(u64),
    Each(Vec<u64>),
}

pub(super) struct Batch {
    pub columns: Vec<ArrayRef>,
    pub len: usize,
    rows: RowNumbers,
}

impl Batch {
    pub fn row(&self, place: usize) -> u64 {
        match &self.rows {
            RowNumbers::After(before) => before + place as u64 + 1,
            RowNumbers::Each(rows) => rows[place],
        }
    }
}

pub(super) type Stream<'a> = Box<dyn Iterator<Item = Result<Batch>> + Send + 'a>;

/// A stream that opens nothing until its first batch is asked for.
fn lazily<'a, I>(open: impl FnOnce() -> Result<I> + Send + 'a) -> Stream<'a>
where
    I: Iterator<Item = Result<Batch>> + Send + 'a,
{
    Box::new(std::iter::once_with(open).flat_map(|opened| -> Stream<'a> {
        match opened {
            Ok(batches) => Box::new(batches),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }))
}

/// Numbers the rows of Arrow batches, and cuts those of more than `most` rows.
fn numbered(
    batches: impl Iterator<Item = Result<RecordBatch>>,
    mut before: u64,
    most: usize,
) -> impl Iterator<Item = Result<Batch>> {
    batches.flat_map(move |batch| match batch {
        Err(error) => vec![Err(error)],
        Ok(batch) => {
            let piece = |start| {
                let len = most.min(batch.num_rows() - start);
                let rows = RowNumbers::After(before);
                before = before.saturating_add(len as u64);
                Ok(Batch { columns: batch.slice(start, len).columns().to_vec(), len, rows })
            };
            (0..batch.num_rows()).step_by(most).map(piece).collect()
        }
    })
}

trait Format: Send + Sync {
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
pub(super) enum Medium {
    /// Columns have types.
    Typed,
    /// Every column is text.
    Text { delimiter: Option<u8> },
    /// The same, from a spreadsheet.
    Sheet,
}

/// What a format makes of a file.
struct Contents {
    format: Box<dyn Format>,
    columns: Vec<Column>,
    medium: Medium,
    description: String,
}

impl Contents {
    fn typed(format: impl Format + 'static, schema: &Schema, description: &str) -> Self {
        let columns = Column::all_of(schema);
        Self { format: Box::new(format), columns, medium: Medium::Typed, description: description.into() }
    }

    fn empty() -> Self {
        Self::typed(memory::Memory(Vec::new()), &Schema::empty(), "")
    }

    fn of(blob: Blob, name: &str, options: &ReadOptions) -> Result<Self> {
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

fn unreadable(cause: impl Display) -> Error {
    Error::input(format!("truncated or corrupt: {cause}"))
}

/// The limits speak for themselves; anything else is damage.
fn failure(cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::FileTooLarge | io::ErrorKind::Unsupported => Error::input(cause),
        _ => unreadable(cause),
    }
}

pub(super) struct Table {
    pub name: String,
    /// The stored columns, then the partition keys.
    pub columns: Vec<Column>,
    pub medium: Medium,
    /// The format, as the digest names it.
    pub description: String,
    format: Box<dyn Format>,
    key_values: Vec<String>,
}

impl Table {
    pub fn of_file(file: &Listed, options: &ReadOptions) -> Result<Self> {
        let name = file.name();
        let blob = Blob::at(&file.path).map_err(|cause| Error::io(&name, cause))?;
        let contents = guarded(|| Contents::of(blob, &name, options));
        let mut table = Self::new(name, contents)?;
        for (key, value) in file.partition_keys() {
            if table.columns.iter().all(|column| column.name != key) {
                table.columns.push(Column::new(&key, DataType::Utf8, Provenance::PartitionKey));
                table.key_values.push(value);
            }
        }
        Ok(table)
    }

    pub fn of_batches(reader: Box<dyn RecordBatchReader + Send>) -> Result<Self> {
        Self::new("the data".into(), guarded(|| memory::open(reader)))
    }

    fn new(name: String, contents: Result<Contents>) -> Result<Self> {
        let Contents { format, columns, medium, description } = contents.map_err(|error| error.at(&name))?;
        if columns.len() > MOST_COLUMNS {
            return Err(too_many_columns().at(name));
        }
        Ok(Self { name, columns, medium, description, format, key_values: Vec::new() })
    }

    pub fn is_empty(&self) -> bool {
        self.columns.len() == self.key_values.len() || self.columnar_rows() == Some(0)
    }

    pub fn columnar_rows(&self) -> Option<usize> {
        self.format.columnar_rows()
    }

    pub fn band_width(&self, rows: usize) -> usize {
        self.format.band_width(rows)
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.format.warnings().into_iter().map(|warning| format!("{}: {warning}", self.name))
    }

    /// The table's rows in successive stretches, with `columns` in the order given.
    pub fn streams(&self, columns: &[usize]) -> Vec<Stream<'_>> {
        self.streams_of(columns, BATCH_ROWS)
    }

    pub fn batches(&self, columns: &[usize]) -> impl Iterator<Item = Result<Batch>> {
        self.streams(columns).into_iter().flatten()
    }

    /// Up to `rows` leading rows, unless there are none.
    pub fn sample(&self, columns: &[usize], rows: usize) -> Result<Option<Batch>> {
        self.streams_of(columns, rows).into_iter().flatten().next().transpose()
    }

    fn streams_of<'a>(&'a self, columns: &[usize], batch_rows: usize) -> Vec<Stream<'a>> {
        let stored_count = self.columns.len() - self.key_values.len();
        let mut stored: Vec<usize> = columns.iter().copied().filter(|&column| column < stored_count).collect();
        stored.sort_unstable();
        stored.dedup();
        if stored.is_empty() {
            // Some column has to tell the number of rows.
            stored.push(0);
        }
        let places: Arc<[_]> = columns.iter().map(|column| stored.binary_search(column).map_err(|_| *column)).collect();
        let arrange = move |batch: Batch| {
            let pick = |place: &std::result::Result<usize, usize>| match *place {
                Ok(place) => batch.columns[place].clone(),
                Err(key) => repeated(&self.key_values[key - stored_count], batch.len),
            };
            Batch { columns: places.iter().map(pick).collect(), ..batch }
        };
        let finished = |mut stream: Stream<'a>| -> Stream<'a> {
            let batches = std::iter::from_fn(move || guarded(|| stream.next().transpose()).transpose());
            let arrange = arrange.clone();
            Box::new(batches.map(move |batch| batch.map(&arrange).map_err(|error| error.at(&self.name))))
        };
        self.format.streams(stored, batch_rows).into_iter().map(finished).collect()
    }

    /// Names a cell for a message.
    pub fn place(&self, row: u64, column: usize) -> String {
        format!("{}: row {row}, column {}", self.name, quoted(&self.columns[column].name))
    }

    pub fn blame(&self, batch: &Batch, column: usize, fault: Fault) -> Error {
        Error::input(fault.cause).at(self.place(batch.row(fault.place), column))
    }
}

fn too_many_columns() -> Error {
    Error::input(format!("more than the limit of {MOST_COLUMNS} columns"))
}

fn repeated(value: &str, count: usize) -> ArrayRef {
    Arc::new(DictionaryArray::new(Int32Array::from_value(0, count), Arc::new(StringArray::from(vec![value]))))
}
