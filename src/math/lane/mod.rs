//! The numbers that models compute with: one exact `f64`, or many `f32`s at once.

mod exact;
#[cfg(test)]
mod sloppy;
mod wide;

use std::ops::{Add, Div, Mul, Neg, Sub};

#[cfg(test)]
pub(crate) use sloppy::Sloppy;
pub(crate) use wide::Wide;

/// Degrees of freedom at which Student's law is the normal one for our purposes.
pub(crate) const NORMAL_DOF: f64 = 1e7;
/// Abramowitz and Stegun 26.2.17 with the normal density's constant folded in, good to 1e-7.
const NORMAL_TAIL: [f64; 6] = [0.0, 0.127414796, -0.142248368, 0.710706871, -0.726576013, 0.530702714];

/// `WIDTH` numbers, one per particle. An `f64` operand stands for itself in every place.
pub(crate) trait Lane:
    Copy
    + Send
    + 'static
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    const WIDTH: usize;
    /// Smaller weights count as 0, which keeps slow subnormal numbers away.
    const TINY: f64;

    /// Runs `work` with the lane's instruction set switched on. `work` must be inlined.
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;

    /// `value` in every place.
    fn splat(self, value: f64) -> Self;
    fn get(&self, place: usize) -> f64;
    fn set(&mut self, place: usize, value: f64);
    fn sum(self) -> f64;
    fn greatest(self) -> f64;
    /// The first place that holds exactly `value`.
    fn find(self, value: f64) -> Option<usize>;

    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `then` where `self < bound`, and `otherwise` elsewhere.
    fn if_below(self, bound: f64, then: Self, otherwise: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// For arguments of at most 80; results under [`Self::TINY`] are 0.
    fn exp(self) -> Self;
    /// For positive arguments.
    fn ln(self) -> Self;
    /// The log, given also `self - 1` without the rounding of `self`.
    fn ln_near_one(self, excess: Self) -> Self;
    /// ln Γ(x) − (x − ½) ln x + x − ½ ln 2π, for x of 1 or more.
    fn stirling_rest(self) -> Self;
    /// The probability that Student's t with `dof` degrees of freedom lies below `self`.
    fn student_cdf(self, dof: Self) -> Self;

    /// The same for a standard normal value.
    #[inline(always)]
    fn normal_cdf(self) -> Self {
        self.student_cdf(self.splat(NORMAL_DOF))
    }

    /// `self` in some `places`, which have a bit each, and `rest` in the others. This default, like the next two, is
    /// for a `WIDTH` of 1.
    #[inline(always)]
    fn blend(self, places: u64, rest: Self) -> Self {
        if places & 1 == 1 { self } else { rest }
    }

    /// The values of some `places` in the first places. The others mean nothing.
    #[inline(always)]
    fn compress(self, _places: u64) -> Self {
        self
    }

    /// The first values in some `places`, and `rest` in the others.
    #[inline(always)]
    fn expand(self, places: u64, rest: Self) -> Self {
        self.blend(places, rest)
    }

    /// Copies the places out to `WIDTH` values.
    #[inline(always)]
    fn narrow(&self, values: &mut [f32]) {
        values.iter_mut().enumerate().for_each(|(place, value)| *value = self.get(place) as f32);
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.splat(1.0) / self
    }

    /// NaN becomes `bound` too.
    #[inline(always)]
    fn at_most(self, bound: f64) -> Self {
        self.if_below(bound, self, self.splat(bound))
    }

    #[inline(always)]
    fn within(self, least: f64, most: f64) -> Self {
        self.at_most(most).max(self.splat(least))
    }

    /// `self + weight * value`, whatever the value is where the weight is 0.
    #[inline(always)]
    fn add_weighted(self, weight: Self, value: Self) -> Self {
        weight.if_below(f32::MIN_POSITIVE.into(), self, weight.mul_add(value, self))
    }

    /// Coefficients from the constant up.
    #[inline(always)]
    fn polynomial<const TERMS: usize>(self, coefficients: [f64; TERMS]) -> Self {
        let mut value = self.splat(coefficients[TERMS - 1]);
        let mut power = TERMS - 1;
        while power > 0 {
            power -= 1;
            value = value.mul_add(self, self.splat(coefficients[power]));
        }
        value
    }

    /// Student's density at 0, with `self` degrees of freedom. It follows from a series in 1 / (ν + 2).
    #[inline(always)]
    fn student_height(self) -> Self {
        let inverse = (self + 2.0).recip();
        let square = inverse.polynomial([0.159_154_943, -0.079_577_5, 0.019_894_4, 0.009_947_2, -0.006_217, -0.010]);
        (square * self * (self + 2.0)).sqrt() / (self + 1.0)
    }

    /// The probability that Student's t is above `self`, which is not negative. `log` is
    /// ln(1 + t² / ν), and `lead` is t / ν times the density. That is most of a far tail, and the
    /// rest is a tail with two more degrees of freedom.
    #[inline(always)]
    fn student_tail(self, dof: Self, log: Self, lead: Self) -> Self {
        hill_tail(log, dof + 2.0) + lead
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        (self + 1.0).ln_near_one(self)
    }

    /// ln Γ(x + h) − ln Γ(x), with no cancellation for large x.
    #[inline(always)]
    fn ln_gamma_ratio(self, h: f64) -> Self {
        let h = self.splat(h);
        let (low, high) = (self + 1.0, self + h + 1.0);
        let stirling = (low - 0.5) * (h / low).ln_1p() + h * (high.ln() - 1.0);
        stirling + high.stirling_rest() - low.stirling_rest() - (h / self).ln_1p()
    }

    /// Applies a scalar function place by place, for special functions with no vector form.
    #[inline(always)]
    fn map_with(mut self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        for place in 0..Self::WIDTH {
            self.set(place, function(self.get(place), other.get(place)));
        }
        self
    }
}

/// A tail of Student's law, from ln(1 + t² / ν). Hill's (1970) transform to a normal deviate is
/// good to 1e-5 from 3 degrees of freedom.
#[inline(always)]
fn hill_tail<L: Lane>(log: L, dof: L) -> L {
    let a = dof - 0.5;
    let b = a * a * 48.0;
    let y = (a * log).at_most(100.0);
    let bend = y.polynomial([-85.5, -24.0, -3.3, -0.4]) / (y * y * 0.8 + b + 100.0);
    let z = ((bend + y + 3.0) * b.recip() + 1.0) * y.sqrt();
    normal_tail(z)
}

/// The probability that a standard normal value is above `z`, which is not negative.
#[inline(always)]
fn normal_tail<L: Lane>(z: L) -> L {
    (z * z * -0.5).exp() * (z * 0.2316419 + 1.0).recip().polynomial(NORMAL_TAIL)
}
