//! Binary segmentation: make the cut that gains most, again and again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::{Goal, Search};
use crate::offline::cost::Cost;
use crate::offline::largest;

/// The best cut of one segment.
pub(super) struct Cut {
    pub row: usize,
    pub gain: f64,
}

impl<C: Cost> Search<'_, C> {
    /// Tries every position. It may find fewer changes than asked for, if its pieces get too short to cut.
    pub fn binary(&self, goal: Goal) -> Vec<usize> {
        // For each row, its segment's start with the cost from there, and its segment's end with the cost to
        // there. A piece shares one end with its parent, so only the other sweep is made anew.
        let unknown = vec![(usize::MAX, 0.0); self.cost.rows() + 1];
        let (mut heads, mut tails) = (unknown.clone(), unknown);
        self.cut_greedily(goal, |rows| {
            let Range { start, end } = rows;
            let (first, last) = (start + self.min_size, end - self.min_size);
            let mut whole = 0.0;
            if heads[first].0 != start {
                self.cost.sweep(rows.clone(), self.min_size, |row, cost| {
                    whole = cost;
                    if row < last {
                        heads[row + 1] = (start, cost);
                    }
                });
            }
            if tails[last].0 != end {
                self.cost.sweep(rows.rev(), self.min_size, |row, cost| {
                    whole = cost;
                    if row >= first {
                        tails[row] = (end, cost);
                    }
                });
            }
            let parts = heads[first..=last].iter().zip(&tails[first..=last]);
            let (place, gain) = largest(parts.map(|(head, tail)| whole - head.1 - tail.1));
            Cut { row: first + place, gain }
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
