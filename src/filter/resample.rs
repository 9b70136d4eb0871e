//! Fearnhead and Liu's stratified resampling. Each weight keeps its expected value.

use super::Roster;
use super::roster::Move;

/// Frees at least `count` slots. Weights of the level α or more stay; one systematic sample of
/// spacing α, starting at `offset` · α, passes over the others in order of start.
///
/// With `least_level` 0 this is stratified optimal resampling, and α is as low as it can be.
/// Otherwise it is stratified rejection control, with α raised if it would free too few slots.
pub(super) fn choose(
    roster: &Roster,
    weights: &[f64],
    count: usize,
    least_level: f64,
    offset: f64,
    moves: &mut Vec<Move>,
) {
    let candidates = &roster.order[1..];
    let mut room = candidates.len() - count;
    let level = optimal_level(candidates.iter().map(|&slot| weights[slot as usize]).collect(), room).max(least_level);
    let is_light = |slot: &&u32| weights[**slot as usize] < level;
    room = room.saturating_sub(candidates.len() - candidates.iter().filter(is_light).count());
    let mut until_next = offset * level;
    for &slot in candidates.iter().filter(is_light) {
        until_next -= weights[slot as usize];
        // Rounding could draw one too many.
        let drawn = until_next < 0.0 && room > 0;
        if drawn {
            until_next += level;
            room -= 1;
        }
        moves.push(Move::Reweigh { slot, weight: if drawn { level } else { 0.0 } });
    }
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
        let mut roster = Roster::default();
        weights.iter().for_each(|_| _ = roster.admit());
        for least_level in [0.0, 0.18] {
            let (offsets, mut mean) = (2000, weights);
            for offset in 0..offsets {
                let mut moves = Vec::new();
                choose(&roster, &weights, 4, least_level, (f64::from(offset) + 0.5) / f64::from(offsets), &mut moves);
                let mut freed = 0;
                for decision in moves {
                    let Move::Reweigh { slot, weight } = decision else { panic!("resampling merges nothing") };
                    mean[slot as usize] += (weight - weights[slot as usize]) / f64::from(offsets);
                    freed += usize::from(weight == 0.0);
                }
                assert!(freed == 4 || (freed > 4 && least_level > 0.0));
            }
            assert!(mean.iter().zip(weights).all(|(mean, weight)| (mean - weight).abs() < 2e-4), "{mean:?}");
        }
    }
}
