//! What is written here, as the `parquet` crate reads it. `tests/python/test_readers.py` tries other readers.

use std::sync::Arc;

use arrow::array::{
    BooleanArray, Date32Array, Float64Array, Int64Array, ListArray, StringArray, TimestampMicrosecondArray,
};
use arrow::datatypes::Float64Type;
use parquet::basic::ColumnOrder;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::statistics::Statistics;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

fn batch(columns: Vec<ArrayRef>) -> RecordBatch {
    let named = columns.into_iter().enumerate().map(|(place, array)| (format!("c{place}"), array, true));
    RecordBatch::try_from_iter_with_nullable(named).unwrap()
}

/// The file's rows and its footer.
fn round_trip(batches: &[RecordBatch]) -> (RecordBatch, ParquetMetaData) {
    let mut writer = TableWriter::new(tempfile::tempfile().unwrap(), "test".into(), batches[0].schema()).unwrap();
    batches.iter().for_each(|batch| writer.write(batch.clone()).unwrap());
    let file = writer.finish().unwrap().file;
    let footer = ParquetMetaDataReader::new().parse_and_finish(&file).unwrap();
    let rows: Vec<_> = read(file, "test".into(), None).unwrap().map(Result::unwrap).collect();
    (concat_batches(&batches[0].schema(), &rows).unwrap(), footer)
}

/// Runs of names, of which some join up to look like others, beside numbers with gaps.
fn random_table(rows: usize, seed: u64) -> RecordBatch {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut names = Vec::new();
    while names.len() < rows {
        let name = match random.random_range(0..12) {
            kind @ 0..6 => ["", "a", "aa", "ab", "ba", "日本"][kind].to_owned(),
            _ => random.random_range(0..5000).to_string(),
        };
        names.extend(std::iter::repeat_n(name, [1, 2, 63, 64, 65, 66, 200][random.random_range(0..7)]));
    }
    names.truncate(rows);
    let mut numbers = |present: f64| -> Vec<Option<i32>> {
        (0..rows).map(|_| random.random_bool(present).then(|| random.random())).collect()
    };
    let floats = |values: Vec<Option<i32>>| values.into_iter().map(|value| value.map(|value| f64::from(value) / 7.0));
    let longs = |values: Vec<Option<i32>>| values.into_iter().map(|value| value.map(|value| i64::from(value) << 20));
    batch(vec![
        Arc::new(StringArray::from(names)),
        Arc::new(floats(numbers(1.0)).collect::<Float64Array>()),
        Arc::new(floats(numbers(0.9)).collect::<Float64Array>()),
        Arc::new(floats(numbers(0.0)).collect::<Float64Array>()),
        Arc::new(longs(numbers(0.9999)).collect::<Int64Array>()),
        Arc::new(longs(numbers(0.5)).collect::<TimestampMicrosecondArray>().with_timezone("UTC")),
        Arc::new(Date32Array::from(numbers(0.1))),
        Arc::new(numbers(0.9).iter().map(|value| value.map(|value| value % 100)).collect::<Date32Array>()),
        Arc::new(
            numbers(1.0).iter().map(|value| value.map(|value| i64::MAX - i64::from(value & 3))).collect::<Int64Array>(),
        ),
        // A dictionary, and then a page of nulls alone.
        Arc::new((0..rows as i64).map(|row| (row < 60_000).then_some(row % 9000)).collect::<Int64Array>()),
        Arc::new(numbers(0.5).iter().map(|value| value.map(|value| value > 0)).collect::<BooleanArray>()),
    ])
}

#[test]
fn rows_and_statistics_equal_those_of_the_crates_own_writer() {
    for (seed, rows) in [1, 2, 7, 8, 9, 64, 65, 1000, 70_000].into_iter().enumerate() {
        // A slice, so that nothing begins at the start of a buffer or a byte.
        let table = random_table(rows + 8, seed as u64).slice(3, rows);
        let (found, footer) = round_trip(std::slice::from_ref(&table));
        assert_eq!(found, table);
        let mut peer = ArrowWriter::try_new(Vec::new(), table.schema(), None).unwrap();
        peer.write(&table).unwrap();
        for (ours, theirs) in footer.row_group(0).columns().iter().zip(peer.close().unwrap().row_group(0).columns()) {
            let [ours, theirs] = [ours, theirs].map(|chunk| chunk.statistics().unwrap());
            assert_eq!(ours.null_count_opt(), theirs.null_count_opt());
            assert_eq!((ours.min_bytes_opt(), ours.max_bytes_opt()), (theirs.min_bytes_opt(), theirs.max_bytes_opt()));
        }
    }
}

#[test]
fn small_batches_are_joined_and_a_huge_one_is_cut() {
    let table = random_table(300, 0);
    let (found, footer) = round_trip(&[table.slice(0, 0), table.slice(0, 100), table.slice(100, 200)]);
    assert_eq!((found, footer.num_row_groups()), (table.clone(), 1));
    assert_eq!(round_trip(&[table.slice(0, 0)]).0.num_rows(), 0);
    let huge = batch(vec![Arc::new(Date32Array::from_value(7, MOST_ROW_GROUP_ROWS + 1))]);
    let (found, footer) = round_trip(std::slice::from_ref(&huge));
    assert_eq!((found, footer.num_row_groups()), (huge, 2));
}

#[test]
fn float_bounds_are_in_the_order_that_old_readers_know() {
    let late_nan: Vec<f64> = std::iter::repeat_n(1.0, 70_000).chain([f64::NAN]).collect();
    let cases: [(&[f64], Option<[f64; 2]>); 7] = [
        (&[0.0], Some([-0.0, 0.0])),
        (&[-0.0], Some([-0.0, 0.0])),
        (&[0.0, 2.0], Some([-0.0, 2.0])),
        (&[-0.0, f64::NEG_INFINITY], Some([f64::NEG_INFINITY, 0.0])),
        (&[f64::NAN], None),
        (&[1.0, f64::NAN, 3.0], None),
        (&late_nan, None),
    ];
    for (values, expected) in cases {
        let lists =
            ListArray::from_iter_primitive::<Float64Type, _, _>(values.iter().map(|&value| Some([Some(value)])));
        let (_, footer) = round_trip(&[batch(vec![Arc::new(Float64Array::from(values.to_vec())), Arc::new(lists)])]);
        for column in 0..2 {
            assert!(matches!(footer.file_metadata().column_order(column), ColumnOrder::TYPE_DEFINED_ORDER(_)));
            let Some(Statistics::Double(found)) = footer.row_group(0).column(column).statistics() else { panic!() };
            let found = found.min_opt().zip(found.max_opt()).map(|(min, max)| [min.to_bits(), max.to_bits()]);
            assert_eq!(found, expected.map(|bounds| bounds.map(f64::to_bits)));
        }
    }
}
