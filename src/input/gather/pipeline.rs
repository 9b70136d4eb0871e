//! Decodes streams side by side, and hands their batches on in order.

use std::collections::VecDeque;

use rayon::prelude::*;

use crate::error::Result;
use crate::input::table::{Batch, Stream};

/// Cells that a stream decodes in one turn, and in all while it waits for those before it.
const CELLS_PER_TURN: usize = 1 << 17;
const CELLS_AHEAD: usize = 3 << 20;
/// More streams than this outrun the one thread that files their rows.
const MOST_STREAMS: usize = 8;

struct Lane<'a> {
    tag: usize,
    /// `None` once it has ended.
    stream: Option<Stream<'a>>,
    decoded: Vec<Result<Batch>>,
    cells: usize,
}

impl Lane<'_> {
    fn decode(&mut self) {
        let most_cells = CELLS_AHEAD.min(self.cells + CELLS_PER_TURN);
        while let Some(stream) = self.stream.as_mut().filter(|_| self.cells < most_cells) {
            let batch = stream.next();
            match &batch {
                Some(Ok(batch)) => self.cells += batch.len * batch.columns.len().max(1),
                _ => self.stream = None,
            }
            self.decoded.extend(batch);
        }
    }
}

/// `consume` gets a few batches at a time, each with its stream's tag, while the next are decoded.
pub(super) fn run<'a>(
    mut streams: impl Iterator<Item = (usize, Stream<'a>)>,
    mut consume: impl FnMut(Vec<(usize, Batch)>) -> Result<()> + Send,
) -> Result<()> {
    let width = rayon::current_num_threads().min(MOST_STREAMS);
    let (mut lanes, mut ready) = (VecDeque::new(), Vec::new());
    loop {
        let fresh = streams.by_ref().take(width - lanes.len());
        lanes.extend(fresh.map(|(tag, stream)| Lane { tag, stream: Some(stream), decoded: Vec::new(), cells: 0 }));
        if lanes.is_empty() {
            return consume(ready);
        }
        let batches = std::mem::take(&mut ready);
        rayon::join(|| consume(batches), || lanes.par_iter_mut().for_each(Lane::decode)).0?;
        while let Some(lane) = lanes.front_mut() {
            for batch in lane.decoded.drain(..) {
                ready.push((lane.tag, batch?));
            }
            lane.cells = 0;
            if lane.stream.is_some() {
                break;
            }
            lanes.pop_front();
        }
    }
}
