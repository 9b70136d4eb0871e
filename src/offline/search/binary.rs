//! Binary segmentation: make the cut that gains most, again and again.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::ops::Range;

use super::{Goal, Search};
use crate::offline::cost::Cost;
use crate::offline::simd;

/// The best cut of one segment.
pub(super) struct Cut {
    pub row: usize,
    pub gain: f64,
}

impl<C: Cost> Search<'_, C> {
    /// Tries every position. It may find fewer changes than asked for, if its pieces get too short to cut.
    pub fn binary(&self, goal: Goal) -> Vec<usize> {
        // The costs from the start of each row's segment to the row, and from the row to the segment's end.
        let [mut heads, mut tails] = [(); 2].map(|()| vec![0.0; self.cost.rows() + 1]);
        // A piece shares one end with its parent, so only the sweep from the other is made anew.
        let (mut swept_starts, mut swept_ends) = (HashSet::new(), HashSet::new());
        self.cut_greedily(goal, |rows| {
            let (heads, tails, mut whole) = (&mut heads[..], &mut tails[..], 0.0);
            if swept_starts.insert(rows.start) {
                self.cost.sweep(rows.clone(), self.min_size, |row, cost| heads[row + 1] = cost);
                whole = heads[rows.end];
            }
            if swept_ends.insert(rows.end) {
                self.cost.sweep(rows.clone().rev(), self.min_size, |row, cost| tails[row] = cost);
                whole = tails[rows.start];
            }
            let (first, last) = (rows.start + self.min_size, rows.end - self.min_size);
            let (place, parts) = simd::least_sum(&heads[first..=last], &tails[first..=last]);
            Cut { row: first + place, gain: whole - parts }
        })
    }

    /// `best_cut` is given only segments long enough to be cut.
    pub(super) fn cut_greedily(&self, goal: Goal, mut best_cut: impl FnMut(Range<usize>) -> Cut) -> Vec<usize> {
        let (most, penalty) = match goal {
            Goal::Changes(changes) => (changes, f64::NEG_INFINITY),
            Goal::Penalty(penalty) => (usize::MAX, penalty),
        };
        let (mut changes, mut waiting, mut fresh) = (Vec::new(), BinaryHeap::new(), [0..self.cost.rows(), 0..0]);
        while changes.len() < most && !(self.cancelled)() {
            for rows in fresh.into_iter().filter(|rows| rows.len() >= 2 * self.min_size) {
                let cut = best_cut(rows.clone());
                if cut.gain > penalty {
                    waiting.push((ordered(cut.gain), Reverse(cut.row), rows.start, rows.end));
                }
            }
            let Some((_, Reverse(row), start, end)) = waiting.pop() else { break };
            changes.push(row);
            fresh = [start..row, row..end];
        }
        changes.sort_unstable();
        changes
    }
}

/// An integer that sorts as the number does.
fn ordered(value: f64) -> i64 {
    let size = value.abs().to_bits() as i64;
    if value < 0.0 { -size } else { size }
}
