//! What the host decided, block by block. Smoothing reads it backwards.

use bytemuck::{Pod, Zeroable};

use super::SlotSet;

/// A new weight for one slot. If `source` is another slot, that one is emptied, after its
/// statistics have been mixed in. Its twin is `Edit` in `shaders/layout.wgsl`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(4))]
pub(crate) struct Edit {
    pub slot: u16,
    pub source: u16,
    /// The part of the new weight that the slot had before. Its rank and its share shrink to that.
    pub kept: f32,
    pub weight: f32,
}

impl Edit {
    pub fn is_merge(&self) -> bool {
        self.slot != self.source
    }
}

/// The edits that free some slots.
#[derive(Default)]
pub(super) struct Pruning {
    pub edits: Vec<Edit>,
    /// The words of two [`SlotSet`]s: the slots that are freed, and those whose earliest start no longer counts. They
    /// differ where the younger of two particles stays.
    pub freed: Vec<u64>,
    pub forgotten: Vec<u64>,
}

impl Pruning {
    /// Frees none of so many slots.
    pub fn clear(&mut self, slots: usize) {
        self.edits.clear();
        for words in [&mut self.freed, &mut self.forgotten] {
            words.clear();
            words.resize(slots.div_ceil(64), 0);
        }
    }
}

/// A backend's orders: apply the edits in order, close up the slots that are not freed, and take the steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block<'a> {
    pub start: usize,
    pub steps: usize,
    /// Those that share a slot follow one another.
    pub edits: &'a [Edit],
    pub freed: SlotSet<'a>,
    /// How many particles are left. The first step's newborn goes to this slot.
    pub survivors: usize,
}

impl Block<'_> {
    /// The slot of the newborn of the block's step at `place`. The step works on no later one.
    #[inline(always)]
    pub fn birth(&self, place: usize) -> usize {
        self.survivors + place
    }
}

/// A block's numbers, and where its lists end.
#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    start: usize,
    steps: usize,
    survivors: usize,
    edits: usize,
    freed: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct PruneLog {
    blocks: Vec<Entry>,
    edits: Vec<Edit>,
    freed: Vec<u64>,
}

impl PruneLog {
    pub fn push(&mut self, &Block { start, steps, edits, freed, survivors }: &Block) {
        self.edits.extend_from_slice(edits);
        self.freed.extend_from_slice(freed.0);
        self.blocks.push(Entry { start, steps, survivors, edits: self.edits.len(), freed: self.freed.len() });
    }

    pub fn clear(&mut self) {
        self.blocks.clear();
        self.edits.clear();
        self.freed.clear();
    }

    pub fn block(&self, number: usize) -> Block<'_> {
        let before = number.checked_sub(1).map_or(Entry::default(), |before| self.blocks[before]);
        let Entry { start, steps, survivors, edits, freed } = self.blocks[number];
        let (edits, freed) = (&self.edits[before.edits..edits], SlotSet(&self.freed[before.freed..freed]));
        Block { start, steps, edits, freed, survivors }
    }
}
