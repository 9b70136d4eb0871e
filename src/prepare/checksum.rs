//! Fingerprints of rows that are no longer kept.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use crate::data::mix;
use crate::math::{count_where, widely};

const ROWS_PER_CHECKSUM: usize = 256;

/// A run of rows with a value. Other rows do not count, so null, NaN and an absent row agree.
#[derive(Clone, Debug, Default)]
pub(crate) struct RowChecksum {
    pub first_time: i64,
    pub last_time: i64,
    pub rows: usize,
    /// The sum of its rows' fingerprints.
    pub sum: u64,
    /// Each column's [`Self::total`], which tells rescaled prices from altered ones. Empty unless they are prices.
    pub totals: SmallVec<[f64; 1]>,
    /// Whether the prices were rescaled unseen, so that only `totals` still holds.
    pub is_rescaled: bool,
}

impl RowChecksum {
    /// Adds later rows to the last checksum and to new ones.
    pub fn extend(checksums: &mut Vec<Self>, times: &[i64], columns: &[&[f64]], are_prices: bool) {
        let first = checksums.len().saturating_sub(1);
        let has_value = |&row: &usize| columns.iter().any(|column| !column[row].is_nan());
        let (prints, is_full) = (fingerprints(times, columns), count_where(columns[0], f64::is_nan) == 0);
        if is_full {
            Self::add(checksums, times, &prints);
        } else {
            let (times, prints): (Vec<_>, Vec<_>) =
                (0..times.len()).filter(has_value).map(|row| (times[row], prints[row])).unzip();
            Self::add(checksums, &times, &prints);
        }
        for checksum in checksums[first..].iter_mut().filter(|_| are_prices && !times.is_empty()) {
            if checksum.first_time >= times[0] {
                checksum.totals = smallvec![0.0; columns.len()];
            }
            let rows = checksum.rows_among(times);
            for (total, column) in checksum.totals.iter_mut().zip(columns) {
                *total += Self::total(&times[rows.clone()], &column[rows.clone()]);
            }
        }
    }

    fn add(checksums: &mut Vec<Self>, mut times: &[i64], mut prints: &[u64]) {
        while let Some(&first_time) = times.first() {
            let open = checksums.pop_if(|checksum| checksum.rows < ROWS_PER_CHECKSUM);
            let mut open = open.unwrap_or(Self { first_time, ..Self::default() });
            let count = (ROWS_PER_CHECKSUM - open.rows).min(times.len());
            open.sum = prints[..count].iter().fold(open.sum, |sum, &print| sum.wrapping_add(print));
            (open.last_time, open.rows) = (times[count - 1], open.rows + count);
            (times, prints) = (&times[count..], &prints[count..]);
            checksums.push(open);
        }
    }

    fn rows_among(&self, times: &[i64]) -> Range<usize> {
        times.partition_point(|&time| time < self.first_time)..times.partition_point(|&time| time <= self.last_time)
    }

    /// None for a row with no value.
    #[inline]
    pub fn fingerprint(time: i64, row: impl Iterator<Item = f64> + Clone) -> Option<u64> {
        let has_value = row.clone().any(|value| !value.is_nan());
        has_value.then(|| row.fold(mix(time as u64), |hash, value| mix(hash ^ bits(value))))
    }

    /// The sum of prices, each with a weight from 1 to 2 that its time sets. So it changes if one is altered or moved.
    pub fn total(times: &[i64], prices: &[f64]) -> f64 {
        let weight = |time: i64| f64::from_bits(1f64.to_bits() | (mix(time as u64) >> 12));
        let usable = times.iter().zip(prices).filter(|(_, price)| **price > 0.0 && price.is_finite());
        usable.map(|(&time, price)| weight(time) * price).sum()
    }
}

/// [`RowChecksum::fingerprint`] of every row, a column at a time.
fn fingerprints(times: &[i64], columns: &[&[f64]]) -> Vec<u64> {
    let mut prints: Vec<u64> = bytemuck::cast_slice(times).to_vec();
    widely(
        #[inline(always)]
        || {
            for print in &mut prints {
                *print = mix(*print);
            }
            for column in columns {
                for (print, &value) in prints.iter_mut().zip(*column) {
                    *print = mix(*print ^ bits(value));
                }
            }
        },
    );
    prints
}

/// Every NaN is the same, and so are both zeros.
#[inline(always)]
fn bits(value: f64) -> u64 {
    if value.is_nan() { u64::MAX } else { (value + 0.0).to_bits() }
}
