//! Methods that look at a whole series at once: searches over costs, tests for a change, and regimes.

pub(crate) mod bayes;
mod cost;
pub(crate) mod cusum;
pub(crate) mod false_discovery;
pub(crate) mod fractional;
pub(crate) mod hmm;
mod moments;
pub(crate) mod posterior;
mod search;
pub(crate) mod segmentation;
mod signal;
mod simd;
pub(crate) mod wild;

pub(crate) use moments::Moments;
pub(crate) use signal::Signal;

use crate::prepare::{Skip, Status};

/// Whether the run was cancelled. Long loops ask, and return early with an answer that nobody reads.
pub(crate) type Cancelled<'a> = &'a (dyn Fn() -> bool + Sync);

/// Refuses a table of `steps` by `layers` entries that would exhaust the memory.
fn check_table(steps: usize, layers: usize, what: &str) -> Result<(), Skip> {
    const MOST_ENTRIES: usize = 1 << 27;
    if steps.saturating_mul(layers) > MOST_ENTRIES {
        return Err(Status::Invalid.because(format!("{layers} {what} over {steps} steps need too much memory")));
    }
    Ok(())
}

/// The stretches into which `changes` cut `0..end`.
pub(crate) fn pieces(changes: &[usize], end: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let starts = std::iter::once(0).chain(changes.iter().copied());
    starts.zip(changes.iter().copied().chain([end])).map(|(start, end)| start..end)
}

/// The first place of the largest value.
fn largest(values: impl IntoIterator<Item = f64>) -> (usize, f64) {
    let better = |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 { next } else { best };
    values.into_iter().enumerate().fold((0, f64::NEG_INFINITY), better)
}
