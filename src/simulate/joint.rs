//! Generators for the joint models. Each gives a column per component.

use rand::RngExt;

use super::SimulateOptions;
use super::draws::{DAILY, NoiseLaw, jump, rescaled};
use crate::data::Random;
use crate::model::ModelKind;

/// The share of a `factor` series' values that are missing.
const IDLE: f64 = 0.3;

pub(super) fn generate(
    options: &SimulateOptions,
    noise: NoiseLaw,
    width: usize,
    lengths: &[usize],
    random: &mut Random,
) -> Vec<Vec<f64>> {
    let mut columns = vec![Vec::new(); width];
    let (mut scale, mut last) = (1.0, vec![0.0; width]);
    for (segment, &length) in lengths.iter().enumerate() {
        // Dependence is weak and strong by turns.
        let strength: f64 = random.random_range(0.0..0.2) + if segment % 2 == 1 { 0.7 } else { 0.0 };
        let means: Vec<f64> = (0..width).map(|_| jump(random, 0.0, 1.5)).collect();
        for _ in 0..length {
            let common = noise.draw(random);
            let correlated =
                |random: &mut Random| strength.sqrt() * common + (1.0 - strength).sqrt() * noise.draw(random);
            last = match (options.model, options.correlations.get(segment)) {
                (_, Some(&correlation)) => pair(correlation, noise, random),
                (ModelKind::Factor, _) => {
                    // One asset is always held, so that every row is a step.
                    let sure = random.random_range(0..width);
                    let held = |i| {
                        if i != sure && random.random_bool(IDLE) { f64::NAN } else { means[i] + noise.draw(random) }
                    };
                    (0..width).map(held).collect()
                }
                (ModelKind::Var, _) => {
                    (0..width).map(|i| strength * last[(i + 1) % width] + noise.draw(random)).collect()
                }
                (ModelKind::Covariance, _) => (0..width).map(|_| scale * correlated(random)).collect(),
                _ => (0..width).map(|_| correlated(random)).collect(),
            };
            columns.iter_mut().zip(&last).for_each(|(column, value)| column.push(DAILY * value));
        }
        scale = rescaled(scale, random);
    }
    columns
}

/// The covariance paper's pair: the second value copies the first with probability |correlation|,
/// takes the correlation's sign, and both get a little normal noise.
fn pair(correlation: f64, noise: NoiseLaw, random: &mut Random) -> Vec<f64> {
    let first = noise.draw(random);
    let second = if random.random_bool(correlation.abs()) { first } else { noise.draw(random) };
    [first, second * correlation.signum()].map(|value| value + 0.1 * NoiseLaw::Gaussian.draw(random)).into()
}
