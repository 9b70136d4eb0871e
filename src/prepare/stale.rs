//! Values that repeat the one before them, as prices do that were carried forward.

use std::borrow::Cow;

use super::{History, Past, PrepareOptions, Stale, Transform};
use crate::math::widely;

/// Most stretches of so many values hold no repeat.
const STRETCH: usize = 129;

/// How a history's values are compared with those before them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RepeatRule {
    stale: Stale,
    transform: Transform,
    /// The leading columns, whose repeats are counted. The others only accompany them.
    members: usize,
    /// Whether a row counts only if all its columns do.
    needs_whole_rows: bool,
}

/// The repeats among some rows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Repeats {
    pub count: usize,
    pub values: usize,
    /// The most in a row in any column, and the most that a column ends with.
    pub longest: usize,
    pub last: usize,
}

impl RepeatRule {
    pub fn new(options: &PrepareOptions, members: usize, needs_whole_rows: bool) -> Self {
        Self { stale: options.stale, transform: options.transform, members, needs_whole_rows }
    }

    /// Those among the first `rows` rows, with the counts of the rows that were cut off.
    pub fn count(self, history: &History, rows: usize) -> Repeats {
        let Past { repeats: count, values, .. } = history.past;
        let mut found = Repeats { count, values, ..Repeats::default() };
        for (place, column) in history.values.iter().enumerate().take(self.members) {
            let (mut before, mut run) = (self.before(history, place), 0);
            for stretch in column[..rows].chunks(STRETCH) {
                if self.all_move(before, stretch) {
                    (before, run, found.values) = (stretch[stretch.len() - 1], 0, found.values + stretch.len());
                    continue;
                }
                for &value in stretch.iter().filter(|&&value| self.transform.accepts(value)) {
                    let repeats = usize::from(value == std::mem::replace(&mut before, value));
                    run = (run + 1) * repeats;
                    (found.count, found.values, found.longest) =
                        (found.count + repeats, found.values + 1, found.longest.max(run));
                }
            }
            found.last = found.last.max(run);
        }
        found
    }

    /// Whether each value is usable and differs from the one before. This needs no branches.
    fn all_move(self, before: f64, values: &[f64]) -> bool {
        widely(
            #[inline(always)]
            || {
                let mut moves = usize::from(self.transform.accepts(values[0]) && values[0] != before);
                for &[last, value] in values.array_windows() {
                    moves += usize::from(self.transform.accepts(value) & (value != last));
                }
                moves == values.len()
            },
        )
    }

    /// The share of repeats among the values that have one before them; NaN if none has.
    pub fn share(self, repeats: Repeats) -> f64 {
        repeats.count as f64 / repeats.values.saturating_sub(self.members).max(repeats.count) as f64
    }

    /// The history's columns as the transform gets them.
    pub fn apply<'a>(self, history: &'a History) -> Vec<Cow<'a, [f64]>> {
        let column = |(place, column): (usize, &'a Cow<[f64]>)| {
            let mut before = self.before(history, place);
            let mut is_stale = |value| self.transform.accepts(value) && value == std::mem::replace(&mut before, value);
            match self.stale {
                Stale::Keep => Cow::Borrowed(&column[..]),
                Stale::Missing => column.iter().map(|&value| if is_stale(value) { f64::NAN } else { value }).collect(),
            }
        };
        history.values.iter().enumerate().map(column).collect()
    }

    /// The value before a column's first. Where whole rows are needed, the level may be older than that. But there a
    /// history is only ever cut before a row with nothing missing.
    fn before(self, history: &History, column: usize) -> f64 {
        if self.needs_whole_rows && self.stale == Stale::Missing { f64::NAN } else { history.levels[column] }
    }
}
