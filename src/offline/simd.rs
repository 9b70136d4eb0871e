//! Eight doubles at a time, in the widest registers that the processor has.
//!
//! The filter's `Wide` lanes do not serve here: they hold `f32`s, whose seven digits cannot rank sums of costs.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

pub(super) const LANES: usize = 8;
/// [`exp`] goes no lower than e to this power, which keeps products clear of slow subnormal numbers.
const LOWEST_POWER: f64 = -200.0;

/// The exponential of numbers up to 0, good to 13 digits.
#[inline(always)]
pub(super) fn exp<S: Simd>(simd: S, power: f64x8<S>) -> f64x8<S> {
    // Adding this leaves the nearest whole number, as a double's biased exponent, in the lowest bits.
    const ROUNDER: f64 = (3u64 << 51) as f64 + 1023.0;
    let power = power.max(LOWEST_POWER);
    let rounded = power.mul_add(LOG2_E, ROUNDER);
    let rest = (rounded - ROUNDER).mul_add(-LN_2, power);
    // cosh and sinh, whose series do not wait for each other.
    let even = series(simd, rest * rest, [3628800.0, 40320.0, 720.0, 24.0, 2.0, 1.0]);
    let odd = series(simd, rest * rest, [39916800.0, 362880.0, 5040.0, 120.0, 6.0, 1.0]);
    odd.mul_add(rest, even) * f64x8::from_bits(rounded.to_bits() << 52)
}

/// The logarithm of positive normal numbers.
#[inline(always)]
pub(super) fn ln<S: Simd>(simd: S, value: f64x8<S>) -> f64x8<S> {
    const WHOLE: f64 = (1u64 << 52) as f64;
    // The value is a power of two times a number from √½ to √2.
    let shifted = value.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = f64x8::from_bits((shifted >> 52) | WHOLE.to_bits()) - (WHOLE + 1023.0);
    let rest = f64x8::from_bits((shifted & ((1u64 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    let ratio = (rest - 1.0) / (rest + 1.0);
    let atanh = ratio * series(simd, ratio * ratio, [19.0, 17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0]);
    exponent.mul_add(LN_2, atanh + atanh)
}

/// The sum of the powers of `x` over their divisors, which come highest power first.
#[inline(always)]
fn series<S: Simd, const N: usize>(simd: S, x: f64x8<S>, divisors: [f64; N]) -> f64x8<S> {
    let mut sum = f64x8::splat(simd, 1.0 / divisors[0]);
    for divisor in &divisors[1..] {
        sum = sum.mul_add(x, 1.0 / divisor);
    }
    sum
}

/// Replaces every x by exp(`rate` · x), for products up to 0.
pub(super) fn exp_each(values: &mut [f64], rate: f64) {
    dispatch!(Level::new(), simd => map_each(simd, values, #[inline(always)] |lanes| exp(simd, lanes * rate)))
}

/// Replaces every positive normal number by its logarithm.
pub(super) fn ln_each(values: &mut [f64]) {
    dispatch!(Level::new(), simd => map_each(simd, values, #[inline(always)] |lanes| ln(simd, lanes)))
}

#[inline(always)]
fn map_each<S: Simd>(simd: S, values: &mut [f64], map: impl Fn(f64x8<S>) -> f64x8<S>) {
    let (whole, rest) = values.as_chunks_mut::<LANES>();
    for lanes in whole {
        *lanes = map(f64x8::load_array(simd, *lanes)).to_array();
    }
    if !rest.is_empty() {
        let mut last = [1.0; LANES];
        last[..rest.len()].copy_from_slice(rest);
        rest.copy_from_slice(&map(f64x8::load_array(simd, last)).to_array()[..rest.len()]);
    }
}

/// The first place at which the sum of two slices is least, and that sum.
pub(super) fn least_sum(a: &[f64], b: &[f64]) -> (usize, f64) {
    // Finding the best block first keeps the search for a place out of the inner loop.
    const BLOCK: usize = 16 * LANES;
    let (mut start, mut least) = (0, f64::INFINITY);
    dispatch!(Level::new(), simd => {
        for (block, (a, b)) in a.chunks(BLOCK).zip(b.chunks(BLOCK)).enumerate() {
            let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
            let mut lanes = f64x8::splat(simd, f64::INFINITY);
            for (a, b) in a.iter().zip(b) {
                lanes = lanes.min(f64x8::load_array(simd, *a) + f64x8::load_array(simd, *b));
            }
            let sum = a_rest.iter().zip(b_rest).fold(lanes.reduce_min(), |least, (a, b)| least.min(a + b));
            if sum < least {
                (start, least) = (block * BLOCK, sum);
            }
        }
    });
    ((start..a.len()).find(|&place| a[place] + b[place] == least).unwrap_or(start), least)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponential_agrees_with_the_standard_one() {
        let powers: Vec<f64> = (0..2003).map(|step| f64::from(step) * 0.0997).collect();
        let mut values = powers.clone();
        exp_each(&mut values, -1.0);
        for (power, value) in powers.iter().zip(values) {
            assert!((value / (-power).exp() - 1.0).abs() < 1e-13, "{power}");
        }
    }

    #[test]
    fn the_logarithm_agrees_with_the_standard_one() {
        let values: Vec<f64> = (-1001..1000).map(|step| (f64::from(step) * 0.61).exp()).collect();
        let mut logs = values.clone();
        ln_each(&mut logs);
        for (value, log) in values.iter().zip(logs) {
            assert!((log - value.ln()).abs() <= 1e-15 * log.abs(), "{value}");
        }
    }

    #[test]
    fn the_least_sum_is_found_in_every_place() {
        for place in 0..300 {
            let mut values = vec![1.0; 301];
            (values[place], values[300]) = (0.0, 0.0);
            assert_eq!(least_sum(&values, &[2.0; 301]), (place, 2.0));
        }
    }
}
