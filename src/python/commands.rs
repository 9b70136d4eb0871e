//! The commands that Python can call.

use std::path::PathBuf;

use clap::Args;
use pyo3::prelude::*;

use super::data::Data;
use super::keywords::{self, Keywords};
use super::results::Results;
use super::waiting::wait_for;
use crate::{Error, Job, PrepareOptions, ReadOptions, Resources, Result};

/// A command's own options, and those that all share.
#[derive(Args)]
struct Call<Options: Args> {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    reading: ReadOptions,
    #[command(flatten)]
    preparing: PrepareOptions,
    #[command(flatten)]
    resources: Resources,
    /// Stream the result to this folder instead of keeping it in memory
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Replace an earlier result in that folder
    #[arg(long, requires = "output")]
    overwrite: bool,
}

/// A method of [`Job`], with the type of its options out of sight.
trait Command {
    fn run(&self, py: Python<'_>, data: Data, keywords: Keywords, progress: Option<&Bound<PyAny>>)
    -> PyResult<Results>;

    fn describe(&self) -> Vec<(String, String)>;
}

struct Method<Options>(fn(Job, &Options) -> Result<crate::Results>);

impl<Options: Args + Send + 'static> Command for Method<Options> {
    fn run(
        &self,
        py: Python<'_>,
        data: Data,
        keywords: Keywords,
        progress: Option<&Bound<PyAny>>,
    ) -> PyResult<Results> {
        let (method, call) = (self.0, keywords::parse::<Call<Options>>(keywords)?);
        let mut job = Job::new(data.input()?)
            .with_reading(call.reading)
            .with_preparing(call.preparing)
            .with_resources(call.resources)
            .with_overwrite(call.overwrite);
        if let Some(folder) = call.output {
            job = job.with_output(folder);
        }
        wait_for(py, progress, move |monitor| method(job.with_monitor(monitor), &call.options)).map(Results)
    }

    fn describe(&self) -> Vec<(String, String)> {
        keywords::describe::<Call<Options>>()
    }
}

fn command(name: &str) -> Result<&'static dyn Command> {
    Ok(match name {
        "scan" => &Method(Job::scan),
        "segment" => &Method(Job::segment),
        "test" => &Method(Job::test),
        "regimes" => &Method(Job::regimes),
        _ => return Err(Error::usage(format!("there is no command '{name}'"))),
    })
}

/// Runs a command that makes a new result.
#[pyfunction]
pub(super) fn run(
    py: Python<'_>,
    name: &str,
    data: Data,
    keywords: Keywords,
    progress: Option<&Bound<PyAny>>,
) -> PyResult<Results> {
    command(name)?.run(py, data, keywords, progress)
}

/// A command's keywords, each with its help.
#[pyfunction]
pub(super) fn describe(name: &str) -> PyResult<Vec<(String, String)>> {
    Ok(command(name)?.describe())
}
