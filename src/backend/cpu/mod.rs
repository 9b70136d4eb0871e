//! The CPU backend: rayon over series, SIMD over particles.

mod belief;
mod chapters;
mod engine;
mod row;
mod smoother;
mod step;
mod swarm;

use std::sync::Mutex;

use fearless_simd::Level;
use rayon::prelude::*;

use self::engine::{Engine, History, engine};
use self::smoother::Smoother;
use super::Stop;
use crate::error::Result;
use crate::filter::{Journal, Particles, Planner, Snapshot, Task, Trace};
use crate::model::lane::Wide;

/// What one task leaves for the next: fresh pages cost as much as the filter.
#[derive(Default)]
struct Spare {
    history: Option<History>,
    journal: Journal,
    planner: Planner,
}

#[derive(Default)]
pub(crate) struct Cpu {
    spares: Mutex<Vec<Spare>>,
}

impl Cpu {
    /// The instruction set in use.
    pub fn name() -> String {
        let level = Level::new();
        #[cfg(target_arch = "x86_64")]
        let sets = [(level.as_avx512().is_some(), "AVX-512"), (level.as_avx2().is_some(), "AVX2"), (true, "SSE2")];
        #[cfg(not(target_arch = "x86_64"))]
        let sets = [(cfg!(target_arch = "aarch64") && !level.is_fallback(), "NEON")];
        format!("CPU ({})", sets.iter().find(|set| set.0).map_or("scalar", |set| set.1))
    }

    pub fn run(&self, tasks: &[Task], stop: Stop) -> Result<Vec<Trace>> {
        tasks.par_iter().with_max_len(1).map(|task| self.run_with(engine_for(task, task.resume), task, stop)).collect()
    }

    /// Runs a task in other arithmetic.
    #[cfg(test)]
    pub fn run_in(&self, zero: impl crate::model::lane::Lane, task: &Task) -> Result<Trace> {
        self.run_with(engine(zero, task, task.resume), task, &|| Ok(()))
    }

    /// Closes the trace of a filter that has taken the task's last step elsewhere.
    pub fn conclude(task: &Task, end: &Snapshot, trace: &mut Trace) {
        engine_for(task, Some(end)).conclude(trace);
    }

    pub(super) fn run_with(&self, mut engine: Box<dyn Engine + '_>, task: &Task, stop: Stop) -> Result<Trace> {
        let Spare { history, mut journal, mut planner } =
            self.spares.lock().ok().and_then(|mut spares| spares.pop()).unwrap_or_default();
        let mut smoother = Smoother::new(task, engine.row_bytes());
        engine.reserve_history(smoother.as_ref().map_or(1, Smoother::rows), history);
        journal.clear();
        let (mut roster, mut trace, snapshot_block) = (task.roster(), Trace::for_task(task), task.snapshot_block());
        for number in 0..task.blocks() {
            stop()?;
            if snapshot_block == Some(number) {
                trace.snapshot = Some(Snapshot { roster: roster.clone(), slots: engine.slots(roster.slots()) });
            }
            let first_row =
                smoother.as_mut().and_then(|smoother| smoother.before_block(number, &mut *engine, &journal));
            let block = match task.replay {
                Some(other) => planner.follow(other.journal.block(number), engine.weights()),
                None => planner.plan(task, &mut roster, engine.weights()),
            };
            engine.advance(&block, first_row, Some(&mut trace));
            journal.push(&block);
        }
        engine.conclude(&mut trace);
        if let Some(smoother) = smoother {
            smoother.finish(&mut *engine, &journal, &mut trace, stop)?;
        }
        if task.wants.journal {
            trace.journal = std::mem::take(&mut journal);
        }
        if let Ok(mut spares) = self.spares.lock() {
            spares.push(Spare { history: Some(engine.take_history()), journal, planner });
        }
        Ok(trace)
    }
}

fn engine_for<'a>(task: &'a Task, from: Option<&'a Snapshot>) -> Box<dyn Engine + 'a> {
    let wide = (task.settings.particles != Particles::Exact).then(|| engines(task, from).next());
    wide.flatten().unwrap_or_else(|| engine(0.0, task, from))
}

/// An `f32` engine for each instruction set that this machine has, the widest first.
pub(super) fn engines<'a>(task: &'a Task, from: Option<&'a Snapshot>) -> impl Iterator<Item = Box<dyn Engine + 'a>> {
    let level = Level::new();
    // Spelt out, to spare the build a fourth copy of every kernel for SSE4.2.
    #[cfg(target_arch = "x86_64")]
    return (level.as_avx512().into_iter().map(move |simd| engine(Wide::zero(simd), task, from)))
        .chain(level.as_avx2().into_iter().map(move |simd| engine(Wide::zero(simd), task, from)))
        .chain(level.as_sse2().into_iter().map(move |simd| engine(Wide::zero(simd), task, from)));
    #[cfg(not(target_arch = "x86_64"))]
    std::iter::once(fearless_simd::dispatch!(level, simd => engine(Wide::zero(simd), task, from)))
}
