//! Fearnhead and Liu's stratified resampling. Each weight keeps its expected value.

use super::Weights;
use super::prune_log::Pruning;
use super::slot_set::insert;

/// Frees at least `count` of the `slots`. Weights of the level α or more stay; one systematic sample of
/// spacing α, starting at `offset` · α, passes over the others in order of start.
///
/// With `least_level` 0 this is stratified optimal resampling, and α is as low as it can be.
/// Otherwise it is stratified rejection control, with α raised if it would free too few slots.
pub(super) fn prune(
    slots: usize,
    weights: Weights,
    count: usize,
    least_level: f64,
    offset: f64,
    pruning: &mut Pruning,
) {
    let plain: Vec<f64> = (1..slots).map(|slot| weights.plain(slot)).collect();
    let level = optimal_level(plain.clone(), plain.len() - count).max(least_level);
    let mut room = plain.iter().filter(|&&weight| weight < level).count().saturating_sub(count);
    let mut until_next = offset * level;
    for (slot, weight) in (1..).zip(plain).filter(|&(_, weight)| weight < level) {
        until_next -= weight;
        // Rounding could draw one too many.
        let drawn = until_next < 0.0 && room > 0;
        pruning.edits.push(weights.reweigh(slot, if drawn { level } else { 0.0 }));
        if drawn {
            until_next += level;
            room -= 1;
        } else {
            insert(&mut pruning.freed, slot);
        }
    }
    pruning.forgotten.clone_from(&pruning.freed);
}

/// The α with Σ min(1, w / α) = `survivors`.
fn optimal_level(mut weights: Vec<f64>, survivors: usize) -> f64 {
    weights.sort_unstable_by(f64::total_cmp);
    let lost = weights.len() - survivors;
    let mut light: f64 = weights[..lost].iter().sum();
    for (drawn, &weight) in weights[lost..].iter().enumerate() {
        light += weight;
        let level = (light / (drawn + 1) as f64).max(weight.next_up());
        if weights.get(lost + drawn + 1).is_none_or(|&next| next >= level) {
            return level;
        }
    }
    f64::MAX
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frees_the_count_and_keeps_every_expected_weight() {
        let weights = [0.1, 0.4, 0.01, 0.2, 0.0, 0.03, 0.06, 0.15, 0.02, 0.03];
        let seen =
            Weights { weights: &weights.map(|weight| weight as f32), ranks: &[], laws: [&[]; 2], are_logs: false };
        for least_level in [0.0, 0.18] {
            let (offsets, mut mean) = (2000, weights);
            for offset in 0..offsets {
                let mut made = Pruning::default();
                made.clear(weights.len());
                prune(weights.len(), seen, 4, least_level, (f64::from(offset) + 0.5) / f64::from(offsets), &mut made);
                for edit in made.edits {
                    let slot = usize::from(edit.slot);
                    mean[slot] += (f64::from(edit.weight) - weights[slot]) / f64::from(offsets);
                }
                let freed = crate::filter::SlotSet(&made.freed).len();
                assert!(freed == 4 || (freed > 4 && least_level > 0.0));
            }
            assert!(mean.iter().zip(weights).all(|(mean, weight)| (mean - weight).abs() < 2e-4), "{mean:?}");
        }
    }
}
