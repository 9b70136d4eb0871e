//! Series as they were read, in Arrow buffers.

use arrow::buffer::ScalarBuffer;

use super::TimeKind;

/// One series. All its buffers have the same length, and NaN stands for a missing value.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub name: String,
    /// Its value in the `--group` column.
    pub group: Option<String>,
    /// Strictly increasing. Series with the same times share one buffer.
    pub times: ScalarBuffer<i64>,
    pub values: ScalarBuffer<f64>,
    /// The `--with` columns at these times, in the order of the flag.
    pub with: Vec<ScalarBuffer<f64>>,
}

/// Series with distinct names, in the input's order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Universe {
    pub time_kind: TimeKind,
    pub series: Vec<Series>,
}

impl Universe {
    /// With times of another kind, if they all convert.
    pub fn with_time_kind(mut self, kind: TimeKind) -> Option<Self> {
        if self.time_kind == kind {
            return Some(self);
        }
        let (mut old, mut new) = (ScalarBuffer::from(Vec::new()), ScalarBuffer::from(Vec::new()));
        for series in &mut self.series {
            if !series.times.ptr_eq(&old) {
                new = series.times.iter().map(|&time| self.time_kind.convert(time, kind)).collect::<Option<_>>()?;
                old = series.times.clone();
            }
            series.times = new.clone();
        }
        Some(Self { time_kind: kind, ..self })
    }
}
