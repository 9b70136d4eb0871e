//! Numbers and tables as the page takes them, in few bytes.

use arrow::array::{Array, AsArray, RecordBatch};
use arrow::datatypes::DataType;
use serde_json::Value;

use super::rows;

/// An object with an array per column.
pub(super) fn table(batch: &RecordBatch) -> Value {
    let names = batch.schema_ref().fields().iter().map(|field| field.name().as_str());
    names.zip(batch.columns().iter().map(|array| column(array))).collect()
}

fn column(array: &dyn Array) -> Value {
    match array.data_type() {
        DataType::Utf8 => array.as_string::<i32>().iter().collect(),
        DataType::Boolean => array.as_boolean().iter().collect(),
        DataType::List(_) => array.as_list::<i32>().iter().map(|list| list.map(|list| column(&list))).collect(),
        DataType::Float64 => rounded(&rows::floats(array)),
        _ => exact(&rows::floats(array)),
    }
}

/// Whatever is not finite becomes null.
pub(super) fn exact(values: &[f64]) -> Value {
    let number = |&value: &f64| if value as i64 as f64 == value { Value::from(value as i64) } else { value.into() };
    values.iter().map(number).collect()
}

/// Five significant digits, and more where the values lie far from zero for their spread.
pub(super) fn rounded(values: &[f64]) -> Value {
    let (low, high) = rows::range(values.iter().copied()).unwrap_or_default();
    let shared_digits = (low.abs().max(high.abs()) / (high - low)).log10().round() as usize;
    let decimals = 4 + shared_digits.min(12);
    let round = |&value: &f64| match value.fract() == 0.0 {
        true => value,
        false => format!("{value:.decimals$e}").parse().unwrap_or(value),
    };
    exact(&values.iter().map(round).collect::<Vec<_>>())
}

/// A character per value: 0 to 1 in 64 levels from `?` on, and a space for NaN.
pub(super) fn levels(values: impl IntoIterator<Item = f64>) -> String {
    let level = |value: f64| if value.is_nan() { b' ' } else { b'?' + (value.clamp(0.0, 1.0) * 63.0).round() as u8 };
    values.into_iter().map(level).map(char::from).collect()
}
