//! Passes and shards give what one reading gives.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use parquet::basic::Compression;
use rand::RngExt;
use rand::seq::SliceRandom;

use super::columnar::{ipc_stream, parquet};
use super::{Read, folder};
use crate::Input;
use crate::data::{stable_hash, stream};

const SERIES: usize = 30;
const STEPS: i64 = 200;

fn value(series: usize, time: i64) -> f64 {
    series as f64 * 1000.0 + time as f64 + 0.5
}

fn wide() -> RecordBatch {
    let column =
        |series| -> ArrayRef { Arc::new((0..STEPS).rev().map(|time| value(series, time)).collect::<Float64Array>()) };
    let time: ArrayRef = Arc::new((0..STEPS).rev().collect::<Int64Array>());
    RecordBatch::try_from_iter(
        [("t".into(), time)].into_iter().chain((0..SERIES).map(|series| (format!("s{series}"), column(series)))),
    )
    .unwrap()
}

/// Rows with late starts, early ends and gaps: by series, by time, by falling time, or in no order.
fn long_rows(order: u64) -> Vec<(usize, i64)> {
    let random = &mut stream(order, "", "rows", 0);
    let mut rows = Vec::new();
    for series in 0..SERIES {
        let span = random.random_range(0..3) * 20..STEPS - random.random_range(0..2) * 30;
        rows.extend(span.filter(|_| series % 3 > 0 || random.random_ratio(9, 10)).map(|time| (series, time)));
    }
    match order {
        0 => {}
        1 => rows.sort_by_key(|&(_, time)| time),
        2 => rows.sort_by_key(|&(_, time)| -time),
        _ => rows.shuffle(random),
    }
    rows
}

fn long(rows: &[(usize, i64)]) -> RecordBatch {
    let names = |name: fn(usize) -> String| Arc::new(StringArray::from_iter_values(rows.iter().map(|row| name(row.0))));
    let columns: [(&str, ArrayRef); 4] = [
        ("t", Arc::new(rows.iter().map(|row| row.1).collect::<Int64Array>())),
        ("series", names(|series| format!("s{series}"))),
        ("sector", names(|series| format!("g{}", series % 7))),
        ("v", Arc::new(rows.iter().map(|row| value(row.0, row.1)).collect::<Float64Array>())),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

fn formats(batch: &RecordBatch) -> [Vec<u8>; 3] {
    let mut csv = Vec::new();
    arrow::csv::Writer::new(&mut csv).write(batch).unwrap();
    [csv, parquet(batch, Compression::UNCOMPRESSED, batch.num_rows() / 5), ipc_stream(batch)]
}

fn sorted(mut read: Read) -> String {
    read.series.sort_by_key(|series| series.name.clone());
    read.shown()
}

#[test]
fn long_tables_in_any_order() {
    for order in 0..4 {
        let rows = long_rows(order);
        for bytes in formats(&long(&rows)) {
            let read = Read::bytes(bytes, "").unwrap();
            assert_eq!(read.series.len(), SERIES);
            for series in &read.series {
                let number: usize = series.name[1..].parse().unwrap();
                let mut times: Vec<i64> = rows.iter().filter(|row| row.0 == number).map(|row| row.1).collect();
                times.sort_unstable();
                assert_eq!(series.values, times.iter().map(|&time| value(number, time)).collect::<Vec<_>>());
                assert_eq!(series.times, times);
            }
        }
    }
}

#[test]
fn passes_change_nothing() {
    for (batch, flags) in
        [(wide(), ""), (wide(), "--with s7"), (long(&long_rows(1)), "--with s7"), (long(&long_rows(0)), "--shard 1/2")]
    {
        for bytes in formats(&batch) {
            let folder = folder(&[("in", bytes)]);
            let read = |budget| Read::of(Input::paths([folder.path().join("in")]), flags, budget).unwrap();
            let (whole, parts) = (read(None), read(Some(12_000)));
            assert!(whole.passes == 1 && parts.passes > 2, "{flags}: {} passes", parts.passes);
            assert_eq!((whole.shown(), whole.reading.notes), (parts.shown(), parts.reading.notes));
        }
    }
}

#[test]
fn a_group_is_never_split() {
    let read = |budget| Read::of(super::stream(long(&long_rows(1))), "--group sector", budget).unwrap();
    let parts = read(Some(1));
    assert_eq!((parts.passes, parts.series.chunk_by(|a, b| a.group == b.group).count()), (7, 7));
    assert_eq!(sorted(parts), sorted(read(None)));
}

#[test]
fn shards_share_out_series_and_groups() {
    for (batch, flags) in
        [(wide(), "--with s7"), (long(&long_rows(1)), "--with s7"), (long(&long_rows(1)), "--group sector")]
    {
        let read = |flags: &str| Read::of(super::stream(batch.clone()), flags, None).unwrap();
        let mut all = read(flags);
        let expected = sorted(read(flags));
        all.series.clear();
        // With this many, some are empty.
        for index in 0..40 {
            let shard = read(&format!("{flags} --shard {index}/40"));
            assert_eq!(shard.passes, 1);
            assert!(
                shard
                    .series
                    .iter()
                    .all(|series| stable_hash(series.group.as_ref().unwrap_or(&series.name)) % 40 == index)
            );
            all.series.extend(shard.series);
        }
        assert_eq!(sorted(all), expected);
    }
}
