//! Feeds an analysis the universe chunk by chunk.

use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;

use super::{Job, Monitor, Run, chunks};
use crate::data::TimeKind;
use crate::error::{Error, ErrorKind, Result};
use crate::input::Source;
use crate::output::{Access, FORMAT_VERSION, Frame, Header, Results, RunRecord, Shelf, Shelved, Sink, Table};
use crate::prepare::{Bundle, History, Observations, Shape, Transform, bundles};
use crate::store::Store;

/// Some series of the universe, in order.
pub(crate) struct Chunk<'a> {
    pub time_kind: TimeKind,
    pub series: Vec<Observations>,
    /// The same series as they were read.
    pub histories: Vec<History<'a>>,
    pub monitor: &'a dyn Monitor,
}

impl Chunk<'_> {
    /// Fails once the run has been asked to stop.
    pub fn check_cancelled(&self) -> Result<()> {
        check_cancelled(self.monitor)
    }
}

pub(crate) fn check_cancelled(monitor: &dyn Monitor) -> Result<()> {
    if monitor.cancelled() { Err(Error::new(ErrorKind::Cancelled, "interrupted")) } else { Ok(()) }
}

/// Rows for the result. Each table keeps one schema through a run.
pub(crate) struct Findings {
    /// One per series of the chunk.
    pub headers: Vec<Header>,
    pub batches: Shelved,
}

/// Frames as plain rows of their tables.
pub(crate) fn shelved(frames: impl IntoIterator<Item = (Table, Frame)>) -> Result<Shelved> {
    frames.into_iter().map(|(table, frame)| Ok((Shelf::Part(table), frame.finish()?))).collect()
}

/// The part of a command that is its own.
pub(crate) trait Analysis: Send {
    /// `joint` counts only where there are no `--with` columns.
    fn shape(&self) -> Shape;

    /// Whether prices, left untransformed, are likely a mistake.
    fn expects_noise(&self) -> bool {
        true
    }

    /// Gets ready for a universe of this size, and says how many times the usual chunk it wants.
    fn begin(&mut self, _universe_size: usize) -> Result<usize> {
        Ok(1)
    }

    /// Runs inside the job's thread pool.
    fn analyse(&mut self, chunk: Chunk) -> Result<Findings>;

    /// Adds to the record, and gives any rows that needed the whole universe.
    fn finish(&mut self, record: &mut RunRecord) -> Result<Shelved>;
}

impl Job {
    /// Runs `analysis` over the input; `options` go into the record.
    pub(crate) fn run(self, command: &str, options: &impl Serialize, analysis: &mut dyn Analysis) -> Result<Results> {
        let record = RunRecord {
            version: env!("CARGO_PKG_VERSION").into(),
            format_version: FORMAT_VERSION,
            command: command.into(),
            device: "CPU".into(),
            options: self.options_with(options),
            ..RunRecord::default()
        };
        self.resources.pool()?.install(|| self.drive(analysis, record))
    }

    /// The job's own options and a command's, as the record has them.
    pub(crate) fn options_with(&self, options: &impl Serialize) -> serde_json::Map<String, serde_json::Value> {
        let parts = [fields(&self.reading), fields(&self.preparing), fields(&self.resources), fields(options)];
        parts.into_iter().flatten().collect()
    }

    pub(crate) fn store(&self) -> Result<Option<Arc<dyn Store>>> {
        self.output_store.clone().map(Ok).or_else(|| self.output.as_deref().map(<dyn Store>::at)).transpose()
    }

    pub(crate) fn sink(&self) -> Result<Sink> {
        self.store()?.map_or(Ok(Sink::memory()), |store| Sink::folder(store, Access::new(self.overwrite)))
    }

    /// The shape of an analysis under the job's flags, and whether its input may come in passes.
    pub(crate) fn shape_of(&self, analysis: &dyn Analysis) -> Result<(Shape, bool)> {
        let mut shape = analysis.shape();
        shape.joint &= self.reading.with.is_empty();
        if shape.joint && self.reading.group.is_none() && self.reading.shard.is_some() {
            return Err(Error::usage("--shard would split the one joint series; use --group or --with"));
        }
        if self.reading.group.is_some() && !shape.joint {
            return Err(Error::usage("--group needs a joint model, and does not go with --with"));
        }
        Ok((shape, !shape.joint || self.reading.group.is_some()))
    }

    fn drive(self, analysis: &mut dyn Analysis, record: RunRecord) -> Result<Results> {
        let (shape, divisible) = self.shape_of(analysis)?;
        let mut run = Run::new(self.sink()?, record, &self.resources);
        let expects_noise = analysis.expects_noise() && self.preparing.transform == Transform::None;
        let budget = divisible.then_some(run.input_bytes());
        let proceed = || check_cancelled(&*self.monitor);
        let mut source = run.read(|| Source::open(self.input, &self.reading, budget, &proceed))?;
        let (universe_size, mut done) = (source.series_count(), 0);
        let chunk_cells = run.chunk_cells(analysis.begin(universe_size)?);
        while let Some(universe) = run.read(|| source.next_pass())? {
            let time_kind = universe.time_kind;
            run.record.time_kind = time_kind;
            run.record.passes += 1;
            for members in chunks(&bundles(&universe, shape), chunk_cells, Bundle::cells) {
                run.compute(|tally| {
                    let prepare = |bundle| {
                        let history = History::new(bundle, &self.reading.with);
                        (Observations::new(&history, time_kind, &self.preparing, shape), history)
                    };
                    let (series, histories): (Vec<_>, _) = members.par_iter().map(prepare).unzip();
                    series.iter().for_each(|series| tally.note_input(series, expects_noise));
                    let chunk = Chunk { time_kind, series, histories, monitor: &*self.monitor };
                    chunk.check_cancelled()?;
                    let findings = analysis.analyse(chunk)?;
                    findings.headers.iter().for_each(|header| tally.note_outcome(header));
                    Ok(findings.batches)
                })?;
                done += members.iter().map(|bundle| bundle.members.len()).sum::<usize>();
                self.monitor.progress(done, universe_size);
            }
        }
        run.account(source, self.preparing.transform);
        let last = analysis.finish(&mut run.record)?;
        let (sink, record) = run.close(|sink| sink.write_all(last))?;
        sink.finish(record)
    }
}

pub(crate) fn fields(options: &impl Serialize) -> serde_json::Map<String, serde_json::Value> {
    match serde_json::to_value(options) {
        Ok(serde_json::Value::Object(fields)) => fields,
        _ => serde_json::Map::new(),
    }
}
