//! The columns that `summary`, `changes` and `segments` have under every command.

use serde::{Deserialize, Serialize};

use super::Frame;
pub(crate) use crate::data::Parameter;
use crate::data::TimeKind;
use crate::prepare::{Observations, Skip};

/// What every command knows of a series, whether or not it was skipped.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Header {
    pub series: String,
    pub columns: Vec<String>,
    pub skip: Option<Skip>,
    pub observations: usize,
    pub missing: usize,
    pub first_time: Option<i64>,
    pub last_time: Option<i64>,
}

impl Header {
    pub fn new(observations: &Observations, skip: Option<Skip>) -> Self {
        Self {
            series: observations.name.clone(),
            columns: observations.columns.clone(),
            skip,
            observations: observations.past.observations + observations.count(),
            missing: observations.missing,
            first_time: observations.past.first_time.or(observations.times.first().copied()),
            last_time: observations.times.last().copied(),
        }
    }
}

/// A stretch of steps with no change.
#[derive(Clone, Debug, Default)]
pub(crate) struct Segment {
    pub start_index: usize,
    pub length: usize,
    /// The times of its first and last step.
    pub start: i64,
    pub end: i64,
    pub mean: f64,
    pub volatility: f64,
    /// One entry per [`Parameter`]; a number is a list of one, and an empty list is null.
    pub parameters: Vec<Vec<f64>>,
}

/// The step between two segments. Methods with no posterior leave the probability NaN.
pub(crate) struct Change<'a> {
    pub series: &'a str,
    pub before: &'a Segment,
    pub after: &'a Segment,
    pub probability: f64,
    /// The times that bound a 90% interval for the position.
    pub interval: Option<(i64, i64)>,
}

/// `series` to `last_time`; each command adds its own columns.
pub(crate) fn summary_frame(kind: TimeKind, headers: &[&Header]) -> Frame {
    let rows = || headers.iter();
    Frame::default()
        .text("series", rows().map(|row| row.series.as_str()))
        .text("status", rows().map(|row| row.skip.as_ref().map_or("ok", |skip| skip.status.name())))
        .text("message", rows().map(|row| row.skip.as_ref().map(|skip| skip.message.as_str())))
        .count("observations", rows().map(|row| row.observations))
        .count("missing", rows().map(|row| row.missing))
        .time("first_time", kind, rows().map(|row| row.first_time))
        .time("last_time", kind, rows().map(|row| row.last_time))
}

pub(crate) fn changes_frame(kind: TimeKind, changes: &[Change]) -> Frame {
    let rows = || changes.iter();
    Frame::default()
        .text("series", rows().map(|row| row.series))
        .count("index", rows().map(|row| row.after.start_index))
        .time("time", kind, rows().map(|row| row.after.start))
        .number("probability", rows().map(|row| row.probability))
        .time("earliest", kind, rows().map(|row| row.interval.map(|interval| interval.0)))
        .time("latest", kind, rows().map(|row| row.interval.map(|interval| interval.1)))
        .number("mean_before", rows().map(|row| row.before.mean))
        .number("mean_after", rows().map(|row| row.after.mean))
        .number("volatility_before", rows().map(|row| row.before.volatility))
        .number("volatility_after", rows().map(|row| row.after.volatility))
}

/// Where a parameter is a list, `columns` names the series' columns in the lists' order.
pub(crate) fn segments_frame(kind: TimeKind, segments: &[(&Header, &Segment)], parameters: &[Parameter]) -> Frame {
    let rows = || segments.iter().map(|(_, segment)| segment);
    let mut frame = Frame::default()
        .text("series", segments.iter().map(|(header, _)| header.series.as_str()))
        .count("start_index", rows().map(|row| row.start_index))
        .time("start", kind, rows().map(|row| row.start))
        .time("end", kind, rows().map(|row| row.end))
        .count("length", rows().map(|row| row.length))
        .number("mean", rows().map(|row| row.mean))
        .number("volatility", rows().map(|row| row.volatility));
    if parameters.iter().any(|parameter| matches!(parameter, Parameter::List(_))) {
        frame = frame.texts("columns", segments.iter().map(|(header, _)| header.columns.as_slice()));
    }
    for (place, parameter) in parameters.iter().enumerate() {
        let values = rows().map(|row| row.parameters.get(place).map_or(&[][..], Vec::as_slice));
        frame = match parameter {
            Parameter::Number(name) => frame.number(name, values.map(|list| list.first().copied().unwrap_or(f64::NAN))),
            Parameter::List(name) => frame.numbers(name, values),
        };
    }
    frame
}
