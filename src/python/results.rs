//! A finished run, as Python holds it.

use std::path::PathBuf;

use clap::ValueEnum;
use pyo3::prelude::*;

use super::data::Data;
use super::observed::observed;
use super::stream::Batches;
use super::waiting::wait_for;
use crate::{Error, Job, Table};

/// The tables of a run, in memory or in a folder.
#[pyclass(frozen, module = "riftscan._native")]
pub(super) struct Results(pub crate::Results);

#[pymethods]
impl Results {
    #[staticmethod]
    fn load(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        Ok(Self(py.detach(|| crate::Results::load(folder))?))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, packed: &[u8]) -> PyResult<Self> {
        Ok(Self(py.detach(|| crate::Results::from_bytes(packed))?))
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        Ok(py.detach(|| self.0.to_bytes())?)
    }

    fn save(&self, py: Python<'_>, folder: PathBuf, overwrite: bool) -> PyResult<()> {
        Ok(py.detach(|| self.0.save(folder, overwrite))?)
    }

    /// The text of `run.json`.
    fn record(&self) -> PyResult<String> {
        Ok(serde_json::to_string(self.0.record()).map_err(Error::input)?)
    }

    fn table(&self, py: Python<'_>, name: &str) -> PyResult<Batches> {
        let table = Table::from_str(name, false).map_err(Error::usage)?;
        Ok(Batches(py.detach(|| self.0.batches(table))?))
    }

    /// The steps of one series of `data`, read and transformed as this run did.
    fn observed(&self, py: Python<'_>, data: Data, series: String) -> PyResult<Batches> {
        let (job, record) = (Job::new(data.input()?), self.0.record().clone());
        let read = move |monitor| observed(job.with_monitor(monitor), &record, series)?.batches(Table::Filtered);
        wait_for(py, None, read).map(Batches)
    }
}
