//! The orders of a span of rounds. They share a buffer, since making one costs the host more than a round's planning.

use super::device::{Device, Group};
use super::layout::Layout;

/// wgpu's default alignment of a binding.
const ALIGNMENT_WORDS: usize = 64;

pub(super) struct Orders {
    pub buffer: wgpu::Buffer,
    /// For reading them, with the span's inputs.
    pub bindings: wgpu::BindGroup,
    /// Those of one round.
    pub words: usize,
    rounds: usize,
}

impl Orders {
    pub fn new(device: &Device, layout: &Layout, series: usize, rounds: usize, inputs: &wgpu::Buffer) -> Self {
        let words = series * layout.order_words();
        let buffer = device.storage(rounds * words.next_multiple_of(ALIGNMENT_WORDS));
        Self { bindings: device.bind_pair(Group::Orders, [&buffer, inputs], words), buffer, words, rounds }
    }

    /// Where a round's orders start.
    pub fn start(&self, round: usize) -> usize {
        round % self.rounds * self.words.next_multiple_of(ALIGNMENT_WORDS)
    }
}
