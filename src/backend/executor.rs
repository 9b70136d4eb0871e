//! Gives tasks to the CPU or the GPU, and has the CPU check a sample of the GPU's.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use super::choice::Work;
use super::gpu::{Gpu, Variant, hardware_is_possible};
use super::parity::{Gaps, ROUNDING_MARGIN};
use super::{Adapter, Backend, BackendOptions, Check, Cpu, Parity, Stop, Traffic};
use crate::error::{Error, ErrorKind, Result};
use crate::filter::{Summary, Task, Trace};

/// A chunk for a device, in threads' usual shares. A card wants over a thousand series at once, and a software driver
/// enough to make a submission worth its cost. Any more would only cost the host fresh memory.
const CARD_SHARES: usize = 32;
const SOFTWARE_SHARES: usize = 2;
/// A joint series is one task however many columns it has, so its chunks are larger, by up to this.
const WIDEST: usize = 4;
const NO_CARD: &str = "no real GPU was found";

/// What tasks are run for. Each purpose gets checks of its own, so that none uses up another's.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub(crate) enum Purpose {
    /// The series' own runs, which fill the tables.
    Results,
    ChoosingLengths,
    Shuffles,
}

/// Carries out one run's tasks, and keeps what the record needs to know of it.
#[derive(Default)]
pub(crate) struct Executor {
    pub(super) options: BackendOptions,
    cpu: Cpu,
    pub(super) gpu: Option<Gpu>,
    /// Whether opening it has been tried.
    has_opened: bool,
    /// Whether tasks go to it.
    pub(super) engaged: bool,
    /// The series from the coming chunk on, until `auto` has looked at that chunk.
    series_left: usize,
    /// Why the device was chosen.
    pub reason: String,
    sampler: Sampler,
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
        let (mut options, mut reason) = (options.clone(), String::new());
        let is_forced = options.backend == Some(Backend::Gpu);
        if is_forced {
            reason = "--backend gpu asks for it".into();
        }
        if let Some(flag) = cpu_only.or((options.backend == Some(Backend::Cpu)).then_some("--backend cpu")) {
            let given = [
                ("--backend gpu", is_forced),
                ("--device", options.device.is_some()),
                ("--check", options.check.is_some()),
            ];
            if let Some((other, _)) = given.iter().find(|(_, given)| *given) {
                return Err(Error::usage(format!("{flag} runs on the CPU, so {other} does not go with it")));
            }
            (options.backend, reason) = (Some(Backend::Cpu), format!("{flag} runs on the CPU"));
        }
        Ok(Self { options, reason, engaged: is_forced, ..Self::default() })
    }

    fn insists(&self) -> bool {
        self.options.backend == Some(Backend::Gpu)
    }

    /// Gets ready for the next chunk of so many series of `width` columns, and says how many times the usual chunk suits the device.
    pub fn begin(&mut self, series_left: usize, width: usize) -> Result<usize> {
        self.series_left = series_left;
        if self.insists() || self.options.device.is_some() {
            self.open_gpu()?;
        }
        let shares = |gpu: &Gpu| if gpu.adapter.is_software() { SOFTWARE_SHARES } else { CARD_SHARES };
        Ok(self
            .gpu
            .as_ref()
            .filter(|_| self.engaged)
            .map_or(1, |gpu| shares(gpu) * width.min(WIDEST))
            .div_ceil(rayon::current_num_threads()))
    }

    fn open_gpu(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_opened, true) || self.gpu.is_some() {
            return Ok(());
        }
        match Gpu::shared(self.options.device.as_deref(), self.insists()) {
            Ok(Some(gpu)) => {
                let name = &gpu.adapter.name;
                let warning = || format!("{name} is a software adapter: it runs the shaders on the CPU");
                self.warnings.extend(gpu.adapter.is_software().then(warning));
                self.gpu = Some(gpu);
            }
            Ok(None) => {
                let is_named = self.options.device.is_some();
                self.warnings.extend(is_named.then(|| "only --backend gpu takes a software adapter".into()));
                self.reason = NO_CARD.into();
            }
            Err(error) => self.give_up_gpu(error)?,
        }
        Ok(())
    }

    /// Lets `auto` take the GPU from this chunk on. Each task will have so many `trials` besides.
    pub fn choose(&mut self, tasks: &[Task], trials: usize) -> Result<()> {
        let series_left = std::mem::take(&mut self.series_left);
        let is_settled = self.engaged || self.options.backend == Some(Backend::Cpu);
        if is_settled || series_left == 0 || tasks.is_empty() || (self.has_opened && self.gpu.is_none()) {
            return Ok(());
        }
        if self.gpu.is_none() && !hardware_is_possible() {
            self.reason = NO_CARD.into();
            return Ok(());
        }
        if let Some(obstacle) = tasks.iter().find_map(obstacle) {
            self.reason = obstacle;
            return Ok(());
        }
        let multiple = (series_left as f64 / tasks.len() as f64).max(1.0);
        let work = Work { tasks, trials, multiple, threads: rayon::current_num_threads() };
        // Loading the drivers takes a while, so that waits until the best of cards would gain.
        if work.gpu_seconds(true) < work.cpu_seconds() {
            self.open_gpu()?;
            if self.gpu.is_none() {
                return Ok(());
            }
        }
        let is_discrete = self.gpu.as_ref().is_none_or(|gpu| gpu.adapter.kind == "discrete");
        let (cpu, gpu, threads) = (work.cpu_seconds(), work.gpu_seconds(is_discrete), work.threads);
        self.engaged = gpu < cpu;
        // The first chunk's figures are those of the whole run.
        if self.engaged || self.reason.is_empty() {
            self.reason = format!(
                "filtering was expected to take {cpu:.1} s on the CPU with --threads {threads}, and {gpu:.1} s with a GPU"
            );
        }
        Ok(())
    }

    pub fn run(&mut self, tasks: &[Task], stop: Stop) -> Result<Vec<Trace>> {
        self.choose(tasks, 0)?;
        let on_gpu = self.try_gpu(tasks, |this, gpu| this.run_on_gpu(gpu, Purpose::Results, tasks, stop))?;
        on_gpu.map_or_else(|| self.cpu.run(tasks, stop), Ok)
    }

    /// Runs tasks that are wanted only for their summaries.
    pub fn run_trials(&mut self, purpose: Purpose, tasks: &[Task], stop: Stop) -> Result<Vec<Summary>> {
        let on_gpu = self.try_gpu(tasks, |this, gpu| match tasks.iter().all(Gpu::can_plan) {
            true => this.run_trials_on_gpu(gpu, purpose, tasks, stop),
            false => {
                let rows: Vec<_> = tasks.par_iter().map(Task::missing_rows).collect();
                let tasks: Vec<Task> = tasks.iter().zip(&rows).map(|(task, rows)| task.with_rows(rows)).collect();
                Ok(this.run_on_gpu(gpu, purpose, &tasks, stop)?.iter().map(Summary::of).collect())
            }
        })?;
        on_gpu.map_or_else(|| self.cpu.run_trials(tasks, stop), Ok)
    }

    /// Gives none if the CPU is to do the work.
    fn try_gpu<T>(&mut self, tasks: &[Task], run: impl FnOnce(&mut Self, &Gpu) -> Result<T>) -> Result<Option<T>> {
        let suits = self.engaged && !tasks.is_empty() && (self.insists() || tasks.iter().find_map(obstacle).is_none());
        let Some(gpu) = self.gpu.clone().filter(|_| suits) else { return Ok(None) };
        let checked = run(self, &gpu).and_then(|found| match &self.parity {
            Some(parity) if !parity.passed && !self.survey => Err(Error::new(ErrorKind::Parity, parity.verdict())),
            _ => Ok(found),
        });
        match checked {
            Ok(found) => {
                self.used = Some((gpu.adapter.clone(), gpu.traffic()));
                Ok(Some(found))
            }
            Err(error) => self.give_up_gpu(error).map(|()| None),
        }
    }

    fn give_up_gpu(&mut self, error: Error) -> Result<()> {
        if self.insists() || error.kind() == ErrorKind::Cancelled {
            return Err(error);
        }
        self.reason = format!("{error}; the CPU did the work instead");
        self.warnings.push(self.reason.clone());
        (self.gpu, self.engaged, self.has_opened) = (None, false, true);
        Ok(())
    }

    /// The tasks, with a prune log for those that the CPU will replay.
    fn sample<'a>(
        &mut self,
        gpu: &Gpu,
        purpose: Purpose,
        tasks: &[Task<'a>],
        are_trials: bool,
    ) -> Result<Vec<Task<'a>>> {
        let variants = gpu.variants(tasks, are_trials).map_err(|error| error.at(&gpu.adapter.name))?;
        let (chosen, mut tasks) =
            (self.sampler.choose(self.options.check.unwrap_or_default(), purpose, &variants), tasks.to_vec());
        for (task, is_checked) in tasks.iter_mut().zip(chosen) {
            task.requested.prune_log = is_checked || needs_cpu(task);
        }
        self.parity.get_or_insert_default();
        Ok(tasks)
    }

    fn run_on_gpu(&mut self, gpu: &Gpu, purpose: Purpose, tasks: &[Task], stop: Stop) -> Result<Vec<Trace>> {
        let tasks = self.sample(gpu, purpose, tasks, false)?;
        let mut traces = gpu.run(&tasks, stop).map_err(|error| error.at(&gpu.adapter.name))?;
        let places: Vec<usize> = (0..tasks.len()).filter(|&place| tasks[place].requested.prune_log).collect();
        let replays: Vec<Task> = places.iter().map(|&place| replay_of(&tasks[place], &traces[place])).collect();
        for (place, replayed) in places.into_iter().zip(self.cpu.run(&replays, stop)?) {
            let trace = &mut traces[place];
            if needs_risks_of_cpu(&tasks[place]) {
                for (estimate, full) in trace.estimates.iter_mut().zip(&replayed.estimates) {
                    (estimate.p_below, estimate.p_exceed) = (full.p_below, full.p_exceed);
                }
                trace.forecasts.clone_from(&replayed.forecasts);
            }
            self.check(&tasks[place], trace, &replayed)?;
            self.parity.get_or_insert_default().checked += usize::from(purpose == Purpose::Results);
            (trace.draws, trace.other_levels) = (replayed.draws, replayed.other_levels);
        }
        Ok(traces)
    }

    fn run_trials_on_gpu(&mut self, gpu: &Gpu, purpose: Purpose, tasks: &[Task], stop: Stop) -> Result<Vec<Summary>> {
        let tasks = self.sample(gpu, purpose, tasks, true)?;
        let outcomes = gpu.run_trials(&tasks, stop).map_err(|error| error.at(&gpu.adapter.name))?;
        let checked =
            tasks.iter().zip(&outcomes).filter_map(|(task, (summary, trace))| Some((task, summary, trace.as_ref()?)));
        let replays: Vec<Task> = checked.clone().map(|(task, _, trace)| replay_of(task, trace)).collect();
        for ((task, summary, trace), replayed) in checked.zip(self.cpu.run(&replays, stop)?) {
            // A trial makes no estimate of its last step.
            self.check(task, &Trace { last: replayed.last, ..trace.clone() }, &replayed)?;
            let parity = self.parity.get_or_insert_default();
            parity.note(Gaps::in_summary(task.name, summary, trace));
            if let Some(right) = task.missing_rows() {
                parity.note(Gaps::in_rows(task.name, &trace.rows, &right.rows));
            }
        }
        Ok(outcomes.into_iter().map(|(summary, _)| summary).collect())
    }

    /// A difference says nothing against the device if the CPU's own `f32` is about as far from `f64`.
    fn check(&mut self, task: &Task, trace: &Trace, replayed: &Trace) -> Result<()> {
        let (parity, origin) = (self.parity.get_or_insert_default(), task.origin());
        let gaps = Gaps::between(task.name, origin, trace, replayed);
        if let Some(worst) = gaps.worst().filter(|worst| worst.largest > parity.tolerance && worst.largest < f64::MAX) {
            let precise = self.cpu.run_in(0.0, &replay_of(task, replayed))?;
            let rounding = Gaps::between(task.name, origin, replayed, &precise).worst().map_or(0.0, |one| one.largest);
            if rounding < f64::MAX && worst.largest <= ROUNDING_MARGIN * rounding {
                self.warnings.extend(parity.excuse(worst.clone()));
                return Ok(());
            }
        }
        parity.note(gaps);
        Ok(())
    }

    /// What did the work.
    pub fn device(&self) -> String {
        self.used.as_ref().map_or_else(Cpu::name, |(adapter, _)| format!("GPU {} ({})", adapter.name, adapter.kind))
    }

    pub fn traffic(&self) -> Option<Traffic> {
        self.used.as_ref().map(|(_, traffic)| *traffic)
    }
}

/// Chooses the tasks that the CPU checks. They are among the earliest, so a mismatch shows before
/// anything unchecked has been kept.
#[derive(Default)]
struct Sampler {
    counts: HashMap<Purpose, usize>,
    variants: HashSet<(Purpose, Variant)>,
}

impl Sampler {
    /// For each task, whether to check it: an even sample, and the first of any variant that the sample has missed.
    fn choose(&mut self, check: Check, purpose: Purpose, variants: &[Variant]) -> Vec<bool> {
        let Check::Sample(wanted @ 1..) = check else { return vec![check == Check::All; variants.len()] };
        let (so_far, mut chosen) = (self.counts.entry(purpose).or_default(), vec![false; variants.len()]);
        let count = (wanted - *so_far).min(variants.len());
        *so_far += count;
        for place in (0..count).map(|draw| draw * variants.len() / count) {
            chosen[place] = true;
            self.variants.insert((purpose, variants[place]));
        }
        chosen
            .iter_mut()
            .zip(variants)
            .for_each(|(chosen, &variant)| *chosen |= self.variants.insert((purpose, variant)));
        chosen
    }
}

fn replay_of<'a>(task: &Task<'a>, trace: &'a Trace) -> Task<'a> {
    Task { replay: Some(trace), snapshot_at: None, ..task.clone() }
}

/// Why `auto` keeps a task on the CPU, whatever the work.
fn obstacle(task: &Task) -> Option<String> {
    let replayed = || needs_cpu(task).then(|| "the CPU would have to replay every series for these options".into());
    Gpu::updates_per_step(task).err().or_else(replayed)
}

/// On a GPU run, the CPU gets what the shaders do not give by replaying the series.
fn needs_cpu(task: &Task) -> bool {
    needs_risks_of_cpu(task) || task.requested.other_levels || task.requested.draws > 0
}

/// The risks of waits and of counts need special functions that the shaders lack.
fn needs_risks_of_cpu(task: &Task) -> bool {
    task.requested.risks && !task.series.calibration.kernel.has_risks_in_shader()
}
