//! Runs a swarm through blocks, forwards and backwards, behind one type for every kernel and lane.
#![allow(clippy::needless_range_loop)]

use std::any::Any;

use super::swarm::{Row, Swarm};
use crate::filter::{Belief, Block, Slots, Snapshot, Step, Task, Track};
use crate::model::lane::Lane;
use crate::model::{Kernel, with_kernel};

/// The memory of a finished task's history, for the next: fresh pages cost as much as the filter.
pub(in crate::backend) type Spare = Box<dyn Any + Send>;

pub(in crate::backend) trait Engine {
    /// Makes room for the leaving weights of so many steps.
    fn reserve_history(&mut self, steps: usize, spare: Option<Spare>);
    fn take_history(&mut self) -> Spare;
    /// The bytes of one step's history.
    fn row_bytes(&self) -> usize;

    /// Runs a block. Its history goes to the rows from `first_row` on, or nowhere.
    fn advance(&mut self, block: &Block, first_row: Option<usize>, beliefs: bool);
    /// Hands the last block's report to the host.
    fn report(&self, track: &mut Track);
    fn slots(&self, count: usize) -> Slots;
    /// The belief after the last step, with its risks.
    fn last_belief(&mut self) -> Belief;

    fn push_checkpoint(&mut self);
    fn pop_checkpoint(&mut self);
    /// Starts smoothing from the present weights.
    fn turn_back(&mut self);
    /// Gives the block's steps their `p_change`, from the history at `first_row`.
    fn retreat(&mut self, block: &Block, first_row: usize, p_change: &mut [f64]);
    fn history_row(&self, row: usize, slots: usize) -> Vec<f64>;
}

/// An engine for `task` that computes in lanes like `zero`, and starts `from` a snapshot if given.
pub(super) fn engine<'a, L: Lane>(zero: L, task: &'a Task, from: Option<&Snapshot>) -> Box<dyn Engine + 'a> {
    with_kernel!(task.series.calibration.kernel, kernel => {
        let swarm = Swarm::new(kernel, zero, task, from);
        let mass = swarm.weight.clone();
        let (history, totals, checkpoints, steps, beliefs) = Default::default();
        Box::new(Machine { task, zero, swarm, checkpoints, history, totals, mass, steps, beliefs })
    })
}

struct Machine<'a, K, L> {
    task: &'a Task<'a>,
    zero: L,
    swarm: Swarm<K, L>,
    checkpoints: Vec<Swarm<K, L>>,
    /// A row of leaving weights per step, and each row's sum.
    history: Vec<L>,
    totals: Vec<f64>,
    /// Going backwards: the probability that a slot's start is a change, from the segments seen so far.
    mass: Row<L>,
    steps: Vec<Step>,
    beliefs: Vec<Belief>,
}

impl<K: Kernel, L: Lane> Machine<'_, K, L> {
    fn stride(&self) -> usize {
        self.mass.0.len()
    }

    #[inline(always)]
    fn advance_in_lanes(&mut self, block: &Block, first_row: Option<usize>, beliefs: bool) {
        let (task, stride, mut leader) = (self.task, self.stride(), 0);
        self.steps.clear();
        self.beliefs.clear();
        self.swarm.open(block, task);
        for place in 0..block.births.len() {
            let (index, row) = (block.start + place, first_row.map_or(0, |first| first + place));
            if let Some(journal) = task.replay {
                leader = (journal.leaders[index - task.origin()] as usize).min(self.swarm.groups * L::WIDTH - 1);
            }
            let history = &mut self.history[row * stride..];
            let (step, total) = self.swarm.step(task, index, block.births[place] as usize, leader, history);
            (leader, self.totals[row]) = (step.leader as usize, total);
            self.steps.push(Step { regret: if task.replay.is_some() { step.regret } else { 0.0 }, ..step });
            if beliefs {
                let belief = self.belief(index, task.wants.risks);
                self.beliefs.push(belief);
            }
        }
        self.swarm.close();
    }

    /// Kept out of line: the risks are most of a kernel's code.
    #[inline(never)]
    fn belief(&mut self, index: usize, risks: bool) -> Belief {
        self.zero.vectorize(
            #[inline(always)]
            || self.swarm.belief(self.task, index, risks),
        )
    }

    /// Equation 2.5 of Sorba and Geissler: a change's probability flows back to the starts of the
    /// segments that could end there. A merged particle's then splits as its weight was made up.
    #[inline(always)]
    fn retreat_in_lanes(&mut self, block: &Block, first_row: usize, p_change: &mut [f64]) {
        let groups = self.task.settings.particles.slots(block.start + block.births.len()).div_ceil(L::WIDTH);
        for place in (usize::from(block.start == 0)..block.births.len()).rev() {
            let (birth, row) = (block.births[place] as usize, first_row + place);
            let change = self.mass.get(birth);
            p_change[place] = change.min(1.0);
            self.mass.set(birth, 0.0);
            if change > L::TINY.sqrt() {
                let flow = self.zero.splat(change / self.totals[row]);
                let (history, mass) = (&self.history[row * self.mass.0.len()..][..groups], &mut self.mass.0[..groups]);
                // Backwards within a row too, so that the prefetcher sees one stream.
                for group in (0..groups).rev() {
                    mass[group] = history[group].mul_add(flow, mass[group]);
                }
            }
        }
        for edit in block.edits {
            if edit.is_merge() {
                let (mass, blend) = (self.mass.get(edit.slot.into()), f64::from(edit.blend));
                self.mass.set(edit.source.into(), mass * blend);
                self.mass.set(edit.slot.into(), mass * (1.0 - blend));
            }
        }
    }
}

impl<K: Kernel, L: Lane> Engine for Machine<'_, K, L> {
    fn reserve_history(&mut self, steps: usize, spare: Option<Spare>) {
        self.history = spare.and_then(|spare| spare.downcast().ok()).map_or_else(Vec::new, |history| *history);
        let lanes = self.history.len().max(steps * self.stride());
        self.history.resize(lanes, self.zero);
        self.totals = vec![0.0; steps];
    }

    fn take_history(&mut self) -> Spare {
        Box::new(std::mem::take(&mut self.history))
    }

    fn row_bytes(&self) -> usize {
        self.stride() * size_of::<L>()
    }

    fn advance(&mut self, block: &Block, first_row: Option<usize>, beliefs: bool) {
        self.zero.vectorize(
            #[inline(always)]
            || self.advance_in_lanes(block, first_row, beliefs),
        );
    }

    fn report(&self, track: &mut Track) {
        self.steps.iter().for_each(|&step| track.record(step));
        self.beliefs.iter().for_each(|&belief| track.believe(belief));
        let weights = &self.swarm.host_weights().0;
        track.weigh(|plain| {
            for (places, lane) in plain.chunks_mut(L::WIDTH).zip(weights) {
                places.iter_mut().zip(0..L::WIDTH).for_each(|(weight, place)| *weight = lane.get(place));
            }
        });
    }

    fn slots(&self, count: usize) -> Slots {
        self.swarm.slots(count)
    }

    fn last_belief(&mut self) -> Belief {
        self.zero.vectorize(
            #[inline(always)]
            || self.swarm.renormalise(),
        );
        self.belief(self.task.end() - 1, true)
    }

    fn push_checkpoint(&mut self) {
        self.checkpoints.push(self.swarm.clone());
    }

    fn pop_checkpoint(&mut self) {
        self.swarm = self.checkpoints.pop().expect("every chapter but the last has a checkpoint");
    }

    fn turn_back(&mut self) {
        self.mass = self.swarm.weight.clone();
    }

    fn retreat(&mut self, block: &Block, first_row: usize, p_change: &mut [f64]) {
        self.zero.vectorize(
            #[inline(always)]
            || self.retreat_in_lanes(block, first_row, p_change),
        );
    }

    fn history_row(&self, row: usize, slots: usize) -> Vec<f64> {
        (0..slots).map(|slot| self.history[row * self.stride() + slot / L::WIDTH].get(slot % L::WIDTH)).collect()
    }
}
