//! A scan or an update, chunk by chunk: inference, the state to keep, and the tables' rows.

use rayon::prelude::*;

use super::market::Contribution;
use super::{Analysis, Chunk, Findings, Market, check_cancelled};
use crate::backend::{Executor, Stop};
use crate::data::TimeKind;
use crate::error::Result;
use crate::inference::{AlertRows, Outcome, ScanSettings, SeriesState, infer, replay_young};
use crate::output::{FileGroup, OutputBatches, RunRecord, Table};
use crate::prepare::{Header, History, Observations, Shape, Transform};
use crate::state::{EncodedState, SavedSeries, StateOptions};
use crate::tables::scan_batches;

/// A joint series with more columns is skipped.
const LARGEST_MATRIX: u64 = 600;

/// Some series of a chunk.
type Share<'a> = (&'a [History<'a>], &'a [Observations], &'a mut [SeriesState]);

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

    fn analyse_share(
        &self,
        share: Share,
        kind: TimeKind,
        executor: &mut Executor,
        stop: Stop,
    ) -> Result<(Findings, Contribution)> {
        let (settings, (histories, series, states)) = (&self.settings, share);
        let mut alerts = replay_young(settings, executor, series, states, stop)?;
        let mut outcomes = infer(settings, executor, series, states, stop)?;
        let header = |(series, outcome): (_, &Outcome)| Header::new(series, outcome.as_ref().err().cloned());
        let headers: Vec<Header> = series.par_iter().zip(&outcomes).map(header).collect();
        let state = self.save((histories, series, states), &mut outcomes, &mut alerts)?;
        let rows: Vec<_> = headers.iter().zip(outcomes.iter().map(|outcome| outcome.as_ref().ok())).collect();
        let mut batches = scan_batches(settings, &self.tables, kind, &rows)?;
        let contribution = self.market.contribution(settings, (series, states, &outcomes), alerts, &mut batches);
        batches.extend(state);
        Ok((Findings { headers, batches }, contribution))
    }

    /// The states as a batch, if they are to be saved. Saving them also raises their `alerts`.
    fn save(
        &self,
        (histories, series, states): (&[History], &[Observations], &[SeriesState]),
        outcomes: &mut [Outcome],
        alerts: &mut AlertRows,
    ) -> Result<OutputBatches> {
        let Some((options, transform)) = &self.saving else { return Ok(Vec::new()) };
        let settings = &self.settings;
        let save = |(history, series, earlier, outcome)| {
            let (saved, alerts) = SavedSeries::after(settings, *transform, history, series, earlier, outcome);
            Ok((EncodedState::new(saved)?, alerts))
        };
        let each = (histories, series, states, outcomes).into_par_iter();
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

    fn begin(&mut self, series_left: usize) -> Result<usize> {
        self.executor.begin(series_left)
    }

    fn origin_evidence(&mut self, (series, state): (Observations, SeriesState)) -> Result<Option<f64>> {
        let (series, states) = ([series], [state]);
        let outcomes = infer(&self.settings, &mut self.executor, &series, &states, &|| Ok(()))?;
        Ok(outcomes.iter().flatten().map(|posterior| posterior.origin_evidence).next())
    }

    /// On the CPU each thread takes a share of the chunk through all stages. Its series then stay in one core's cache,
    /// and no thread waits for another between two stages.
    fn analyse(&mut self, mut chunk: Chunk) -> Result<Findings> {
        self.market.restore(&mut chunk);
        let (Chunk { time_kind, series, histories, mut states, monitor }, mut executor) =
            (chunk, std::mem::take(&mut self.executor));
        let mut companions = executor.companions(rayon::current_num_threads() - 1);
        let size = series.len().div_ceil(companions.len() + 1).max(1);
        let shares = histories.chunks(size).zip(series.chunks(size)).zip(states.chunks_mut(size));
        // With no series, the tables must still get their columns.
        let shares = shares
            .map(|((histories, series), states)| (histories, series, states))
            .chain(series.is_empty().then(Share::default));
        let shares: Vec<_> = shares.zip([&mut executor].into_iter().chain(&mut companions)).collect();
        let analyse = |(share, executor)| self.analyse_share(share, time_kind, executor, &|| check_cancelled(monitor));
        let found: Vec<_> = shares.into_par_iter().with_max_len(1).map(analyse).collect();
        self.executor = executor;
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
