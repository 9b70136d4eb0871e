//! Generators for the models of single series.

use rand::RngExt;
use rand_distr::{Exp1, Poisson};

use super::draws::{DAILY, NoiseLaw, jump, rescaled};
use crate::data::Random;
use crate::model::ModelKind;

/// The regressor that the series of `regression` share.
pub(super) fn market(length: usize, random: &mut Random) -> Vec<f64> {
    (0..length).map(|_| DAILY * NoiseLaw::Gaussian.draw(random)).collect()
}

/// One series, with a change of the model's own kind between segments of these lengths.
pub(super) fn generate(
    model: ModelKind,
    noise: NoiseLaw,
    lengths: &[usize],
    market: &[f64],
    random: &mut Random,
) -> Vec<f64> {
    let (mut scale, mut level, mut slope, mut values) = (1.0, 0.0, 0.0, Vec::with_capacity(lengths.iter().sum()));
    for &length in lengths {
        for _ in 0..length {
            level += slope;
            values.push(match model {
                ModelKind::Mean => level + noise.draw(random),
                ModelKind::Trend => 100.0 + level + noise.draw(random),
                ModelKind::Regression => scale * market[values.len()] + DAILY / 2.0 * noise.draw(random),
                ModelKind::Exponential => scale * random.sample::<f64, _>(Exp1),
                ModelKind::Poisson => Poisson::new(5.0 * scale).map_or(0.0, |law| random.sample(law)),
                _ => DAILY * scale * noise.draw(random),
            });
        }
        scale = rescaled(scale, random);
        match model {
            ModelKind::Mean => level += jump(random, 1.0, 2.0),
            ModelKind::Trend => (level, slope) = (level + jump(random, 4.0, 8.0), jump(random, 0.0, 0.05)),
            _ => {}
        }
    }
    values
}
