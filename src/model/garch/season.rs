//! When a stock's next large move is due. Companies report every quarter, on about the same day, so a
//! spike makes another more likely 63 trading days later, and most of all a year later.

use std::f64::consts::E;
use std::sync::LazyLock;

use crate::math::widely;

/// The trading days to each of the next four quarters, and how much a spike says of each.
const QUARTERS: [(usize, f64); 4] = [(63, 1.0), (126, 1.0), (189, 1.0), (251, 2.0)];
const HALF_QUARTER: usize = 31;
/// A value is measured against so many on either side, so that a burst holds no spikes.
const NEIGHBOURS: usize = 10;
const FIRST_LAG: usize = QUARTERS[0].0 - HALF_QUARTER;
const LAST_LAG: usize = QUARTERS[3].0 + HALF_QUARTER;
const RANGE: [f64; 2] = [-2.0, 4.0];

/// How many earlier values a season depends on.
pub(super) const LOOKBACK: usize = LAST_LAG + NEIGHBOURS + 1;
// A spike must be known before the first value that it bears on.
const _: () = assert!(NEIGHBOURS < FIRST_LAG);

/// What a full spike adds to the season at each lag from `FIRST_LAG` on. A report may move by a day
/// or by a week. Each quarter adds up to 0, which leaves the level of volatility alone.
static PROFILE: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let shape = |days: usize| match days {
        0 => 1.3,
        1 => 1.1,
        2..=6 => 0.3,
        _ => 0.0,
    };
    let mut profile = vec![0.0; LAST_LAG + 1 - FIRST_LAG];
    for (due, weight) in QUARTERS {
        let lags = due - HALF_QUARTER..due + HALF_QUARTER + 1;
        let mean = lags.clone().map(|lag| shape(lag.abs_diff(due))).sum::<f64>() / lags.len() as f64;
        lags.for_each(|lag| profile[lag - FIRST_LAG] += weight * (shape(lag.abs_diff(due)) - mean));
    }
    profile
});

/// The season of each value, given the values' sizes, and then of the values to come. It is above 0
/// where earlier quarters had spikes.
pub(super) fn seasons(sizes: &[f64]) -> Vec<f64> {
    let mut seasons = vec![0.0; sizes.len() + LAST_LAG];
    let padded = [&[0.0; NEIGHBOURS], sizes].concat();
    let mut sums = vec![0.0; sizes.len().saturating_sub(NEIGHBOURS)];
    widely(
        #[inline(always)]
        || {
            for (sum, around) in sums.iter_mut().zip(padded.array_windows::<{ 2 * NEIGHBOURS + 1 }>()) {
                *sum = around[..NEIGHBOURS].iter().sum::<f64>() + around[NEIGHBOURS + 1..].iter().sum::<f64>();
            }
            for (place, (&size, sum)) in sizes.iter().zip(sums).enumerate() {
                let usual = sum / (place.min(NEIGHBOURS) + NEIGHBOURS) as i32 as f64;
                if size > E * usual {
                    let spike = ((size / usual).ln() - 1.0).min(1.0);
                    for (season, share) in seasons[place + FIRST_LAG..].iter_mut().zip(&*PROFILE) {
                        *season += spike * share;
                    }
                }
            }
            for season in &mut seasons {
                *season = season.clamp(RANGE[0], RANGE[1]);
            }
        },
    );
    seasons
}
