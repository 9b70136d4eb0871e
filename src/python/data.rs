//! The input of a call.

use std::path::PathBuf;

use pyo3::prelude::*;

use super::stream;
use crate::Input;

/// A list of paths, or an Arrow stream.
#[derive(FromPyObject)]
pub(super) enum Data<'py> {
    Paths(Vec<PathBuf>),
    Stream(Bound<'py, PyAny>),
}

impl Data<'_> {
    pub fn input(self) -> PyResult<Input> {
        Ok(match self {
            Self::Paths(paths) => Input::paths(paths),
            Self::Stream(table) => Input::batches(stream::import(&table)?),
        })
    }
}
