//! Frees slots by merging neighbours in start time.
//!
//! Two starts that are close, compared with their age, have seen nearly the same data and will
//! predict nearly alike. One particle with their summed weight and averaged statistics stands for
//! both, and smoothing later splits its probability between them again.

use super::Roster;
use super::roster::Move;

/// Even a negligible pair costs something, so that faint candidates thin out evenly in log age:
/// a weak change needs hundreds of steps to show.
const FAINT: f32 = 1e-7;

/// Merges the `count` cheapest pairs, sparing the `young` youngest particles and the first.
///
/// Particles are paired off in order, from an odd or an even place by turns, so no two pairs overlap.
pub(super) fn choose(roster: &Roster, weights: &[f64], count: usize, young: usize, odd: bool, moves: &mut Vec<Move>) {
    let first = 1 + usize::from(odd);
    let candidates = &roster.order[first..=roster.order.len() - young];
    let per_score = 1.0 / roster.best_score().max(f64::MIN_POSITIVE);
    let member = |slot: u32| &roster.members[slot as usize];
    let score = |slot: u32| weights[slot as usize] * member(slot).rank;
    // A particle matters by its weight, or by carrying the best segmentation.
    let importance = |slot: u32| (weights[slot as usize] + score(slot) * per_score).min(2.0) as f32 + FAINT;
    let key = |pair: usize| {
        let [older, younger, next] = [0, 1, 2].map(|place| candidates[2 * pair + place]);
        let (from, until) = (member(older).earliest, member(next).earliest);
        let width = (until - from) as f32 / (roster.step as u32 - until) as f32;
        let (a, b) = (importance(older), importance(younger));
        let cost = a * b / (a + b) * width.powi(4);
        u64::from(cost.to_bits()) << 32 | pair as u64
    };
    let mut keys: Vec<u64> = (0..(candidates.len() - 1) / 2).map(key).collect();
    keys.select_nth_unstable(count - 1);
    // The selection's own order may differ between releases of Rust, and it decides the slots.
    keys[..count].sort_unstable_by_key(|&key| key as u32);
    moves.extend(keys[..count].iter().map(|&key| {
        let [older, younger] = [0, 1].map(|place| candidates[2 * (key as u32 as usize) + place]);
        let (heir, victim) = if score(older) >= score(younger) { (older, younger) } else { (younger, older) };
        Move::Merge { heir, victim }
    }));
}
