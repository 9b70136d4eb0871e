//! Pruned exact linear time: the least cost plus a penalty per change.

use super::{Search, trace_back};
use crate::offline::cost::{Cost, Pruning};
use crate::offline::simd;

impl<C: Cost> Search<'_, C> {
    pub(super) fn pelt(&self, penalty: f64) -> Vec<usize> {
        let rows = self.cost.rows();
        // What it costs to reach each row and start a segment there.
        let mut entry = vec![f64::INFINITY; rows + 1];
        entry[0] = 0.0;
        let (mut last_starts, mut costs) = (vec![0; rows + 1], vec![0.0; rows]);
        let (mut first, mut expiries) = (0, vec![usize::MAX; rows]);
        for end in (1..=rows).take_while(|_| !(self.cancelled)()) {
            while expiries[first] <= end {
                first += 1;
            }
            self.cost.extend(first..end, self.min_size, &mut costs);
            let Some(latest) = end.checked_sub(self.min_size) else { continue };
            let (place, least) = simd::least_sum(&entry[first..=latest], &costs[first..=latest]);
            (last_starts[end], entry[end]) = (first + place, least + penalty);
            if C::PRUNING != Pruning::Never {
                // A start that loses to `end` is still needed until `end` itself may start a segment.
                for start in (first..=latest).filter(|&start| entry[start] + costs[start] > entry[end]) {
                    expiries[start] = expiries[start].min(end + self.min_size);
                }
            }
        }
        trace_back(&last_starts)
    }
}
