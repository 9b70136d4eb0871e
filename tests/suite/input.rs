//! Real downloads through the command, against a plain reading that is told each file's dialect.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;

use chrono::{DateTime, NaiveDate};
use riftscan::arrow::array::AsArray;
use riftscan::arrow::compute::cast;
use riftscan::arrow::datatypes::DataType;
use riftscan::{ErrorKind, Input, Job, Monitor, ScanOptions, Table};

use crate::support::{Scratch, Tables, assert_close, noise, shared};

fn scan(path: &Path, flags: &str) -> Tables {
    let scratch = Scratch::new();
    std::fs::copy(path, scratch.path("in")).unwrap();
    scratch.results(&format!("scan in --backend cpu --particles 16 --tables summary,filtered {flags}"))
}

/// The dates and values of one column, oldest first, up to the first empty line after them.
fn plain_reading(path: &Path, date_pattern: &str, column: usize, only_rows_with: &str) -> (Vec<String>, Vec<f64>) {
    let text = std::fs::read_to_string(path).unwrap();
    let german = text.contains("Dezimalstellen");
    let mut rows = Vec::new();
    for line in text.lines().filter(|line| line.contains(only_rows_with)) {
        if line.is_empty() && !rows.is_empty() {
            break;
        }
        let cells: Vec<&str> = line
            .split(if german {
                ";"
            } else if line.ends_with('"') {
                "\",\""
            } else {
                ","
            })
            .collect();
        let date = cells[0].trim_matches('"');
        let date = match date_pattern {
            "%Y%m" => NaiveDate::parse_from_str(&format!("{date}01"), "%Y%m%d").map(|date| date.to_string()),
            "%+" => DateTime::parse_from_rfc3339(date).map(|time| time.timestamp_micros().to_string()),
            _ => NaiveDate::parse_from_str(date, date_pattern).map(|date| date.to_string()),
        };
        let value = cells.get(column).map(|cell| cell.replace(',', if german { "." } else { "" }));
        let value = value.and_then(|cell| cell.trim_matches([' ', '"', '%']).parse::<f64>().ok());
        rows.extend(date.ok().zip(value.filter(|&value| value != -99.99)));
    }
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    rows.into_iter().unzip()
}

#[test]
fn real_downloads_have_the_right_dates_and_values() {
    let files = [
        ("exports/bundesbank_semicolon_decimal_comma.csv", "%F", "BBEX3.D.USD.EUR.BB.AC.000", 1),
        ("exports/ecb_eurofxref-hist.csv", "%F", "BGN", 3),
        ("exports/fred_old_dot_DGS10.csv", "%F", "DGS10", 1),
        ("exports/investing_com_gold.csv", "%b %d, %Y", "Price", 1),
        ("exports/yahoo_old_null_FCHI_small.csv", "%F", "Close", 4),
        ("exports/yfinance_3header_5tickers.csv", "%F", "AAPL_Close", 9),
        ("exports/yfinance_history_tz_offsets.csv", "%+", "Close", 4),
        ("french/10_Industry_Portfolios.CSV", "%Y%m", "Hlth", 8),
        ("french/49_Industry_Portfolios.CSV", "%Y%m", "Soda", 3),
        ("french/30_Industry_Portfolios_Daily_trimmed.csv", "%Y%m%d", "Beer", 2),
        ("universe/edhec_hedgefund_indices.csv", "%d/%m/%Y", "Emerging Markets", 4),
        ("universe/sp500_wide_2015_2018.csv", "%F", "AAPL", 4),
        ("universe/us10_long.csv", "%F", "XOM", 2),
        ("classics/djia_1972_1975_returns_DERIVED.csv", "%F", "ret", 2),
    ];
    for (file, date_pattern, series, column) in files {
        let Some(path) = shared(file) else { return };
        let is_long = file.contains("long");
        let columns = if is_long || series.contains(' ') { String::new() } else { format!("--columns {series}") };
        let results = scan(&path, &format!("--missing -99.99 {columns}"));
        let (dates, values) = plain_reading(&path, date_pattern, column, if is_long { series } else { "" });
        assert!(values.len() > 200, "{file}");
        assert_close(&results.numbers_of(series, Table::Filtered, "value"), &values, 0.0, file);
        let times = results.table(Table::Filtered).column_by_name("time").unwrap();
        let shown = if date_pattern == "%+" { DataType::Int64 } else { DataType::Date32 };
        let times = cast(&cast(times, &shown).unwrap(), &DataType::Utf8).unwrap();
        let rows = times.as_string::<i32>().iter().flatten().zip(results.texts(Table::Filtered, "series"));
        assert!(rows.filter(|(_, name)| *name == series).map(|(time, _)| time).eq(&dates), "{file}");
    }
}

#[test]
fn bare_columns_are_read_whole() {
    for file in ["classics/well_log_4050.txt", "classics/coal_intervals_DERIVED.csv"] {
        let Some(path) = shared(file) else { return };
        let values: Vec<f64> = std::fs::read_to_string(&path).unwrap().lines().flat_map(str::parse).collect();
        assert_close(&scan(&path, "").numbers(Table::Filtered, "value"), &values, 0.0, file);
    }
}

#[test]
fn real_parquet_files_equal_their_text_twins() {
    let twins = [
        ("parquet/edhec_brotli_DERIVED.parquet", "universe/edhec_hedgefund_indices.csv"),
        ("parquet/delta_binary_packed.parquet", "parquet/delta_binary_packed_expect.csv"),
    ];
    for (parquet, text) in twins {
        let (Some(parquet), Some(text)) = (shared(parquet), shared(text)) else { return };
        let values = |path: &Path| scan(path, "").numbers(Table::Filtered, "value");
        assert_close(&values(&parquet), &values(&text), 0.0, "values");
    }
}

#[test]
fn standard_input_is_a_file_like_any_other() {
    let (scratch, values) = (Scratch::new(), noise(1, 50));
    scratch.write_columns("in.csv", &[("x", &values)]);
    let mut command = scratch.command("scan - -o out --backend cpu");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let compressed = zstd::encode_all(std::fs::File::open(scratch.path("in.csv")).unwrap(), 1).unwrap();
    child.stdin.take().unwrap().write_all(&compressed).unwrap();
    let digest = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert!(digest.contains("Read standard input: comma-separated text; wide; integer times in 'time'"), "{digest}");
    assert_close(&Tables::load(&scratch.path("out")).numbers(Table::Filtered, "value"), &values, 0.0, "values");
}

#[test]
fn a_cancelled_run_does_not_read_on() {
    struct Cancelled;
    impl Monitor for Cancelled {
        fn cancelled(&self) -> bool {
            true
        }
    }
    let scratch = Scratch::new();
    for (header, name) in [("time,a\n", ""), ("time,series,value\n", "a,")] {
        // Only a run that reads to the end finds that the last row contradicts the first.
        let rows: String = (0..500).chain([0]).zip(0..).map(|(time, row)| format!("{time},{name}{row}.5\n")).collect();
        scratch.write("in.csv", header.to_owned() + &rows);
        let job = || Job::new(Input::paths([scratch.path("in.csv")]));
        let failure = |job: Job| job.scan(&ScanOptions::default()).unwrap_err().kind();
        assert_eq!(failure(job()), ErrorKind::Input, "{header}");
        assert_eq!(failure(job().with_monitor(Arc::new(Cancelled))), ErrorKind::Cancelled, "{header}");
    }
}
