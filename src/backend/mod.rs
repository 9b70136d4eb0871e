//! Runs tasks on the CPU, or on a GPU that the CPU checks.

mod cpu;
mod gpu;
mod parity;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use self::cpu::Cpu;
use self::gpu::Gpu;
pub use self::gpu::{Adapter, Traffic, adapters};
pub use self::parity::{Check, Difference, Parity};
use crate::error::{Error, ErrorKind, Result};
use crate::filter::{Task, Trace};

/// Fails once the run should end.
pub(crate) type Stop<'a> = &'a (dyn Fn() -> Result<()> + Sync);

/// Below either size, a card's start-up and round trips would cost more than the CPU's whole time.
const LEAST_SERIES_FOR_GPU: usize = 1000;
const LEAST_STEPS_FOR_GPU: usize = 2_000_000;
/// A card wants thousands of series at once.
const GPU_APPETITE: usize = 16;

/// What does the arithmetic.
#[derive(Clone, Copy, Debug, Default, clap::ValueEnum, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Backend {
    /// A real GPU for large jobs; the CPU otherwise, and whenever the GPU fails
    #[default]
    Auto,
    /// The GPU or an error; a software adapter counts
    Gpu,
    /// The CPU
    Cpu,
}

/// The choice of backend. It changes a result by no more than rounding and resampling do.
#[derive(Clone, Debug, Default, clap::Args, Deserialize, PartialEq, Serialize)]
#[command(next_help_heading = "Machine")]
#[serde(default)]
#[non_exhaustive]
pub struct BackendOptions {
    /// What does the arithmetic [default: auto]
    #[arg(long, value_enum)]
    pub backend: Option<Backend>,
    /// The adapter, by its number in `riftscan devices`, PCI address, or part of its name
    #[arg(long, value_name = "WHICH")]
    pub device: Option<String>,
    /// Series of a GPU run that the CPU checks; 0 for none [default: 16]
    #[arg(long, value_name = "N|all")]
    pub check: Option<Check>,
}

/// Carries out one run's tasks, and keeps what the record needs to know of it.
#[derive(Default)]
pub(crate) struct Executor {
    options: BackendOptions,
    cpu: Cpu,
    gpu: Option<Gpu>,
    /// Whether `auto` has seen enough work to use the GPU.
    engaged: bool,
    /// The adapter whose work was kept, and what that cost.
    used: Option<(Adapter, Traffic)>,
    /// Keep going after a mismatch, to find the largest differences.
    pub survey: bool,
    pub parity: Option<Parity>,
    pub warnings: Vec<String>,
}

impl Executor {
    /// `cpu_only` names a flag that rules the GPU out.
    pub fn new(options: &BackendOptions, cpu_only: Option<&str>) -> Result<Self> {
        let mut options = options.clone();
        if let Some(flag) = cpu_only.or((options.backend == Some(Backend::Cpu)).then_some("--backend cpu")) {
            let given = [
                ("--backend gpu", options.backend == Some(Backend::Gpu)),
                ("--device", options.device.is_some()),
                ("--check", options.check.is_some()),
            ];
            if let Some((other, _)) = given.iter().find(|(_, given)| *given) {
                return Err(Error::usage(format!("{flag} runs on the CPU, so {other} does not go with it")));
            }
            options.backend = Some(Backend::Cpu);
        }
        Ok(Self { options, ..Self::default() })
    }

    fn insists(&self) -> bool {
        self.options.backend == Some(Backend::Gpu)
    }

    /// Opens the GPU if the run may use it, and says how many times the usual chunk suits it.
    pub fn begin(&mut self, universe_size: usize) -> Result<usize> {
        let named = self.options.device.is_some();
        if self.insists()
            || named
            || (universe_size >= LEAST_SERIES_FOR_GPU && self.options.backend != Some(Backend::Cpu))
        {
            match Gpu::open(self.options.device.as_deref(), self.insists()) {
                Ok(None) if named => self.warnings.push("only --backend gpu takes a software adapter".into()),
                Ok(gpu) => self.gpu = gpu,
                Err(error) => self.give_up_gpu(error)?,
            }
        }
        let Some(gpu) = &self.gpu else { return Ok(1) };
        if gpu.adapter.is_software() {
            self.warnings.push(format!("{} is a software adapter: it runs the shaders on the CPU", gpu.adapter.name));
            return Ok(1);
        }
        Ok(GPU_APPETITE)
    }

    pub fn run(&mut self, tasks: &[Task], stop: Stop) -> Result<Vec<Trace>> {
        let steps: usize = tasks.iter().map(|task| task.series.rows.len()).sum();
        self.engaged |= self.insists() || steps >= LEAST_STEPS_FOR_GPU;
        let suits = |task: &Task| Gpu::takes(task) && !needs_cpu(task);
        if self.engaged && !tasks.is_empty() && (self.insists() || tasks.iter().all(suits)) {
            match self.run_on_gpu(tasks, stop) {
                Ok(Some(traces)) => return Ok(traces),
                Ok(None) => {}
                Err(error) => self.give_up_gpu(error)?,
            }
        }
        self.cpu.run(tasks, stop)
    }

    fn give_up_gpu(&mut self, error: Error) -> Result<()> {
        if self.insists() || error.kind() == ErrorKind::Cancelled {
            return Err(error);
        }
        self.warnings.push(format!("{error}; the CPU did the work instead"));
        self.gpu = None;
        Ok(())
    }

    /// The sample is drawn from the earliest tasks, so a mismatch shows before anything unchecked
    /// has been kept.
    fn run_on_gpu(&mut self, tasks: &[Task], stop: Stop) -> Result<Option<Vec<Trace>>> {
        let Some(gpu) = &mut self.gpu else { return Ok(None) };
        let checked = self.parity.as_ref().map_or(0, |parity| parity.checked);
        let count = match self.options.check.unwrap_or_default() {
            Check::All => tasks.len(),
            Check::Sample(count) => count.saturating_sub(checked).min(tasks.len()),
        };
        let mut tasks = tasks.to_vec();
        tasks.iter_mut().for_each(|task| task.wants.journal = needs_cpu(task));
        for place in (0..count).map(|draw| draw * tasks.len() / count).collect::<Vec<_>>() {
            tasks[place].wants.journal = true;
        }
        let mut traces = gpu.run(&tasks, stop).map_err(|error| error.at(&gpu.adapter.name))?;
        let parity = self.parity.get_or_insert_default();
        let places: Vec<usize> = (0..tasks.len()).filter(|&place| tasks[place].wants.journal).collect();
        let replay = |&place: &usize| Task { replay: Some(&traces[place]), snapshot_at: None, ..tasks[place].clone() };
        let replays = self.cpu.run(&places.iter().map(replay).collect::<Vec<_>>(), stop)?;
        for (place, replayed) in places.into_iter().zip(replays) {
            let trace = &mut traces[place];
            parity.compare(tasks[place].name, tasks[place].origin(), trace, &replayed);
            for (belief, full) in trace.beliefs.iter_mut().zip(&replayed.beliefs) {
                (belief.p_below, belief.p_exceed) = (full.p_below, full.p_exceed);
            }
            trace.draws = replayed.draws;
        }
        if !parity.passed && !self.survey {
            return Err(Error::new(ErrorKind::Parity, parity.verdict()));
        }
        self.used = Some((gpu.adapter.clone(), gpu.traffic));
        Ok(Some(traces))
    }

    /// What did the work.
    pub fn device(&self) -> String {
        self.used.as_ref().map_or_else(Cpu::name, |(adapter, _)| format!("GPU {} ({})", adapter.name, adapter.kind))
    }

    pub fn traffic(&self) -> Option<Traffic> {
        self.used.as_ref().map(|(_, traffic)| *traffic)
    }
}

/// Risk paths and draws need special functions and random numbers, so on a GPU run the CPU gets
/// them by replaying the series.
fn needs_cpu(task: &Task) -> bool {
    task.wants.risks || task.wants.draws > 0
}
