//! Which particle lives in which slot. A GPU's host reads this for every block of every series, so it is small.

use serde::{Deserialize, Serialize};

/// A living particle.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Member {
    pub slot: u32,
    /// The earliest of the starts merged into it.
    pub earliest: u32,
}

/// Slot 0 holds the start at index 0 for good: it alone follows the residual law.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(crate) struct Roster {
    /// The index of the next step.
    pub step: usize,
    /// In order of start.
    pub members: Vec<Member>,
    /// Slots that a cut has freed, and no birth has filled yet.
    pub free: Vec<u32>,
}

impl Roster {
    /// Stands for the slot of a member that [`Roster::close_ranks`] is to drop.
    pub(super) const GONE: u32 = u32::MAX;

    /// How many slots have been used.
    pub fn slots(&self) -> usize {
        self.members.len() + self.free.len()
    }

    /// `Vec::retain` without its branch, which the processor cannot predict here.
    pub(super) fn close_ranks(&mut self) {
        let (members, mut kept) = (&mut self.members[..], 0);
        for place in 0..members.len() {
            let member = members[place];
            members[kept] = member;
            kept += usize::from(member.slot != Self::GONE);
        }
        self.members.truncate(kept);
    }

    /// Takes on the particles of the next `steps` steps. `slots` holds the slots that a cut has just
    /// freed, and is left with one for each step.
    pub(super) fn admit(&mut self, steps: usize, slots: &mut Vec<u32>) {
        slots.append(&mut self.free);
        let unused = self.members.len() + slots.len();
        slots.extend(unused as u32..(self.members.len() + steps) as u32);
        self.free.extend(slots.drain(steps..));
        let first = self.step as u32;
        self.members
            .extend(slots.iter().enumerate().map(|(place, &slot)| Member { slot, earliest: first + place as u32 }));
        self.step += steps;
    }
}
