//! The one way through a run: read, join the saved state, analyse, reduce and write.
//!
//! A scan is an update of a result with no series.

use std::collections::HashSet;

use rayon::prelude::*;
use serde::Serialize;

use super::join::{Joined, Joiner};
use super::memory::Memory;
use super::monitor::begin_publishing;
use super::notices::Notice;
use super::pairing::{Item, SavedUniverse};
use super::tally::Tally;
use super::update::UpdateLog;
use super::{Analysis, Chunk, Job, Monitor, Run, check_cancelled, pace, split_chunk};
use crate::error::Result;
use crate::input::Source;
use crate::output::{FORMAT_VERSION, OutputBatches, Results, RunRecord, Sink};
use crate::prepare::{History, Observations, Stale, Transform, bundles};

impl Job {
    /// Runs `analysis` over the input; `options` go into the record.
    pub(crate) fn run(
        mut self,
        command: &str,
        options: &impl Serialize,
        analysis: &mut dyn Analysis,
    ) -> Result<Results> {
        self.reading.read_portfolios()?;
        let options = self.options_with(options);
        let record = RunRecord { command: command.into(), device: "CPU".into(), options, ..RunRecord::default() };
        self.shape_of(analysis)?;
        let sink = self.sink()?;
        self.drive(analysis, sink, record, SavedUniverse::default(), None)
    }

    /// Runs `analysis` over the saved series and the input. Only an update has a `log`.
    pub(crate) fn drive(
        mut self,
        analysis: &mut dyn Analysis,
        sink: Sink,
        record: RunRecord,
        mut saved: SavedUniverse,
        log: Option<UpdateLog>,
    ) -> Result<Results> {
        let (shape, divisible) = self.shape_of(analysis)?;
        let version = env!("CARGO_PKG_VERSION").into();
        let mut run = Run::new(sink, RunRecord { version, format_version: FORMAT_VERSION, passes: 0, ..record });
        let mut memory = Memory::new(&self.resources, divisible);
        let budget = memory.input_bytes();
        self.reading.memory_cap = memory.cap;
        self.resources.pool()?.install(|| {
            let proceed = || check_cancelled(&*self.monitor);
            let mut source = run.read(|| Source::open(self.input, &self.reading, budget, &proceed))?;
            let universe_size = saved.count().max(source.series_count());
            memory.admit_input(&source, analysis)?;
            let (with, preparing, monitor) = (&self.reading.with[..], &self.preparing, &*self.monitor);
            let (night, counts_rows) = (log.as_ref().map(|log| log.night), source.counts_rows());
            let mut stages = Stages { analysis, log, monitor };
            let portfolios = &self.reading.portfolios;
            let mut done = 0;
            while let Some(universe) = run.read(|| source.next_pass())? {
                let universe = saved.conform(universe)?;
                (run.record.time_kind, run.record.passes) = (universe.time_kind, run.record.passes + 1);
                let (bundles, skipped_columns) = (bundles(&universe, shape), source.skipped_columns());
                memory.admit_pass(&bundles, stages.analysis)?;
                let time_kind = universe.time_kind;
                let observe = &|history: &History, known_to| match portfolios.weights(&history.name) {
                    Some(weights) => Observations::of_portfolio(history, &weights, time_kind, preparing, known_to),
                    None => Observations::new(history, time_kind, preparing, shape),
                };
                let reached = pace::borne_out(&universe).max(night.and_then(|night| night.since));
                let joiner = Joiner { night, reached, time_kind, counts_rows, with, preparing, observe };
                let mut groups = saved.pair(&bundles, source.is_exhausted());
                while let Some(items) = run.read(|| groups.next_group())? {
                    let mut rest = Some(&items[..]);
                    while let Some(items) = rest {
                        // A vector series counts once.
                        let width = items.first().and_then(|item| item.input).map_or(1, |one| one.members.len().max(1));
                        let series_left = items.len().max(universe_size.saturating_sub(done) / width);
                        let chunk_cells =
                            memory.chunk_cells(stages.analysis.begin(series_left, width)?, stages.analysis);
                        let (items, later) = split_chunk(items, chunk_cells, Item::cells);
                        rest = later;
                        if items.iter().map(Item::cells).sum::<usize>() > chunk_cells[1] {
                            run.flush()?;
                        }
                        run.compute(|tally| stages.take(items, &joiner, &skipped_columns, tally))?;
                        done += items
                            .iter()
                            .filter_map(|item| item.input)
                            .map(|bundle| if portfolios.contains(bundle.name) { 1 } else { bundle.members.len() })
                            .sum::<usize>();
                        let (done, total) = stages.log.as_ref().map_or((done, universe_size), UpdateLog::progress);
                        monitor.progress(done, total);
                    }
                }
            }
            saved.dropped.iter().flatten().for_each(|name| run.tally.notices.add(Notice::Dropped, name, ""));
            run.account(source, preparing.transform);
            let across_series = stages.analysis.finish(&mut run.record)?;
            match stages.log {
                Some(log) => log.publish(run, across_series, monitor),
                None => {
                    let (sink, record) = run.close(|sink| sink.write_all(across_series))?;
                    begin_publishing(monitor).and_then(|()| sink.finish(record))
                }
            }
        })
    }
}

/// What a chunk of series goes through.
struct Stages<'a, 'b> {
    analysis: &'a mut dyn Analysis,
    log: Option<UpdateLog<'b>>,
    monitor: &'a dyn Monitor,
}

impl Stages<'_, '_> {
    /// `skipped_columns` are those of the input that hold no numbers.
    fn take(
        &mut self,
        items: &[Item],
        joiner: &Joiner,
        skipped_columns: &HashSet<String>,
        tally: &mut Tally,
    ) -> Result<OutputBatches> {
        let joined = items.par_iter().map(|item| joiner.join(item)).collect::<Result<Vec<_>>>()?;
        let expects_noise =
            self.log.is_none() && self.analysis.expects_noise() && joiner.preparing.transform == Transform::None;
        let (histories, series, states, mut outcomes) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut chunk = Chunk { time_kind: joiner.time_kind, histories, series, states, monitor: self.monitor };
        for Joined { history, series, mut state, mut outcome } in joined {
            tally.note_input(&series, expects_noise);
            if self.analysis.expects_noise() && joiner.preparing.stale == Stale::Keep {
                tally.stale.note(&series, self.log.is_some());
            }
            outcome.notices.drain(..).for_each(|(notice, detail)| tally.notices.add(notice, &history.name, &detail));
            for name in history.columns.iter().filter(|&name| self.log.is_some() && skipped_columns.contains(name)) {
                tally.notices.add(Notice::Unread, name, "");
            }
            if let Some(uncorrected) = outcome.uncorrected.take() {
                check_cancelled(self.monitor)?;
                state.watermark.origin_evidence = self.analysis.origin_evidence(*uncorrected)?;
            }
            chunk.histories.push(history);
            chunk.series.push(series);
            chunk.states.push(state);
            outcomes.push(outcome);
        }
        chunk.check_cancelled()?;
        let findings = self.analysis.analyse(chunk)?;
        findings.headers.iter().for_each(|header| tally.note_outcome(header));
        if let Some(log) = &mut self.log {
            log.note_findings(&findings, outcomes);
        }
        Ok(findings.batches)
    }
}
