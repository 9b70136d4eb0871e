//! Closes the gaps that a cut leaves among the slots, a lane at a time.

use std::marker::PhantomData;

use crate::filter::Block;
use crate::math::lane::Lane;

/// Where the survivors of one lane go: to the end of a lane, and if that is full to the start of the next.
pub(super) struct Shift<L> {
    group: usize,
    /// A bit for each place that survives, and how many do.
    places: u64,
    pub count: usize,
    /// The two lanes, each with the places that it takes. The second may take none.
    targets: [(usize, u64); 2],
    /// The survivors, in their order, that would go to the second.
    spilled: u64,
    lane: PhantomData<L>,
}

impl<L: Lane> Shift<L> {
    const ALL: u64 = (1 << L::WIDTH) - 1;

    /// Empty slots after the last particle count too.
    #[inline(always)]
    pub fn staying(block: &Block, group: usize) -> u64 {
        !block.freed.bits_from(group * L::WIDTH) & Self::ALL
    }

    /// For a lane with so many survivors `before` it.
    #[inline(always)]
    pub fn new(block: &Block, group: usize, before: usize) -> Self {
        let (places, target, filled) = (Self::staying(block, group), before / L::WIDTH, before % L::WIDTH);
        let count = places.count_ones() as usize;
        let taken = ((1 << count) - 1) << filled;
        let targets = [(target, taken & Self::ALL), (target + usize::from(taken > Self::ALL), taken >> L::WIDTH)];
        Self {
            group,
            places,
            count,
            targets,
            spilled: (Self::ALL << (L::WIDTH - filled)) & Self::ALL,
            lane: PhantomData,
        }
    }

    /// For lanes that lie `stride` apart. Earlier lanes must have been moved.
    #[inline(always)]
    pub fn forwards(&self, lanes: &mut [L], stride: usize) {
        let ([(first, ending), (second, beginning)], own) =
            (self.targets, lanes[self.group * stride].compress(self.places));
        lanes[first * stride] = own.expand(ending, lanes[first * stride]);
        lanes[second * stride] = own.compress(self.spilled).expand(beginning, lanes[second * stride]);
    }

    /// Undoes that, and leaves 0 in the freed slots. Later lanes must have been moved back.
    #[inline(always)]
    pub fn backwards(&self, lanes: &mut [L]) {
        let [(first, ending), (second, _)] = self.targets;
        let own = lanes[second].expand(self.spilled, lanes[first].compress(ending));
        lanes[self.group] = own.expand(self.places, own.splat(0.0));
    }
}
