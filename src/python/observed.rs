//! The values that a run saw of one series, for plots of results whose tables do not hold them.

use serde::Deserialize;

use crate::job::{Analysis, Chunk, Findings};
use crate::output::Frame;
use crate::prepare::Shape;
use crate::{Error, Job, PrepareOptions, ReadOptions, Result, Results, RunRecord, Table};

/// Reads as the run of `record` did. The result's `filtered` has only `series`, `index`, `time` and `value`.
pub(super) fn observed(job: Job, record: &RunRecord, series: String) -> Result<Results> {
    let reading = ReadOptions::deserialize(&record.options).map_err(Error::input)?;
    let preparing = PrepareOptions::deserialize(&record.options).map_err(Error::input)?;
    let joint = reading.group.is_some() || (series == "all" && record.series == 1);
    job.with_reading(reading).with_preparing(preparing).run("plot", &(), &mut Observer { series, joint })
}

struct Observer {
    series: String,
    joint: bool,
}

impl Analysis for Observer {
    fn shape(&self) -> Shape {
        Shape { joint: self.joint, partial: false }
    }

    fn analyse(&mut self, chunk: Chunk) -> Result<Findings> {
        let found = chunk.series.iter().filter(|series| series.name == self.series);
        let steps = found.clone().map(|series| (series.name.as_str(), 0, series.times.as_slice()));
        let values = found.flat_map(|series| series.rows().map(|row| row[0]));
        let table = Frame::steps(chunk.time_kind, steps).number("value", values).finish()?;
        Ok(Findings { tables: vec![(Table::Filtered, table)], ..Findings::default() })
    }
}
