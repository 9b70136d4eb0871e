//! The record of what the host decided, block by block. Smoothing reads it backwards.

use bytemuck::{Pod, Zeroable};

/// The log weight of an empty slot. WGSL has no infinity.
pub(crate) const DEAD: f64 = -1e30;

/// New values for one slot. If `source` is another slot, that one is emptied, after `blend` of its
/// statistics has been mixed in. Its twin is `Edit` in `shaders/layout.wgsl`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(4))]
pub(crate) struct Edit {
    pub slot: u16,
    pub source: u16,
    pub blend: f32,
    pub weight: f32,
    pub rank: f32,
    /// The part of the weight that belongs to the slot's own start, and not to those merged in.
    pub share: f32,
}

impl Edit {
    pub fn is_merge(&self) -> bool {
        self.slot != self.source
    }
}

/// A backend's orders: apply the edits, scale the ranks, then take one step per birth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block<'a> {
    pub start: usize,
    pub edits: &'a [Edit],
    pub rank_scale: f32,
    /// The slot that each step fills.
    pub births: &'a [u32],
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    start: usize,
    rank_scale: f32,
    first_edit: usize,
    first_birth: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Journal {
    entries: Vec<Entry>,
    pub(super) edits: Vec<Edit>,
    pub(super) births: Vec<u32>,
    /// Each step's [`Step::leader`](super::Step::leader).
    pub leaders: Vec<u32>,
}

impl Journal {
    pub(super) fn with_capacity(steps: usize) -> Self {
        let (edits, births, leaders) =
            (Vec::with_capacity(steps), Vec::with_capacity(steps), Vec::with_capacity(steps));
        Self { entries: Vec::new(), edits, births, leaders }
    }

    /// Edits and births pushed from now on belong to a new block.
    pub(super) fn open(&mut self, start: usize, rank_scale: f32) {
        self.entries.push(Entry { start, rank_scale, first_edit: self.edits.len(), first_birth: self.births.len() });
    }

    pub fn blocks(&self) -> usize {
        self.entries.len()
    }

    pub fn block(&self, number: usize) -> Block<'_> {
        let (entry, next) = (self.entries[number], self.entries.get(number + 1));
        Block {
            start: entry.start,
            edits: &self.edits[entry.first_edit..next.map_or(self.edits.len(), |next| next.first_edit)],
            rank_scale: entry.rank_scale,
            births: &self.births[entry.first_birth..next.map_or(self.births.len(), |next| next.first_birth)],
        }
    }
}
