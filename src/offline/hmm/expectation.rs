//! The forward and backward sweeps, for one model in each SIMD lane.
//!
//! A sweep is a chain in which each step waits for the last, so it is the starts that share the registers.
//! The backward sweep smooths the filtered probabilities, and needs no densities to be kept.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use super::model::{Model, State};
use crate::offline::Moments;
use crate::offline::simd::{LANES, exp, ln};

/// Stands for a size that is known only at run time.
const ANY: usize = 0;

/// What one model expects of the hidden states.
pub(super) struct Expected {
    pub log_likelihood: f64,
    pub initial: Vec<f64>,
    pub transitions: Vec<f64>,
    pub moments: Vec<Moments>,
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Lanes([f64; LANES]);

impl Lanes {
    #[inline(always)]
    fn get<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array(simd, self.0)
    }

    #[inline(always)]
    fn set<S: Simd>(&mut self, value: f64x8<S>) {
        self.0 = value.to_array();
    }

    #[inline(always)]
    fn add_product<S: Simd>(&mut self, simd: S, a: f64x8<S>, b: f64x8<S>) {
        self.set(a.mul_add(b, self.get(simd)));
    }
}

fn zeros(count: usize) -> Vec<Lanes> {
    vec![Lanes::default(); count]
}

pub(super) struct Sweeper<'a> {
    /// Row by row, with NaN where nothing was seen.
    steps: &'a [f64],
    width: usize,
    /// For each step and state: filtered after the forward sweep, and smoothed after the backward one.
    probabilities: Vec<Lanes>,
}

impl<'a> Sweeper<'a> {
    pub fn new(steps: &'a [f64], width: usize) -> Self {
        Self { steps, width, probabilities: Vec::new() }
    }

    /// Takes from 1 to [`LANES`] models with the same number of states.
    pub fn expect(&mut self, models: &[&Model]) -> Vec<Expected> {
        let (states, width) = (models[0].states.len(), self.width);
        self.probabilities.resize(self.steps.len() / width * states, Lanes::default());
        // Loops of two or three rounds cost more than their bodies, so the common sizes are compiled in.
        let sweep = match (states, width) {
            (2, 1) => sweep::<2, 1>,
            (3, 1) => sweep::<3, 1>,
            (2, _) => sweep::<2, ANY>,
            (3, _) => sweep::<3, ANY>,
            _ => sweep::<ANY, ANY>,
        };
        let mut sums = Sums::new(states, width);
        sweep(&Packed::new(models, width), self.steps, &mut self.probabilities, &mut sums);
        models.iter().enumerate().map(|(lane, model)| sums.expected(lane, model, &self.probabilities)).collect()
    }

    /// The probability of each state at each step.
    pub fn posterior(mut self, model: &Model) -> Vec<f64> {
        self.expect(&[model]);
        self.probabilities.iter().map(|lanes| lanes.0[0].min(1.0)).collect()
    }
}

/// The models' parameters, a model to a lane. The last index of each is the state.
struct Packed {
    width: usize,
    initial: Vec<Lanes>,
    /// By the state that is left.
    transitions: Vec<Lanes>,
    log_peaks: Vec<Lanes>,
    /// By column.
    means: Vec<Lanes>,
    /// By column: −1 / (2 · pivot).
    curvatures: Vec<Lanes>,
    /// By column and earlier column, negated.
    slopes: Vec<Lanes>,
}

impl Packed {
    fn new(models: &[&Model], width: usize) -> Self {
        let states = models[0].states.len();
        let pack = |count: usize, get: &dyn Fn(&Model, usize, usize) -> f64| {
            let entry = |place: usize, lane: usize| get(models[lane % models.len()], place / states, place % states);
            (0..count * states).map(|place| Lanes(std::array::from_fn(|lane| entry(place, lane)))).collect()
        };
        Self {
            width,
            initial: pack(1, &|model, _, state| model.initial[state]),
            transitions: pack(states, &|model, origin, state| model.transitions[origin * states + state]),
            log_peaks: pack(1, &|model, _, state| model.states[state].log_peak),
            means: pack(width, &|model, column, state| model.states[state].mean[column]),
            curvatures: pack(width, &|model, column, state| -0.5 / model.states[state].factor.pivot(column)),
            slopes: pack(width * width, &|model, pair, state| {
                -model.states[state].factor.slope(pair % width, pair / width)
            }),
        }
    }
}

/// Expected counts, and sums about each state's present mean. The last index of each is the state.
struct Sums {
    log_likelihood: Lanes,
    /// By the state that is left; still to be multiplied by the transition probabilities.
    moves: Vec<Lanes>,
    weights: Vec<Lanes>,
    /// By column.
    deviations: Vec<Lanes>,
    /// By column, and column up to that one.
    products: Vec<Lanes>,
}

impl Sums {
    fn new(states: usize, width: usize) -> Self {
        let [moves, weights, deviations, products] =
            [states, 1, width, width * width].map(|count| zeros(count * states));
        Self { log_likelihood: Lanes::default(), moves, weights, deviations, products }
    }

    fn expected(&self, lane: usize, model: &Model, smoothed: &[Lanes]) -> Expected {
        let states = model.states.len();
        let moments = |(state, law): (usize, &State)| {
            let (width, count) = (law.mean.len(), self.weights[state].0[lane]);
            let shift = |column: usize| self.deviations[column * states + state].0[lane] / count;
            let scatter = |a: usize, b: usize| {
                self.products[(a.max(b) * width + a.min(b)) * states + state].0[lane] - count * (shift(a) * shift(b))
            };
            Moments {
                count,
                mean: (0..width).map(|column| law.mean[column] + shift(column)).collect(),
                scatter: (0..width * width).map(|pair| scatter(pair / width, pair % width)).collect(),
            }
        };
        Expected {
            log_likelihood: self.log_likelihood.0[lane],
            initial: smoothed[..states].iter().map(|lanes| lanes.0[lane]).collect(),
            transitions: self
                .moves
                .iter()
                .zip(&model.transitions)
                .map(|(moves, chance)| moves.0[lane] * chance)
                .collect(),
            moments: model.states.iter().enumerate().map(moments).collect(),
        }
    }
}

fn sweep<const STATES: usize, const WIDTH: usize>(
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
