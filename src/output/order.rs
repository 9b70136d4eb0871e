//! Brings each series' rows together again.

use std::collections::HashMap;

use arrow::array::{AsArray, StringArray};
use arrow::compute::{interleave_record_batch, partition};
use arrow::record_batch::RecordBatch;

use crate::error::{Error, Result};

const BATCH_ROWS: usize = 1 << 20;

/// The `series` column, with which every table begins.
pub(crate) fn series_of(batch: &RecordBatch) -> Result<&StringArray> {
    let names = batch.columns().first().and_then(|column| column.as_string_opt());
    names.ok_or_else(|| Error::input("the first column does not name the series"))
}

/// A stable sort: by the series' order in `leading`, and then by that in which they first appear.
pub(super) fn by_series(batches: Vec<RecordBatch>, leading: &[RecordBatch]) -> Result<Vec<RecordBatch>> {
    let (mut ranks, mut runs) = (HashMap::new(), Vec::new());
    for (place, batch) in leading.iter().chain(&batches).enumerate() {
        let names = series_of(batch)?;
        for rows in partition(&batch.columns()[..1]).map_err(Error::input)?.ranges() {
            let next = ranks.len();
            let rank = *ranks.entry(names.value(rows.start)).or_insert(next);
            runs.extend(place.checked_sub(leading.len()).map(|place| (rank, place, rows)));
        }
    }
    if runs.is_sorted_by_key(|run| run.0) {
        return Ok(batches);
    }
    if batches.iter().any(|batch| batch.schema_ref().fields() != batches[0].schema_ref().fields()) {
        return Err(Error::input("its files have different columns"));
    }
    runs.sort_by_key(|run| run.0);
    let mut rows = runs.into_iter().flat_map(|(_, place, rows)| rows.map(move |row| (place, row)));
    let batches: Vec<&RecordBatch> = batches.iter().collect();
    std::iter::repeat_with(|| rows.by_ref().take(BATCH_ROWS).collect::<Vec<_>>())
        .take_while(|rows| !rows.is_empty())
        .map(|rows| interleave_record_batch(&batches, &rows).map_err(Error::input))
        .collect()
}
