//! Runs a particle set through blocks, forwards and backwards, behind one type for every kernel and lane.
#![allow(clippy::needless_range_loop)]

use std::any::Any;

use super::compaction::Shift;
use super::particle_set::{ParticleSet, ln_or_dead};
use super::row::{Row, narrow};
use crate::filter::{Block, Estimate, NextStep, Particles, Slots, Snapshot, Task, Trace, Weights};
use crate::math::lane::Lane;
use crate::math::whole_part;
use crate::model::{Kernel, with_kernel};
use crate::risk::Mixture;

/// The memory of a finished task's history, in any type of lane.
pub(in crate::backend) type HistoryBuffer = Box<dyn Any + Send>;

pub(in crate::backend) trait BlockFilter {
    /// Makes room for the leaving weights of so many steps.
    fn reserve_history(&mut self, steps: usize, spare: Option<HistoryBuffer>);
    fn take_history(&mut self) -> HistoryBuffer;
    /// The bytes of one step's history.
    fn row_bytes(&self) -> usize;

    /// What the host plans the next block from.
    fn weights(&mut self) -> Weights<'_>;
    /// Runs a block, and adds its steps to the trace. Its history goes to the rows from `first_row` on, or nowhere.
    fn advance(&mut self, block: &Block, first_row: Option<usize>, trace: Option<&mut Trace>);
    fn slots(&self, count: usize) -> Slots;
    /// Closes the trace with what is known after the last step.
    fn conclude(&mut self, trace: &mut Trace);

    fn push_checkpoint(&mut self);
    fn pop_checkpoint(&mut self);
    /// Starts smoothing from the present weights.
    fn turn_back(&mut self);
    /// Per slot, the probability that its segment holds the step that smoothing has come back to.
    fn mass(&self) -> Vec<f64>;
    fn set_mass(&mut self, mass: &[f64]);
    /// Gives the block's steps their `p_change`, from the history at `first_row`.
    fn backward(&mut self, block: &Block, first_row: usize, p_change: &mut [f64]);
    fn history_row(&self, block: &Block, first_row: usize, place: usize) -> Vec<f64>;
}

/// A filter for `task` that computes in lanes like `zero`, and starts `from` a snapshot if given.
pub(super) fn block_filter<'a, L: Lane>(zero: L, task: &'a Task, from: Option<&Snapshot>) -> Box<dyn BlockFilter + 'a> {
    with_kernel!(task.series.calibration.kernel, kernel => {
        let particles = ParticleSet::new(kernel, zero, task, from);
        let mass = particles.weight.clone();
        let (history, scales, checkpoints, narrow) = Default::default();
        Box::new(SimdFilter { task, zero, particles, checkpoints, history, scales, mass, narrow, mixture: Mixture::new(zero) })
    })
}

struct SimdFilter<'a, K, L> {
    task: &'a Task<'a>,
    zero: L,
    particles: ParticleSet<K, L>,
    checkpoints: Vec<ParticleSet<K, L>>,
    /// A row of leaving weights per step, and what normalises each row.
    history: Vec<L>,
    scales: Vec<f64>,
    /// Going backwards: the probability that a slot's start is a change, from the segments seen so far.
    mass: Row<L>,
    /// The weights, the ranks and two statistics, for the host.
    narrow: [Vec<f32>; 4],
    mixture: Mixture<L>,
}

impl<K: Kernel, L: Lane> SimdFilter<'_, K, L> {
    fn stride(&self) -> usize {
        self.mass.0.len()
    }

    /// Where a block's history starts, and how far apart its rows are: no further than they need be, for the caches' sake.
    #[inline(always)]
    fn layout(&self, block: &Block, first_row: usize) -> (usize, usize) {
        (first_row * self.stride(), block.birth(block.steps - 1) / L::WIDTH + 1)
    }

    #[inline(always)]
    fn advance_in_lanes(&mut self, block: &Block, first_row: Option<usize>, mut trace: Option<&mut Trace>) {
        let (task, mut leader) = (self.task, 0);
        let (first, stride) = first_row.map_or((0, 0), |row| self.layout(block, row));
        self.particles.open(block);
        for place in 0..block.steps {
            let (index, row) = (block.start + place, first_row.map_or(0, |first| first + place));
            if K::ROBUST && (place == 0 || block.birth(place).is_multiple_of(L::WIDTH)) {
                self.particles.init_births(task, index, block.birth(place));
            }
            self.particles.groups = block.birth(place) / L::WIDTH + 1;
            let history = &mut self.history[first + place * stride..][..self.particles.groups];
            let step = self.particles.step(task, index, block.birth(place), history);
            self.scales[row] = step.scale;
            let Some(trace) = &mut trace else { continue };

            // The leader is the slot whose segment best precedes a change here. It seldom moves.
            let (rank, start) = (&self.particles.rank, &self.particles.start);
            if let Some(other) = task.replay {
                leader = start.position(other.previous[index - task.origin()].into(), history);
            }
            let score = (history[leader / L::WIDTH] * rank.0[leader / L::WIDTH]).get(leader % L::WIDTH);
            if index > 0 && score < step.best {
                leader = rank.find(history, step.best);
                trace.regret = if task.replay.is_some() { trace.regret.max(1.0 - score / step.best) } else { 0.0 };
            }
            trace.previous.push(whole_part(start.get(leader)));
            trace.log_densities.push(step.density);
            if task.requested.estimates {
                self.estimate(index, task.requested.risks, &mut trace.estimates);
                if let (true, Some(estimate)) = (task.requested.forecasts, trace.estimates.last()) {
                    trace.forecasts.push(self.next_step(index, estimate));
                    if task.requested.other_levels {
                        self.add_other_levels(trace);
                    }
                }
            }
        }
        self.particles.close(block);
        if let (true, Some(trace)) = (K::ROBUST, trace) {
            self.take_logs(&mut trace.log_densities[block.start - task.origin()..]);
        }
    }

    /// Replaces densities by their logs, a lane at a time.
    #[inline(always)]
    fn take_logs(&self, densities: &mut [f64]) {
        for densities in densities.chunks_mut(L::WIDTH) {
            let mut lane = self.zero;
            for place in 0..densities.len() {
                lane.set(place, densities[place]);
            }
            lane = ln_or_dead(lane);
            for place in 0..densities.len() {
                densities[place] = lane.get(place);
            }
        }
    }

    #[inline(never)]
    fn estimate(&mut self, index: usize, risks: bool, estimates: &mut Vec<Estimate>) {
        self.zero.vectorize(
            #[inline(always)]
            || self.particles.estimate(self.task, index, risks, estimates),
        )
    }

    #[inline(never)]
    fn next_step(&mut self, index: usize, estimate: &Estimate) -> NextStep {
        self.zero.vectorize(
            #[inline(always)]
            || self.particles.next_step(self.task, index, estimate, &mut self.mixture),
        )
    }

    /// From the mixture that `next_step` has left.
    #[inline(never)]
    fn add_other_levels(&self, trace: &mut Trace) {
        trace.other_levels.extend(self.task.outlook.levels[1..].iter().map(|&level| self.mixture.forecast(level)));
    }

    /// Equation 2.5 of Sorba and Geissler: a change's probability flows back to the starts of the
    /// segments that could end there. A merged particle's then splits as its weight was made up.
    #[inline(always)]
    fn backward_in_lanes(&mut self, block: &Block, first_row: usize, p_change: &mut [f64]) {
        let (first, stride) = self.layout(block, first_row);
        let (history, scales) = (&self.history[first..], &self.scales[first_row..][..block.steps]);
        let mass = &mut self.mass.0[..stride];
        for place in (usize::from(block.start == 0)..block.steps).rev() {
            let birth = block.birth(place);
            let change = mass[birth / L::WIDTH].get(birth % L::WIDTH);
            p_change[place] = change.min(1.0);
            if change > L::TINY.sqrt() {
                let (flow, groups) = (self.zero.splat(change) * scales[place], block.birth(place) / L::WIDTH + 1);
                let (history, mass) = (&history[place * stride..][..groups], &mut mass[..groups]);
                // Backwards within a row too, so that the prefetcher sees one stream.
                for group in (0..groups).rev() {
                    mass[group] = history[group].mul_add(flow, mass[group]);
                }
            }
        }
        // Before its birth a slot had no weight, so nothing more has flowed there.
        for group in block.survivors / L::WIDTH..stride {
            mass[group] = self.zero.blend(u64::MAX << block.survivors.saturating_sub(group * L::WIDTH), mass[group]);
        }
        if !block.edits.is_empty() {
            let groups = (block.survivors + block.freed.len()).div_ceil(L::WIDTH);
            let mut survivors = groups * L::WIDTH - block.freed.len();
            for group in (0..groups).rev() {
                survivors -= Shift::<L>::staying(block, group).count_ones() as usize;
                Shift::new(block, group, survivors).backwards(&mut self.mass.0);
            }
        }
        let mass = &mut self.mass.0[..];
        for edit in block.edits.iter().rev().filter(|edit| edit.is_merge()) {
            let (slot, source, kept) = (usize::from(edit.slot), usize::from(edit.source), f64::from(edit.kept));
            let merged = mass[slot / L::WIDTH].get(slot % L::WIDTH);
            mass[source / L::WIDTH].set(source % L::WIDTH, merged * (1.0 - kept));
            mass[slot / L::WIDTH].set(slot % L::WIDTH, merged * kept);
        }
    }
}

impl<K: Kernel, L: Lane> BlockFilter for SimdFilter<'_, K, L> {
    fn reserve_history(&mut self, steps: usize, spare: Option<HistoryBuffer>) {
        self.history = spare.and_then(|spare| spare.downcast().ok()).map_or_else(Vec::new, |history| *history);
        let lanes = self.history.len().max(steps * self.stride());
        self.history.resize(lanes, self.zero);
        self.scales = vec![0.0; steps];
    }

    fn take_history(&mut self) -> HistoryBuffer {
        Box::new(std::mem::take(&mut self.history))
    }

    fn row_bytes(&self) -> usize {
        self.stride() * size_of::<L>()
    }

    fn weights(&mut self) -> Weights<'_> {
        let ([weights, ranks, means, widths], particles) = (&mut self.narrow, &self.particles);
        // The exact filter is never cut.
        let groups = if self.task.settings.particles == Particles::Exact { 0 } else { particles.groups };
        narrow(particles.host_weights().0.iter(), groups, weights);
        narrow(particles.rank.0.iter(), groups, ranks);
        if K::ROBUST && self.task.settings.particles == Particles::Auto {
            for (field, values) in [&mut *means, &mut *widths].into_iter().enumerate() {
                narrow(particles.stats[field..].iter().step_by(particles.kernel.fields()), groups, values);
            }
        }
        Weights { weights, ranks, laws: [means, widths], are_logs: !K::ROBUST }
    }

    fn advance(&mut self, block: &Block, first_row: Option<usize>, trace: Option<&mut Trace>) {
        self.zero.vectorize(
            #[inline(always)]
            || self.advance_in_lanes(block, first_row, trace),
        );
    }

    fn slots(&self, count: usize) -> Slots {
        self.particles.slots(count)
    }

    fn conclude(&mut self, trace: &mut Trace) {
        trace.last_start = self.zero.vectorize(
            #[inline(always)]
            || {
                self.particles.add_up();
                self.particles.best_start()
            },
        );
        let mut last = Vec::with_capacity(1);
        self.estimate(self.task.end() - 1, true, &mut last);
        trace.last = last[0];
        if self.task.requested.outlook {
            trace.outlook = self.particles.outlook(self.task, &trace.last, &mut self.mixture);
        }
    }

    fn push_checkpoint(&mut self) {
        self.checkpoints.push(self.particles.clone());
    }

    fn pop_checkpoint(&mut self) {
        self.particles = self.checkpoints.pop().expect("a chapter that is not kept has a checkpoint");
    }

    fn turn_back(&mut self) {
        self.mass = self.particles.weight.clone();
    }

    fn mass(&self) -> Vec<f64> {
        self.mass.values(self.task.settings.particles.slots(self.task.end()))
    }

    fn set_mass(&mut self, mass: &[f64]) {
        mass.iter().enumerate().for_each(|(slot, &mass)| self.mass.set(slot, mass));
    }

    fn backward(&mut self, block: &Block, first_row: usize, p_change: &mut [f64]) {
        self.zero.vectorize(
            #[inline(always)]
            || self.backward_in_lanes(block, first_row, p_change),
        );
    }

    fn history_row(&self, block: &Block, first_row: usize, place: usize) -> Vec<f64> {
        let (first, stride) = self.layout(block, first_row);
        let row = &self.history[first + place * stride..];
        (0..=block.birth(place)).map(|slot| row[slot / L::WIDTH].get(slot % L::WIDTH)).collect()
    }
}
