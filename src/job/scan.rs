//! A scan or an update, chunk by chunk: inference, the state to keep, and the tables' rows.

use rayon::prelude::*;

use super::{Analysis, Chunk, Findings, Market, check_cancelled};
use crate::backend::Executor;
use crate::error::Result;
use crate::inference::{Outcome, ScanSettings, SeriesState, infer, replay_young};
use crate::output::{FileGroup, OutputBatches, RunRecord, Table};
use crate::prepare::{Header, Observations, Shape, Transform};
use crate::state::{EncodedState, SavedSeries, StateOptions};
use crate::tables::scan_batches;

/// A joint series with more columns is skipped.
const LARGEST_MATRIX: u64 = 600;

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

    /// The chunk's states as a batch, if they are to be saved.
    fn save(&mut self, chunk: &Chunk, outcomes: &mut [Outcome]) -> Result<OutputBatches> {
        let Some((options, transform)) = &self.saving else { return Ok(Vec::new()) };
        let settings = &self.settings;
        let save = |(history, series, earlier, outcome)| {
            let (saved, alerts) = SavedSeries::after(settings, *transform, history, series, earlier, outcome);
            Ok((EncodedState::new(saved)?, alerts))
        };
        let each = (&chunk.histories, &chunk.series, &chunk.states, outcomes).into_par_iter();
        let (states, alerts): (Vec<_>, Vec<_>) = each.map(save).collect::<Result<Vec<_>>>()?.into_iter().unzip();
        alerts.into_iter().for_each(|rows| self.market.alerts.append(rows));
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

    fn analyse(&mut self, mut chunk: Chunk) -> Result<Findings> {
        self.market.restore(&mut chunk);
        let monitor = chunk.monitor;
        let stop = &|| check_cancelled(monitor);
        self.market.alerts.append(replay_young(
            &self.settings,
            &mut self.executor,
            &chunk.series,
            &mut chunk.states,
            stop,
        )?);
        let mut outcomes = infer(&self.settings, &mut self.executor, &chunk.series, &chunk.states, stop)?;
        let header = |(series, outcome): (_, &Outcome)| Header::new(series, outcome.as_ref().err().cloned());
        let headers: Vec<Header> = chunk.series.par_iter().zip(&outcomes).map(header).collect();
        let state = self.save(&chunk, &mut outcomes)?;
        let rows: Vec<_> = headers.iter().zip(outcomes.iter().map(|outcome| outcome.as_ref().ok())).collect();
        let mut batches = scan_batches(&self.settings, &self.tables, chunk.time_kind, &rows)?;
        self.market.add(&self.settings, &chunk, &outcomes, &mut batches);
        batches.extend(state);
        // Freeing them takes long enough for the other threads to wait.
        outcomes.into_par_iter().for_each(drop);
        Ok(Findings { headers, batches })
    }

    fn finish(&mut self, record: &mut RunRecord) -> Result<OutputBatches> {
        record.note_backend(&mut self.executor);
        record.reading.extend(self.settings.target_note().filter(|note| !record.reading.contains(note)));
        std::mem::take(&mut self.market).finish(&self.settings, record)
    }
}
