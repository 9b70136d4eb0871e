//! How often a series has a row, and so which rows come far too early and which are overdue.

use chrono::{DateTime, Datelike};

use crate::data::{MICROS_PER_DAY, TimeKind, Universe};
use crate::prepare::History;

/// The pace is taken from so many of the latest rows.
const RECENT_ROWS: usize = 512;
/// A time is no slip if so many rows follow it, over as many days.
const FOLLOWING: usize = 4;
/// No market closes for so many days, and a wrong month is further off.
const FAR_DAYS: i64 = 20;
/// For a series too short to have a pace.
const FAR_DAYS_UNKNOWN: i64 = 800;
/// A weekday is a working day if the series has a value on this share of them.
const REGULAR: f64 = 0.85;

/// The length of a day, unless the times are mere numbers.
fn day_length(kind: TimeKind) -> Option<i64> {
    match kind {
        TimeKind::Integer => None,
        TimeKind::Date => Some(1),
        _ => Some(MICROS_PER_DAY),
    }
}

/// The latest time of any series that enough later rows bear out.
pub(super) fn borne_out(universe: &Universe) -> Option<i64> {
    let span = day_length(universe.time_kind).unwrap_or(0) * FOLLOWING as i64;
    let each = universe.series.iter().filter_map(|series| {
        let rows = series.times.iter().zip(series.values.iter()).rev();
        let mut times = rows.filter(|(_, value)| !value.is_nan()).map(|(&time, _)| time);
        let last = times.next()?;
        times.skip(FOLLOWING - 1).find(|&time| last.saturating_sub(time) >= span)
    });
    each.max()
}

pub(super) struct Pace {
    kind: TimeKind,
    /// Those of the latest rows with a value, in order.
    times: Vec<i64>,
    /// The median and the longest gap between them.
    gaps: Option<(i64, i64)>,
}

impl Pace {
    /// From a history's rows up to `until`.
    pub fn of(history: &History, until: i64, kind: TimeKind) -> Self {
        let rows = (0..history.times.partition_point(|&time| time <= until)).rev();
        let mut times: Vec<i64> =
            rows.filter(|&row| history.has_value(row)).take(RECENT_ROWS).map(|row| history.times[row]).collect();
        times.reverse();
        let mut gaps: Vec<i64> = times.windows(2).map(|pair| pair[1].saturating_sub(pair[0])).collect();
        let (middle, longest) = (gaps.len() / 2, gaps.iter().copied().max());
        Self { kind, gaps: longest.map(|longest| (*gaps.select_nth_unstable(middle).1, longest)), times }
    }

    /// Whether the input's rows after `reached` follow so closely that no pace could make one of them far.
    pub fn is_close(input: &History, mut reached: i64, kind: TimeKind) -> bool {
        let Some(day) = day_length(kind) else { return false };
        let later = &input.times[input.times.partition_point(|&time| time <= reached)..];
        later.iter().all(|&time| time.saturating_sub(std::mem::replace(&mut reached, time)) <= FAR_DAYS * day)
    }

    /// The first of the input's rows that lies far beyond `reached` and the rows between.
    pub fn first_far_row(&self, input: &History, mut reached: i64) -> Option<usize> {
        let far = match (day_length(self.kind), self.gaps) {
            (Some(day), Some((usual, _))) => usual.saturating_mul(10).max(FAR_DAYS * day),
            (Some(day), None) => FAR_DAYS_UNKNOWN * day,
            (None, Some((usual, longest))) => usual.saturating_mul(20).max(longest.saturating_mul(3)),
            (None, None) => return None,
        };
        let first = input.times.partition_point(|&time| time <= reached);
        (first..input.times.len()).find(|&row| {
            let time = input.times[row];
            time.saturating_sub(std::mem::replace(&mut reached, time)) > far
        })
    }

    /// Whether a row was due between two times.
    pub fn expects_row_between(&self, last: i64, next: i64) -> bool {
        let Some((usual, longest)) = self.gaps else { return false };
        let gap = next.saturating_sub(last);
        match day_length(self.kind) {
            Some(day) if usual <= day + day / 2 => self.has_working_day(last, next, day),
            _ => gap.saturating_sub(longest) > usual / 2 && self.times.len() > 2 * FOLLOWING,
        }
    }

    /// Whether a day on which the series usually has a value lies between two times.
    fn has_working_day(&self, last: i64, next: i64, length: i64) -> bool {
        let day_of = |time: i64| match self.kind {
            TimeKind::LocalMidnight => TimeKind::trading_day(time),
            _ => time.div_euclid(length),
        };
        let between = day_of(last).saturating_add(1)..day_of(next);
        if between.is_empty() {
            return false;
        }
        let mut days: Vec<i64> = self.times.iter().map(|&time| day_of(time)).collect();
        days.dedup();
        let (first, latest) = (days[0], days[days.len() - 1]);
        let is_regular = |day: i64| {
            let weeks = (latest - (first + (day - first).rem_euclid(7))).div_euclid(7) + 1;
            let worked = days.iter().filter(|&&other| (day - other) % 7 == 0).count();
            weeks > 0 && worked as f64 >= REGULAR * weeks as f64
        };
        // A holiday comes back on its date, or on its weekday.
        let was_holiday = |day: i64| {
            let date = DateTime::from_timestamp(day.saturating_mul(86_400), 0);
            let same_date = date.and_then(|date| date.with_year(date.year() - 1));
            let candidates = same_date.map(|date| date.timestamp() / 86_400).into_iter().chain([day - 364]);
            candidates
                .into_iter()
                .any(|then| (first..latest).contains(&then) && days.binary_search(&then).is_err() && is_regular(then))
        };
        between.take(14).any(|day| is_regular(day) && !was_holiday(day))
    }
}
