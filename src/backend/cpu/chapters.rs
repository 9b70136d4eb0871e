//! A long series is smoothed in chapters, each recomputed from a checkpoint.

use std::ops::Range;

use crate::filter::Task;

/// A series whose history is no larger keeps all of it.
const WHOLE_HISTORY_BYTES: usize = 8 << 20;
/// A chapter of 256 particles then stays in the second-level cache.
const SHORTEST_CHAPTER_STEPS: usize = 256;

/// How a task's blocks are grouped.
pub(super) struct Chapters {
    pub smoothing: bool,
    blocks: usize,
    /// Blocks per chapter, and steps per block.
    length: usize,
    block: usize,
}

impl Chapters {
    pub fn new(task: &Task, row_bytes: usize) -> Self {
        let (steps, block, blocks) = (task.series.rows.len(), task.settings.particles.block(), task.blocks());
        // Checkpoints and history together are smallest at a square root.
        let balanced = (steps * (task.series.calibration.kernel.fields() + 5)).isqrt().max(SHORTEST_CHAPTER_STEPS);
        let length =
            if steps * row_bytes <= WHOLE_HISTORY_BYTES { blocks } else { balanced.div_ceil(block).min(blocks) };
        Self { smoothing: task.wants.p_change || task.wants.draws > 0, blocks, length, block }
    }

    /// The rows of history that a chapter needs.
    pub fn rows(&self) -> usize {
        if self.smoothing { self.length * self.block } else { 1 }
    }

    pub fn first_row(&self, number: usize) -> usize {
        number % self.length * self.block
    }

    /// Whether the first pass keeps a block's history, as it does in the last chapter.
    pub fn is_kept(&self, number: usize) -> bool {
        self.smoothing && number / self.length == (self.blocks - 1) / self.length
    }

    pub fn needs_checkpoint(&self, number: usize) -> bool {
        self.smoothing && !self.is_kept(number) && number.is_multiple_of(self.length)
    }

    /// Each chapter's blocks, from the last chapter to the first.
    pub fn backwards(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.blocks).step_by(self.length).rev().map(|first| first..self.blocks.min(first + self.length))
    }
}
