//! The times of a long table's series, kept once for all those that follow the same calendar.

use arrow::buffer::ScalarBuffer;

use super::{frozen, grow};

/// A series' times so far.
pub(super) enum Timeline {
    /// A stretch of the calendar that all series share.
    Shared {
        start: usize,
        end: usize,
    },
    Own(Vec<i64>),
}

impl Timeline {
    pub fn starting_at(time: i64, calendar: &[i64]) -> Self {
        // A wrong guess, as in a calendar that is out of order, only costs the sharing.
        let newest_first = calendar.first() > calendar.last();
        let start = calendar.partition_point(|&other| if newest_first { other > time } else { other < time });
        Self::Shared { start, end: start }
    }

    pub fn extend(&mut self, times: &[i64], calendar: &mut Vec<i64>) {
        match self {
            Self::Shared { start, end } => {
                let (known, new) = times.split_at(times.len().min(calendar.len() - *end));
                if calendar[*end..].starts_with(known) {
                    calendar.extend(new);
                    *end += times.len();
                } else {
                    *self = Self::Own([&calendar[*start..*end], times].concat());
                }
            }
            Self::Own(own) => {
                grow(own, times.len());
                own.extend(times);
            }
        }
    }

    pub fn finish(self, calendar: &ScalarBuffer<i64>) -> ScalarBuffer<i64> {
        match self {
            Self::Shared { start, end } => calendar.slice(start, end - start),
            Self::Own(own) => frozen(own),
        }
    }
}
