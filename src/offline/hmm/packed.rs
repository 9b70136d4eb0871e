//! Models and their sums, laid out with one model in each SIMD lane.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::model::Model;
use crate::offline::simd::LANES;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array(simd, self.0)
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: f64x8<S>) {
        self.0 = value.to_array();
    }

    #[inline(always)]
    pub fn add_product<S: Simd>(&mut self, simd: S, a: f64x8<S>, b: f64x8<S>) {
        self.set(a.mul_add(b, self.get(simd)));
    }
}

pub(super) fn zeros(count: usize) -> Vec<Lanes> {
    vec![Lanes::default(); count]
}

/// The models' parameters, a model to a lane. The last index of each is the state.
pub(super) struct Packed {
    pub width: usize,
    pub initial: Vec<Lanes>,
    /// By the state that is left.
    pub transitions: Vec<Lanes>,
    pub log_peaks: Vec<Lanes>,
    /// By column.
    pub means: Vec<Lanes>,
    /// By column: −1 / (2 · pivot).
    pub curvatures: Vec<Lanes>,
    /// By column and earlier column, negated.
    pub slopes: Vec<Lanes>,
}

impl Packed {
    pub fn new(models: &[&Model], width: usize) -> Self {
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
pub(super) struct Sums {
    pub log_likelihood: Lanes,
    /// By the state that is left; still to be multiplied by the transition probabilities.
    pub moves: Vec<Lanes>,
    pub weights: Vec<Lanes>,
    /// By column.
    pub deviations: Vec<Lanes>,
    /// By column, and column up to that one.
    pub products: Vec<Lanes>,
}

impl Sums {
    pub fn new(states: usize, width: usize) -> Self {
        let [moves, weights, deviations, products] =
            [states, 1, width, width * width].map(|count| zeros(count * states));
        Self { log_likelihood: Lanes::default(), moves, weights, deviations, products }
    }
}
