//! Sixteen `f32`s, on any instruction set.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16};

use super::{Lane, hill_tail, normal_tail};

/// (ln(1 + f) − f) / f² for 1 + f between √½ and √2: a minimax fit, good to 2e-7 of the log.
const LN_TAIL: [f64; 7] = [-0.50000286, 0.33335093, -0.2497338, 0.19893974, -0.17201604, 0.16279195, -0.10348089];
/// 2ᶠ for |f| ≤ ½, good to 1e-7.
const EXP2: [f64; 6] = [1.0, LN_2 - 1.8e-7, 0.24022242, 0.05550734, 0.00967152, 0.0013264746];
/// x times Stirling's remainder, in 1 / x, good to 2e-7.
const STIRLING: [f64; 4] = [0.0833334, 3.2910826e-5, -0.0030446583, 0.00073997874];

#[derive(Clone, Copy)]
pub(crate) struct Wide<S: Simd>(f32x16<S>);

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd> $name for Wide<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl<S: Simd> $name<f64> for Wide<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.splat(other))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd> Neg for Wide<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self(f32x16::splat(simd, 0.0))
    }

    #[inline(always)]
    fn bits(self) -> i32x16<S> {
        self.0.bitcast()
    }

    /// `e` and `f` with `self` = 2ᵉ (1 + f), and 1 + f between √½ and √2.
    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let whole = (self.bits() - (FRAC_1_SQRT_2 as f32).to_bits() as i32) >> 23u32;
        (Self(whole.to_float()), Self((self.bits() - (whole << 23u32)).bitcast()) - 1.0)
    }

    #[inline(always)]
    fn ln_of_parts(exponent: Self, f: Self) -> Self {
        (f * f).mul_add(f.polynomial(LN_TAIL), exponent.mul_add(f.splat(LN_2), f))
    }
}

impl<S: Simd> Lane for Wide<S> {
    const WIDTH: usize = 16;
    const TINY: f64 = 1e-25;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.simd.vectorize(work)
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(f32x16::splat(self.0.simd, value as f32))
    }

    #[inline(always)]
    fn get(&self, place: usize) -> f64 {
        self.0[place].into()
    }

    #[inline(always)]
    fn set(&mut self, place: usize, value: f64) {
        self.0[place] = value as f32;
    }

    #[inline(always)]
    fn narrow(&self, values: &mut [f32]) {
        values.copy_from_slice(self.0.as_slice());
    }

    #[inline(always)]
    fn blend(self, places: u64, rest: Self) -> Self {
        Self(mask32x16::from_bitmask(self.0.simd, places).select(self.0, rest.0))
    }

    #[inline(always)]
    fn compress(self, places: u64) -> Self {
        Self(self.0.compress(mask32x16::from_bitmask(self.0.simd, places)))
    }

    #[inline(always)]
    fn expand(self, places: u64, rest: Self) -> Self {
        Self(self.0.expand_merge(mask32x16::from_bitmask(self.0.simd, places), rest.0))
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        self.0.reduce_sum().into()
    }

    #[inline(always)]
    fn greatest(self) -> f64 {
        self.0.reduce_max().into()
    }

    #[inline(always)]
    fn find(self, value: f64) -> Option<usize> {
        let places = self.0.simd_eq(value as f32).to_bitmask();
        if places == 0 { None } else { Some(places.trailing_zeros() as usize) }
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0))
    }

    #[inline(always)]
    fn if_below(self, bound: f64, then: Self, otherwise: Self) -> Self {
        Self(self.0.simd_lt(bound as f32).select(then.0, otherwise.0))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn exp(self) -> Self {
        // Adding 1.5 · 2²³ rounds to a whole number and leaves it in the low bits.
        const ROUNDER: f64 = 12_582_912.0;
        let rounded = self.mul_add(self.splat(LOG2_E), self.splat(ROUNDER));
        let fraction = self.mul_add(self.splat(LOG2_E), self.splat(ROUNDER) - rounded);
        let near_one = fraction.polynomial(EXP2);
        let scaled = Self((near_one.bits() + (rounded.bits() << 23u32)).bitcast());
        self.if_below(Self::TINY.ln(), self.splat(0.0), scaled)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        let (exponent, f) = self.split();
        Self::ln_of_parts(exponent, f)
    }

    #[inline(always)]
    fn ln_near_one(self, excess: Self) -> Self {
        let (exponent, f) = self.split();
        Self::ln_of_parts(exponent, Self(exponent.0.simd_eq(0.0).select(excess.0, f.0)))
    }

    #[inline(always)]
    fn stirling_rest(self) -> Self {
        let inverse = self.recip();
        inverse * inverse.polynomial(STIRLING)
    }

    #[inline(always)]
    fn student_cdf(self, dof: Self) -> Self {
        if (-dof).greatest() > -3.0 {
            return self.map_with(dof, f64::student_cdf);
        }
        let t = self.abs().at_most(1e6);
        let tail = hill_tail((t * t / dof).ln_1p(), dof);
        self.if_below(0.0, tail, -tail + 1.0)
    }

    #[inline(always)]
    fn normal_cdf(self) -> Self {
        let tail = normal_tail(self.abs().at_most(10.0));
        self.if_below(0.0, tail, -tail + 1.0)
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    fn check<L: Lane>(lane: L) {
        let close = |got: L, expected: f64, tolerance: f64| {
            assert!((got.get(3) - expected).abs() <= tolerance, "{} is not {expected}", got.get(3));
        };
        for x in (-400..400).map(|i| f64::from(1.07f32.powi(i))) {
            let wide = lane.splat(x);
            close(wide.ln(), x.ln(), 4e-7 * x.ln().abs());
            close(wide.ln_1p(), x.ln_1p(), 6e-7 * x.ln_1p());
            if x < 50.0 {
                close((-wide).exp(), (-x).exp(), 2e-6 * (-x).exp());
            }
            if (0.01..1e6).contains(&x) {
                let expected = statrs::function::gamma::ln_gamma(x + 2.5) - statrs::function::gamma::ln_gamma(x);
                close(wide.ln_gamma_ratio(2.5), expected, 2e-5);
                assert!((x.ln_gamma_ratio(2.5) - expected).abs() < 1e-13 * (x + 100.0));
            }
            close((-wide).normal_cdf(), (-x).normal_cdf(), 1e-6);
            for dof in [1.2, 3.0, 5.0, 40.0, 5000.0] {
                close(wide.student_cdf(lane.splat(dof)), x.student_cdf(dof), 2e-5);
                close((-wide).student_cdf(lane.splat(dof)), (-x).student_cdf(dof), 2e-5);
            }
        }
        close(lane.splat(-1e30).exp(), 0.0, 0.0);
    }

    #[test]
    fn functions_match_their_exact_forms() {
        for level in [Level::new(), Level::baseline()] {
            dispatch!(level, simd => check(Wide::zero(simd)));
        }
    }
}
