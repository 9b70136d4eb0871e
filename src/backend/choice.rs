//! What `auto` goes by: the time that the filter should take on the cores at hand, and with a card.
//!
//! The CPU's figures and the host's are measured. No card's have been, so those are cautious guesses.

use super::gpu::Gpu;
use crate::filter::{Particles, Requested, Task};

/// Opening a card and compiling its pipelines.
const START_SECONDS: f64 = 1.0;
/// Updates of one statistic.
const DISCRETE_UPDATES_PER_SECOND: f64 = 1e11;
const INTEGRATED_UPDATES_PER_SECOND: f64 = 1e10;
/// A series' steps follow one another, however idle the card is. This includes the round trip after each block.
const LEAST_STEP_SECONDS: f64 = 4e-6;
/// The steps, over all its series, of a chunk that a card takes.
const CHUNK_STEPS: f64 = 4e6;
/// Per step: the CPU's merging; the host's merging, packing and unpacking; and its packing of a trial.
const MERGING_SECONDS: f64 = 15e-9;
const HOSTING_SECONDS: f64 = 35e-9;
const PACKING_SECONDS: f64 = 5e-9;

/// What is left of a run, judging by some of its tasks.
pub(super) struct Work<'a> {
    pub tasks: &'a [Task<'a>],
    /// How many trials each task has besides.
    pub trials: usize,
    /// How many times as many tasks there are in all.
    pub multiple: f64,
    pub threads: usize,
}

impl Work<'_> {
    pub fn cpu_seconds(&self) -> f64 {
        let trials = self.trials as f64;
        self.on_threads(|task| filtering(task, task.requested) + trials * filtering(task, Requested::default()))
    }

    /// Infinite if the GPU cannot take the tasks.
    pub fn gpu_seconds(&self, is_discrete: bool) -> f64 {
        let hosting = |task: &Task| {
            HOSTING_SECONDS + self.trials as f64 * if Gpu::can_plan(task) { PACKING_SECONDS } else { HOSTING_SECONDS }
        };
        let rate = if is_discrete { DISCRETE_UPDATES_PER_SECOND } else { INTEGRATED_UPDATES_PER_SECOND };
        let updates = |task: &Task| Gpu::updates_per_step(task).map_or(f64::INFINITY, |updates| updates as f64);
        let busy = self.over_steps(updates) * (1 + self.trials) as f64 / rate;
        let longest = self.tasks.iter().map(|task| task.steps()).max().unwrap_or(0);
        let waiting =
            (self.over_steps(|_| 1.0) / CHUNK_STEPS.max(longest as f64)).ceil() * longest as f64 * LEAST_STEP_SECONDS;
        START_SECONDS + self.on_threads(hosting) + busy.max(waiting)
    }

    fn over_steps(&self, per_step: impl Fn(&Task) -> f64) -> f64 {
        self.multiple * self.tasks.iter().map(|task| task.steps() as f64 * per_step(task)).sum::<f64>()
    }

    fn on_threads(&self, per_step: impl Fn(&Task) -> f64) -> f64 {
        self.over_steps(per_step)
            / (self.multiple * (self.tasks.len() * self.trials.max(1)) as f64).min(self.threads as f64)
    }
}

/// One core's seconds for a step. `cargo bench --bench kernels` measures them.
fn filtering(task: &Task, requested: Requested) -> f64 {
    let (kernel, particles) = (task.series.calibration.kernel, task.settings.particles);
    let count = particles.slots(task.end()) as f64 * if particles == Particles::Auto { 0.5 } else { 1.0 };
    let logs = if kernel.is_robust() { 0.0 } else { 1.5 };
    let extras = if requested.forecasts { 4.0 } else { 0.5 * f64::from(u8::from(requested.estimates)) };
    MERGING_SECONDS + 1e-9 * count * (0.25 * kernel.fields().max(kernel.row_len()) as f64 + logs + extras)
}
