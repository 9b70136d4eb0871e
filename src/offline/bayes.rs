//! Ross's exact posterior of a given number of changes, whose positions are uniform a priori.
//!
//! The model must be conjugate, so that a segment's evidence can be built up from either end.

use statrs::function::factorial::ln_binomial;

use super::posterior::{Position, log_sum};
use super::{Cancelled, check_table, largest};
use crate::model::Encoded;
use crate::prepare::{Skip, Status};

/// A last segment less probable than this adds nothing to `p_exceed`.
const NEGLIGIBLE: f64 = 1e-18;

/// What is known of the changes, given that there are so many.
pub(crate) struct Changes {
    /// One per change, in order. Rows are steps.
    pub positions: Vec<Position>,
    /// The steps that are most probable together.
    pub best: Vec<usize>,
    /// Against no change.
    pub log_bayes_factor: f64,
}

/// Log evidences of the first steps, by the number of changes among them and then by how many they are.
struct Heads {
    /// Summed over the positions.
    total: Vec<Vec<f64>>,
    /// For the best positions.
    best: Vec<Vec<f64>>,
    /// The last of the best positions.
    last_change: Vec<Vec<usize>>,
}

impl Heads {
    /// For fewer than `layers` changes, with the steps in the order that `step` gives.
    fn new(series: &Encoded, layers: usize, step: impl Fn(usize) -> usize, cancelled: Cancelled) -> Self {
        let steps = series.rows.len();
        let mut total = vec![vec![f64::NEG_INFINITY; steps + 1]; layers];
        accumulate(series, (0..steps).map(&step), total[0][1..].iter_mut());
        let mut this = Self { best: total.clone(), total, last_change: vec![vec![0; steps + 1]; layers] };
        let (mut last_segments, mut terms) = (vec![0.0; steps], Vec::new());
        for end in (1..steps).take_while(|_| layers > 1 && !cancelled()) {
            accumulate(series, (0..end).rev().map(&step), last_segments[..end].iter_mut().rev());
            for layer in 1..layers {
                terms.clear();
                terms.extend(joined(&this.total[layer - 1], &last_segments[..end]));
                this.total[layer][end] = log_sum(&terms);
                (this.last_change[layer][end], this.best[layer][end]) =
                    largest(joined(&this.best[layer - 1], &last_segments[..end]));
            }
        }
        this
    }
}

/// Writes the log evidence of one segment after each of `steps` has joined it.
fn accumulate<'a>(series: &Encoded, steps: impl Iterator<Item = usize>, evidences: impl Iterator<Item = &'a mut f64>) {
    let (mut segment, mut sum) = (series.segment(), 0.0);
    for (step, evidence) in steps.zip(evidences) {
        sum += segment.observe(step);
        *evidence = sum;
    }
}

fn joined(heads: &[f64], tails: &[f64]) -> impl Iterator<Item = f64> {
    heads.iter().zip(tails).map(|(head, tail)| head + tail)
}

impl Changes {
    /// One change takes linear time, and more take quadratic time. `count` is at least 1.
    pub fn infer(series: &Encoded, count: usize, cancelled: Cancelled) -> Result<Self, Skip> {
        let steps = series.rows.len();
        if count >= steps {
            return Err(Status::TooShort.because(format!("{count} changes do not fit in {steps} steps")));
        }
        check_table(steps, count, "changes")?;
        let heads = Heads::new(series, count, |step| step, cancelled);
        let mut tails = Heads::new(series, count, |step| steps - 1 - step, cancelled).total;
        tails.iter_mut().for_each(|layer| layer.reverse());
        let weights =
            |before: usize| joined(&heads.total[before], &tails[count - 1 - before]).take(steps).collect::<Vec<_>>();
        let evidence = log_sum(&weights(0)) - ln_binomial(steps as u64 - 1, count as u64);
        let log_bayes_factor = evidence - heads.total[0][steps];
        if !log_bayes_factor.is_finite() {
            return Err(Status::Invalid.because("the values are too far from the prior to compute with"));
        }
        let mut best = vec![largest(joined(&heads.best[count - 1], &tails[0])).0; count];
        for layer in (1..count).rev() {
            best[layer - 1] = heads.last_change[layer][best[layer]];
        }
        let positions = (0..count).map(|before| Position::from_log_weights(0, weights(before))).collect();
        Ok(Self { positions, best, log_bayes_factor })
    }

    /// The probability that the next observation is above `limit`, averaged over the last change's position.
    pub fn p_exceed(&self, series: &Encoded, limit: f64) -> f64 {
        let (mut segment, mut sum) = (series.segment(), 0.0);
        for (start, &probability) in self.positions[self.positions.len() - 1].probabilities.iter().enumerate().rev() {
            segment.absorb(start..start + 1);
            if probability > NEGLIGIBLE {
                sum += probability * segment.risk(0.0, limit).1;
            }
        }
        sum.clamp(0.0, 1.0)
    }
}
