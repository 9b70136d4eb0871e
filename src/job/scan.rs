//! A scan or an update, chunk by chunk: inference, the state to keep, and the tables' rows.

use rayon::prelude::*;

use super::market::Contribution;
use super::{Analysis, Chunk, Findings, Market, check_cancelled};
use crate::backend::Executor;
use crate::data::TimeKind;
use crate::error::Result;
use crate::inference::{
    AlertRows, Filtered, Outcome, ScanSettings, SeriesState, conclude, infer, replay_young, run_filter,
};
use crate::output::{FileGroup, OutputBatches, RunRecord, Table};
use crate::prepare::{Header, History, Observations, Shape, Transform};
use crate::state::{EncodedState, SavedSeries, StateOptions};
use crate::tables::scan_batches;

/// A joint series with more columns is skipped.
const LARGEST_MATRIX: u64 = 600;
/// The steps that one thread takes from the filter's results to their rows. They fill a row group.
const SHARE_STEPS: usize = 120_000;

/// Some series of a chunk.
#[derive(Clone, Copy)]
struct Share<'a> {
    histories: &'a [History<'a>],
    series: &'a [Observations],
    states: &'a [SeriesState],
}

pub(crate) struct Scan {
    settings: ScanSettings,
    tables: Vec<Table>,
    executor: Executor,
    /// What it takes to save the state, if it is to be saved.
    saving: Option<(StateOptions, Transform)>,
    market: Market,
}

impl Scan {
    pub fn new(settings: ScanSettings, tables: Vec<Table>, executor: Executor, market: Market) -> Self {
        Self { settings, tables, executor, saving: None, market }
    }

    /// Has the scan save its state, if it can be updated at all.
    pub fn saving(self, options: StateOptions, transform: Transform) -> Self {
        Self { saving: self.settings.lag.map(|_| (options, transform)), ..self }
    }

    /// All that follows the filter. The memory of one share then serves the next, and no thread waits for another
    /// between two stages.
    fn conclude(&self, share: Share, kind: TimeKind, filtered: Vec<Filtered>) -> Result<(Findings, Contribution)> {
        let (settings, mut alerts) = (&self.settings, AlertRows::default());
        let mut outcomes = conclude(settings, filtered);
        let header = |(series, outcome): (_, &Outcome)| Header::new(series, outcome.as_ref().err().cloned());
        let headers: Vec<Header> = share.series.par_iter().zip(&outcomes).map(header).collect();
        let state = self.save(share, &mut outcomes, &mut alerts)?;
        let rows: Vec<_> = headers.iter().zip(outcomes.iter().map(|outcome| outcome.as_ref().ok())).collect();
        let mut batches = scan_batches(settings, &self.tables, kind, &rows)?;
        let contribution =
            self.market.contribution(settings, (share.series, share.states, &outcomes), alerts, &mut batches);
        batches.extend(state);
        // Freeing them takes long enough for other threads to wait.
        outcomes.into_par_iter().for_each(drop);
        Ok((Findings { headers, batches }, contribution))
    }

    /// The states as a batch, if they are to be saved. Saving them also raises their `alerts`.
    fn save(&self, share: Share, outcomes: &mut [Outcome], alerts: &mut AlertRows) -> Result<OutputBatches> {
        let Some((options, transform)) = &self.saving else { return Ok(Vec::new()) };
        let settings = &self.settings;
        let save = |(history, series, earlier, outcome)| {
            let (saved, alerts) = SavedSeries::after(settings, *transform, history, series, earlier, outcome);
            Ok((EncodedState::new(saved)?, alerts))
        };
        let each = (share.histories, share.series, share.states, outcomes).into_par_iter();
        let (states, raised): (Vec<_>, Vec<_>) = each.map(save).collect::<Result<Vec<_>>>()?.into_iter().unzip();
        raised.into_iter().for_each(|rows| alerts.append(rows));
        Ok(vec![(FileGroup::State, options.batch(&states)?)])
    }
}

impl Analysis for Scan {
    fn shape(&self) -> Shape {
        self.settings.model.shape()
    }

    fn expects_noise(&self) -> bool {
        self.settings.kind.expects_noise()
    }

    fn working_bytes(&self, rows: u64, columns: u64) -> u64 {
        let has_steps = self.tables.iter().any(|table| matches!(table, Table::Filtered | Table::Smoothed));
        // Under a joint model each particle holds a matrix, in the filter and in the state.
        let is_joint = self.shape().joint && !self.shape().partial;
        let particles = if is_joint { self.settings.filter.particles.slots(rows as usize) as u64 } else { 0 };
        let matrices = columns.min(LARGEST_MATRIX).pow(2) * 16 * particles;
        rows.saturating_mul(if has_steps { 350 } else { 120 } + 50 * columns).saturating_add(matrices)
    }

    fn begin(&mut self, series_left: usize, width: usize) -> Result<usize> {
        self.executor.begin(series_left, width)
    }

    fn origin_evidence(&mut self, (series, state): (Observations, SeriesState)) -> Result<Option<f64>> {
        let (series, states) = ([series], [state]);
        let outcomes = infer(&self.settings, &mut self.executor, &series, &states, &|| Ok(()))?;
        Ok(outcomes.iter().flatten().map(|posterior| posterior.origin_evidence).next())
    }

    fn analyse(&mut self, mut chunk: Chunk) -> Result<Findings> {
        self.market.restore(&mut chunk);
        let Chunk { time_kind, series, histories, mut states, monitor } = chunk;
        let (settings, stop) = (&self.settings, &|| check_cancelled(monitor));
        let replayed = replay_young(settings, &mut self.executor, &series, &mut states, stop)?;
        self.market.add(Contribution::of_alerts(replayed));
        let mut filtered = run_filter(settings, &mut self.executor, &series, &states, stop)?.into_iter();
        // With no series there is still one share, so that the tables get their columns.
        let steps: usize = series.iter().map(Observations::len).sum();
        let count = (steps / SHARE_STEPS).max(rayon::current_num_threads()).min(series.len()).max(1);
        let share = |number: usize| {
            let own = number * series.len() / count..(number + 1) * series.len() / count;
            let filtered: Vec<_> = filtered.by_ref().take(own.len()).collect();
            (Share { histories: &histories[own.clone()], series: &series[own.clone()], states: &states[own] }, filtered)
        };
        let shares = (0..count).map(share).collect::<Vec<_>>().into_par_iter().with_max_len(1);
        let found: Vec<_> = shares.map(|(share, filtered)| self.conclude(share, time_kind, filtered)).collect();
        series.into_par_iter().for_each(drop);
        let mut all = Findings { headers: Vec::new(), batches: Vec::new() };
        for outcome in found {
            let (Findings { headers, batches }, contribution) = outcome?;
            all.headers.extend(headers);
            all.batches.extend(batches);
            self.market.add(contribution);
        }
        Ok(all)
    }

    fn finish(&mut self, record: &mut RunRecord) -> Result<OutputBatches> {
        record.note_backend(&mut self.executor);
        record.reading.extend(self.settings.target_note().filter(|note| !record.reading.contains(note)));
        std::mem::take(&mut self.market).finish(&self.settings, record)
    }
}
