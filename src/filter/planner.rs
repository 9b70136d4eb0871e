//! The host's part of a block: free enough slots, and give each step one of them.

use rand::RngExt;

use super::merge::Merger;
use super::{Block, Edit, Particles, Resampling, Roster, Task, Weights, resample};
use crate::data::stream;

#[derive(Default)]
pub(super) struct Cut {
    pub edits: Vec<Edit>,
    pub freed: Vec<u32>,
}

/// Holds nothing from one block to the next, so one planner serves any number of series.
#[derive(Default)]
pub(crate) struct Planner {
    cut: Cut,
    merger: Merger,
}

impl Planner {
    /// Frees slots for a whole block, even if the series ends inside it: a longer series must begin
    /// with the same decisions.
    pub fn plan(&mut self, task: &Task, roster: &mut Roster, weights: Weights) -> Block<'_> {
        let (start, end) = (roster.step, task.settings.particles.block_end(roster.step));
        self.cut.edits.clear();
        self.cut.freed.clear();
        if let Particles::AtMost(slots) = task.settings.particles
            && let count @ 1.. = (roster.members.len() + end - start).saturating_sub(slots)
        {
            self.free(task, roster, weights, count);
        }
        roster.admit(end.min(task.end()) - start, &mut self.cut.freed);
        Block { start, edits: &self.cut.edits, births: &self.cut.freed }
    }

    /// Makes the decisions of another run's block again, with this run's numbers.
    pub fn follow<'a>(&'a mut self, other: Block<'a>, weights: Weights) -> Block<'a> {
        self.cut.edits.clear();
        self.cut.edits.extend(other.edits.iter().map(|edit| weights.redo(edit)));
        Block { edits: &self.cut.edits, ..other }
    }

    fn free(&mut self, task: &Task, roster: &mut Roster, weights: Weights, count: usize) {
        let settings = &task.settings;
        let least_level = match settings.resampling {
            Resampling::Merge => {
                let young = settings.recent.clamp(1, roster.members.len() / 4);
                let odd = roster.step / count % 2 == 1;
                return self.merger.cut(roster, weights, count, young, odd, &mut self.cut);
            }
            Resampling::Optimal => 0.0,
            Resampling::Rejection => settings.rejection_level,
        };
        let offset = stream(settings.seed, task.name, "resampling", roster.step as u64).random();
        resample::cut(roster, weights, count, least_level, offset, &mut self.cut);
    }
}
