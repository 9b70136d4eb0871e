//! `scan`, the main job, and `parity`, which runs it only to compare the backends.

mod hindsight;
mod options;
mod plan;
mod scanned;
mod tables;

use rayon::prelude::*;

pub use self::options::{FilterOptions, MeanLength, ScanOptions};
pub(crate) use self::plan::Plan;
use self::scanned::{Candidate, Scanned};
use crate::backend::{Backend, Check, Executor};
use crate::error::{Error, Result};
use crate::filter::Task;
use crate::job::{Analysis, Chunk, Findings, Job};
use crate::output::{Header, Results, RunRecord, Table};
use crate::prepare::{Observations, Shape, Skip};

impl Job {
    /// Bayesian changepoints and risk for every series.
    pub fn scan(self, options: &ScanOptions) -> Result<Results> {
        let mut scan = Scan::new(options, &self.reading.with)?;
        self.run("scan", options, &mut scan)
    }

    /// Scans on the GPU, and has the CPU replay every series. The result has no tables; its record's
    /// `parity` holds the largest differences, and says whether they are small enough.
    pub fn parity(self, options: &ScanOptions) -> Result<Results> {
        let mut options = options.clone().with_backend(Backend::Gpu);
        options.backend.check = Some(Check::All);
        let mut scan = Scan::new(&options, &self.reading.with)?;
        scan.executor.survey = true;
        scan.plan.tables.clear();
        let results = self.run("parity", &options, &mut scan)?;
        match results.record().parity {
            Some(_) => Ok(results),
            None => Err(Error::input("no series could be scanned, so nothing was compared")),
        }
    }
}

struct Scan {
    plan: Plan,
    executor: Executor,
}

impl Scan {
    fn new(options: &ScanOptions, with: &[String]) -> Result<Self> {
        let plan = Plan::new(options, with)?;
        let executor = Executor::new(&options.backend, plan.is_exact().then_some("--particles exact"))?;
        Ok(Self { plan, executor })
    }

    /// Runs the filter over the series that can be scanned.
    fn filter<'a>(&mut self, mut candidates: Vec<Candidate<'a>>, chunk: &Chunk) -> Result<Vec<Outcome<'a>>> {
        let (plan, stop) = (&self.plan, &|| chunk.check_cancelled());
        let lengths = plan.lengths(chunk.series.iter().map(Observations::len).max().unwrap_or(0));
        hindsight::choose_lengths(plan, &mut candidates, &lengths, &mut self.executor, stop)?;
        hindsight::find_thresholds(plan, &mut candidates, &lengths, &mut self.executor, stop)?;
        let tasks: Vec<Task> = candidates.iter().map(|one| one.task(plan, &lengths[one.length], plan.wants)).collect();
        let traces = self.executor.run(&tasks, stop)?;
        Ok(candidates
            .into_par_iter()
            .zip(traces)
            .map(|(candidate, trace)| Scanned::new(plan, candidate, trace))
            .collect())
    }
}

type Outcome<'a> = std::result::Result<Scanned<'a>, Skip>;

impl Analysis for Scan {
    fn shape(&self) -> Shape {
        self.plan.model.shape()
    }

    fn expects_noise(&self) -> bool {
        self.plan.kind.expects_noise()
    }

    fn begin(&mut self, universe_size: usize) -> Result<usize> {
        self.executor.begin(universe_size)
    }

    fn analyse(&mut self, chunk: Chunk) -> Result<Findings> {
        let plan = &self.plan;
        chunk.series.iter().try_for_each(|series| plan.model.check_columns(series))?;
        let screened: Vec<_> = chunk.series.par_iter().map(|series| Candidate::new(plan, series)).collect();
        let skips: Vec<Option<Skip>> = screened.iter().map(|one| one.as_ref().err().cloned()).collect();
        let mut filtered = self.filter(screened.into_iter().flatten().collect(), &chunk)?.into_iter();
        let outcomes: Vec<Outcome> =
            skips.into_iter().filter_map(|skip| skip.map(Err).or_else(|| filtered.next())).collect();
        let header = |(series, outcome): (_, &Outcome)| Header::new(series, outcome.as_ref().err().cloned());
        let headers: Vec<Header> = chunk.series.par_iter().zip(&outcomes).map(header).collect();
        let rows: Vec<_> = headers.iter().zip(outcomes.iter().map(|outcome| outcome.as_ref().ok())).collect();
        let build = |&table| Ok((table, tables::build(table, &self.plan, chunk.time_kind, &rows).finish()?));
        let tables = self.plan.tables.par_iter().map(build).collect::<Result<_>>()?;
        Ok(Findings { headers, tables })
    }

    fn finish(&mut self, record: &mut RunRecord) -> Result<Vec<(Table, arrow::record_batch::RecordBatch)>> {
        note_backend(&mut self.executor, record);
        Ok(Vec::new())
    }
}

/// Records what did the arithmetic, and how that went.
pub(crate) fn note_backend(executor: &mut Executor, record: &mut RunRecord) {
    record.device = executor.device();
    record.traffic = executor.traffic();
    record.parity = executor.parity.take();
    record.warnings.append(&mut executor.warnings);
}
