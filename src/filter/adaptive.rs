//! Spends particles by the error that they save.
//!
//! Merging two neighbours fixes the ratio of their weights for good. That does harm in proportion to the lesser weight,
//! to how differently they predict, and to the starts that they span. Here every run of neighbours is merged for which
//! that product is within a tolerance, so a quiet stretch keeps few particles and a restless one many.

use std::cmp::Ordering;
use std::hint::select_unpredictable;

use bytemuck::Zeroable;

use super::prune_log::Pruning;
use super::slot_set::insert;
use super::{Edit, Particles, SlotSet, Weights};
use crate::math::widely;

/// On daily returns this is as accurate as 256 particles that are merged by age, with about half as many.
const TOLERANCE: f64 = 7e-6;
/// Under a lower rate of change all new candidates are lighter, and the tolerance shrinks with them.
const USUAL_RATE: f64 = 1.0 / 250.0;
/// The least importance, over the tolerance. It keeps faint candidates from becoming a single one.
const FAINT: f32 = 2e-4;
/// Roughly, for Student's law.
const WIDTH_PER_VARIANCE: f32 = 4.0;

/// The harm that a merge may do under the prior's rate of change. Twin of what follows: `shaders/plan.wgsl`.
pub(crate) fn merge_tolerance(rate: f64) -> f32 {
    (TOLERANCE * (rate / USUAL_RATE).min(1.0)) as f32
}

/// Frees at least `least` slots, sparing the `young` youngest particles and the first. `rate` is the prior's.
pub(super) fn prune(earliest: &[u32], weights: Weights, least: usize, young: usize, rate: f64, pruning: &mut Pruning) {
    let (end, usual) = (earliest.len().saturating_sub(young), merge_tolerance(rate));
    if end < 3 {
        return;
    }
    let Weights { weights, ranks, laws: [means, widths], .. } = weights;
    let mut sweep = Sweep {
        earliest,
        later: &earliest[1..],
        weights: &weights[..end],
        ranks,
        means,
        widths,
        faint: FAINT * usual,
        tolerance: usual,
    };
    loop {
        widely(
            #[inline(always)]
            || sweep.trimmed().merge(pruning),
        );
        if pruning.edits.len() >= least {
            return;
        }
        pruning.clear(earliest.len());
        sweep.tolerance *= 2.0;
    }
}

/// One particle, or several that have been merged.
#[derive(Clone, Copy)]
struct Cluster {
    /// That of the particle with the best path.
    slot: usize,
    weight: f32,
    /// The probability of that path.
    score: f32,
    /// Those of its first particle.
    earliest: u32,
    mean: f32,
    width: f32,
}

impl Cluster {
    /// The squared distance in Fisher's metric between the two predictions, up to 1. It is a numerator and a
    /// denominator, since a wrong guess at a branch would have to wait for their quotient.
    #[inline(always)]
    fn distance(&self, other: &Self) -> (f32, f32) {
        let (shift, stretch, both) = (self.mean - other.mean, self.width - other.width, self.width * other.width);
        (lesser(WIDTH_PER_VARIANCE * other.width * shift * shift + 0.5 * stretch * stretch, both), both)
    }

    /// Takes in the next particle.
    #[inline(always)]
    fn absorb(&mut self, next: Self) -> Edit {
        let (weight, is_heir) = (self.weight + next.weight, next.score > self.score);
        let slot = select_unpredictable(is_heir, next.slot, self.slot);
        let kept = if weight > 0.0 { select_unpredictable(is_heir, next.weight, self.weight) / weight } else { 1.0 };
        let edit = Edit { slot: slot as u16, source: (self.slot + next.slot - slot) as u16, kept, weight };
        (self.slot, self.weight, self.score) = (slot, weight, select_unpredictable(is_heir, next.score, self.score));
        edit
    }
}

/// One instruction, unlike `f32::min`.
#[inline(always)]
fn lesser(value: f32, limit: f32) -> f32 {
    if value < limit { value } else { limit }
}

/// The candidates by slot, and the harm that a merge may do.
struct Sweep<'a> {
    earliest: &'a [u32],
    /// The earliest start of the next particle.
    later: &'a [u32],
    weights: &'a [f32],
    ranks: &'a [f32],
    means: &'a [f32],
    widths: &'a [f32],
    faint: f32,
    tolerance: f32,
}

impl Sweep<'_> {
    /// With every row as long as the weights, which spares the loops their checks.
    #[inline(always)]
    fn trimmed(&self) -> Self {
        let end = self.weights.len();
        let (ranks, means, widths) = (&self.ranks[..end], &self.means[..end], &self.widths[..end]);
        Self { earliest: &self.earliest[..end], later: &self.later[..end], ranks, means, widths, ..*self }
    }

    /// From the oldest candidate to the youngest, each joins the cluster before it or begins a new one. Most stay
    /// alone, and trying all pairs at once first spares the processor a guess at each of those.
    #[inline(always)]
    fn merge(&self, Pruning { edits, freed, forgotten }: &mut Pruning) {
        let (pairs, end, mut next, mut count) = (self.pairs(), self.weights.len(), 1, 0);
        let (freed, forgotten, mut made) =
            (&mut freed[..], &mut forgotten[..], [Edit::zeroed(); Particles::MOST_AUTO_MERGES]);
        while let Some(second) = SlotSet(&pairs).first_from(next + 1).filter(|_| count < made.len()) {
            let mut cluster = self.single(second - 1);
            next = second;
            loop {
                made[count] = cluster.absorb(self.single(next));
                insert(freed, made[count].source.into());
                insert(forgotten, next);
                (next, count) = (next + 1, count + 1);
                if next >= end || count >= made.len() || !self.admits(&cluster, next) {
                    break;
                }
            }
        }
        edits.extend_from_slice(&made[..count]);
    }

    /// The slots that may join the one before them, as long as that is alone.
    #[inline(always)]
    fn pairs(&self) -> [u64; Particles::MOST_AUTO / 64] {
        let (end, mut joins, mut words) =
            (self.weights.len(), [0u8; Particles::MOST_AUTO], [0; Particles::MOST_AUTO / 64]);
        for (next, join) in joins[..end].iter_mut().enumerate().skip(2) {
            *join = self.admits(&self.single(next - 1), next).into();
        }
        for (place, flags) in joins.as_chunks().0.iter().enumerate() {
            // The product gathers the lowest bits of eight bytes in its highest byte.
            words[place / 8] |= u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (place % 8 * 8);
        }
        words
    }

    #[inline(always)]
    fn single(&self, slot: usize) -> Cluster {
        let (weight, earliest) = (self.weights[slot], self.earliest[slot]);
        Cluster {
            slot,
            weight,
            score: weight * self.ranks[slot],
            earliest,
            mean: self.means[slot],
            width: self.widths[slot],
        }
    }

    #[inline(always)]
    fn admits(&self, cluster: &Cluster, slot: usize) -> bool {
        let (next, span) = (self.single(slot), self.later[slot].wrapping_sub(cluster.earliest) as i32 as f32);
        let importance = lesser(cluster.weight + cluster.score, next.weight + next.score) + self.faint;
        let (spread, widths) = cluster.distance(&next);
        (importance * span * spread).partial_cmp(&(self.tolerance * widths)) != Some(Ordering::Greater)
    }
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
        let (mut random, mut counts) = (stream(0, "merges", "test", 0), vec![]);
        for count in (22..=256).step_by(3) {
            let (earliest, size): (Vec<u32>, f32) = ((0..count as u32).map(|slot| 3 * slot).collect(), random.random());
            let mut row = |low: f32, high: f32| (0..count).map(|_| random.random_range(low..high).exp()).collect();
            let rows: [Vec<f32>; 4] = [row(-20.0, -12.0 * size), row(-3.0, 3.0), row(-0.1, 0.1), row(-0.3, 0.3)];
            let weights = Weights { weights: &rows[0], ranks: &rows[1], laws: [&rows[2], &rows[3]], are_logs: false };
            let mut pruning = Pruning::default();
            pruning.clear(count);
            prune(&earliest, weights, 0, 20, USUAL_RATE, &mut pruning);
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
