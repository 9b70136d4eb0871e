//! The forward and backward sweeps, for one model in each SIMD lane.
//!
//! A sweep is a chain in which each step waits for the last, so it is the starts that share the registers.
//! The backward sweep smooths the filtered probabilities, and needs no densities to be kept.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use super::packed::{Lanes, Packed, Sums, zeros};
use crate::offline::simd::{exp, ln};

/// Stands for a size that is known only at run time.
pub(super) const ANY: usize = 0;

pub(super) fn sweep<const STATES: usize, const WIDTH: usize>(
    packed: &Packed,
    steps: &[f64],
    probabilities: &mut [Lanes],
    sums: &mut Sums,
) {
    dispatch!(Level::new(), simd => {
        let states = if STATES == ANY { packed.initial.len() } else { STATES };
        let sweep = Sweep { simd, packed, states, width: if WIDTH == ANY { packed.width } else { WIDTH } };
        sums.log_likelihood.set(sweep.forward(steps, probabilities));
        sweep.backward(steps, probabilities, sums);
    })
}

#[derive(Clone, Copy)]
struct Sweep<'a, S> {
    simd: S,
    packed: &'a Packed,
    states: usize,
    width: usize,
}

#[expect(clippy::needless_range_loop, reason = "a loop over the states unrolls only if its bound is their count")]
impl<S: Simd> Sweep<'_, S> {
    #[inline(always)]
    fn splat(self, value: f64) -> f64x8<S> {
        f64x8::splat(self.simd, value)
    }

    /// The probability of being in `state` one step after `now`.
    #[inline(always)]
    fn predict(self, now: &[Lanes], state: usize) -> f64x8<S> {
        let mut sum = self.splat(0.0);
        for origin in 0..self.states {
            let transition = self.packed.transitions[origin * self.states + state].get(self.simd);
            sum = now[origin].get(self.simd).mul_add(transition, sum);
        }
        sum
    }

    /// Sets one column's deviation from each state's mean, and gives the place of the first.
    #[inline(always)]
    fn deviate(self, row: &[f64], column: usize, deviations: &mut [Lanes]) -> usize {
        let first = column * self.states;
        for place in first..first + self.states {
            deviations[place].set(self.splat(row[column]) - self.packed.means[place].get(self.simd));
        }
        first
    }

    #[inline(always)]
    fn log_densities(self, row: &[f64], residuals: &mut [Lanes], log_densities: &mut [Lanes]) {
        let Self { simd, packed, states, width } = self;
        log_densities.copy_from_slice(&packed.log_peaks[..states]);
        for column in 0..width {
            let first = self.deviate(row, column, residuals);
            let (earlier, own) = residuals.split_at_mut(first);
            let own = &mut own[..states];
            for (slopes, earlier) in
                packed.slopes[first * width..].chunks_exact(states).zip(earlier.chunks_exact(states))
            {
                for state in 0..states {
                    own[state].add_product(simd, slopes[state].get(simd), earlier[state].get(simd));
                }
            }
            for state in 0..states {
                let residual = own[state].get(simd);
                log_densities[state].add_product(simd, residual * residual, packed.curvatures[first + state].get(simd));
            }
        }
    }

    /// Filters, and gives the log likelihoods.
    #[inline(always)]
    fn forward(self, steps: &[f64], probabilities: &mut [Lanes]) -> f64x8<S> {
        /// The product of the steps' likelihoods moves into the logarithm before it can underflow.
        const SMALL: f64 = 1e-200;
        let Self { simd, packed, states, width } = self;
        let mut scratch = zeros(states * (1 + width));
        let (weights, residuals) = scratch.split_at_mut(states);
        let (mut logs, mut product) = (self.splat(0.0), self.splat(1.0));
        let mut before: &[Lanes] = &[];
        for (row, now) in steps.chunks_exact(width).zip(probabilities.chunks_exact_mut(states)) {
            if row[0].is_nan() {
                weights.fill(Lanes::default());
            } else {
                self.log_densities(row, residuals, weights);
            }
            let (mut top, mut total) = (weights[0].get(simd), self.splat(0.0));
            for state in 1..states {
                top = top.max(weights[state].get(simd));
            }
            for state in 0..states {
                let prior =
                    if before.is_empty() { packed.initial[state].get(simd) } else { self.predict(before, state) };
                let weight = prior * exp(simd, weights[state].get(simd) - top);
                weights[state].set(weight);
                total += weight;
            }
            let share = self.splat(1.0) / total;
            for state in 0..states {
                now[state].set(weights[state].get(simd) * share);
            }
            (logs, product, before) = (logs + top, product * total, now);
            if product.simd_lt(SMALL).any_true() {
                (logs, product) = (logs + ln(simd, product), self.splat(1.0));
            }
        }
        logs + ln(simd, product)
    }

    #[inline(always)]
    fn backward(self, steps: &[f64], probabilities: &mut [Lanes], sums: &mut Sums) {
        let Self { simd, packed, states, width } = self;
        let mut scratch = zeros(states * (1 + width));
        let (ratios, deviations) = scratch.split_at_mut(states);
        let mut after: &[Lanes] = &[];
        for (row, now) in steps.rchunks_exact(width).zip(probabilities.rchunks_exact_mut(states)) {
            if !after.is_empty() {
                for state in 0..states {
                    ratios[state].set(after[state].get(simd) * (self.splat(1.0) / self.predict(now, state)));
                }
                for origin in 0..states {
                    let (filtered, mut support) = (now[origin].get(simd), self.splat(0.0));
                    for state in 0..states {
                        let (place, ratio) = (origin * states + state, ratios[state].get(simd));
                        sums.moves[place].add_product(simd, filtered, ratio);
                        support = packed.transitions[place].get(simd).mul_add(ratio, support);
                    }
                    now[origin].set(filtered * support);
                }
            }
            if !row[0].is_nan() {
                self.observe(row, now, deviations, ratios, sums);
            }
            after = now;
        }
    }

    #[inline(always)]
    fn observe(
        self,
        row: &[f64],
        weights: &[Lanes],
        deviations: &mut [Lanes],
        weighted: &mut [Lanes],
        sums: &mut Sums,
    ) {
        let Self { simd, states, width, .. } = self;
        for state in 0..states {
            sums.weights[state].add_product(simd, weights[state].get(simd), self.splat(1.0));
        }
        for column in 0..width {
            let first = self.deviate(row, column, deviations);
            for state in 0..states {
                let (weight, deviation) = (weights[state].get(simd), deviations[first + state].get(simd));
                weighted[state].set(weight * deviation);
                sums.deviations[first + state].add_product(simd, weight, deviation);
            }
            let others = deviations[..first + states].chunks_exact(states);
            for (products, other) in sums.products[first * width..].chunks_exact_mut(states).zip(others) {
                for state in 0..states {
                    products[state].add_product(simd, weighted[state].get(simd), other[state].get(simd));
                }
            }
        }
    }
}
