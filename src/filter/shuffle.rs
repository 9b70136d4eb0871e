//! A series in a random order that any backend can make for itself. Twin: `shaders/shuffle.wgsl`.

use rand::RngExt;

use crate::data::stream;
use crate::model::{Calibration, Encoded, Model};
use crate::prepare::Observations;

#[derive(Clone, Copy)]
pub(crate) struct Shuffle<'a> {
    pub model: &'a dyn Model,
    /// In its own order.
    pub series: &'a Observations,
    pub key: [u32; 2],
}

impl<'a> Shuffle<'a> {
    pub fn new(model: &'a dyn Model, series: &'a Observations, seed: u64, number: usize) -> Self {
        Self { model, series, key: stream(seed, &series.name, "permutations", number as u64).random() }
    }

    /// The first so many steps. Fisher and Yates's shuffle settles them before it draws the others.
    pub fn first(&self, steps: usize) -> Observations {
        let (series, count) = (self.series, self.series.len() as u32);
        let mut order: Vec<u32> = (0..count).collect();
        for place in 0..steps as u32 {
            let draw = scramble(scramble(place ^ self.key[0]) ^ self.key[1]);
            order.swap(place as usize, (place + draw % (count - place)) as usize);
        }
        let order = order[..steps].iter().map(|&step| step as usize);
        let values = match series.width() {
            1 => order.map(|step| series.values[step]).collect(),
            _ => order.flat_map(|step| series.row(step)).copied().collect(),
        };
        series.with_values(values)
    }

    pub fn encode(&self, calibration: &Calibration) -> Encoded {
        Encoded::new(self.model, calibration.clone(), &self.first(self.series.len()))
    }
}

/// The finaliser of MurmurHash3. WGSL has no wider integers.
fn scramble(word: u32) -> u32 {
    let word = (word ^ (word >> 16)).wrapping_mul(0x85eb_ca6b);
    let word = (word ^ (word >> 13)).wrapping_mul(0xc2b2_ae35);
    word ^ (word >> 16)
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::model::{ModelKind, ModelOptions};

    #[test]
    fn every_order_is_as_likely_as_any_other() {
        let model = ModelOptions::default().build(ModelKind::Normal, &[]).unwrap();
        let (columns, times, values) = (vec!["a".into()], vec![0; 5], vec![0.0, 1.0, 2.0, 3.0, 4.0]);
        let series = Observations { columns, times, values, ..Observations::default() };
        let mut counts = HashMap::new();
        for number in 0..24_000 {
            let shuffle = Shuffle::new(&*model, &series, 0, number);
            let values = shuffle.first(5).values;
            assert_eq!(shuffle.first(2).values, values[..2]);
            *counts.entry(values.iter().map(|&value| value as u8).collect::<Vec<_>>()).or_insert(0.0) += 1.0;
        }
        // With 119 degrees of freedom, χ² is outside this range one time in a thousand.
        let chi_square: f64 = counts.values().map(|count: &f64| (count - 200.0).powi(2) / 200.0).sum();
        assert!(counts.len() == 120 && (75.0..176.0).contains(&chi_square), "{chi_square}");
    }
}
