//! What the host sees of the particles between two blocks, and the edits that follow from it.

use super::Edit;

/// The log weight of an empty slot. WGSL has no infinity.
pub(crate) const DEAD: f64 = -1e30;
/// Ranks are capped, so that one times a weight of 0 stays 0.
pub(crate) const HIGHEST_RANK: f64 = 1e30;
/// A share never falls below this, so that every particle can be the most probable start.
pub(crate) const LEAST_SHARE: f64 = 1e-10;

/// A weight and a rank per slot. The weights add up to 1, and their largest product with a rank is about 1.
#[derive(Clone, Copy)]
pub(crate) struct Weights<'a> {
    pub weights: &'a [f32],
    pub ranks: &'a [f32],
    /// The first two statistics, which are the mean and the width of the prediction. Only `Particles::Auto` has them.
    pub laws: [&'a [f32]; 2],
    /// See [`Task::log_weights`](super::Task::log_weights).
    pub are_logs: bool,
}

impl Weights<'_> {
    pub(super) fn plain(&self, slot: usize) -> f64 {
        let weight = f64::from(self.weights[slot]);
        if self.are_logs { weight.exp() } else { weight }
    }

    /// Each weight's part of their sum, and that sum as a backend holds it.
    fn pool(&self, [a, b]: [f32; 2]) -> ([f32; 2], f32) {
        if self.are_logs {
            let lesser = (-(a - b).abs()).exp();
            let parts = if a >= b { [1.0, lesser] } else { [lesser, 1.0] };
            return (parts.map(|part| part / (1.0 + lesser)), a.max(b) + (1.0 + lesser).ln());
        }
        (if a + b > 0.0 { [a / (a + b), b / (a + b)] } else { [1.0; 2] }, a + b)
    }

    /// Gives a slot a plain weight that is no less than it had; or 0, which frees it.
    pub(super) fn reweigh(&self, slot: usize, plain: f64) -> Edit {
        let kept = if plain > 0.0 { (self.plain(slot) / plain).min(1.0) } else { 1.0 };
        let weight = if self.are_logs { plain.ln().max(DEAD) } else { plain };
        Edit { slot: slot as u16, source: slot as u16, kept: kept as f32, weight: weight as f32 }
    }

    /// Another run's decision, with these numbers. The edit just `before` may have changed one of them.
    pub(super) fn redo(&self, edit: &Edit, before: Option<&Edit>) -> Edit {
        if edit.is_merge() {
            let weight = |slot: u16| match before {
                Some(before) if before.slot == slot => before.weight,
                _ => self.weights[usize::from(slot)],
            };
            let ([kept, _], weight) = self.pool([edit.slot, edit.source].map(weight));
            return Edit { kept, weight, ..*edit };
        }
        let weight = f64::from(edit.weight);
        self.reweigh(edit.slot.into(), if self.are_logs { weight.exp() } else { weight })
    }
}
