//! The commands that Python can call.

use std::path::PathBuf;

use clap::Args;
use pyo3::prelude::*;

use super::data::Data;
use super::keywords::{self, Keywords};
use super::results::Results;
use super::waiting::wait_for;
use crate::{Error, Job, PrepareOptions, ReadOptions, Resources, Result, UpdateOptions};

/// A command's own options, and those that all share.
#[derive(Args)]
pub(super) struct Call<Options: Args> {
    #[command(flatten)]
    pub options: Options,
    #[command(flatten)]
    pub reading: ReadOptions,
    #[command(flatten)]
    preparing: PrepareOptions,
    #[command(flatten)]
    resources: Resources,
    /// Stream the result to this folder instead of keeping it in memory
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Replace an earlier result in that folder
    #[arg(long, requires = "output")]
    pub overwrite: bool,
}

impl<Options: Args> Call<Options> {
    pub fn job(self, data: Data) -> PyResult<(Job, Options)> {
        let job = Job::new(data.input()?)
            .with_reading(self.reading)
            .with_preparing(self.preparing)
            .with_resources(self.resources)
            .with_overwrite(self.overwrite);
        Ok((Job { output: self.output, ..job }, self.options))
    }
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
        let (method, (job, options)) = (self.0, keywords::parse::<Call<Options>>(keywords)?.job(data)?);
        wait_for(py, progress, move |monitor| method(job.with_monitor(monitor), &options)).map(Results)
    }

    fn describe(&self) -> Vec<(String, String)> {
        keywords::describe::<Call<Options>>()
    }
}

fn command(name: &str) -> Result<&'static dyn Command> {
    Ok(match name {
        "scan" => &Method(Job::scan),
        "update" => &Method(Job::update),
        "segment" => &Method(Job::segment),
        "test" => &Method(Job::test),
        "regimes" => &Method(Job::regimes),
        _ => return Err(Error::usage(format!("there is no command '{name}'"))),
    })
}

/// Runs a command by its name.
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

/// Updates a result, and leaves that one as it is.
#[pyfunction]
pub(super) fn update(
    py: Python<'_>,
    earlier: &Results,
    data: Data,
    keywords: Keywords,
    progress: Option<&Bound<PyAny>>,
) -> PyResult<Results> {
    let (earlier, (job, options)) = (earlier.0.clone(), keywords::parse::<Call<UpdateOptions>>(keywords)?.job(data)?);
    wait_for(py, progress, move |monitor| job.with_monitor(monitor).update_results(&earlier, &options)).map(Results)
}

/// A command's keywords, each with its help.
#[pyfunction]
pub(super) fn describe(name: &str) -> PyResult<Vec<(String, String)>> {
    Ok(command(name)?.describe())
}
