//! Feeds an analysis the universe chunk by chunk, and writes one chunk while the next is computed.

use std::time::Instant;

use arrow::record_batch::RecordBatch;
use rayon::prelude::*;
use serde::Serialize;

use super::tally::Tally;
use super::{Job, Monitor};
use crate::data::TimeKind;
use crate::error::{Error, ErrorKind, Result};
use crate::input::Source;
use crate::output::{FORMAT_VERSION, Header, Results, RunRecord, Sink, Table};
use crate::prepare::{Bundle, Observations, Shape, Transform, bundles};

/// Values per thread in a chunk: enough to even out the threads' loads, and to fill a row group.
const CELLS_PER_THREAD: usize = 1 << 18;
/// Generous bytes per value of the chunks in flight, with every table asked for.
const BYTES_PER_CELL: u64 = 400;

/// Some series of the universe, in order.
pub(crate) struct Chunk<'a> {
    pub time_kind: TimeKind,
    pub series: Vec<Observations>,
    /// How many series the whole universe holds.
    pub universe_size: usize,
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
#[derive(Default)]
pub(crate) struct Findings {
    /// One per series of the chunk.
    pub headers: Vec<Header>,
    pub tables: Vec<(Table, RecordBatch)>,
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
    fn finish(&mut self, _record: &mut RunRecord) -> Result<Vec<(Table, RecordBatch)>> {
        Ok(Vec::new())
    }
}

impl Job {
    /// Runs `analysis` over the input; `options` go into the record.
    pub(crate) fn run(self, command: &str, options: &impl Serialize, analysis: &mut dyn Analysis) -> Result<Results> {
        let mut record = RunRecord {
            version: env!("CARGO_PKG_VERSION").into(),
            format_version: FORMAT_VERSION,
            command: command.into(),
            device: "CPU".into(),
            ..RunRecord::default()
        };
        for part in [fields(&self.reading), fields(&self.preparing), fields(&self.resources), fields(options)] {
            record.options.extend(part);
        }
        self.resources.pool()?.install(|| self.drive(analysis, record))
    }

    fn drive(self, analysis: &mut dyn Analysis, mut record: RunRecord) -> Result<Results> {
        let started = Instant::now();
        let mut shape = analysis.shape();
        if self.reading.group.is_some() && !(shape.joint && self.reading.with.is_empty()) {
            return Err(Error::usage("--group needs a joint model, and does not go with --with"));
        }
        shape.joint &= self.reading.with.is_empty();
        let mut sink = match &self.output {
            Some(folder) => Sink::folder(folder, self.overwrite)?,
            None => Sink::memory(),
        };
        // Half the memory holds the input, and a quarter the chunks in flight.
        let memory = self.resources.memory_bytes();
        let divisible = !shape.joint || self.reading.group.is_some();
        let expects_noise = analysis.expects_noise() && self.preparing.transform == Transform::None;

        let [mut reading, mut computing, mut writing] = [0.0; 3];
        let mut source =
            timed(&mut reading, || Source::open(self.input, &self.reading, divisible.then_some(memory / 2)))?;
        let universe_size = source.series_count();
        let wanted = CELLS_PER_THREAD * rayon::current_num_threads() * analysis.begin(universe_size)?;
        let chunk_cells = wanted.min((memory / 4 / BYTES_PER_CELL) as usize);
        let (mut tally, mut done, mut unwritten) = (Tally::default(), 0, Vec::new());
        let mut write = |tables: Vec<(Table, RecordBatch)>| {
            timed(&mut writing, || tables.into_iter().try_for_each(|(table, batch)| sink.write(table, batch)))
        };
        while let Some(universe) = timed(&mut reading, || source.next_pass())? {
            let time_kind = universe.time_kind;
            record.time_kind = time_kind;
            record.passes += 1;
            for members in chunks(&bundles(&universe, shape), chunk_cells) {
                let compute = || {
                    let prepare =
                        |bundle| Observations::new(bundle, &self.reading.with, time_kind, &self.preparing, shape);
                    let series: Vec<_> = members.par_iter().map(prepare).collect();
                    series.iter().for_each(|series| tally.note_input(series, expects_noise));
                    let chunk = Chunk { time_kind, series, universe_size, monitor: &*self.monitor };
                    chunk.check_cancelled()?;
                    analysis.analyse(chunk)
                };
                let (written, findings) = rayon::join(|| write(unwritten), || timed(&mut computing, compute));
                let findings = written.and(findings)?;
                findings.headers.iter().for_each(|header| tally.note_outcome(header));
                unwritten = findings.tables;
                done += members.iter().map(|bundle| bundle.members.len()).sum::<usize>();
                self.monitor.progress(done, universe_size);
            }
        }
        let read = source.finish();
        (record.inputs, record.reading, record.warnings) = (read.inputs, read.notes, read.warnings);
        tally.report(self.preparing.transform, &mut record);
        unwritten.extend(analysis.finish(&mut record)?);
        write(unwritten)?;
        let total = started.elapsed().as_secs_f64();
        let timings = [("read", reading), ("compute", computing), ("write", writing), ("total", total)];
        record.timings.extend(timings.map(|(stage, seconds)| (stage.to_owned(), seconds)));
        sink.finish(record)
    }
}

/// Runs of bundles with about `cells` values and a whole number of series per thread. An empty
/// universe gives one empty chunk, so that its tables still get their schemas.
fn chunks<'a, 'b>(bundles: &'a [Bundle<'b>], cells: usize) -> Vec<&'a [Bundle<'b>]> {
    let (mut chunks, mut start, mut held) = (Vec::new(), 0, 0);
    for (place, bundle) in bundles.iter().enumerate() {
        if held >= cells && (place - start).is_multiple_of(rayon::current_num_threads()) && place > start {
            chunks.push(&bundles[start..place]);
            (start, held) = (place, 0);
        }
        held += bundle.cells();
    }
    chunks.push(&bundles[start..]);
    chunks
}

fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let result = work();
    *seconds += started.elapsed().as_secs_f64();
    result
}

fn fields(options: &impl Serialize) -> serde_json::Map<String, serde_json::Value> {
    match serde_json::to_value(options) {
        Ok(serde_json::Value::Object(fields)) => fields,
        _ => serde_json::Map::new(),
    }
}
