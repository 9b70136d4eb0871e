//! Gathers what each chunk of a scan leaves for the stage across series.

use rayon::prelude::*;

use super::across::{EarlierMarket, across_series};
use super::{Backfill, Chunk, table_batches};
use crate::data::Names;
use crate::error::Result;
use crate::inference::{AlertRows, Jump, Outcome, PreparedSeries, ScanSettings, SeriesState};
use crate::market::{Cell, Labels, ScoreChanges};
use crate::output::{self, FileGroup, OutputBatches, RunRecord, Table};
use crate::prepare::Observations;
use crate::tables::{alerts_frame, recorded_jump, recorded_withdrawal, sums_frame, withdrawals_frame};

/// Marks the record of shards that were split from another result. Sums cannot be split by series, so one shard has
/// the earlier ones, and only all shards' sums together have a meaning.
pub(super) const SHARED_SUMS: &str = "shards_share_sums";
/// Fewer are not worth sums of their own.
const SERIES_AT_ONCE: usize = 256;

#[derive(Default)]
pub(crate) struct Market {
    labels: Labels,
    earlier: EarlierMarket,
    backfill: Backfill,
    gathered: Contribution,
}

/// What some series leave.
#[derive(Default)]
pub(super) struct Contribution {
    scores: ScoreChanges,
    alerts: AlertRows,
    summary: OutputBatches,
    /// The jumps that an update has not told of before, and the series with any that look like faults.
    jumps: Vec<output::Jump>,
    /// Each series with a likely fault, and its description.
    suspects: Vec<(String, String)>,
    /// How many series have a label.
    labelled: usize,
}

impl Contribution {
    pub fn of_alerts(alerts: AlertRows) -> Self {
        Self { alerts, ..Self::default() }
    }
}

impl Market {
    pub fn new(labels: Labels) -> Self {
        Self { labels, ..Self::default() }
    }

    /// For an update.
    pub fn after(self, earlier: EarlierMarket, backfill: Backfill) -> Self {
        Self { earlier, backfill, ..self }
    }

    /// Gives a chunk's states of format version 1 their moves, and the earlier sums their scores.
    pub(super) fn restore(&mut self, chunk: &mut Chunk) {
        for (series, state) in chunk.series.iter().zip(&mut chunk.states) {
            let Some((times, moves)) = self.backfill.restore(series, state) else { continue };
            let label = self.labels.get(&series.name);
            self.earlier.labels.extend(label.map(|label| (series.name.clone(), label.clone())));
            self.earlier.sums.add(label.map(String::as_str), &times, moves.scores.into_iter().map(Cell::of));
        }
    }

    /// Some series' scores and jumps. It takes their `summary` out of the `rows`, to hold it back.
    pub(super) fn contribution(
        &self,
        settings: &ScanSettings,
        (series, states, outcomes): (&[Observations], &[SeriesState], &[Outcome]),
        alerts: AlertRows,
        rows: &mut OutputBatches,
    ) -> Contribution {
        let summary = rows.extract_if(.., |(group, _)| *group == FileGroup::Part(Table::Summary)).collect();
        let labelled = series.iter().filter(|series| self.labels.contains_key(&series.name)).count();
        let mut own = Contribution { alerts, summary, labelled, ..Contribution::default() };
        if !settings.kind.has_jumps() {
            return own;
        }
        let each = (series, states, outcomes).into_par_iter();
        let sums = each.fold_chunks(SERIES_AT_ONCE, ScoreChanges::default, |mut scores, (series, earlier, outcome)| {
            self.score(&mut scores, series, earlier, outcome);
            scores
        });
        sums.collect::<Vec<_>>().into_iter().for_each(|scores| own.scores.merge(scores));
        for prepared in outcomes.iter().flatten().map(|posterior| &posterior.prepared) {
            let (name, kind) = (&prepared.series.name, prepared.series.time_kind);
            let mut news = prepared.jumps().iter().filter(|jump| is_news(settings, prepared, jump));
            if settings.alerts.is_some() {
                own.jumps.extend(news.clone().map(|jump| recorded_jump(kind, name, jump)));
            }
            if let Some(jump) = news.rfind(|jump| jump.is_suspect() && prepared.series.portfolio.is_none()) {
                own.suspects.push((name.clone(), jump.describe(prepared.series)));
            }
        }
        own
    }

    pub(super) fn add(&mut self, Contribution { scores, alerts, summary, jumps, suspects, labelled }: Contribution) {
        let all = &mut self.gathered;
        all.scores.merge(scores);
        all.alerts.append(alerts);
        all.summary.extend(summary);
        all.jumps.extend(jumps);
        all.suspects.extend(suspects);
        all.labelled += labelled;
    }

    fn score(&self, scores: &mut ScoreChanges, series: &Observations, earlier: &SeriesState, outcome: &Outcome) {
        // Its members count already.
        if series.portfolio.is_some() {
            return;
        }
        let [old, new] =
            [&self.earlier.labels, &self.labels].map(|labels| labels.get(&series.name).map(String::as_str));
        let saved = earlier.moves.as_ref().map(|saved| (old, saved));
        match outcome.as_ref().map(|posterior| &posterior.prepared.moves) {
            Ok(Some(moves)) => scores.replace(saved, (new, &series.times, &moves.scores), series.past.steps > 0),
            Err(_) if earlier.is_under_way() => scores.keep(),
            _ => scores.replace(saved, (new, &[], &[]), false),
        }
    }

    /// This run's own rows, taken through the stage across series.
    pub(super) fn finish(self, settings: &ScanSettings, record: &mut RunRecord) -> Result<OutputBatches> {
        let Self { labels, earlier, gathered, .. } = self;
        let Contribution { mut scores, mut alerts, summary: mut batches, jumps, suspects, labelled } = gathered;
        let kind = record.time_kind;
        let books = record.options.get("portfolios").and_then(|books| books.as_object());
        let is_held = |name: &str| books.is_some_and(|books| books.values().any(|weights| weights.get(name).is_some()));
        let (faults, mut suspects, mut held) = (suspects, Names::default(), Names::default());
        for (name, fault) in faults {
            if is_held(&name) {
                held.add(|| fault.clone());
            }
            suspects.add(|| fault);
        }
        if held.count > 0 {
            let names = held.list(", ");
            record.warnings.push(format!(
                "a member's likely split or bad tick counts in its portfolio as a real move, so correct the input: {names}"
            ));
        }
        if suspects.count > 0 {
            let (count, names) = (suspects.count, suspects.list(", "));
            record.warnings.push(format!(
                "likely splits or bad ticks, which are jumps and not changes, in {count} series: {names}"
            ));
        }
        if !labels.is_empty() && labelled == 0 && record.shard().is_none() {
            record.warnings.push("--labels names none of the series; the names must be spelt as in the input".into());
        }
        if record.shard().is_some() && record.details.contains_key(SHARED_SUMS) {
            scores.keep();
        }
        if settings.kind.has_jumps() {
            batches.push((FileGroup::Sums, sums_frame(&mut scores.applied_to(earlier.sums.clone())).finish()?));
        }
        if let Some(update) = &mut record.update {
            alerts.raised.sort_by_key(|row| row.detected_at);
            alerts.withdrawn.sort_by_key(|row| row.withdrawn_at);
            update.changed |= labels != earlier.labels || !alerts.withdrawn.is_empty();
            update.withdrawals = alerts.withdrawn.iter().map(|row| recorded_withdrawal(kind, row)).collect();
            (update.jumps, update.replayed) = (jumps, settings.alerts.is_some_and(|rule| rule.replays));
            batches.extend(table_batches([
                (Table::Alerts, alerts_frame(kind, &alerts.raised)),
                (Table::Withdrawals, withdrawals_frame(kind, &alerts.withdrawn)),
            ])?);
        }
        across_series(record, earlier, batches)
    }
}

/// A scan tells of every jump. An update tells of those in rows that are new or corrected.
fn is_news(settings: &ScanSettings, prepared: &PreparedSeries, jump: &Jump) -> bool {
    let (Some(rule), state) = (settings.alerts, prepared.state) else { return true };
    match &state.moves {
        Some(saved) => saved.times.first() <= Some(&jump.time) && saved.jumps.iter().all(|old| old.time != jump.time),
        None if state.watermark.steps > 0 => jump.index >= state.watermark.steps,
        None => rule.since.is_some_and(|since| jump.time > since),
    }
}
