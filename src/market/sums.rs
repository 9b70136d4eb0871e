//! The series' scores, added up by label and time.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use crate::inference::{SavedMoves, Score};
use crate::math::widely;

/// A label keeps its latest times only, so that series which share no times cannot fill the memory.
const MOST_TIMES: usize = 1 << 20;

/// None is for the series that have no label.
pub(crate) type Label<'a> = Option<&'a str>;

/// The scores of one time.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) struct Cell {
    pub count: i32,
    pub size: i32,
    /// How many of the series move more than usual lately, and how many less.
    pub high: i32,
    pub low: i32,
}

impl Cell {
    #[inline]
    pub fn of(score: Score) -> Self {
        let (count, size) = ((score != Score::NONE).into(), score.size().into());
        Self { count, size, high: score.is_high().into(), low: score.is_low().into() }
    }

    fn negated(self) -> Self {
        let [count, size, high, low] = [self.count, self.size, self.high, self.low].map(i32::wrapping_neg);
        Self { count, size, high, low }
    }
}

impl AddAssign for Cell {
    #[inline]
    fn add_assign(&mut self, more: Self) {
        self.count = self.count.wrapping_add(more.count);
        self.size = self.size.wrapping_add(more.size);
        self.high = self.high.wrapping_add(more.high);
        self.low = self.low.wrapping_add(more.low);
    }
}

/// Cells in order of time.
#[derive(Clone, Default)]
pub(super) struct Timeline {
    pub times: Vec<i64>,
    pub cells: Vec<Cell>,
    /// Cells of times that are not among `times` yet.
    waiting: Vec<(i64, Cell)>,
}

impl Timeline {
    /// `times` increase.
    fn add(&mut self, times: &[i64], cells: impl Iterator<Item = Cell>) {
        let Some(first) = times.first() else { return };
        if self.times.is_empty() && self.waiting.is_empty() && times.len() <= MOST_TIMES {
            (self.times, self.cells) = (times.to_vec(), cells.collect());
            return;
        }
        let mut place = self.times.partition_point(|time| time < first);
        // Most series have the calendar of those before them.
        if self.times[place..].starts_with(times) {
            return widely(
                #[inline(always)]
                || self.cells[place..].iter_mut().zip(cells).for_each(|(sum, cell)| *sum += cell),
            );
        }
        for (&time, cell) in times.iter().zip(cells) {
            if self.times.get(place).is_some_and(|&other| other < time) {
                place += self.times[place..].partition_point(|&other| other < time);
            }
            if self.times.get(place) == Some(&time) {
                self.cells[place] += cell;
                place += 1;
            } else {
                self.waiting.push((time, cell));
            }
        }
        if 4 * self.waiting.len() > self.times.len() {
            self.settle();
        }
    }

    fn settle(&mut self) {
        if self.waiting.is_empty() {
            return;
        }
        let mut all = std::mem::take(&mut self.waiting);
        all.extend(self.times.iter().copied().zip(self.cells.iter().copied()));
        all.sort_by_key(|&(time, _)| time);
        all.dedup_by(|more, sum| (more.0 == sum.0).then(|| sum.1 += more.1).is_some());
        (self.times, self.cells) = all[all.len().saturating_sub(MOST_TIMES)..].iter().copied().unzip();
    }
}

/// The same whatever the order in which series, passes and shards were added.
#[derive(Clone, Default)]
pub(crate) struct Sums(BTreeMap<Option<String>, Timeline>);

impl Sums {
    /// `times` increase.
    pub fn add(&mut self, label: Label, times: &[i64], cells: impl Iterator<Item = Cell>) {
        self.0.entry(label.map(String::from)).or_default().add(times, cells);
    }

    fn merge(&mut self, more: Self) {
        for (label, mut timeline) in more.0 {
            timeline.settle();
            self.0.entry(label).or_default().add(&timeline.times, timeline.cells.into_iter());
        }
    }

    /// Each label's cells that are not empty, in order of time.
    pub fn rows(&mut self) -> impl Iterator<Item = (Label<'_>, i64, Cell)> + Clone {
        self.timelines().flat_map(|(label, Timeline { times, cells, .. })| {
            times
                .iter()
                .zip(cells)
                .filter(|(_, cell)| **cell != Cell::default())
                .map(move |(&time, &cell)| (label, time, cell))
        })
    }

    pub(super) fn timelines(&mut self) -> impl Iterator<Item = (Label<'_>, &Timeline)> + Clone {
        self.0.values_mut().for_each(Timeline::settle);
        self.0.iter().map(|(label, timeline)| (label.as_deref(), timeline))
    }

    /// All labels as one.
    pub(super) fn universe(&mut self) -> Timeline {
        let mut whole = Timeline::default();
        self.timelines().for_each(|(_, one)| whole.add(&one.times, one.cells.iter().copied()));
        whole.settle();
        whole
    }

    /// The first time that is held, if earlier ones that several series share may have been dropped.
    pub fn cut_at(&mut self) -> Option<i64> {
        let is_cut = |one: &&Timeline| one.times.len() == MOST_TIMES && one.cells.iter().any(|cell| cell.count > 2);
        self.timelines().map(|(_, timeline)| timeline).filter(is_cut).map(|timeline| timeline.times[0]).max()
    }
}

/// What a run does to the sums. Each series takes back the scores that it saved, and gives its present
/// ones. So a correction counts exactly as it would in a new scan.
#[derive(Default)]
pub(crate) struct ScoreChanges {
    given: Sums,
    taken_back: Sums,
    /// The scores of redone series from before those that they could take back.
    too_old: Sums,
    /// Whether the earlier sums hold scores that a series still stands by.
    needs_earlier: bool,
}

impl ScoreChanges {
    /// A series' scores at `times`, and what it saved before under its label of that time. It `goes_on`
    /// if it has earlier steps than these.
    pub fn replace(&mut self, saved: Option<(Label, &SavedMoves)>, now: (Label, &[i64], &[Score]), goes_on: bool) {
        let ((label, times, scores), mut from) = (now, 0);
        if let Some((label, saved)) = saved {
            self.taken_back.add(label, &saved.times, saved.scores.iter().map(|&score| Cell::of(score).negated()));
            let first = saved.times.first().filter(|_| saved.has_older && !goes_on);
            from = first.map_or(0, |first| times.partition_point(|time| time < first));
        }
        self.needs_earlier |= goes_on;
        self.too_old.add(label, &times[..from], scores[..from].iter().copied().map(Cell::of));
        self.given.add(label, &times[from..], scores[from..].iter().copied().map(Cell::of));
    }

    /// Notes a series whose earlier scores stay as they are.
    pub fn keep(&mut self) {
        self.needs_earlier = true;
    }

    pub fn merge(&mut self, more: Self) {
        self.given.merge(more.given);
        self.taken_back.merge(more.taken_back);
        self.too_old.merge(more.too_old);
        self.needs_earlier |= more.needs_earlier;
    }

    /// The sums after the run. If every series started anew, nothing is left of the earlier ones.
    pub fn applied_to(self, earlier: Sums) -> Sums {
        let Self { given, taken_back, too_old, needs_earlier } = self;
        let (mut sums, more) = if needs_earlier { (earlier, taken_back) } else { (Sums::default(), too_old) };
        sums.merge(given);
        sums.merge(more);
        sums
    }
}
