//! Times are plain `i64`s; a [`TimeKind`] says what they count.

use std::sync::Arc;

use arrow::array::{ArrayRef, Date32Array, Int64Array};
use arrow::datatypes::{Date32Type, TimestampMicrosecondType};
use chrono::DateTime;
use serde::{Deserialize, Serialize};

const SECONDS_PER_DAY: i64 = 86_400;
pub(crate) const MICROS_PER_DAY: i64 = SECONDS_PER_DAY * 1_000_000;

/// What the `time` columns of a result hold.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TimeKind {
    /// Whole numbers, such as row numbers.
    #[default]
    Integer,
    /// Days since 1970-01-01.
    Date,
    /// Microseconds since 1970-01-01 on a clock of unknown zone.
    Timestamp,
    /// Microseconds since 1970-01-01 UTC.
    UtcTimestamp,
}

impl TimeKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Integer => "integer times",
            Self::Date => "dates",
            Self::Timestamp => "timestamps",
            Self::UtcTimestamp => "UTC timestamps",
        }
    }

    /// A time as users write it.
    pub(crate) fn show(self, time: i64) -> String {
        let shown = match self {
            Self::Integer => None,
            Self::Date => {
                DateTime::from_timestamp(time.saturating_mul(SECONDS_PER_DAY), 0).map(|t| t.date_naive().to_string())
            }
            Self::Timestamp => DateTime::from_timestamp_micros(time).map(|t| t.naive_utc().to_string()),
            Self::UtcTimestamp => DateTime::from_timestamp_micros(time).map(|t| t.to_string()),
        };
        shown.unwrap_or_else(|| time.to_string())
    }

    /// The same time as another kind, if nothing is lost: a date is its midnight.
    pub(crate) fn convert(self, time: i64, to: Self) -> Option<i64> {
        match (self, to) {
            (Self::Date, Self::Timestamp) => time.checked_mul(MICROS_PER_DAY),
            (Self::Timestamp, Self::Date) => (time % MICROS_PER_DAY == 0).then_some(time / MICROS_PER_DAY),
            _ => (self == to).then_some(time),
        }
    }

    /// Gives plain times their Arrow type.
    pub(crate) fn array(self, times: Int64Array) -> ArrayRef {
        let micros = || times.reinterpret_cast::<TimestampMicrosecondType>();
        match self {
            Self::Integer => Arc::new(times),
            Self::Date => Arc::new(times.unary::<_, Date32Type>(|day| day as i32) as Date32Array),
            Self::Timestamp => Arc::new(micros()),
            Self::UtcTimestamp => Arc::new(micros().with_timezone("UTC")),
        }
    }
}
