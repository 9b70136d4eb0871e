//! Centres and scales. None of these take NaN.

/// The median absolute value of standard normal noise.
const NORMAL_MAD: f64 = 0.674_489_750_196_081_7;
/// Above this share of ties, a median says little of the moves' size.
pub(crate) const COMMON_TIES: f64 = 0.1;
/// Among ties, a move counts as at most so many times the usual one.
pub(crate) const CLIP: f64 = 6.0;
/// A move this much smaller than the large ones is rounding.
const ROUNDING: f64 = 1e-10;

/// The median, or 0 of nothing. Reorders `values`.
pub(crate) fn median(values: &mut [f64]) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    let even = values.len().is_multiple_of(2);
    // Integers in the floats' order are quicker to compare. The map is its own inverse.
    let flip = |keys: &mut [i64]| keys.iter_mut().for_each(|key| *key ^= ((*key >> 63) as u64 >> 1) as i64);
    let (half, keys) = (values.len() / 2, bytemuck::cast_slice_mut(values));
    flip(keys);
    keys.select_nth_unstable(half);
    flip(keys);
    let (below, middle) = (&values[..half], values[half]);
    if even { middle.midpoint(below.iter().copied().fold(f64::MIN, f64::max)) } else { middle }
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

/// The root mean square distance from `centre`, safe from overflow and underflow.
pub(crate) fn deviation(values: &[f64], centre: f64) -> f64 {
    let largest = values.iter().map(|value| (value - centre).abs()).fold(0.0, f64::max);
    if largest == 0.0 {
        return 0.0;
    }
    let squares: f64 = values.iter().map(|value| ((value - centre) / largest).powi(2)).sum();
    largest * (squares / values.len() as f64).sqrt()
}

/// The standard deviation that normal noise with these absolute deviations would have, unmoved by
/// a few wild ones. It is positive unless all are 0. Reorders `sizes`.
pub(crate) fn typical_size(sizes: &mut [f64]) -> f64 {
    let middle = median(sizes);
    if middle > 0.0 {
        return middle / NORMAL_MAD;
    }
    // Mostly ties: scale the typical move by how rare moves are.
    let mut moves: Vec<f64> = sizes.iter().copied().filter(|&size| size > 0.0).collect();
    let share = moves.len() as f64 / sizes.len().max(1) as f64;
    median(&mut moves) * share.sqrt()
}

/// The noise's standard deviation, from successive differences, so that steps in the level and
/// wild values hardly count. It is positive unless all values are equal.
pub(crate) fn noise(values: &[f64]) -> f64 {
    typical_size(&mut moves(values)) / std::f64::consts::SQRT_2
}

/// As [`noise`], but true to the standard deviation where many values repeat the one before; and their share.
pub(crate) fn noise_and_ties(values: &[f64]) -> (f64, f64) {
    let mut all = moves(values);
    let ties = all.iter().filter(|&&size| size == 0.0).count() as f64 / all.len().max(1) as f64;
    if ties <= COMMON_TIES {
        return (typical_size(&mut all) / std::f64::consts::SQRT_2, ties);
    }
    let limit = CLIP * median(&mut all.iter().copied().filter(|&size| size > 0.0).collect::<Vec<_>>());
    all.iter_mut().for_each(|size| *size = size.min(limit));
    (deviation(&all, 0.0) / std::f64::consts::SQRT_2, ties)
}

/// The sizes of successive differences, in any order. Those that only rounding can explain are 0.
fn moves(values: &[f64]) -> Vec<f64> {
    let mut sizes: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    let has_rounding = sizes.iter().any(|&size| size > 0.0 && size < ROUNDING * largest);
    // A few wild values do not reach the top twentieth.
    if let Some(place) = sizes.len().checked_sub(5 + sizes.len() / 20).filter(|_| has_rounding) {
        let rounding = ROUNDING * *sizes.select_nth_unstable_by(place, f64::total_cmp).1;
        sizes.iter_mut().filter(|size| **size < rounding).for_each(|size| *size = 0.0);
    }
    sizes
}
