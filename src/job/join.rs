//! Joins a saved series with its rows in the input: it goes on, goes back to a corrected row, or starts over.

use super::night::Night;
use super::notices::Notice;
use super::pace::Pace;
use super::pairing::Item;
use crate::data::{Names, TimeKind};
use crate::error::{Error, Result};
use crate::inference::SeriesState;
use crate::prepare::{History, Observations, PrepareOptions};
use crate::state::{EncodedState, Merged, Reach, Restatement, SavedSeries};

/// A scan speaks of a column that ends early only if so many rows go unused.
const STALLED_ROWS: usize = 5;

/// Makes a history's steps. What lies up to the time given was remarked on before.
pub(super) type Observe<'a> = &'a (dyn Fn(&History, Option<i64>) -> Observations + Sync);

pub(super) struct Joiner<'a> {
    /// None in a scan.
    pub night: Option<&'a Night>,
    /// The latest time that is known to have come.
    pub reached: Option<i64>,
    pub time_kind: TimeKind,
    /// Whether the input has no time column.
    pub counts_rows: bool,
    pub with: &'a [String],
    pub preparing: &'a PrepareOptions,
    pub observe: Observe<'a>,
}

/// What the input meant for one series.
#[derive(Default)]
pub(crate) struct MergeOutcome {
    pub changed: bool,
    pub new_rows: usize,
    pub is_new: bool,
    /// Whether the input holds it.
    pub is_given: bool,
    /// How many final rows of it `filtered` and `smoothed` hold, and how many of those still count.
    pub final_rows: [usize; 2],
    pub standing_rows: [usize; 2],
    /// Each with its detail.
    pub notices: Vec<(Notice, String)>,
    /// The series as it was before a correction, if its state lacks the evidence at its checkpoint.
    pub uncorrected: Option<Box<(Observations, SeriesState)>>,
}

pub(super) struct Joined<'a> {
    pub history: History<'a>,
    pub series: Observations,
    pub state: SeriesState,
    pub outcome: MergeOutcome,
}

impl Joiner<'_> {
    pub fn join<'a>(&self, item: &Item<'a>) -> Result<Joined<'a>> {
        let saved = item.saved.as_ref().map(EncodedState::decode).transpose()?;
        let mut input = item.input.map(|bundle| History::new(bundle, self.with));
        let mut outcome = MergeOutcome { is_new: saved.is_none(), is_given: input.is_some(), ..Default::default() };
        outcome.final_rows = saved.as_ref().map_or([0; 2], |saved| saved.state.final_rows());
        if let Some(input) = &mut input {
            outcome.notices.extend(self.hold_back(input, saved.as_ref()));
        }
        let is_asked = |input: &History| self.night.is_some_and(|night| night.redoes(&input.name));
        let mut joined = match (saved, input) {
            (Some(saved), Some(input)) if is_asked(&input) => self.redo(saved, input, outcome),
            (Some(saved), Some(input)) => self.merge(saved, input, outcome)?,
            (Some(saved), None) => {
                let is_left = self.night.is_some_and(|night| night.redoes(&saved.history.name));
                outcome.notices.extend(is_left.then(|| (Notice::NotRedone, String::new())));
                self.go_on(saved, &Merged::default(), outcome)
            }
            (None, input) => {
                let history = input.unwrap_or_default();
                outcome.new_rows = self.night.map_or(0, |_| history.rows_after(None));
                self.start(history, SeriesState::default(), outcome)
            }
        };
        joined.outcome.standing_rows = joined.state.final_rows();
        let stall = self.stall(&joined);
        joined.outcome.notices.extend(stall.map(|detail| (Notice::Stalled, detail)));
        Ok(joined)
    }

    fn start<'a>(&self, history: History<'a>, state: SeriesState, outcome: MergeOutcome) -> Joined<'a> {
        let series = (self.observe)(&history, None);
        Joined { history, series, state, outcome: MergeOutcome { changed: true, ..outcome } }
    }

    fn redo<'a>(&self, saved: SavedSeries<'a>, input: History<'a>, mut outcome: MergeOutcome) -> Joined<'a> {
        // As when a portfolio's members are not all there.
        let series = (self.observe)(&input, None);
        if saved.last_step.is_some() && series.times.is_empty() {
            outcome.notices.push((Notice::NotRedone, String::new()));
            return self.go_on(saved, &Merged::default(), outcome);
        }
        let (seen, given) = (saved.history.past.observations + saved.history.rows_after(None), input.rows_after(None));
        outcome.notices.push((Notice::RedoneOnRequest, String::new()));
        outcome.notices.extend((2 * given < seen).then(|| (Notice::Shortened, format!("{given} of {seen}"))));
        outcome.new_rows = input.rows_after(saved.history.last_value_time());
        Joined {
            history: input,
            series,
            state: saved.state.restarted(),
            outcome: MergeOutcome { changed: true, ..outcome },
        }
    }

    fn merge<'a>(
        &self,
        mut saved: SavedSeries<'a>,
        input: History<'a>,
        mut outcome: MergeOutcome,
    ) -> Result<Joined<'a>> {
        let overlaps = input.times.first().is_some_and(|&first| Some(first) <= saved.last_step);
        let seen = overlaps.then(|| (self.observe)(&saved.history, saved.last_step));
        let corrects_after = seen.as_ref().and_then(|seen| saved.state.corrects_after(seen));
        // A series that still has all its rows can start over from them.
        let holds_all = saved.history.past.rows == 0;
        let reach = Reach { last_step: saved.last_step, fixed_to: corrects_after.filter(|_| !holds_all) };
        outcome.notices.extend(self.missed_night(&saved.history, &input).map(|detail| (Notice::Missed, detail)));
        let mut merged = saved.history.merge(&input, reach, self.preparing);
        self.check_row_numbers(&merged, &input.name)?;
        (outcome.changed, outcome.new_rows) = (merged.changed, merged.new_rows);

        let corrected = merged.corrected.filter(|&time| Some(time) <= saved.last_step);
        let calibrated_to = saved.state.fit.as_ref().map(|&(_, time)| time);
        let recalibrates = corrected.is_some() && corrected <= calibrated_to;
        let keeps_calibration = self.night.is_some_and(|night| night.keeps_calibration);
        let restarts =
            holds_all && corrected.is_some() && (corrected <= corrects_after || (recalibrates && !keeps_calibration));
        if let Some(time) = corrected.filter(|_| recalibrates && !restarts && (!keeps_calibration || merged.is_whole()))
        {
            merged.raise(Restatement::Restated(time));
        }
        let is_contradicted = merged.restatement > Some(Restatement::Unchecked) || saved.history.restated.is_some();
        if merged.is_whole() && (is_contradicted || (merged.rescaling.is_some() && merged.omitted > 0)) {
            outcome
                .notices
                .push((Notice::Redone, self.restatement(&merged, saved.history.restated).unwrap_or_default()));
            return Ok(self.start(input, saved.state.restarted(), outcome));
        }
        let redone = saved.history.columns.iter().find(|name| self.night.is_some_and(|night| night.redoes(name)));
        if let Some(column) = redone.filter(|_| !merged.is_whole() || merged.omitted > 0) {
            outcome.notices.push((Notice::MemberRedone, column.clone()));
        }
        if let Some(Restatement::Restated(time)) = merged.restatement {
            let earliest = Some(saved.history.restated.map_or(time, |earlier| earlier.min(time)));
            outcome.changed |= std::mem::replace(&mut saved.history.restated, earliest) != earliest;
        }
        if restarts {
            saved.state = saved.state.restarted();
        } else if corrected.is_some() && saved.state.lacks_origin_evidence() {
            outcome.uncorrected = seen.map(|seen| Box::new((seen, saved.state.clone())));
        }
        Ok(self.go_on(saved, &merged, outcome))
    }

    /// Goes on from the saved state, or from the first corrected step.
    fn go_on<'a>(&self, saved: SavedSeries<'a>, merged: &Merged, mut outcome: MergeOutcome) -> Joined<'a> {
        let SavedSeries { history, last_step, mut state } = saved;
        let mut series = (self.observe)(&history, last_step);
        // Each value is complained of once.
        series.unusable = series.unusable.min(merged.unusable);
        if let Some(time) = merged.corrected.filter(|&time| Some(time) <= last_step) {
            state.rewind(&series, time);
            outcome.notices.extend(self.stranded(&history).map(|detail| (Notice::FarAhead, detail)));
        }
        outcome.notices.extend(self.notices(merged, history.restated));
        Joined { history, series, state, outcome }
    }

    fn notices(&self, merged: &Merged, restated: Option<i64>) -> impl Iterator<Item = (Notice, String)> + use<> {
        let from = |time| format!("from {}", self.time_kind.show(time));
        let applied = if merged.is_whole() { Notice::Redone } else { Notice::Corrected };
        let rescaling = merged.rescaling.map(|rescaling| {
            let notice = match (rescaling.is_guess, rescaling.is_rounded) {
                (true, _) => Notice::RescaledByGuess,
                (false, true) => Notice::RescaledRoughly,
                (false, false) => Notice::Rescaled,
            };
            (notice, if rescaling.factor == 1.0 { String::new() } else { format!("times {:.4}", rescaling.factor) })
        });
        let omitted = merged.first_omitted.filter(|_| merged.omits_few());
        let unapplied = self.restatement(merged, restated).map(|detail| (Notice::Restated, detail));
        let notices = [
            merged.corrected.map(|time| (applied, from(time))),
            unapplied.or(merged.outdated.map(|time| (Notice::Outdated, from(time)))),
            (merged.restatement == Some(Restatement::Unchecked)).then(|| (Notice::Unchecked, String::new())),
            omitted
                .map(|time| (Notice::Omitted, format!("{} at or after {}", merged.omitted, self.time_kind.show(time)))),
            rescaling,
        ];
        notices.into_iter().flatten()
    }

    /// Where the history is contradicted, tonight or since an `earlier` night.
    fn restatement(&self, merged: &Merged, earlier: Option<i64>) -> Option<String> {
        let time = match merged.restatement {
            Some(Restatement::Widened) => return Some("a new column".into()),
            Some(Restatement::Restated(time)) => earlier.map_or(time, |earlier| earlier.min(time)),
            _ => earlier?,
        };
        Some(format!("at or after {}", self.time_kind.show(time)))
    }

    fn check_row_numbers(&self, merged: &Merged, name: &str) -> Result<()> {
        let differs = matches!(merged.restatement, Some(Restatement::Restated(_)))
            || merged.corrected.or(merged.outdated).is_some()
            || (merged.rescaling.is_some() && !merged.is_whole());
        if !(self.counts_rows && differs) {
            return Ok(());
        }
        Err(Error::input(format!(
            "the input has no time column, so it must repeat every row seen, but series '{name}' differs; \
             add a time column, or give the whole history to --redo"
        )))
    }

    /// Cuts off the input's rows that are dated far ahead. A scan, like `--redo`, only tells of them.
    fn hold_back(&self, input: &mut History, saved: Option<&SavedSeries>) -> Option<(Notice, String)> {
        let reached = self.reached.max(saved.and_then(|saved| saved.history.times.last().copied()))?;
        let is_trusted = self.night.map_or(self.time_kind == TimeKind::Integer, |night| night.accepts_future);
        if is_trusted
            || self.counts_rows
            || input.times.last() <= Some(&reached)
            || Pace::is_close(input, reached, self.time_kind)
        {
            return None;
        }
        let known = saved.map(|saved| &saved.history).filter(|history| history.times.len() > 2).unwrap_or(input);
        let first = Pace::of(known, reached, self.time_kind).first_far_row(input, reached)?;
        let valued = (first..input.times.len()).find(|&row| input.has_value(row));
        let detail = valued.map(|row| self.time_kind.show(input.times[row]));
        if self.night.is_none_or(|night| night.redoes(&input.name)) {
            return Some((Notice::FarAhead, detail?));
        }
        input.times.to_mut().truncate(first);
        input.values.iter_mut().for_each(|column| column.to_mut().truncate(first));
        Some((Notice::Held, detail?))
    }

    /// A last row that was taken though it is dated far ahead makes every later night look late.
    fn stranded(&self, history: &History) -> Option<String> {
        let &[before, last] = history.times.last_chunk()?;
        Pace::of(history, before, self.time_kind).first_far_row(history, before).map(|_| self.time_kind.show(last))
    }

    /// An input that repeats the last row seen shows for itself that no row is missing.
    fn missed_night(&self, history: &History, input: &History) -> Option<String> {
        let (&last, &next) = (history.times.last()?, input.times.first()?);
        let is_missed = last < next
            && input.rows_after(None) > 0
            && Pace::of(history, last, self.time_kind).expects_row_between(last, next);
        is_missed.then(|| format!("no row between {} and {}", self.time_kind.show(last), self.time_kind.show(next)))
    }

    /// The columns for want of which a joint series cannot use its latest rows.
    fn stall(&self, Joined { history, series, outcome, .. }: &Joined) -> Option<String> {
        let last_step = series.times.last().filter(|_| series.width() > 1 && outcome.is_given)?;
        let later = history.times.partition_point(|time| time <= last_step)..history.times.len();
        let count = |place: usize| {
            history.values[place][later.clone()]
                .iter()
                .filter(|&&value| self.preparing.transform.accepts(value))
                .count()
        };
        let most = (0..history.columns.len().saturating_sub(self.with.len())).map(count).max()?;
        let mut lagging = Names::default();
        let wanting = (0..history.columns.len()).filter(|&place| 2 * count(place) < most);
        wanting.for_each(|place| lagging.add(|| history.columns[place].clone()));
        let is_stalled = lagging.count > 0 && (self.night.is_some() || most >= STALLED_ROWS);
        is_stalled.then(|| format!("lacks {} after {}", lagging.list(", "), self.time_kind.show(*last_step)))
    }
}
