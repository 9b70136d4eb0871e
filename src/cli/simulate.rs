//! `riftscan simulate`.

use std::path::{Path, PathBuf};

use super::common::check_file;
use super::terminal::print;
use crate::error::{Error, Printable, Result};
use crate::{SimulateOptions, simulate};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  riftscan simulate --series 5000 -o universe.parquet --truth changes.csv
  riftscan simulate --model correlation --correlations 0.2,0.9,-0.6 --noise cauchy -o pair.csv")]
pub(super) struct SimulateArgs {
    /// The .parquet or .csv file for the data
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// A .parquet or .csv file for the true changes
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Replace those files if they exist
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    options: SimulateOptions,
}

impl SimulateArgs {
    pub fn run(self) -> Result<()> {
        if self.truth.as_ref().is_some_and(|truth| resolved(truth) == resolved(&self.output)) {
            return Err(Error::usage("--truth and --output must be different files"));
        }
        self.truth
            .iter()
            .chain([&self.output])
            .try_for_each(|path| check_file(path, &["parquet", "csv"], self.overwrite))?;
        let simulation = simulate(&self.options)?;
        simulation.save_data(&self.output)?;
        self.truth.iter().try_for_each(|path| simulation.save_changes(path))?;
        let (rows, changes) = (simulation.data.num_rows(), simulation.changes.num_rows());
        print(&format!("{}: {rows} rows, {changes} changes\n", Printable(&self.output.to_string_lossy())))
    }
}

/// One spelling for a file that need not exist yet.
fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
    folder.zip(path.file_name()).map(|(folder, name)| folder.join(name)).unwrap_or(path)
}
