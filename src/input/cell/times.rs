//! A column of any type to times of one kind.

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::buffer::ScalarBuffer;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int64Type, TimeUnit};
use chrono::format::{Item, StrftimeItems};

use super::date::{self, Moment, Order};
use super::{Fault, quoted, texts, trimmed, value_type};
use crate::data::{MICROS_PER_DAY, TimeKind};
use crate::error::Error;

/// How a column writes its times.
#[derive(Clone, Debug, PartialEq)]
pub enum TimeFormat {
    /// Arrow's dates and timestamps.
    Typed,
    Integer,
    /// `YYYYMMDD` or `YYYYMM`.
    Digits,
    /// A spreadsheet's days since 1899-12-30.
    Serial,
    Written(Order),
    Pattern(Vec<Item<'static>>),
}

impl TimeFormat {
    pub fn named(flag: &str) -> Result<Self, Error> {
        match (flag, StrftimeItems::new(flag).parse_to_owned()) {
            ("integer", _) => Ok(Self::Integer),
            ("excel", _) => Ok(Self::Serial),
            (_, Ok(items)) if flag.contains('%') => Ok(Self::Pattern(items)),
            _ => Err(Error::usage(format!("--date-format '{flag}' is not a strftime pattern such as %d/%m/%Y"))),
        }
    }

    /// An integer is held in place of the microseconds.
    pub fn parse(&self, cell: &str) -> Option<Moment> {
        let plain = |micros, kind| Moment { micros, kind, short_year: false };
        match self {
            Self::Typed => None,
            Self::Integer => Some(plain(whole_number(cell)?, TimeKind::Integer)),
            Self::Digits => date::from_digits(whole_number(cell)?),
            Self::Serial => {
                const SERIAL_OF_1970: f64 = 25_569.0;
                let days = cell.replace(',', ".").parse().ok().filter(|days: &f64| (61.0..3e6).contains(days))?;
                let millis = ((days - SERIAL_OF_1970) * 86_400e3).round() as i64;
                Some(plain(millis * 1000, if days.fract() == 0.0 { TimeKind::Date } else { TimeKind::Timestamp }))
            }
            Self::Written(order) => date::parse(cell, *order),
            Self::Pattern(items) => date::parse_by(cell, items),
        }
    }
}

fn whole_number(cell: &str) -> Option<i64> {
    let exact = |number: &f64| number.fract() == 0.0 && number.abs() < 2f64.powi(53);
    cell.parse().ok().or_else(|| cell.parse().ok().filter(exact).map(|number| number as i64))
}

#[derive(Clone)]
pub struct TimeReader {
    pub format: TimeFormat,
    /// What the times become: dates are widened where other rows or files have a time of day.
    pub kind: TimeKind,
}

impl TimeReader {
    /// The kind of an Arrow date or timestamp.
    pub fn kind_of(data_type: &DataType) -> Option<TimeKind> {
        match value_type(data_type) {
            DataType::Date32 | DataType::Date64 => Some(TimeKind::Date),
            DataType::Timestamp(_, None) => Some(TimeKind::Timestamp),
            DataType::Timestamp(_, Some(_)) => Some(TimeKind::UtcTimestamp),
            _ => None,
        }
    }

    pub fn read(&self, column: &ArrayRef) -> Result<ScalarBuffer<i64>, Fault> {
        if let Some(place) = column
            .logical_nulls()
            .filter(|nulls| nulls.null_count() > 0)
            .and_then(|nulls| nulls.iter().position(|valid| !valid))
        {
            return Err(Fault { place, cause: "the time is missing".into() });
        }
        match self.format {
            TimeFormat::Typed => self.read_typed(column),
            TimeFormat::Integer if column.data_type().is_signed_integer() => integers(column),
            _ => self.read_text(column),
        }
    }

    /// Adds a column of times of day to the timestamps of their midnights.
    pub fn add_clock(midnights: &[i64], clock: &ArrayRef) -> Result<ScalarBuffer<i64>, Fault> {
        let add = |(place, (cell, day)): (usize, (&str, &i64))| match date::time_of_day(cell) {
            Some((micros, None)) => Ok(day.saturating_add(micros)),
            _ => Err(Fault { place, cause: format!("{} is not a time of day", quoted(cell)) }),
        };
        trimmed(&texts(clock)?).zip(midnights).enumerate().map(add).collect()
    }

    fn read_typed(&self, column: &ArrayRef) -> Result<ScalarBuffer<i64>, Fault> {
        let data_type = value_type(column.data_type());
        let ticks = integers(&cast(column, data_type)?)?;
        let ticks_per_day = match data_type {
            DataType::Date32 => 1,
            DataType::Timestamp(TimeUnit::Second, _) => 86_400,
            DataType::Timestamp(TimeUnit::Microsecond, _) => MICROS_PER_DAY,
            DataType::Timestamp(TimeUnit::Nanosecond, _) => MICROS_PER_DAY * 1000,
            _ => MICROS_PER_DAY / 1000,
        };
        let wanted = if self.kind == TimeKind::Date { 1 } else { MICROS_PER_DAY };
        Ok(match (wanted / ticks_per_day, ticks_per_day / wanted) {
            (1, _) => ticks,
            // Nanoseconds are common, and division by a constant is fast.
            (0, 1000) => ticks.iter().map(|tick| tick.div_euclid(1000)).collect(),
            (0, divisor) => ticks.iter().map(|tick| tick.div_euclid(divisor)).collect(),
            (factor, _) => ticks.iter().map(|tick| tick.saturating_mul(factor)).collect(),
        })
    }

    fn read_text(&self, column: &ArrayRef) -> Result<ScalarBuffer<i64>, Fault> {
        let cells = texts(column)?;
        let mut times = Vec::with_capacity(cells.len());
        // A long table in date order repeats each date many times.
        let mut last = None;
        for (place, cell) in trimmed(&cells).enumerate() {
            let time = match last {
                Some((same, time)) if same == cell => time,
                _ => self.time(cell).map_err(|cause| Fault { place, cause: format!("{} {cause}", quoted(cell)) })?,
            };
            last = Some((cell, time));
            times.push(time);
        }
        Ok(times.into())
    }

    fn time(&self, cell: &str) -> Result<i64, &'static str> {
        let moment = self.format.parse(cell).ok_or(match self.format {
            TimeFormat::Pattern(_) | TimeFormat::Serial => "does not fit --date-format",
            TimeFormat::Integer => "is neither a whole number nor a date; see --time and --date-format",
            _ => "cannot be read as a date of this column; see --time and --date-format",
        })?;
        match (self.kind, moment.kind) {
            (TimeKind::Date, TimeKind::Date | TimeKind::Timestamp) if moment.micros % MICROS_PER_DAY == 0 => {
                Ok(moment.micros / MICROS_PER_DAY)
            }
            (TimeKind::Date, _) => Err("has a time of day, but the first rows have none"),
            (TimeKind::Timestamp, TimeKind::Date) => Ok(moment.micros),
            (wanted, found) if wanted == found => Ok(moment.micros),
            _ => Err("differs from other rows in having or lacking a UTC offset"),
        }
    }
}

fn integers(column: &ArrayRef) -> Result<ScalarBuffer<i64>, Fault> {
    Ok(cast(column, &DataType::Int64)?.as_primitive::<Int64Type>().values().clone())
}
