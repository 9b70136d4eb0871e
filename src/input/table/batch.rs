//! Numbered rows of a few columns, and streams of them.

use arrow::array::{ArrayRef, RecordBatch};

use crate::error::Result;

/// The numbers that the user's editor or spreadsheet gives to a batch's rows.
pub(super) enum RowNumbers {
    After(u64),
    Each(Vec<u64>),
}

pub struct Batch {
    pub columns: Vec<ArrayRef>,
    pub len: usize,
    pub(super) rows: RowNumbers,
}

impl Batch {
    pub fn row(&self, place: usize) -> u64 {
        match &self.rows {
            RowNumbers::After(before) => before + place as u64 + 1,
            RowNumbers::Each(rows) => rows[place],
        }
    }
}

pub type Stream<'a> = Box<dyn Iterator<Item = Result<Batch>> + Send + 'a>;

/// A stream that opens nothing until its first batch is asked for.
pub(super) fn lazily<'a, I>(open: impl FnOnce() -> Result<I> + Send + 'a) -> Stream<'a>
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
pub(super) fn numbered(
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
