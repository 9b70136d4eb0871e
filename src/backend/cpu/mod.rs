//! The CPU backend: rayon over series, SIMD over particles.

mod engine;
mod swarm;

use std::ops::Range;
use std::sync::Mutex;

use fearless_simd::Level;
use rayon::prelude::*;

use self::engine::{Engine, Spare, engine};
use super::Stop;
use crate::error::Result;
use crate::filter::{Belief, Draws, Particles, Snapshot, Task, Trace, Track};
use crate::model::lane::Wide;

/// A series whose history is no larger keeps all of it. A longer one is smoothed in chapters, each
/// recomputed from a checkpoint.
const WHOLE_HISTORY_BYTES: usize = 8 << 20;
/// A chapter of 256 particles then stays in the second-level cache.
const SHORTEST_CHAPTER_STEPS: usize = 256;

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

    /// The belief of a filter that has taken the task's last step elsewhere.
    pub fn last_belief(task: &Task, end: &Snapshot) -> Belief {
        engine_for(task, Some(end)).last_belief()
    }

    pub(super) fn run_with(&self, mut engine: Box<dyn Engine + '_>, task: &Task, stop: Stop) -> Result<Trace> {
        let chapters = Chapters::new(task, engine.row_bytes());
        engine.reserve_history(chapters.rows(), self.spares.lock().ok().and_then(|mut spares| spares.pop()));
        let mut track = Track::new(task);
        while !track.is_done() {
            stop()?;
            if track.wants_snapshot() {
                let slots = engine.slots(track.roster.members.len());
                track.trace.snapshot = Some(Snapshot { roster: track.roster.clone(), slots });
            }
            let number = track.trace.journal.blocks();
            let kept = chapters.smoothing && number >= chapters.last().start;
            if chapters.smoothing && !kept && number.is_multiple_of(chapters.length) {
                engine.push_checkpoint();
            }
            engine.advance(&track.plan(), kept.then(|| chapters.first_row(number)), task.wants.beliefs);
            engine.report(&mut track);
        }
        engine.turn_back();
        let mut draws = Draws::new(task, track.weights());
        track.finish(engine.last_belief());
        let mut trace = track.trace;
        if chapters.smoothing {
            smooth(&mut *engine, task, &chapters, &mut trace, &mut draws, stop)?;
        }
        trace.draws = draws.finish();
        if let Ok(mut spares) = self.spares.lock() {
            spares.push(engine.take_history());
        }
        Ok(trace)
    }
}

fn smooth(
    engine: &mut dyn Engine,
    task: &Task,
    chapters: &Chapters,
    trace: &mut Trace,
    draws: &mut Draws,
    stop: Stop,
) -> Result<()> {
    trace.p_change = vec![0.0; task.series.rows.len()];
    for first in (0..chapters.blocks).step_by(chapters.length).rev() {
        stop()?;
        let numbers = first..chapters.blocks.min(first + chapters.length);
        if numbers != chapters.last() {
            engine.pop_checkpoint();
            for number in numbers.clone() {
                engine.advance(&trace.journal.block(number), Some(chapters.first_row(number)), false);
            }
        }
        for number in numbers.rev() {
            let (block, first_row) = (trace.journal.block(number), chapters.first_row(number));
            engine.retreat(&block, first_row, &mut trace.p_change[block.start - task.origin()..]);
            if task.wants.draws > 0 {
                let slots = |place| task.settings.particles.slots(block.start + place);
                draws.retreat(&block, |place| engine.history_row(first_row + place, slots(place)));
            }
        }
    }
    Ok(())
}

/// How a task's blocks are grouped for smoothing.
struct Chapters {
    smoothing: bool,
    blocks: usize,
    /// Blocks per chapter, and steps per block.
    length: usize,
    block: usize,
}

impl Chapters {
    fn new(task: &Task, row_bytes: usize) -> Self {
        let (steps, block, blocks) = (task.series.rows.len(), task.settings.particles.block(), task.blocks());
        // Checkpoints and history together are smallest at a square root.
        let balanced = (steps * (task.series.calibration.kernel.fields() + 5)).isqrt().max(SHORTEST_CHAPTER_STEPS);
        let length =
            if steps * row_bytes <= WHOLE_HISTORY_BYTES { blocks } else { balanced.div_ceil(block).min(blocks) };
        Self { smoothing: task.wants.p_change || task.wants.draws > 0, blocks, length, block }
    }

    fn rows(&self) -> usize {
        if self.smoothing { self.length * self.block } else { 1 }
    }

    fn first_row(&self, number: usize) -> usize {
        number % self.length * self.block
    }

    fn last(&self) -> Range<usize> {
        (self.blocks - 1) / self.length * self.length..self.blocks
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
    return (level.as_avx512().into_iter().map(move |simd| engine(Wide::<_, 2>::zero(simd), task, from)))
        .chain(level.as_avx2().into_iter().map(move |simd| engine(Wide::<_, 1>::zero(simd), task, from)))
        .chain(level.as_sse2().into_iter().map(move |simd| engine(Wide::<_, 1>::zero(simd), task, from)));
    #[cfg(not(target_arch = "x86_64"))]
    std::iter::once(fearless_simd::dispatch!(level, simd => engine(Wide::<_, 1>::zero(simd), task, from)))
}
