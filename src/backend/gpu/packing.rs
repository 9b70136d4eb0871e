//! One series' words on their way to and from the device.

use super::layout::{Head, Layout, OWN_FIELDS, SLOT_BITS};
use crate::error::{Error, Result};
use crate::filter::{Belief, DEAD, Slots, Step, Task, Track};

fn number(word: u32) -> f64 {
    f32::from_bits(word).into()
}

pub(super) fn words(values: &[f64]) -> impl Iterator<Item = u32> {
    values.iter().map(|&value| (value as f32).to_bits())
}

/// Plans a track's next block into `orders`. `head` holds the fields that are the tile's to set.
pub(super) fn write_orders(layout: &Layout, track: &mut Track, mut head: Head, orders: &mut [u32]) {
    let [head_words, births, rows, _] = layout.order_parts();
    let (head_part, rest) = orders.split_at_mut(head_words);
    if !track.is_done() {
        let task = track.task;
        let block = track.plan();
        let (births, rest) = rest.split_at_mut(births);
        let (rows, edits) = rest.split_at_mut(rows);
        births[..block.births.len()].copy_from_slice(block.births);
        let edit_words: &[u32] = bytemuck::cast_slice(block.edits);
        edits[..edit_words.len()].copy_from_slice(edit_words);
        for (place, packed) in rows.chunks_exact_mut(layout.kernel.row_len()).take(block.births.len()).enumerate() {
            if let Some(row) = task.series.rows.get(block.start + place - task.origin()) {
                head.seen |= 1 << place;
                packed.iter_mut().zip(words(row)).for_each(|(packed, word)| *packed = word);
            }
        }
        (head.start, head.steps) = (block.start as u32, block.births.len() as u32);
        (head.edits, head.rank_scale) = (block.edits.len() as u32, block.rank_scale);
    }
    head_part.copy_from_slice(bytemuck::cast_slice(&[head]));
}

/// Takes in the report of the block that the track planned last, if it planned one.
pub(super) fn read_report(layout: &Layout, track: &mut Track, report: &[u32]) -> Result<()> {
    let steps = track.roster.step - track.task.origin() - track.trace.previous.len();
    if steps == 0 {
        return Ok(());
    }
    if report[0] as usize != track.roster.step {
        return Err(cut_short());
    }
    let (weights, steps_words) = report[1..].split_at(layout.slots());
    for words in steps_words.chunks_exact(layout.step_words()).take(steps) {
        // The same unpacking as `untagged` in the shader.
        let rank = number(words[1] & !SLOT_BITS | SLOT_BITS.div_ceil(2));
        track.record(Step { log_density: number(words[0]), leader: words[1] & SLOT_BITS, rank, regret: 0.0 });
        if let [_, _, start, p_recent, mean, volatility] = *words {
            let (p_recent, mean, volatility) = (number(p_recent).min(1.0), number(mean), number(volatility));
            track.believe(Belief { start, p_recent, mean, volatility, ..Belief::default() });
        }
    }
    track.weigh(|plain| plain.iter_mut().zip(weights).for_each(|(weight, &word)| *weight = number(word)));
    Ok(())
}

/// Takes a block's `p_change` from its words, whose sign bits show that they were written.
pub(super) fn read_p_change(words: &[u32], p_change: &mut [f64]) -> Result<()> {
    for (p_change, &word) in p_change.iter_mut().zip(words) {
        *p_change = Some(-number(word)).filter(|value| value.is_sign_positive()).ok_or_else(cut_short)?;
    }
    Ok(())
}

fn cut_short() -> Error {
    Error::machine("the driver cut a submission short")
}

/// The state that a task starts from. One that starts at index 0 is set up by the shader.
pub(super) fn initial_state(layout: &Layout, task: &Task) -> Vec<u32> {
    let (slots, prior) = (layout.slots(), task.series.calibration.prior());
    let empty = [if task.log_weights() { DEAD } else { 0.0 }, 0.0, 0.0, 0.0];
    let mut state: Vec<u32> =
        words(&empty).chain(words(prior)).flat_map(|word| std::iter::repeat_n(word, slots)).collect();
    let Some(snapshot) = task.resume else { return state };
    let particles =
        snapshot.roster.members.iter().zip(&snapshot.slots.weights).zip(snapshot.slots.stats.chunks(prior.len()));
    for (slot, ((member, &weight), stats)) in particles.enumerate() {
        let own = [weight, member.rank, member.share.into(), member.start.into()];
        words(&own).chain(words(stats)).enumerate().for_each(|(field, word)| state[field * slots + slot] = word);
    }
    state
}

/// The first `count` slots of a state.
pub(super) fn read_state(layout: &Layout, state: &[u32], count: usize) -> Slots {
    let (slots, fields) = (layout.slots(), layout.kernel.fields());
    let stats =
        (0..count).flat_map(|slot| (0..fields).map(move |field| number(state[(OWN_FIELDS + field) * slots + slot])));
    Slots { weights: state[..count].iter().map(|&word| number(word)).collect(), stats: stats.collect() }
}
