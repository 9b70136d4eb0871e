//! Builds a table column by column. NaN becomes null.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, ListArray, ListBuilder, StringArray, StringBuilder,
};
use arrow::buffer::{BooleanBuffer, OffsetBuffer};
use arrow::datatypes::Float64Type;
use arrow::record_batch::RecordBatch;

use crate::data::TimeKind;
use crate::error::{Error, Result};
use crate::math::count_where;

/// Named columns of equal length.
#[derive(Default)]
pub(crate) struct Frame(Vec<(String, ArrayRef)>);

impl Frame {
    pub fn column(mut self, name: &str, array: ArrayRef) -> Self {
        self.0.push((name.to_owned(), array));
        self
    }

    pub fn beside(mut self, more: Self) -> Self {
        self.0.extend(more.0);
        self
    }

    pub fn text<'a>(self, name: &str, values: impl IntoIterator<Item = impl Into<Option<&'a str>>>) -> Self {
        self.column(name, Arc::new(values.into_iter().map(Into::into).collect::<StringArray>()))
    }

    pub fn count(self, name: &str, values: impl IntoIterator<Item = impl Into<Option<usize>>>) -> Self {
        let values = values.into_iter().map(|value| value.into().map(|count| count as i64));
        self.column(name, Arc::new(values.collect::<Int64Array>()))
    }

    pub fn integers(self, name: &str, values: Vec<i64>) -> Self {
        self.column(name, Arc::new(Int64Array::from(values)))
    }

    pub fn time(self, name: &str, kind: TimeKind, values: impl IntoIterator<Item = impl Into<Option<i64>>>) -> Self {
        self.column(name, kind.array(values.into_iter().map(Into::into).collect()))
    }

    pub fn flag(self, name: &str, values: impl IntoIterator<Item = impl Into<Option<bool>>>) -> Self {
        self.column(name, Arc::new(values.into_iter().map(Into::into).collect::<BooleanArray>()))
    }

    pub fn number(self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let has_nulls = count_where(&values, f64::is_nan) > 0;
        let nulls = has_nulls.then(|| BooleanBuffer::collect_bool(values.len(), |row| !values[row].is_nan()).into());
        self.column(name, Arc::new(Float64Array::new(values.into(), nulls)))
    }

    /// A list per row; an empty one becomes null.
    pub fn numbers<'a>(self, name: &str, lists: impl IntoIterator<Item = &'a [f64]>) -> Self {
        let items = |list: &'a [f64]| list.iter().map(|&value| (!value.is_nan()).then_some(value));
        let lists = lists.into_iter().map(|list| (!list.is_empty()).then(|| items(list)));
        self.column(name, Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(lists)))
    }

    pub fn texts<'a>(self, name: &str, lists: impl IntoIterator<Item = &'a [String]>) -> Self {
        let mut builder = ListBuilder::new(StringBuilder::new());
        builder.extend(lists.into_iter().map(|list| Some(list.iter().map(Some))));
        self.column(name, Arc::new(builder.finish()))
    }

    /// The `series`, `index` and `time` columns of a table with a row per step. Each item is a
    /// series' name, the index of its first row here, and its times.
    pub fn steps<'a>(kind: TimeKind, series: impl Iterator<Item = (&'a str, usize, &'a [i64])>) -> Self {
        let series: Vec<_> = series.collect();
        let rows = series.iter().map(|(_, _, times)| times.len()).sum();
        let (mut indices, mut all_times) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
        let number = || {
            for &(_, first, times) in &series {
                indices.extend(first as i64..(first + times.len()) as i64);
                all_times.extend_from_slice(times);
            }
        };
        let (names, ()) = rayon::join(|| repeated(series.iter().map(|&(name, _, times)| (name, times.len()))), number);
        Self::default()
            .column("series", Arc::new(names))
            .column("index", Arc::new(Int64Array::from(indices)))
            .column("time", kind.array(all_times.into()))
    }

    /// Every column is nullable, so that a table's schema never depends on its rows.
    pub fn finish(self) -> Result<RecordBatch> {
        let columns = self.0.into_iter().map(|(name, array)| (name, array, true));
        RecordBatch::try_from_iter_with_nullable(columns).map_err(|cause| Error::machine(cause).at("building a table"))
    }
}

/// Each name so many times. Its bytes are doubled and not copied row by row.
fn repeated<'a>(runs: impl Iterator<Item = (&'a str, usize)> + Clone) -> StringArray {
    let mut bytes = Vec::with_capacity(runs.clone().map(|(name, count)| name.len() * count).sum());
    let mut offsets = Vec::with_capacity(runs.clone().map(|(_, count)| count).sum::<usize>() + 1);
    offsets.push(0);
    for (name, count) in runs.filter(|&(_, count)| count > 0) {
        let (start, end) = (bytes.len(), bytes.len() + name.len() * count);
        bytes.extend_from_slice(name.as_bytes());
        while bytes.len() < end {
            bytes.extend_from_within(start..bytes.len().min(start + end - bytes.len()));
        }
        offsets.extend((1..count + 1).map(|row| (start + row * name.len()) as i32));
    }
    StringArray::new(OffsetBuffer::new(offsets.into()), bytes.into(), None)
}
