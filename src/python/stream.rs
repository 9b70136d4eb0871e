//! Tables cross in both directions as capsules of the Arrow C stream interface, with no copy.

use std::ffi::CStr;

use arrow::array::{RecordBatch, RecordBatchIterator};
use arrow::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::Error;

const CAPSULE_NAME: &CStr = c"arrow_array_stream";

/// The batches of an object that has `__arrow_c_stream__`.
pub(super) fn import(table: &Bound<'_, PyAny>) -> PyResult<RecordBatchStreamReader> {
    let capsule = table.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(CAPSULE_NAME))?.cast::<FFI_ArrowArrayStream>();
    // SAFETY: Arrow's PyCapsule interface has a capsule of this name point to a valid, aligned stream,
    // and no Python code runs before we take it. `from_raw` moves the stream out and leaves a released
    // one, which the capsule's destructor knows to skip.
    #[allow(unsafe_code)]
    let reader = unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) };
    Ok(reader.map_err(Error::input)?)
}

/// At least one batch, for `pyarrow.table` to take.
#[pyclass(frozen, module = "riftscan._native")]
pub(super) struct Batches(pub Vec<RecordBatch>);

#[pymethods]
impl Batches {
    /// The interface lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        #[allow(unused_variables)] requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        let reader = RecordBatchIterator::new(self.0.clone().into_iter().map(Ok), self.0[0].schema());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), CAPSULE_NAME)
    }
}
