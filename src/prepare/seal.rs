//! Fingerprints of rows that are no longer kept.

use serde::{Deserialize, Serialize};

use crate::data::mix;

const ROWS_PER_SEAL: usize = 256;

/// A run of rows with a value. Other rows do not count, so null, NaN and an absent row agree.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Seal {
    pub first_time: i64,
    pub last_time: i64,
    pub rows: usize,
    /// The sum of its rows' fingerprints.
    pub sum: u64,
}

impl Seal {
    /// Adds a later row to the last seal, or starts one.
    pub fn extend(seals: &mut Vec<Self>, time: i64, row: impl Iterator<Item = f64> + Clone) {
        let Some(print) = Self::fingerprint(time, row) else { return };
        match seals.last_mut().filter(|seal| seal.rows < ROWS_PER_SEAL) {
            Some(seal) => (seal.last_time, seal.rows, seal.sum) = (time, seal.rows + 1, seal.sum.wrapping_add(print)),
            None => seals.push(Self { first_time: time, last_time: time, rows: 1, sum: print }),
        }
    }

    /// None for a row with no value.
    pub fn fingerprint(time: i64, row: impl Iterator<Item = f64> + Clone) -> Option<u64> {
        // Every NaN is the same, and so are both zeros.
        let bits = |value: f64| if value.is_nan() { u64::MAX } else { (value + 0.0).to_bits() };
        let has_value = row.clone().any(|value| !value.is_nan());
        has_value.then(|| row.fold(mix(time as u64), |hash, value| mix(hash ^ bits(value))))
    }
}
