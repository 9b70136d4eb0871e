//! The host's part of a block: free enough slots for its steps.

use rand::RngExt;

use super::merge::Merger;
use super::prune_log::Pruning;
use super::{Block, Particles, Resampling, SlotSet, SlotTable, Task, Weights, adaptive, resample};
use crate::data::stream;

/// Holds nothing from one block to the next, so one pruner serves any number of series.
#[derive(Default)]
pub(crate) struct Pruner {
    pruning: Pruning,
    merger: Merger,
}

impl Pruner {
    /// Frees slots for a whole block, even if the series ends inside it: a longer series must begin
    /// with the same decisions.
    pub fn plan(&mut self, task: &Task, slot_table: &mut SlotTable, weights: Weights) -> Block<'_> {
        let (start, end) = (slot_table.step, task.settings.particles.block_end(slot_table.step));
        let (count, slots) = (slot_table.slots(), task.settings.particles.most().unwrap_or(usize::MAX));
        let lacking = (count + end - start).saturating_sub(slots);
        self.pruning.clear(if end > slots { count } else { 0 });
        if task.settings.particles == Particles::Auto && end > slots {
            let young = task.settings.recent.clamp(1, slots / 4);
            adaptive::prune(&slot_table.earliest, weights, lacking, young, task.hazard.rate(), &mut self.pruning);
        } else if lacking > 0 {
            self.free(task, slot_table, weights, lacking);
        }
        let Pruning { edits, freed, forgotten } = &self.pruning;
        if !edits.is_empty() {
            SlotSet(forgotten).remove_from(&mut slot_table.earliest);
        }
        let (survivors, steps) = (slot_table.slots(), end.min(task.end()) - start);
        slot_table.admit(steps);
        Block { start, steps, edits, freed: SlotSet(freed), survivors }
    }

    /// Makes the decisions of another run's block again, with this run's numbers.
    pub fn follow<'a>(&'a mut self, other: Block<'a>, weights: Weights) -> Block<'a> {
        let edits = &mut self.pruning.edits;
        edits.clear();
        other.edits.iter().for_each(|edit| edits.push(weights.redo(edit, edits.last())));
        Block { edits, ..other }
    }

    fn free(&mut self, task: &Task, slot_table: &SlotTable, weights: Weights, count: usize) {
        let settings = &task.settings;
        let least_level = match settings.resampling {
            Resampling::Merge => {
                let young = settings.recent.clamp(1, slot_table.slots() / 4);
                let odd = slot_table.step / count % 2 == 1;
                return self.merger.prune(slot_table, weights, count, young, odd, &mut self.pruning);
            }
            Resampling::Optimal => 0.0,
            Resampling::Rejection => settings.rejection_level,
        };
        let offset = stream(settings.seed, task.name, "resampling", slot_table.step as u64).random();
        resample::prune(slot_table.slots(), weights, count, least_level, offset, &mut self.pruning);
    }
}
