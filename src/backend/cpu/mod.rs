//! The CPU backend: rayon over series, SIMD over particles.

mod block_filter;
mod compaction;
mod estimate;
mod forecast;
mod particle_set;
mod row;
mod schedule;
mod smoother;
mod step;

use std::sync::Mutex;

use fearless_simd::Level;
use rayon::prelude::*;

use self::block_filter::{BlockFilter, HistoryBuffer, block_filter};
use self::smoother::Smoother;
use super::Stop;
use crate::error::Result;
use crate::filter::{Particles, PruneLog, Pruner, Snapshot, Summary, Task, Trace};
use crate::math::lane::Wide;

/// What one task leaves for the next: fresh pages cost as much as the filter.
#[derive(Default)]
struct Spare {
    history: Option<HistoryBuffer>,
    prune_log: PruneLog,
    pruner: Pruner,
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
        tasks.par_iter().with_max_len(1).map(|task| self.run_one(task, stop)).collect()
    }

    /// Holds one trace a thread, however many trials there are.
    pub fn run_trials(&self, tasks: &[Task], stop: Stop) -> Result<Vec<Summary>> {
        tasks.par_iter().with_max_len(1).map(|task| self.run_one(task, stop).map(|trace| Summary::of(&trace))).collect()
    }

    fn run_one(&self, task: &Task, stop: Stop) -> Result<Trace> {
        let rows = task.missing_rows();
        let task = &task.with_rows(&rows);
        self.run_with(filter_for(task, task.resume), task, stop)
    }

    /// Runs a task in other arithmetic.
    pub fn run_in(&self, zero: impl crate::math::lane::Lane, task: &Task) -> Result<Trace> {
        let rows = task.missing_rows();
        let task = &task.with_rows(&rows);
        self.run_with(block_filter(zero, task, task.resume), task, &|| Ok(()))
    }

    /// Closes the trace of a filter that has taken the task's last step elsewhere.
    pub fn conclude(task: &Task, end: &Snapshot, trace: &mut Trace) {
        filter_for(task, Some(end)).conclude(trace);
    }

    pub(super) fn run_with(&self, mut filter: Box<dyn BlockFilter + '_>, task: &Task, stop: Stop) -> Result<Trace> {
        let Spare { history, mut prune_log, mut pruner } =
            self.spares.lock().ok().and_then(|mut spares| spares.pop()).unwrap_or_default();
        let mut smoother = Smoother::new(task, filter.row_bytes());
        filter.reserve_history(smoother.as_ref().map_or(1, Smoother::rows), history);
        prune_log.clear();
        let (mut slot_table, mut trace, snapshot_block) =
            (task.slot_table(), Trace::for_task(task), task.snapshot_block());
        for number in 0..task.blocks() {
            stop()?;
            if snapshot_block == Some(number) {
                trace.snapshot =
                    Some(Snapshot { slot_table: slot_table.clone(), slots: filter.slots(slot_table.slots()) });
            }
            let first_row =
                smoother.as_mut().and_then(|smoother| smoother.before_block(number, &mut *filter, &prune_log));
            let block = match task.replay {
                Some(other) => pruner.follow(other.prune_log.block(number), filter.weights()),
                None => pruner.plan(task, &mut slot_table, filter.weights()),
            };
            filter.advance(&block, first_row, Some(&mut trace));
            prune_log.push(&block);
        }
        filter.conclude(&mut trace);
        if let Some(smoother) = smoother {
            smoother.finish(&mut *filter, &prune_log, &mut trace, stop)?;
        }
        if task.requested.prune_log {
            trace.prune_log = std::mem::take(&mut prune_log);
        }
        if let Ok(mut spares) = self.spares.lock() {
            spares.push(Spare { history: Some(filter.take_history()), prune_log, pruner });
        }
        Ok(trace)
    }
}

fn filter_for<'a>(task: &'a Task, from: Option<&'a Snapshot>) -> Box<dyn BlockFilter + 'a> {
    let wide = (task.settings.particles != Particles::Exact).then(|| simd_filters(task, from).next());
    wide.flatten().unwrap_or_else(|| block_filter(0.0, task, from))
}

/// An `f32` filter for each instruction set that this machine has, the widest first.
pub(super) fn simd_filters<'a>(
    task: &'a Task,
    from: Option<&'a Snapshot>,
) -> impl Iterator<Item = Box<dyn BlockFilter + 'a>> {
    let level = Level::new();
    // Spelt out, to spare the build a fourth copy of every kernel for SSE4.2.
    #[cfg(target_arch = "x86_64")]
    return (level.as_avx512().into_iter().map(move |simd| block_filter(Wide::zero(simd), task, from)))
        .chain(level.as_avx2().into_iter().map(move |simd| block_filter(Wide::zero(simd), task, from)))
        .chain(level.as_sse2().into_iter().map(move |simd| block_filter(Wide::zero(simd), task, from)));
    #[cfg(not(target_arch = "x86_64"))]
    std::iter::once(fearless_simd::dispatch!(level, simd => block_filter(Wide::zero(simd), task, from)))
}
