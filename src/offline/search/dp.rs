//! Dynamic programming: the least cost with a given number of changes.

use super::Search;
use crate::offline::cost::Cost;
use crate::offline::simd;

impl<C: Cost> Search<'_, C> {
    pub(super) fn dp(&self, changes: usize) -> Vec<usize> {
        let rows = self.cost.rows();
        // For each number of changes and each end: the least cost, and where the last segment starts.
        let mut least = vec![vec![f64::INFINITY; rows + 1]; changes + 1];
        let mut last_starts = vec![vec![0; rows + 1]; changes + 1];
        let mut costs = vec![0.0; rows];
        for end in (1..=rows).take_while(|_| !(self.cancelled)()) {
            self.cost.extend(0..end, self.min_size, &mut costs);
            let Some(latest) = end.checked_sub(self.min_size) else { continue };
            least[0][end] = costs[0];
            for made in 1..changes + usize::from(end == rows) {
                let (start, cost) = simd::least_sum(&least[made - 1][..=latest], &costs[..=latest]);
                (last_starts[made][end], least[made][end]) = (start, cost);
            }
        }
        let (mut found, mut end) = (vec![0; changes], rows);
        for made in (1..=changes).rev() {
            end = last_starts[made][end];
            found[made - 1] = end;
        }
        found
    }
}
