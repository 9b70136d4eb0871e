//! Reads a clean CSV file, wide and long, beside Arrow's own reader. Both get one thread.

#![allow(clippy::print_stdout)]

use std::fmt::Write;
use std::fs::File;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use riftscan::arrow::csv::ReaderBuilder;
use riftscan::arrow::datatypes::{DataType, Date32Type, Field, Schema};
use riftscan::{Backend, Input, Job, Particles, Resources, ScanOptions, Table};

const SERIES: usize = 1000;
const STEPS: i32 = 2520;
const ROUNDS: usize = 5;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0);
    let names: Vec<String> = (0..SERIES).map(|series| format!("S{series:04}")).collect();
    let (mut wide, mut long) = (format!("date,{}", names.join(",")), "date,ticker,value".to_owned());
    for date in (0..STEPS).filter_map(|step| Date32Type::to_naive_date_opt(15_000 + step)) {
        write!(wide, "\n{date}")?;
        for name in &names {
            let value = random.random_range(-0.1..0.1);
            write!(wide, ",{value:.6}")?;
            write!(long, "\n{date},{name},{value:.6}")?;
        }
    }
    let field = |name: &str, data_type| Field::new(name, data_type, true);
    let wide_fields = names.iter().map(|name| field(name, DataType::Float64)).collect();
    let long_fields = vec![field("ticker", DataType::Utf8), field("value", DataType::Float64)];

    println!("{SERIES} series of {STEPS} steps, best of {ROUNDS}\nlayout  riftscan     arrow  ratio");
    for (layout, text, fields) in [("wide", wide, wide_fields), ("long", long, long_fields)] {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, text)?;
        let schema = Arc::new(Schema::new([vec![field("date", DataType::Date32)], fields].concat()));
        let (mut ours, mut theirs) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..ROUNDS {
            ours = ours.min(seconds_of_riftscan(file.path())?);
            // Arrow is told the schema, and leaves a long table's rows as they are.
            let started = Instant::now();
            let reader = ReaderBuilder::new(schema.clone()).with_header(true).build(File::open(&file)?)?;
            let batches = reader.collect::<Result<Vec<_>, _>>()?;
            theirs = theirs.min(started.elapsed().as_secs_f64());
            drop(batches);
        }
        println!("{layout:6} {ours:7.3} s {theirs:7.3} s {:6.2}", ours / theirs);
    }
    Ok(())
}

/// The reading stage of the cheapest scan: from the path to sorted series.
fn seconds_of_riftscan(path: &Path) -> riftscan::Result<f64> {
    let mut resources = Resources::default();
    resources.threads = NonZeroUsize::new(1);
    let options = ScanOptions::default().with_backend(Backend::Cpu).with_particles(Particles::AtMost(16));
    let results =
        Job::new(Input::paths([path])).with_resources(resources).scan(&options.with_tables([Table::Summary]))?;
    assert_eq!(results.record().observations, SERIES * STEPS as usize);
    Ok(results.record().timings["read"])
}
