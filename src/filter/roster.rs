//! Which particle lives in which slot.

use serde::{Deserialize, Serialize};

use super::{DEAD, Edit};

/// Ranks are capped, so that one times a weight of 0 stays 0.
pub(crate) const HIGHEST_RANK: f32 = 1e30;

/// One decision of a cut.
#[derive(Clone, Copy, Debug)]
pub(super) enum Move {
    /// The heir takes over the victim's weight, and keeps its own start.
    Merge { heir: u32, victim: u32 },
    /// The slot gets this weight; 0 frees it.
    Reweigh { slot: u32, weight: f64 },
}

/// The host's view of a slot.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(crate) struct Member {
    /// The start that it stands for.
    pub start: u32,
    /// The earliest of the starts merged into it.
    pub earliest: u32,
    pub rank: f64,
    pub share: f32,
}

/// Slot 0 holds the start at index 0 for good: it alone follows the residual law.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(crate) struct Roster {
    /// The index of the next step.
    pub step: usize,
    /// By slot. A free slot has a share of 0.
    pub members: Vec<Member>,
    /// The occupied slots, in order of start.
    pub order: Vec<u32>,
    pub free: Vec<u32>,
}

impl Roster {
    /// Gives the next step's particle a slot.
    pub(super) fn admit(&mut self) -> u32 {
        let start = self.step as u32;
        let member = Member { start, earliest: start, rank: 0.0, share: 1.0 };
        let slot = self.free.pop().unwrap_or(self.members.len() as u32);
        match self.members.get_mut(slot as usize) {
            Some(place) => *place = member,
            None => self.members.push(member),
        }
        self.order.push(slot);
        self.step += 1;
        slot
    }

    /// The youngest particle's rank, which is about the largest product of weight and rank.
    pub(super) fn best_score(&self) -> f64 {
        self.order.last().map_or(1.0, |&slot| self.members[slot as usize].rank)
    }

    /// A power of two that brings the ranks back near 1, once they have drifted far.
    pub(super) fn rank_scale(&self) -> f32 {
        let best = self.best_score();
        if (1e-6..1e6).contains(&best) || best <= 0.0 {
            1.0
        } else {
            (-best.log2().round().clamp(-24.0, 24.0)).exp2() as f32
        }
    }

    pub(super) fn scale_ranks(&mut self, scale: f32) {
        if scale != 1.0 {
            self.members
                .iter_mut()
                .for_each(|member| member.rank = (member.rank * f64::from(scale)).min(HIGHEST_RANK.into()));
        }
    }

    /// Carries out a cut, given plain weights, and says what the backend must change.
    pub(super) fn apply(&mut self, moves: &[Move], weights: &[f64], log_weights: bool, edits: &mut Vec<Edit>) {
        for &decision in moves {
            let (slot, source, weight) = match decision {
                Move::Merge { heir, victim } => (heir, victim, weights[heir as usize] + weights[victim as usize]),
                Move::Reweigh { slot, weight } => (slot, slot, weight),
            };
            let kept = if weight > 0.0 { (weights[slot as usize] / weight).min(1.0) } else { 1.0 };
            let earliest = self.members[source as usize].earliest;
            let member = &mut self.members[slot as usize];
            let (rank, share) = ((member.rank * kept) as f32, (member.share * kept as f32).max(1e-10));
            *member = Member { earliest: member.earliest.min(earliest), rank: rank.into(), share, ..*member };
            if source != slot || weight == 0.0 {
                self.members[source as usize].share = 0.0;
                self.free.push(source);
            }
            let weight = if log_weights { weight.ln().max(DEAD) } else { weight } as f32;
            edits.push(Edit {
                slot: slot as u16,
                source: source as u16,
                blend: (1.0 - kept) as f32,
                weight,
                rank,
                share,
            });
        }
        if !moves.is_empty() {
            self.drop_freed();
        }
    }

    /// `Vec::retain` without its branch, which the processor cannot predict here.
    fn drop_freed(&mut self) {
        let mut kept = 0;
        for place in 0..self.order.len() {
            let slot = self.order[place];
            self.order[kept] = slot;
            kept += usize::from(self.members[slot as usize].share > 0.0);
        }
        self.order.truncate(kept);
    }
}

impl Move {
    /// The decision behind another run's edit.
    pub(super) fn behind(edit: &Edit, log_weights: bool) -> Self {
        let (slot, weight) = (edit.slot.into(), f64::from(edit.weight));
        match edit.is_merge() {
            true => Self::Merge { heir: slot, victim: edit.source.into() },
            false => Self::Reweigh { slot, weight: if log_weights { weight.exp() } else { weight } },
        }
    }
}
