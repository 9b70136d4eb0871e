//! `scan`, the main job, and `parity`, which runs it only to compare the backends.

mod candidate;
mod hindsight;
mod options;
mod plan;
mod saving;
mod scanned;
mod segmentation;
mod tables;

use rayon::prelude::*;

use self::candidate::Candidate;
pub use self::options::{FilterOptions, MeanLength, ScanOptions};
pub(crate) use self::plan::Plan;
pub(crate) use self::saving::Raised;
use self::saving::Subject;
use self::scanned::Scanned;
use crate::backend::{Backend, Check, Executor};
use crate::error::{Error, Result};
use crate::filter::Task;
use crate::job::{Analysis, Chunk, Findings, Job};
use crate::output::{Header, Results, RunRecord, Shelf, Shelved};
use crate::prepare::{Shape, Skip, Transform};
use crate::state::{Memory, Terms};

impl Job {
    /// Bayesian changepoints and risk for every series. The result can be [updated](Job::update).
    pub fn scan(self, options: &ScanOptions) -> Result<Results> {
        let mut options = options.clone().with_model(options.model.model.unwrap_or_default());
        options.model.read_matrices();
        let mut scan = Scan::new(&options, &self.reading.with)?;
        if scan.plan.lag.is_some() {
            scan.save_under(Terms::of(&self.options_with(&options)), self.preparing.transform);
        }
        self.run("scan", &options, &mut scan)
    }

    /// Scans on the GPU, and has the CPU replay every series. The result has no tables; its record's
    /// `parity` holds the largest differences, and says whether they are small enough.
    pub fn parity(self, options: &ScanOptions) -> Result<Results> {
        let mut options = options.clone().with_backend(Backend::Gpu);
        options.backend.check = Some(Check::All);
        let mut scan = Scan::new(&options, &self.reading.with)?;
        scan.executor.survey = true;
        scan.plan.tables.clear();
        scan.plan.lag = None;
        let results = self.run("parity", &options, &mut scan)?;
        match results.record().parity {
            Some(_) => Ok(results),
            None => Err(Error::input("no series could be scanned, so nothing was compared")),
        }
    }
}

pub(crate) struct Scan {
    plan: Plan,
    executor: Executor,
    /// What it takes to save the state, if it is to be saved.
    saving: Option<(Terms, Transform)>,
}

/// What came of a chunk.
pub(crate) struct Advance {
    pub headers: Vec<Header>,
    pub batches: Shelved,
    pub alerts: Vec<Raised>,
}

impl Scan {
    pub fn new(options: &ScanOptions, with: &[String]) -> Result<Self> {
        let plan = Plan::new(options, with)?;
        let executor = Executor::new(&options.backend, plan.is_exact().then_some("--particles exact"))?;
        Ok(Self { plan, executor, saving: None })
    }

    pub fn save_under(&mut self, terms: Terms, transform: Transform) {
        self.saving = Some((terms, transform));
    }

    /// Makes this an update, whose alerts need smoothing whatever the tables.
    pub fn go_on(&mut self, lag: Option<usize>, alert_at: f64) {
        (self.plan.lag, self.plan.alert_at, self.plan.wants.p_change) = (lag.or(self.plan.lag), Some(alert_at), true);
    }

    /// Scans each series of the chunk from where its memory ends.
    pub fn advance(&mut self, chunk: &Chunk, memories: &[Memory]) -> Result<Advance> {
        let plan = &self.plan;
        chunk.series.iter().try_for_each(|series| plan.model.check_columns(series))?;
        let screened: Vec<_> = chunk
            .series
            .par_iter()
            .zip(memories)
            .map(|(series, memory)| Candidate::new(plan, series, memory))
            .collect();
        let skips: Vec<Option<Skip>> = screened.iter().map(|one| one.as_ref().err().cloned()).collect();
        let mut filtered = self.filter(screened.into_iter().flatten().collect(), chunk)?.into_iter();
        let mut outcomes: Vec<Outcome> =
            skips.into_iter().filter_map(|skip| skip.map(Err).or_else(|| filtered.next())).collect();
        let header = |(series, outcome): (_, &Outcome)| Header::new(series, outcome.as_ref().err().cloned());
        let headers: Vec<Header> = chunk.series.par_iter().zip(&outcomes).map(header).collect();

        let (plan, mut alerts, mut entries) = (&self.plan, Vec::new(), Vec::new());
        if let Some((_, transform)) = self.saving {
            let save = |(place, outcome): (usize, &mut Outcome)| {
                let (history, series) = (&chunk.histories[place], &chunk.series[place]);
                let subject = Subject { history, series, memory: &memories[place], header: &headers[place] };
                subject.save(plan, transform, outcome.as_mut().ok())
            };
            for (entry, raised) in outcomes.par_iter_mut().enumerate().map(save).collect::<Result<Vec<_>>>()? {
                entries.push(entry);
                alerts.extend(raised);
            }
        }
        let rows: Vec<_> = headers.iter().zip(outcomes.iter().map(|outcome| outcome.as_ref().ok())).collect();
        let build = |shelf: Shelf| {
            let batch = match (&shelf, &self.saving) {
                (Shelf::State, Some((terms, _))) => terms.batch(&entries),
                _ => tables::build(&shelf, plan, chunk.time_kind, &rows).finish(),
            };
            Ok((shelf, batch?))
        };
        let shelves: Vec<Shelf> = tables::shelves(plan).chain(self.saving.as_ref().map(|_| Shelf::State)).collect();
        let batches = shelves.into_par_iter().map(build).collect::<Result<_>>()?;
        Ok(Advance { headers, batches, alerts })
    }

    /// Runs the filter over the series that can be scanned.
    fn filter<'a>(&mut self, mut candidates: Vec<Candidate<'a>>, chunk: &Chunk) -> Result<Vec<Outcome<'a>>> {
        let (plan, stop) = (&self.plan, &|| chunk.check_cancelled());
        let lengths = plan.lengths(candidates.iter().map(Candidate::end).max().unwrap_or(0));
        hindsight::choose_lengths(plan, &mut candidates, &lengths, &mut self.executor, stop)?;
        hindsight::find_thresholds(plan, &mut candidates, &lengths, &mut self.executor, stop)?;
        let tasks: Vec<Task> = candidates
            .iter()
            .map(|one| Task { snapshot_at: one.snapshot_at(plan), ..one.task(plan, &lengths[one.length], plan.wants) })
            .collect();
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
        let memories: Vec<Memory> = chunk.series.iter().map(|_| Memory::default()).collect();
        let Advance { headers, batches, .. } = self.advance(&chunk, &memories)?;
        Ok(Findings { headers, batches })
    }

    fn finish(&mut self, record: &mut RunRecord) -> Result<Shelved> {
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
