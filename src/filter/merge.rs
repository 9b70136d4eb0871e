//! Frees slots by merging neighbours in start time.
//!
//! Two starts that are close, compared with their age, have seen nearly the same data and will
//! predict nearly alike. One particle with their summed weight and averaged statistics stands for
//! both, and smoothing later splits its probability between them again.

use super::roster::{Member, Move};
use super::{Particles, Roster};

/// Even a negligible pair costs something, so that faint candidates thin out evenly in log age:
/// a weak change needs hundreds of steps to show.
const FAINT: f64 = 1e-7;

/// A pair's number fits below its cost in one key.
const PAIR_BITS: u32 = 14;

/// Merges the `count` cheapest pairs, sparing the `young` youngest particles and the first.
///
/// Particles are paired off in order, from an odd or an even place by turns, so no two pairs overlap.
pub(super) fn choose(roster: &Roster, weights: &[f64], count: usize, young: usize, odd: bool, moves: &mut Vec<Move>) {
    let candidates = &roster.order[1 + usize::from(odd)..=roster.order.len() - young];
    let (members, now) = (&roster.members[..], roster.step as u32);
    let (weights, per_score) = (&weights[..members.len()], 1.0 / roster.best_score().max(f64::MIN_POSITIVE));
    // A particle matters by its weight, or by carrying the best segmentation. One pass in the order
    // of memory brings the slots into the cache, which a GPU's tile has long left.
    let size_up =
        |(member, weight): (&Member, &f64)| (log(weight * (1.0 + member.rank * per_score) + FAINT), member.earliest);
    let sized: Vec<(i32, u32)> = members.iter().zip(weights).map(size_up).collect();
    let key = |pair: usize| {
        let slots = &candidates[2 * pair..][..3];
        let (older, younger, until) = (sized[slots[0] as usize], sized[slots[1] as usize], sized[slots[2] as usize].1);
        // In logs: the lesser importance times the square of the width over the age.
        let cost = older.0.min(younger.0) + 2 * (log((until - older.1).into()) - log((now - until).into()));
        cost << PAIR_BITS | pair as i32
    };
    let keys: Vec<i32> = (0..(candidates.len() - 1) / 2).map(key).collect();
    let dearest = *keys.clone().select_nth_unstable(count - 1).1;
    // Gathered without a branch, which the processor could not predict.
    let (mut chosen, mut found) = ([0; Particles::LONGEST_BLOCK + 1], 0);
    for (pair, &key) in keys.iter().enumerate() {
        chosen[found] = pair;
        found += usize::from(key <= dearest);
    }
    let score = |slot: u32| weights[slot as usize] * members[slot as usize].rank;
    moves.extend(chosen[..count].iter().map(|&pair| {
        let younger_wins = usize::from(score(candidates[2 * pair + 1]) > score(candidates[2 * pair]));
        Move::Merge { heir: candidates[2 * pair + younger_wins], victim: candidates[2 * pair + 1 - younger_wins] }
    }));
}

/// Roughly 64 log₂ x: the leading bits of a float.
fn log(x: f64) -> i32 {
    (x.to_bits() >> 46) as i32 - (1023 << 6)
}
