//! Ways to find the changes that make a [`Cost`] small. Each gives the first rows of the new segments.

mod binary;
mod blocks;
mod dp;
mod optimistic;
mod pelt;

use super::Cancelled;
use super::cost::{Cost, Pruning};

/// When to stop adding changes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Goal {
    /// When one more would save no more than this.
    Penalty(f64),
    Changes(usize),
}

/// A cost, and the rules that every search obeys.
pub(super) struct Search<'a, C> {
    pub cost: &'a C,
    /// From 1 to the number of rows.
    pub min_size: usize,
    pub cancelled: Cancelled<'a>,
}

impl<C: Cost> Search<'_, C> {
    /// The best segmentation. A number of changes must fit.
    pub fn exact(&self, goal: Goal) -> Vec<usize> {
        match goal {
            Goal::Penalty(penalty) if C::PRUNING == Pruning::Blocks => self.pelt_in_blocks(penalty),
            Goal::Penalty(penalty) => self.pelt(penalty),
            Goal::Changes(0 | 1) => self.binary(goal),
            Goal::Changes(changes) => self.dp(changes),
        }
    }
}

/// Follows the start of each end's last segment back from the final end.
fn trace_back(last_starts: &[usize]) -> Vec<usize> {
    let starts = std::iter::successors(last_starts.last().copied(), |&end| Some(last_starts[end]));
    let mut changes: Vec<usize> = starts.take_while(|&start| start > 0).collect();
    changes.reverse();
    changes
}

#[cfg(test)]
mod tests;
