//! Spends particles by the error that they save.
//!
//! Merging two neighbours fixes the ratio of their weights for good. That does harm in proportion to the lesser weight,
//! to how differently they predict, and to the starts that they span. Here every run of neighbours is merged for which
//! that product is within a tolerance, so a quiet stretch keeps few particles and a restless one many.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16, mask32x16, u32x16};

use super::prune_log::Pruning;
use super::slot_set::insert;
use super::{Edit, Particles, SlotSet, Weights};

/// On daily returns this is as accurate as 256 particles that are merged by age, with about half as many.
const TOLERANCE: f64 = 7e-6;
/// Under a lower rate of change all new candidates are lighter, and the tolerance shrinks with them.
const USUAL_RATE: f64 = 1.0 / 250.0;
/// The least importance, over the tolerance. It keeps faint candidates from becoming a single one.
const FAINT: f32 = 2e-4;
/// Roughly, for Student's law.
const WIDTH_PER_VARIANCE: f32 = 4.0;
const LANES: usize = 16;
/// A vector may start at the last slot.
const ROOM: usize = Particles::MOST_AUTO + LANES;

/// The harm that a merge may do under the prior's rate of change. Twin of what follows: `shaders/plan.wgsl`.
pub(crate) fn merge_tolerance(rate: f64) -> f32 {
    (TOLERANCE * (rate / USUAL_RATE).min(1.0)) as f32
}

/// Room to work in, with a value per slot.
pub(super) struct AdaptiveMerger {
    weights: [f32; ROOM],
    /// The probability of its best path.
    scores: [f32; ROOM],
    means: [f32; ROOM],
    widths: [f32; ROOM],
    earliest: [f32; ROOM],
    /// Where a cluster that began at this slot would end.
    ends: [u32; ROOM],
}

impl Default for AdaptiveMerger {
    fn default() -> Self {
        let [weights, scores, means, widths, earliest] = [[0.0; ROOM]; 5];
        Self { weights, scores, means, widths, earliest, ends: [0; ROOM] }
    }
}

impl AdaptiveMerger {
    /// Frees at least `least` slots, sparing the `young` youngest particles and the first. `rate` is the prior's.
    ///
    /// From the oldest candidate to the youngest, each joins the cluster before it or begins a new one.
    pub fn prune(
        &mut self,
        earliest: &[u32],
        weights: Weights,
        least: usize,
        young: usize,
        rate: f64,
        pruning: &mut Pruning,
    ) {
        let (end, usual) = (earliest.len().saturating_sub(young), merge_tolerance(rate));
        if end < 2 {
            return;
        }
        dispatch!(Level::new(), simd => {
            self.load(earliest, weights);
            let mut tolerance = usual;
            loop {
                self.find_ends(simd, end, [FAINT * usual, tolerance]);
                let joining = self.joining(end);
                if SlotSet(&joining).len() >= least {
                    return self.merge(SlotSet(&joining), pruning);
                }
                tolerance *= 2.0;
            }
        })
    }

    #[inline(always)]
    fn load(&mut self, earliest: &[u32], Weights { weights, ranks, laws: [means, widths], .. }: Weights) {
        let count = earliest.len();
        let (weights, ranks, means, widths) = (&weights[..count], &ranks[..count], &means[..count], &widths[..count]);
        assert!(count <= Particles::MOST_AUTO);
        for slot in 0..count {
            (self.weights[slot], self.scores[slot]) = (weights[slot], weights[slot] * ranks[slot]);
            (self.means[slot], self.widths[slot]) = (means[slot], widths[slot]);
            self.earliest[slot] = earliest[slot] as i32 as f32;
        }
    }

    /// Grows a cluster from every slot at once. Most are not needed, but one alone would cost a wrong guess at
    /// every third branch.
    #[inline(always)]
    fn find_ends<S: Simd>(&mut self, simd: S, end: usize, [faint, tolerance]: [f32; 2]) {
        for first in (1..end).step_by(LANES) {
            let [mut weight, mut score, mean, width] = self.particles_from(simd, first);
            let earliest = lanes(simd, &self.earliest, first);
            let mut ends = u32x16::from_fn(simd, |place| place as u32) + (first as u32 + 1);
            let mut grows = mask32x16::splat(simd, true);
            for next in first + 1..end {
                let [next_weight, next_score, next_mean, next_width] = self.particles_from(simd, next);
                // The squared distance in Fisher's metric between the two predictions, up to 1.
                let (shift, stretch) = (mean - next_mean, width - next_width);
                let spread = next_width * WIDTH_PER_VARIANCE * shift * shift + stretch * 0.5 * stretch;
                let distance = (spread / (width * next_width)).min_precise(1.0);
                let importance = (weight + score).min(next_weight + next_score) + faint;
                let harm = importance * (lanes(simd, &self.earliest, next + 1) - earliest) * distance;
                grows &= !harm.simd_gt(tolerance) & ends.simd_lt(end as u32);
                if grows.all_false() {
                    break;
                }
                (weight, score, ends) = (weight + next_weight, score.max(next_score), grows.select(ends + 1, ends));
            }
            ends.store_slice(&mut self.ends[first..][..LANES]);
        }
    }

    #[inline(always)]
    fn particles_from<S: Simd>(&self, simd: S, first: usize) -> [f32x16<S>; 4] {
        let (weights, scores) = (lanes(simd, &self.weights, first), lanes(simd, &self.scores, first));
        [weights, scores, lanes(simd, &self.means, first), lanes(simd, &self.widths, first)]
    }

    /// The slots before `end` that begin no cluster.
    #[inline(always)]
    fn joining(&self, end: usize) -> [u64; Particles::MOST_AUTO / 64] {
        let (mut words, mut slot) = ([0; Particles::MOST_AUTO / 64], 1);
        for (word, first) in words.iter_mut().zip((0..end).step_by(64)) {
            let (stop, mut beginning) = (end.min(first + 64), u64::from(first == 0));
            while slot < stop {
                beginning |= 1 << (slot % 64);
                slot = self.ends[slot] as usize;
            }
            *word = !beginning & u64::MAX >> (first + 64 - stop);
        }
        words
    }

    /// A cluster's weight and score so far are kept at its last slot. The slot with the better path stays.
    #[inline(always)]
    fn merge(&mut self, joining: SlotSet, Pruning { edits, freed, forgotten }: &mut Pruning) {
        let (mut last, mut heir) = (0, 0);
        for next in joining.slots().take(Particles::MOST_AUTO_MERGES) {
            let slots = [std::hint::select_unpredictable(last + 1 == next, heir, next - 1), next];
            let winner = usize::from(self.scores[next] > self.scores[next - 1]);
            let weight = self.weights[next - 1] + self.weights[next];
            let kept = if weight > 0.0 { self.weights[next - 1 + winner] / weight } else { 1.0 };
            (self.weights[next], self.scores[next]) = (weight, self.scores[next - 1 + winner]);
            (last, heir) = (next, slots[winner]);
            edits.push(Edit { slot: heir as u16, source: slots[1 - winner] as u16, kept, weight });
            insert(freed, slots[1 - winner]);
            insert(forgotten, next);
        }
    }
}

#[inline(always)]
fn lanes<S: Simd>(simd: S, values: &[f32; ROOM], first: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &values[first..][..LANES])
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::data::stream;

    /// The rule as the manual states it, one particle at a time.
    fn joining(
        earliest: &[u32],
        [weights, ranks, means, widths]: &[Vec<f32>; 4],
        end: usize,
        tolerance: f32,
    ) -> Vec<usize> {
        let (mut joining, mut first, mut weight, mut score) = (Vec::new(), 1, weights[1], weights[1] * ranks[1]);
        for next in 2..end {
            let (own, own_score) = (weights[next], weights[next] * ranks[next]);
            let distance = 4.0 * (means[first] - means[next]).powi(2) / widths[first]
                + 0.5 * (widths[first] - widths[next]).powi(2) / (widths[first] * widths[next]);
            let importance = (weight + score).min(own + own_score) + FAINT * tolerance;
            if importance * (earliest[next + 1] - earliest[first]) as f32 * distance.min(1.0) <= tolerance {
                joining.push(next);
                (weight, score) = (weight + own, score.max(own_score));
            } else {
                (first, weight, score) = (next, own, own_score);
            }
        }
        joining
    }

    #[test]
    fn merges_what_the_rule_says_and_loses_no_weight() {
        let (mut random, mut merger, mut counts) = (stream(0, "merges", "test", 0), AdaptiveMerger::default(), vec![]);
        for count in (22..=256).step_by(3) {
            let (earliest, size): (Vec<u32>, f32) = ((0..count as u32).map(|slot| 3 * slot).collect(), random.random());
            let mut row = |low: f32, high: f32| (0..count).map(|_| random.random_range(low..high).exp()).collect();
            let rows: [Vec<f32>; 4] = [row(-20.0, -12.0 * size), row(-3.0, 3.0), row(-0.1, 0.1), row(-0.3, 0.3)];
            let weights = Weights { weights: &rows[0], ranks: &rows[1], laws: [&rows[2], &rows[3]], are_logs: false };
            let mut pruning = Pruning::default();
            pruning.clear(count);
            merger.prune(&earliest, weights, 0, 20, USUAL_RATE, &mut pruning);
            let mut expected = joining(&earliest, &rows, count - 20, TOLERANCE as f32);
            expected.truncate(Particles::MOST_AUTO_MERGES);
            assert_eq!(SlotSet(&pruning.forgotten).slots().collect::<Vec<_>>(), expected);
            let mut after = rows[0].clone();
            pruning.edits.iter().for_each(|edit| after[usize::from(edit.slot)] = edit.weight);
            SlotSet(&pruning.freed).remove_from(&mut after);
            assert_eq!(after.len(), count - expected.len());
            assert!((after.iter().sum::<f32>() / rows[0].iter().sum::<f32>() - 1.0).abs() < 1e-5);
            counts.push(expected.len());
        }
        assert!(counts.contains(&Particles::MOST_AUTO_MERGES) && counts.iter().any(|count| (1..20).contains(count)));
    }
}
