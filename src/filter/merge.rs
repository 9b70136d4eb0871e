//! Frees slots by merging neighbours in start time.
//!
//! Two starts that are close, compared with their age, have seen nearly the same data and will
//! predict nearly alike. One particle with their summed weight and averaged statistics stands for
//! both, and smoothing later splits its probability between them again.

use std::f32::consts::LOG2_E;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i16x32};

use super::prune_log::Pruning;
use super::slot_set::insert;
use super::{Edit, Particles, SlotTable, Weights};
use crate::math::lane::{Lane, Wide};

/// Even a negligible pair costs something, so that faint candidates thin out evenly in log age:
/// a weak change needs hundreds of steps to show.
const FAINT: f32 = 1e-7;
/// Costs are logs, in so many steps an octave. That fits them in 16 bits.
const PER_OCTAVE: i32 = 64;
/// No cost is larger in size.
const LIMIT: i32 = 1 << 12;
const COSTS_AT_ONCE: usize = 32;

/// Room to work in.
#[derive(Default)]
pub(super) struct Merger {
    importance: Vec<i32>,
    costs: Vec<i16>,
}

impl Merger {
    /// Merges the `count` cheapest pairs, sparing the `young` youngest particles and the first.
    ///
    /// Particles are paired off in order, from an odd or an even place by turns, so no two pairs overlap.
    pub fn prune(
        &mut self,
        slot_table: &SlotTable,
        weights: Weights,
        count: usize,
        young: usize,
        odd: bool,
        pruning: &mut Pruning,
    ) {
        let (first, last) = (1 + usize::from(odd), slot_table.slots() - young);
        dispatch!(Level::new(), simd => {
            self.size_up(weights, first..last);
            self.price(&slot_table.earliest[first..=last], slot_table.step as u32);
            let pairs = cheapest(simd, &self.costs, count);
            for pairs in pairs[..count].chunks(16) {
                merge_pairs(Wide::zero(simd), weights, first, pairs, pruning);
            }
        })
    }

    /// A particle matters by its weight, or by carrying the best segmentation.
    #[inline(always)]
    fn size_up(&mut self, Weights { weights, ranks, are_logs, .. }: Weights, slots: Range<usize>) {
        self.importance.resize(slots.len(), 0);
        for ((importance, &weight), &rank) in self.importance.iter_mut().zip(&weights[slots.clone()]).zip(&ranks[slots])
        {
            *importance = match are_logs {
                true => ((weight.max(-200.0) * (LOG2_E * PER_OCTAVE as f32)) as i32 + log(1.0 + rank)).max(log(FAINT)),
                false => log(weight * (1.0 + rank) + FAINT),
            };
        }
    }

    /// The last of `earliest` only tells where the candidates end.
    #[inline(always)]
    fn price(&mut self, earliest: &[u32], now: u32) {
        let importance = self.importance.as_chunks::<2>().0;
        // Whole vectors of costs are quicker to count, and no level is above this one.
        self.costs.clear();
        self.costs.resize(importance.len().next_multiple_of(COSTS_AT_ONCE), i16::MAX);
        let bounds = earliest.as_chunks::<2>().0.iter().zip(earliest[1..].as_chunks::<2>().0);
        for ((cost, [older, younger]), ([first, _], [_, next])) in self.costs.iter_mut().zip(importance).zip(bounds) {
            let (width, age) = ((next - first) as i32, (now - next) as i32);
            *cost = (older.min(younger) + 2 * (log(width as f32) - log(age as f32))).clamp(-LIMIT, LIMIT - 1) as i16;
        }
    }
}

/// Merges each of a lane's worth of pairs into the particle with the better path. Pair 0 begins at slot `first`.
#[inline(always)]
fn merge_pairs<L: Lane>(
    zero: L,
    Weights { weights, ranks, are_logs, .. }: Weights,
    first: usize,
    pairs: &[u16],
    pruning: &mut Pruning,
) {
    let (mut older, mut younger, one) = (zero, zero, zero.splat(1.0));
    for (place, &pair) in pairs.iter().enumerate() {
        older.set(place, weights[first + 2 * usize::from(pair)].into());
        younger.set(place, weights[first + 2 * usize::from(pair) + 1].into());
    }
    let (mut total, mut plain) = (older + younger, [older, younger]);
    if are_logs {
        let (lead, lesser) = (older - younger, (-(older - younger).abs()).exp());
        total = older.max(younger) + lesser.ln_1p();
        plain = [lead.if_below(0.0, lesser, one), lead.if_below(0.0, one, lesser)];
    }
    let sum = plain[0] + plain[1];
    let parts = [(-sum).if_below(0.0, plain[0] / sum, one), (-sum).if_below(0.0, plain[1] / sum, one)];
    for (place, &pair) in pairs.iter().enumerate() {
        let (slot, parts) = (first + 2 * usize::from(pair), [parts[0].get(place) as f32, parts[1].get(place) as f32]);
        let heir = usize::from(parts[1] * ranks[slot + 1] > parts[0] * ranks[slot]);
        let (kept, weight) = (parts[heir], total.get(place) as f32);
        pruning.edits.push(Edit { slot: (slot + heir) as u16, source: (slot + 1 - heir) as u16, kept, weight });
        insert(&mut pruning.freed, slot + 1 - heir);
        insert(&mut pruning.forgotten, slot + 1);
    }
}

/// The places of the `count` lowest costs, in order. Nothing here branches on a cost: the
/// processor could not predict it.
#[inline(always)]
fn cheapest<S: Simd>(simd: S, costs: &[i16], count: usize) -> [u16; Particles::LONGEST_BLOCK + 1] {
    // The highest level that fewer than `count` costs are below, bit by bit.
    let mut level = -LIMIT as i16;
    for bit in (0..=LIMIT.ilog2()).rev() {
        level += i16::from(count_below(simd, costs, level + (1 << bit)) < count) << bit;
    }
    let (mut chosen, mut found, mut ties) =
        ([0; Particles::LONGEST_BLOCK + 1], 0, count - count_below(simd, costs, level));
    for (place, &cost) in costs.iter().take_while(|&&cost| cost < i16::MAX).enumerate() {
        let is_tie = (cost == level) & (ties > 0);
        chosen[found] = place as u16;
        found += usize::from((cost < level) | is_tie);
        ties -= usize::from(is_tie);
    }
    chosen
}

#[inline(always)]
fn count_below<S: Simd>(simd: S, costs: &[i16], level: i16) -> usize {
    let mut count = 0;
    for costs in costs.as_chunks::<COSTS_AT_ONCE>().0 {
        count += i16x32::load_array_ref(simd, costs).simd_lt(level).to_bitmask().count_ones() as usize;
    }
    count
}

/// Roughly [`PER_OCTAVE`] log₂ x: the leading bits of a float.
#[inline(always)]
fn log(x: f32) -> i32 {
    (x.to_bits() >> (23 - PER_OCTAVE.ilog2())) as i32 - 127 * PER_OCTAVE
}
