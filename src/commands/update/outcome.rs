//! What an update found, over all series, and how it ends.

use std::collections::HashSet;

use arrow::record_batch::RecordBatch;

use super::archive;
use crate::commands::scan::Raised;
use crate::data::TimeKind;
use crate::error::Result;
use crate::job::{Names, Run};
use crate::output::{Alert, Frame, Header, Results, RunRecord, Shelf, Shelved, Table, UpdateRecord};
use crate::prepare::{Doubt, Merged};

/// What the input meant for one series.
pub(super) struct Fate {
    pub merged: Merged,
    pub is_new: bool,
    /// Whether the input holds it.
    pub is_given: bool,
    /// Whether it is scanned from the input alone.
    pub starts_over: bool,
    /// Whether the tables hold final rows of it.
    pub had_rows: bool,
}

#[derive(Default)]
pub(super) struct Outcome {
    time_kind: TimeKind,
    saved_series: usize,
    done: usize,
    /// Whether the input holds any saved series.
    met_saved: bool,
    record: UpdateRecord,
    latest: Option<i64>,
    /// The series whose earlier rows no longer hold.
    withdrawn: HashSet<String>,
    alerts: Vec<Raised>,
    /// Kept only for a snapshot.
    summary: Option<Vec<RecordBatch>>,
    restated: Names,
    redone: Names,
    unchecked: Names,
    unread: Names,
}

impl Outcome {
    pub fn new(before: &RunRecord, snapshot: bool) -> Self {
        let (time_kind, saved_series) = (before.time_kind, before.series);
        Self { time_kind, saved_series, summary: snapshot.then(Vec::new), ..Self::default() }
    }

    pub fn note(&mut self, header: &Header, Fate { merged, is_new, is_given, starts_over, had_rows }: Fate) {
        let (name, record) = (&header.series, &mut self.record);
        self.done += 1;
        self.met_saved |= is_given && !is_new;
        self.latest = self.latest.max(header.last_time);
        record.changed |= merged.changed || starts_over;
        record.new_rows += merged.new_rows;
        record.new_series.extend(is_new.then(|| name.clone()));
        self.withdrawn.extend((had_rows && (starts_over || header.skip.is_some())).then(|| name.clone()));
        let Some(doubt) = merged.doubt else { return };
        let (list, shown) = match doubt {
            Doubt::Unchecked => (&mut record.unchecked, &mut self.unchecked),
            _ if starts_over => (&mut record.redone, &mut self.redone),
            _ => (&mut record.restated, &mut self.restated),
        };
        list.push(name.clone());
        shown.add(|| match doubt {
            Doubt::Unchecked => name.clone(),
            Doubt::Restated(time) => format!("{name} (at or after {})", self.time_kind.show(time)),
            Doubt::Widened => format!("{name} (a new column)"),
        });
    }

    /// A saved series' column, which tonight holds no number.
    pub fn note_unread(&mut self, column: &str) {
        self.unread.add(|| column.to_owned());
    }

    pub fn note_rows(&mut self, alerts: Vec<Raised>, batches: &Shelved) {
        self.alerts.extend(alerts);
        let rows =
            batches.iter().filter(|(shelf, batch)| *shelf == Shelf::Part(Table::Summary) && batch.num_rows() > 0);
        self.summary.iter_mut().for_each(|summary| summary.extend(rows.clone().map(|(_, batch)| batch.clone())));
    }

    /// The series that are done, and all that are known of.
    pub fn progress(&self) -> (usize, usize) {
        (self.done, self.saved_series + self.record.new_series.len())
    }

    /// Adds the alerts, the snapshot and the earlier rows. A folder that would gain nothing is left alone.
    pub fn publish(mut self, mut run: Run, earlier: &Results) -> Result<Results> {
        run.record.warnings.extend(self.warnings());
        let (kind, alerts) = (self.time_kind, || self.alerts.iter());
        let table = Frame::default()
            .text("series", alerts().map(|alert| alert.series.as_str()))
            .time("time", kind, alerts().map(|alert| alert.time))
            .time("detected_at", kind, alerts().map(|alert| alert.detected_at))
            .number("probability", alerts().map(|alert| alert.probability));
        let shown = |alert: &Raised| Alert {
            series: alert.series.clone(),
            time: kind.show(alert.time),
            detected_at: kind.show(alert.detected_at),
            probability: alert.probability,
        };
        self.record.alerts = alerts().map(shown).collect();
        self.record.as_of = self.latest.map(|time| kind.show(time));
        let date = self.record.as_of.as_ref().and_then(|time| time.split(' ').next());
        let snapshot = date.filter(|_| self.summary.is_some()).map(|date| Shelf::Snapshot(date.into()));
        let lacks = |shelf: &Shelf| !earlier.parts.iter().any(|part| part.shelf == *shelf);
        self.record.changed |=
            !self.alerts.is_empty() || snapshot.iter().chain([&Shelf::Part(Table::Alerts)]).any(lacks);

        let (sink, mut record) = run.close(|sink| {
            sink.write(Shelf::Part(Table::Alerts), table.finish()?)?;
            if let Some((shelf, summary)) = snapshot.as_ref().zip(self.summary) {
                sink.write(shelf.clone(), archive::joined(&summary)?)?;
            }
            archive::carry_over(earlier, &self.withdrawn, snapshot.as_ref(), sink)
        })?;
        let is_idle = !self.record.changed && sink.amends();
        record.update = Some(self.record);
        if is_idle { Ok(Results { record, parts: earlier.parts.clone() }) } else { sink.finish(record) }
    }

    fn warnings(&self) -> impl Iterator<Item = String> {
        let kinds = [
            (&self.redone, "restated rows: redid", "from the whole history"),
            (
                &self.restated,
                "restated rows were not applied to",
                "give the whole history, with every row seen, to redo them; only a new scan drops a row",
            ),
            (
                &self.unchecked,
                "old rows were skipped but could not be compared in",
                "give the whole history to check them",
            ),
            (
                &self.unread,
                "the input holds text but no number for",
                "mend the values, or name the word with --missing",
            ),
        ];
        let strangers = (!self.met_saved && !self.record.new_series.is_empty() && self.saved_series > 0)
            .then(|| "the input holds none of the scan's series, only new ones; check its header".to_owned());
        let raised = kinds.into_iter().filter(|(names, ..)| names.count > 0);
        raised
            .map(|(names, what, advice)| format!("{what} {} series: {}; {advice}", names.count, names.list(", ")))
            .chain(strangers)
    }
}
