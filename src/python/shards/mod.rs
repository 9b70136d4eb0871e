//! A scan or an update that many processes share, each with one shard of the series.
//!
//! The leader locks the folder. Each attempt at a shard writes a [`draft`] in the folder's scratch space,
//! so one that dies or runs twice harms nothing. The leader then commits a draft per shard, all at once.

mod draft;
mod leader;
mod records;

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use self::draft::{Draft, Files};
use self::leader::Leader;
use super::commands::Call;
use super::data::Data;
use super::keywords::{Keywords, parse};
use super::results::Results;
use super::waiting::wait_for;
use crate::store::Store;
use crate::{Error, Job, ModelKind, Result, RunRecord, ScanOptions, Shard, UpdateOptions};

/// What a shard's process tells the leader.
#[derive(Deserialize, Serialize)]
struct Report {
    record: RunRecord,
    files: Files,
}

/// Leads a scan. `run_shards()` has every shard scanned, and gives their reports in order.
#[pyfunction]
pub(super) fn lead_scan(py: Python<'_>, keywords: Keywords, run_shards: &Bound<PyAny>) -> PyResult<Results> {
    let call = parse::<Call<ScanOptions>>(keywords)?;
    let is_joint = call.options.model.build(ModelKind::default(), &call.reading.with)?.shape().joint;
    if is_joint && call.reading.with.is_empty() && call.reading.group.is_none() {
        return Err(Error::usage("a joint model of all series cannot be shared out; give --group or --with").into());
    }
    let leader = py.detach(|| Leader::of_scan(folder(call.output)?, call.overwrite))?;
    let reports = reports(run_shards.call0()?)?;
    Ok(Results(py.detach(|| leader.commit(reports, false))?))
}

/// Leads an update. `run_shards(count)` has the scan's shards updated, and gives their reports in order.
#[pyfunction]
pub(super) fn lead_update(py: Python<'_>, keywords: Keywords, run_shards: &Bound<PyAny>) -> PyResult<Results> {
    let call = parse::<Call<UpdateOptions>>(keywords)?;
    let (leader, count) = py.detach(|| Leader::of_update(folder(call.output)?, call.options.snapshot))?;
    let reports = reports(run_shards.call1((count,))?)?;
    Ok(Results(py.detach(|| leader.commit(reports, call.options.snapshot))?))
}

/// Drafts the scan of the shard that `keywords` name, and gives its report.
#[pyfunction]
pub(super) fn scan_shard(py: Python<'_>, data: Data, keywords: Keywords, attempt: &str) -> PyResult<String> {
    let call = parse::<Call<ScanOptions>>(keywords)?;
    let draft = py.detach(|| Draft::of_scan(folder(call.output.clone())?, attempt))?;
    let (job, options) = call.job(data)?;
    run(py, draft, job.with_overwrite(true), move |job| job.scan(&options))
}

/// Drafts the update of the shard that `keywords` name, and gives its report.
#[pyfunction]
pub(super) fn update_shard(py: Python<'_>, data: Data, keywords: Keywords, attempt: &str) -> PyResult<String> {
    let call = parse::<Call<UpdateOptions>>(keywords)?;
    let shard: Shard = call.reading.shard.ok_or_else(|| Error::usage("no shard was given"))?;
    let draft = py.detach(|| Draft::of_update(folder(call.output.clone())?, attempt, shard))?;
    let (job, options) = call.job(data)?;
    // Only the leader knows the latest date of all shards, which names a snapshot.
    run(py, draft, job, move |job| job.update(&UpdateOptions { snapshot: false, ..options }))
}

fn run(
    py: Python<'_>,
    draft: Arc<Draft>,
    mut job: Job,
    command: impl FnOnce(Job) -> Result<crate::Results> + Send + 'static,
) -> PyResult<String> {
    job.output_store = Some(draft.clone());
    let results = wait_for(py, None, |monitor| command(job.with_monitor(monitor)))?;
    Ok(serde_json::to_string(&Report { record: results.record, files: draft.files() }).map_err(Error::machine)?)
}

fn folder(output: Option<PathBuf>) -> Result<Arc<dyn Store>> {
    <dyn Store>::at(&output.ok_or_else(|| Error::usage("shards need an output folder"))?)
}

fn reports(texts: Bound<PyAny>) -> PyResult<Vec<Report>> {
    let parse = |text: &String| Ok(serde_json::from_str(text).map_err(Error::machine)?);
    texts.extract::<Vec<String>>()?.iter().map(parse).collect()
}
