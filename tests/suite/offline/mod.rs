//! `segment`, `test` and `regimes`.

mod cases;
mod regimes;
mod segment;
mod test;

use std::sync::Arc;

use rand::RngExt;
use riftscan::arrow::array::{ArrayRef, Float64Array, RecordBatch, RecordBatchIterator};
use riftscan::{Input, Job};

use crate::support::{Scratch, Tables, noise, random};

/// Runs a command on a wide table of these columns.
fn run(command: &str, columns: &[(&str, &[f64])]) -> Tables {
    let scratch = Scratch::new();
    scratch.write_columns("in.csv", columns);
    scratch.results(&format!("{command} in.csv"))
}

/// A job on series held in memory, named `s0`, `s1` and so on.
fn job(series: impl IntoIterator<Item = Vec<f64>>) -> Job {
    let column = |(place, values)| (format!("s{place}"), Arc::new(Float64Array::from(values)) as ArrayRef);
    let batch = RecordBatch::try_from_iter(series.into_iter().enumerate().map(column)).unwrap();
    Job::new(Input::batches(RecordBatchIterator::new([Ok(batch.clone())], batch.schema())))
}

/// Noise around a level that is constant for each of these lengths.
fn steps(seed: u64, levels: &[(usize, f64)]) -> Vec<f64> {
    let levels: Vec<f64> = levels.iter().flat_map(|&(length, level)| vec![level; length]).collect();
    noise(seed, levels.len()).iter().zip(levels).map(|(noise, level)| noise + level).collect()
}

/// The covariance paper's pairs: the second signal copies the first with probability |correlation|.
fn gaussian_pairs(seed: u64, length: usize) -> [Vec<f64>; 2] {
    let [first, other, jitter_a, jitter_b] = [0, 1, 2, 3].map(|part| noise(4 * seed + part, 3 * length));
    let mut random = random(seed);
    let second = (0..3 * length).map(|step| {
        let correlation: f64 = [0.2, 0.9, -0.6][step / length];
        correlation.signum() * if random.random_bool(correlation.abs()) { first[step] } else { other[step] }
    });
    let jittered = |values: Vec<f64>, jitter: Vec<f64>| values.iter().zip(jitter).map(|(a, b)| a + 0.2 * b).collect();
    let second = jittered(second.collect(), jitter_b);
    [jittered(first, jitter_a), second]
}

/// A damped rotation in the plane, whose turn reverses every `length` steps. Its mean and covariance
/// never change, so only the dynamics tell.
fn switching_sde(seed: u64, length: usize, segments: usize) -> [Vec<f64>; 2] {
    const SUBSTEPS: usize = 10;
    let (dt, mut point, mut path) = (1.0 / SUBSTEPS as f64, [0.0, 0.0], [Vec::new(), Vec::new()]);
    for (step, kicks) in noise(seed, 2 * SUBSTEPS * length * segments).chunks(2 * SUBSTEPS).enumerate() {
        let turn = if (step / length).is_multiple_of(2) { 0.8 } else { -0.8 };
        for kick in kicks.chunks(2) {
            let drift = [-0.3 * point[0] - turn * point[1], turn * point[0] - 0.3 * point[1]];
            point = [0, 1].map(|axis| point[axis] + drift[axis] * dt + kick[axis] * dt.sqrt());
        }
        path.iter_mut().zip(point).for_each(|(axis, value)| axis.push(value));
    }
    path
}

#[track_caller]
fn assert_near(got: &[usize], expected: &[usize], margin: usize, what: &str) {
    let near = got.len() == expected.len() && got.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= margin);
    assert!(near, "{what}: {got:?} is not within {margin} of {expected:?}");
}
