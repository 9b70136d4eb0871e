//! The host's side of one series on the device: it writes the orders, and reads what comes back.

use super::layout::{Head, Layout, OWN_FIELDS};
use crate::backend::cpu::Cpu;
use crate::error::{Error, Result};
use crate::filter::{Estimate, HIGHEST_RANK, NextStep, Pruner, SlotTable, Slots, Snapshot, Task, Trace, Weights};
use crate::risk::Forecast;

pub(super) struct Track<'a> {
    task: Task<'a>,
    /// The fields that are the same for every block.
    head: Head,
    slot_table: SlotTable,
    /// By slot. They change only by known factors, so the device reports each one once.
    ranks: Vec<f32>,
    pub trace: Trace,
}

impl<'a> Track<'a> {
    pub fn new(task: &Task<'a>, head: Head) -> Self {
        let saved = task.resume.iter().flat_map(|snapshot| &snapshot.slots.ranks);
        let ranks = saved.map(|&rank| rank as f32).collect();
        Self { task: task.clone(), head, slot_table: task.slot_table(), ranks, trace: Trace::for_task(task) }
    }

    /// Fills in the state to start from, unless that is empty.
    pub fn resume(&self, layout: &Layout, state: &mut [u32]) {
        let Some(Snapshot { slots, .. }) = self.task.resume else { return };
        for (slot, stats) in slots.stats.chunks(layout.kernel.fields()).enumerate() {
            let own = [&slots.weights, &slots.ranks, &slots.shares, &slots.starts].map(|values| values[slot]);
            words(&own)
                .chain(words(stats))
                .enumerate()
                .for_each(|(field, word)| state[field * layout.slots() + slot] = word);
        }
    }

    /// Plans a round's block into `orders`. `standing` is a state or a report, whose statistics come
    /// after `own_fields` others. `head` has the fields that are the tile's to set.
    pub fn plan(
        &mut self,
        layout: &Layout,
        pruner: &mut Pruner,
        (standing, own_fields): (&[u32], usize),
        head: Head,
        orders: &mut [u32],
    ) {
        let (task, [head_words, freed_words, _]) = (&self.task, layout.order_parts());
        // A span's inputs and its findings are laid out alike.
        let place = self.head.input + head.input;
        let mut head = Head { first_row: head.first_row, keep: head.keep, input: place, output: place, ..self.head };
        let (head_part, rest) = orders.split_at_mut(head_words);
        let steps = self.slot_table.step..task.settings.particles.block_end(self.slot_table.step).min(task.end());
        if task.snapshot_at.is_some_and(|step| steps.contains(&step)) {
            self.trace.snapshot = Some(Snapshot { slot_table: self.slot_table.clone(), slots: Slots::default() });
        }
        if !steps.is_empty() {
            let field = |place: usize| bytemuck::cast_slice(standing.get(place * layout.slots()..).unwrap_or_default());
            let (weights, ranks, laws) = (field(0), &self.ranks[..], [field(own_fields), field(own_fields + 1)]);
            let block =
                pruner.plan(task, &mut self.slot_table, Weights { weights, ranks, laws, are_logs: task.log_weights() });
            block.edits.iter().for_each(|edit| self.ranks[usize::from(edit.slot)] *= edit.kept);
            block.freed.remove_from(&mut self.ranks);
            let ((freed, edits), edit_words) = (rest.split_at_mut(freed_words), bytemuck::cast_slice(block.edits));
            freed.iter_mut().enumerate().for_each(|(word, bits)| *bits = block.freed.bits_from(32 * word) as u32);
            edits[..edit_words.len()].copy_from_slice(edit_words);
            [head.start, head.steps, head.edits, head.survivors] =
                [block.start, block.steps, block.edits.len(), block.survivors].map(|count| count as u32);
            if task.requested.prune_log {
                self.trace.prune_log.push(&block);
            }
        }
        head_part.copy_from_slice(bytemuck::cast_slice(&[head]));
    }

    /// Takes in the report of the block that was planned last, if one was.
    pub fn read_report(&mut self, layout: &Layout, report: &[u32]) -> Result<()> {
        let ([standing, ranks, _], newborns) = (layout.report_parts(), self.slot_table.slots() - self.ranks.len());
        if newborns > 0 && report[standing + ranks] as usize != self.slot_table.step {
            return Err(cut_short());
        }
        let ranks: &[f32] = bytemuck::cast_slice(&report[standing..][..ranks]);
        let (factor, highest) = (ranks[layout.block], HIGHEST_RANK as f32);
        self.ranks.iter_mut().for_each(|rank| *rank = if *rank * factor < highest { *rank * factor } else { highest });
        self.ranks.extend_from_slice(&ranks[..newborns]);
        Ok(())
    }

    /// Takes in the findings of the blocks from number `first` on.
    pub fn read_findings(&mut self, layout: &Layout, first: usize, findings: &[u32]) {
        let (task, trace) = (&self.task, &mut self.trace);
        for (block, findings) in (first..task.blocks()).zip(findings.chunks(layout.finding_words())) {
            let count = task.block(block).len();
            let column = |place: usize| &findings[place * layout.block..][..count];
            trace.log_densities.extend(column(0).iter().copied().map(number));
            trace.previous.extend_from_slice(column(1));
            if layout.estimates {
                let [starts, recent, means, volatilities] = [column(2), column(3), column(4), column(5)];
                let [below, exceed] = if layout.risks { [column(6), column(7)] } else { [&[][..]; 2] };
                let chance = |word: Option<&u32>| word.map_or(0.0, |&word| number(word).clamp(0.0, 1.0));
                trace.estimates.extend((0..count).map(|step| Estimate {
                    start: starts[step],
                    p_recent: number(recent[step]).min(1.0),
                    mean: number(means[step]),
                    volatility: number(volatilities[step]),
                    p_below: chance(below.get(step)),
                    p_exceed: chance(exceed.get(step)),
                }));
            }
            if layout.forecasts {
                let [volatilities, vars, shortfalls, pits] = [column(8), column(9), column(10), column(11)];
                trace.forecasts.extend((0..count).map(|step| {
                    let (volatility, var, es) =
                        (number(volatilities[step]), number(vars[step]), number(shortfalls[step]));
                    NextStep { forecast: Forecast { volatility, var, es }, pit: number(pits[step]).clamp(0.0, 1.0) }
                }));
            }
        }
    }

    /// Takes in the state after the last step.
    pub fn read_end(&mut self, layout: &Layout, state: &[u32]) {
        let slot_table = std::mem::take(&mut self.slot_table);
        let end = Snapshot { slots: read_slots(layout, state, slot_table.slots()), slot_table };
        Cpu::conclude(&self.task, &end, &mut self.trace);
    }

    /// Takes in the state that goes with the snapshot's slot table.
    pub fn read_snapshot(&mut self, layout: &Layout, state: &[u32]) {
        if let Some(snapshot) = &mut self.trace.snapshot {
            snapshot.slots = read_slots(layout, state, snapshot.slot_table.slots());
        }
    }

    /// Takes in `p_change` for the blocks from number `first` on. Sign bits show that it was written.
    pub fn read_p_change(&mut self, layout: &Layout, first: usize, words: &[u32]) -> Result<()> {
        let (task, p_change) = (&self.task, &mut self.trace.p_change);
        p_change.resize(task.steps(), 0.0);
        for (number, words) in (first..task.blocks()).zip(words.chunks(layout.block)) {
            let steps = task.block(number);
            let words = &words[..steps.len()];
            if words.iter().fold(u32::MAX, |all, word| all & word) >> 31 == 0 {
                return Err(cut_short());
            }
            let places = p_change[steps.start - task.origin()..].iter_mut();
            places.zip(words).for_each(|(p_change, &word)| *p_change = -self::number(word));
        }
        Ok(())
    }
}

pub(super) fn words(values: &[f64]) -> impl Iterator<Item = u32> {
    values.iter().map(|&value| (value as f32).to_bits())
}

fn number(word: u32) -> f64 {
    f32::from_bits(word).into()
}

pub(super) fn cut_short() -> Error {
    Error::machine("the driver cut a submission short")
}

/// The first `count` slots of a state.
fn read_slots(layout: &Layout, state: &[u32], count: usize) -> Slots {
    let (fields, value) = (layout.kernel.fields(), |field, slot| number(state[field * layout.slots() + slot]));
    let [weights, ranks, shares, starts] =
        std::array::from_fn(|field| (0..count).map(|slot| value(field, slot)).collect());
    let mut stats = vec![0.0; count * fields];
    for (field, words) in state[OWN_FIELDS * layout.slots()..].chunks(layout.slots()).enumerate() {
        stats.chunks_exact_mut(fields).zip(words).for_each(|(own, &word)| own[field] = number(word));
    }
    Slots { weights, ranks, shares, starts, stats }
}
