//! Segmentations drawn from the posterior, all in one walk backwards through the blocks.

use rand::RngExt;

use super::{Block, Task};
use crate::data::{Random, stream};

struct Draw {
    random: Random,
    /// The particle whose start is this draw's next change, going backwards.
    slot: usize,
    changes: Vec<u32>,
}

pub(crate) struct Draws(Vec<Draw>);

impl Draws {
    /// Draws each last segment from the final `weights`.
    pub fn new(task: &Task, weights: &[f64]) -> Self {
        let draw = |number: usize| {
            let mut random = stream(task.settings.seed, task.name, "draws", number as u64);
            Draw { slot: pick(weights, &mut random), random, changes: Vec::new() }
        };
        Self((0..task.requested.draws).map(draw).collect())
    }

    /// `leaving(i)` gives the slots' weights of ending just before the block's step i.
    pub fn backward(&mut self, block: &Block, leaving: impl Fn(usize) -> Vec<f64>) {
        for place in (0..block.steps).rev().filter(|place| block.start + place > 0) {
            let mut weights = None;
            for draw in self.0.iter_mut().filter(|draw| draw.slot == block.birth(place)) {
                draw.changes.push((block.start + place) as u32);
                draw.slot = pick(weights.get_or_insert_with(|| leaving(place)), &mut draw.random);
            }
        }
        for draw in &mut self.0 {
            draw.slot = block.freed.slot_before(draw.slot);
            for edit in block.edits.iter().rev().filter(|edit| edit.is_merge()) {
                if usize::from(edit.slot) == draw.slot && draw.random.random::<f32>() >= edit.kept {
                    draw.slot = edit.source.into();
                }
            }
        }
    }

    pub fn finish(self) -> Vec<Vec<u32>> {
        self.0.into_iter().map(|draw| draw.changes.into_iter().rev().collect()).collect()
    }
}

fn pick(weights: &[f64], random: &mut Random) -> usize {
    let mut left = random.random::<f64>() * weights.iter().sum::<f64>();
    let passes = |weight: &f64| {
        left -= weight;
        left < 0.0
    };
    weights.iter().position(passes).unwrap_or(0)
}
