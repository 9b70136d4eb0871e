//! `riftscan devices` and `bench`.

use std::path::PathBuf;
use std::sync::Arc;

use super::terminal::{self, Progress, print};
use crate::backend::Cpu;
use crate::error::{Error, ErrorKind, Printable, Result};
use crate::{BenchOptions, adapters, bench};

pub(super) fn devices() -> Result<()> {
    let adapters = adapters();
    let rows = adapters.iter().cloned().map(|one| {
        let subgroups = if one.subgroups { "yes" } else { "no" };
        [one.index.to_string(), one.name, one.kind.into(), one.api, one.driver, subgroups.into()]
    });
    let listed = match adapters.is_empty() {
        true => "No GPU adapter was found.\n".into(),
        false => terminal::table(["device", "name", "kind", "api", "driver", "subgroups"], rows),
    };
    let cpu = Cpu::name();
    let choice = match adapters.iter().find(|adapter| adapter.preferred) {
        Some(adapter) => format!("device {} for large jobs, and the {cpu} for small ones", adapter.index),
        None => format!("the {cpu}; it never takes a software adapter"),
    };
    print(&format!("{listed}--backend auto takes {choice}.\n"))
}

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  riftscan bench\n  riftscan bench --sizes 1000,50000 -o bench.parquet")]
pub(super) struct BenchArgs {
    #[command(flatten)]
    options: BenchOptions,
    /// Also write the measurements to a .json, .parquet or .csv file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "output")]
    overwrite: bool,
}

impl BenchArgs {
    pub fn run(self) -> Result<()> {
        self.output
            .iter()
            .try_for_each(|path| super::common::check_file(path, &["json", "parquet", "csv"], self.overwrite))?;
        let benchmark = bench(&self.options, Arc::new(Progress::new()))?;
        let shown = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:.2}"));
        let rows = benchmark.measurements.iter().map(|one| {
            let millions = one.observations_per_second.map(|rate| rate / 1e6);
            let [seconds, rate, device, transfer, host] =
                [one.seconds, millions, one.device_seconds, one.transfer_seconds, one.host_seconds].map(shown);
            [
                one.device.clone(),
                one.series.to_string(),
                seconds,
                rate,
                device,
                transfer,
                host,
                one.parity.unwrap_or("-").into(),
            ]
        });
        print(&terminal::table(
            ["device", "series", "seconds", "M obs/s", "device s", "transfer s", "host s", "parity"],
            rows,
        ))?;
        for adapter in adapters() {
            let verdict = match benchmark.overtakes_at(adapter.index) {
                Some(series) => format!("overtakes the CPU from {series} series"),
                None => "did not overtake the CPU".into(),
            };
            print(&format!("{} {verdict}.\n", Printable(&adapter.name)))?;
            if adapter.is_software() {
                print("A software driver computes inside its calls, so much of that work counts as transfer.\n")?;
            }
        }
        self.output.iter().try_for_each(|path| benchmark.save(path))?;
        benchmark
            .measurements
            .iter()
            .filter_map(|one| one.error.as_ref())
            .for_each(|error| terminal::tell("warning", error));
        match benchmark.measurements.iter().find(|one| one.parity == Some("failed")) {
            Some(one) => Err(Error::new(ErrorKind::Parity, format!("{} disagrees with the CPU", one.device))),
            None => Ok(()),
        }
    }
}
