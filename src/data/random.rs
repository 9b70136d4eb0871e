//! Random streams keyed by what they are for, so that threads, tiles and shards change nothing.

use rand::SeedableRng;

pub(crate) type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// FNV-1a with a final mix. Shards and seeds depend on it, so it must never change.
pub(crate) fn stable_hash(text: &str) -> u64 {
    let fold = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    mix(text.bytes().fold(0xcbf2_9ce4_8422_2325, fold))
}

/// The stream of one series for one purpose; `counter` is a step, a draw or a start.
pub(crate) fn stream(seed: u64, series: &str, purpose: &str, counter: u64) -> Random {
    let keys = [stable_hash(series), stable_hash(purpose), counter];
    Random::seed_from_u64(keys.into_iter().fold(seed, |state, key| mix(mix(state) ^ key)))
}

/// The finaliser of SplitMix64. Saved state depends on it too.
#[inline(always)]
pub(crate) fn mix(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
