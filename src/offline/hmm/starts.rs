//! First guesses. Each sorts the rows into states by one feature: local volatility, local level along a
//! random direction, local volatility along it, or time.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::model::{Model, State};
use crate::data::stream;
use crate::offline::{Moments, Signal};
use crate::prepare::Observations;

/// How many rows the thresholds between states are taken from.
const SAMPLE: usize = 512;

pub(super) struct Starts<'a> {
    observations: &'a Observations,
    signal: &'a Signal,
    whole: Moments,
    floors: &'a [f64],
    seed: u64,
}

impl<'a> Starts<'a> {
    pub fn new(
        observations: &'a Observations,
        signal: &'a Signal,
        whole: Moments,
        floors: &'a [f64],
        seed: u64,
    ) -> Self {
        Self { observations, signal, whole, floors, seed }
    }

    pub fn model(&self, states: usize, start: usize) -> Model {
        let mut random = stream(self.seed, &self.observations.name, "regimes", start as u64);
        // The first start of each kind is plain; the later ones smooth and cut at random.
        let plain = start < 4;
        let memory = if plain { [10.0, 1.0, 20.0, 1.0][start] } else { 50f64.powf(random.random()) };
        let feature = smoothed(self.feature(start), memory);
        let mut sample: Vec<f64> = feature.iter().copied().step_by(feature.len().div_ceil(SAMPLE)).collect();
        sample.sort_unstable_by(f64::total_cmp);
        let mut threshold = |cut: usize| {
            let share = (cut as f64 + if plain { 0.0 } else { random.random_range(-0.9..0.9) }) / states as f64;
            sample[(share * sample.len() as f64) as usize]
        };
        let thresholds: Vec<f64> = (1..states).map(&mut threshold).collect();
        // Ties at the lowest value would otherwise leave the first state empty.
        let above = |value: f64, threshold: f64| value >= threshold && value > sample[0];

        let mut moments = vec![Moments::new(self.signal.width()); states];
        let (mut transitions, mut previous) = (vec![1.0; states * states], None);
        for (row, &value) in feature.iter().enumerate() {
            let state = thresholds.iter().filter(|&&threshold| above(value, threshold)).count();
            moments[state].add(self.signal.row(row));
            transitions[previous.replace(state).unwrap_or(state) * states + state] += 1.0;
        }
        let law =
            |own: &Moments| State::new(if own.count > own.width() as f64 { own } else { &self.whole }, self.floors);
        Model::new(moments.iter().map(law).collect(), vec![1.0; states], transitions)
    }

    fn feature(&self, start: usize) -> Vec<f64> {
        let mut weights: Vec<f64> =
            self.whole.variances().zip(self.floors).map(|(all, floor)| all.max(*floor).sqrt().recip()).collect();
        if !start.is_multiple_of(4) {
            // Keyed by the column's name, so that the order of the columns does not matter.
            for (weight, name) in weights.iter_mut().zip(&self.observations.columns) {
                *weight *= stream(self.seed, name, "regimes direction", start as u64).sample::<f64, _>(StandardNormal);
            }
        }
        let feature = |row: usize| {
            let parts = self.signal.row(row).iter().zip(&self.whole.mean).zip(&weights);
            let parts = parts.map(|((value, mean), weight)| (value - mean) * weight);
            match start % 4 {
                0 => parts.map(f64::abs).sum(),
                1 => parts.sum(),
                2 => parts.sum::<f64>().abs(),
                _ => row as f64,
            }
        };
        (0..self.signal.len()).map(feature).collect()
    }
}

/// Exponential smoothing forwards and then backwards, so that nothing lags.
fn smoothed(mut values: Vec<f64>, memory: f64) -> Vec<f64> {
    let weight = memory.recip();
    for _ in 0..2 {
        let mut level = values[0];
        for value in &mut values {
            level = (1.0 - weight) * level + weight * *value;
            *value = level;
        }
        values.reverse();
    }
    values
}
