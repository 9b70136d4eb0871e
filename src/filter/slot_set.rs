//! A bit per slot.

/// Some slots. Those past its last word are not among them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct SlotSet<'a>(pub &'a [u64]);

impl<'a> SlotSet<'a> {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The bits of the slots from `first` to the end of its word.
    #[inline(always)]
    pub fn bits_from(self, first: usize) -> u64 {
        self.0.get(first / 64).map_or(0, |word| word >> (first % 64))
    }

    /// The first that is not before `slot`.
    #[inline(always)]
    pub fn first_from(self, mut slot: usize) -> Option<usize> {
        while slot < 64 * self.0.len() {
            match self.bits_from(slot) {
                0 => slot = (slot | 63) + 1,
                bits => return Some(slot + bits.trailing_zeros() as usize),
            }
        }
        None
    }

    /// In order.
    #[inline(always)]
    pub fn slots(self) -> impl Iterator<Item = usize> + 'a {
        self.0.iter().enumerate().flat_map(|(place, &word)| ones(word).map(move |bit| 64 * place + bit))
    }

    /// Drops these slots' values. Unlike `Vec::retain`, it has no branch that the processor could not predict.
    pub fn remove_from<T: Copy>(self, values: &mut Vec<T>) {
        let (count, all, mut kept) = (values.len(), &mut values[..], 0);
        for first in (0..count).step_by(64) {
            for bit in ones(!self.bits_from(first) & u64::MAX >> (64 - (count - first).min(64))) {
                all[kept] = all[first + bit];
                kept += 1;
            }
        }
        values.truncate(kept);
    }

    /// Where the particle that is in `slot` was, before these slots were freed and the others closed up.
    pub fn slot_before(self, slot: usize) -> usize {
        self.slots().fold(slot, |slot, freed| slot + usize::from(freed <= slot))
    }
}

#[inline(always)]
pub(super) fn insert(words: &mut [u64], slot: usize) {
    words[slot / 64] |= 1 << (slot % 64);
}

#[inline(always)]
fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then_some(word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slots_that_stay_keep_their_order_and_can_be_traced_back() {
        let (freed, mut words) = ([0, 5, 6, 63, 64, 127], [0; 2]);
        freed.iter().for_each(|&slot| insert(&mut words, slot));
        let (set, mut values) = (SlotSet(&words), (0..150).collect::<Vec<usize>>());
        set.remove_from(&mut values);
        assert_eq!(values, (0..150).filter(|slot| !freed.contains(slot)).collect::<Vec<_>>());
        assert_eq!((0..values.len()).map(|slot| set.slot_before(slot)).collect::<Vec<_>>(), values);
        assert_eq!([1, 6, 65, 128].map(|slot| set.first_from(slot)), [Some(5), Some(6), Some(127), None]);
        assert_eq!((set.slots().collect::<Vec<_>>(), set.len()), (freed.to_vec(), freed.len()));
    }
}
