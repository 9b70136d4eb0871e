//! What the host keeps of a series' particles.

/// The particles fill the first slots, in order of start. Slot 0 holds the start at index 0 for good: it alone
/// follows the residual law.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SlotTable {
    /// The index of the next step.
    pub step: usize,
    /// For each particle, the earliest of the starts merged into it.
    pub earliest: Vec<u32>,
}

impl SlotTable {
    pub fn slots(&self) -> usize {
        self.earliest.len()
    }

    /// Takes on the particles of the next `steps` steps.
    pub(super) fn admit(&mut self, steps: usize) {
        self.earliest.extend(self.step as u32..(self.step + steps) as u32);
        self.step += steps;
    }
}
