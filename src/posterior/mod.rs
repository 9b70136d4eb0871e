//! Answers from a finished filter: the best segmentation, and how sure each of its changes is.

use std::ops::Range;

use crate::filter::Trace;

/// The share of a change's probability that its interval holds.
const COVERAGE: f64 = 0.9;

/// Where the most probable segmentation's segments start, from 0 on.
pub(crate) fn best_starts(trace: &Trace) -> Vec<usize> {
    let earlier = |&start: &usize| (start > 0).then(|| (trace.previous[start] as usize).min(start - 1));
    let mut starts: Vec<usize> = std::iter::successors(Some(trace.last_start as usize), earlier).collect();
    starts.reverse();
    starts
}

/// What `p_change` says of one change.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Certainty {
    /// The sum and the largest of `p_change` within the window.
    pub probability: f64,
    pub peak: f64,
    /// The first and the last index of the interval.
    pub earliest: usize,
    pub latest: usize,
}

/// One per change, for segments with these `starts`.
pub(crate) fn certainties(starts: &[usize], p_change: &[f64], window: usize) -> Vec<Certainty> {
    let certainty = |number: usize| {
        let index = starts[number];
        // Probability belongs to the nearest change, or to a series' end.
        let next = starts.get(number + 1).copied().unwrap_or(p_change.len());
        let (earliest, latest) =
            interval(p_change, index, starts[number - 1].midpoint(index) + 1..index.midpoint(next) + 1);
        let near =
            &p_change[index.saturating_sub(window)..p_change.len().min(index.saturating_add(window).saturating_add(1))];
        let (probability, peak) = (near.iter().sum::<f64>().min(1.0), near.iter().copied().fold(0.0, f64::max));
        Certainty { probability, peak, earliest, latest }
    };
    (1..starts.len()).map(certainty).collect()
}

/// The shortest run of steps that holds `index` and the wanted share of one change within `reach`.
fn interval(p_change: &[f64], index: usize, reach: Range<usize>) -> (usize, usize) {
    let wanted = COVERAGE * p_change[reach.clone()].iter().sum::<f64>().min(1.0);
    let (mut best, mut last) = ((reach.start, reach.end - 1), index);
    let mut held: f64 = p_change[reach.start..=index].iter().sum();
    for first in reach.start..=index {
        while held < wanted && last + 1 < reach.end {
            last += 1;
            held += p_change[last];
        }
        if held >= wanted && last - first < best.1 - best.0 {
            best = (first, last);
        }
        held -= p_change[first];
    }
    best
}

/// The largest gap between two versions of `p_change`, each summed over `span` steps.
pub(crate) fn worst_error(a: &[f64], b: &[f64], span: usize) -> f64 {
    let gaps: Vec<f64> = a.iter().zip(b).map(|(a, b)| a - b).collect();
    gaps.windows(span.min(gaps.len())).map(|gaps| gaps.iter().sum::<f64>().abs()).fold(0.0, f64::max)
}
