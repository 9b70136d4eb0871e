//! Smoothing: the pass backwards over a series' history.
//!
//! A chapter whose history is gone must be filtered again from its checkpoint. To spare that, the
//! first pass drafts each chapter as if the series ended with the next. All that later data can
//! change is the mass that arrives at the chapter's end, so a draft stands if it assumed the right one.

use std::ops::Range;

use super::chapters::Chapters;
use super::engine::Engine;
use crate::backend::Stop;
use crate::error::Result;
use crate::filter::{Draws, Journal, Task, Trace};

/// The summed error in the arriving mass under which a draft stands. Going backwards only shares
/// the mass out, so the error does not grow.
const TOLERANCE: f64 = 1e-5;
/// A draft is hopeless, and not made, if the next chapter is likelier than this to hold no change.
const MOST_DOUBT: f64 = 1e-3;

/// The mass at both ends of a drafted chapter.
struct Draft {
    assumed: Vec<f64>,
    passed_on: Vec<f64>,
}

impl Draft {
    fn stands(&self, arriving: &[f64]) -> bool {
        self.assumed.iter().zip(arriving).map(|(assumed, mass)| (assumed - mass).abs()).sum::<f64>() <= TOLERANCE
    }
}

pub(super) struct Smoother<'a> {
    task: &'a Task<'a>,
    chapters: Chapters,
    drafts: Vec<Option<Draft>>,
    p_change: Vec<f64>,
}

impl<'a> Smoother<'a> {
    /// None if the task wants nothing smoothed.
    pub fn new(task: &'a Task, row_bytes: usize) -> Option<Self> {
        (task.wants.p_change || task.wants.draws > 0).then(|| Self {
            task,
            chapters: Chapters::new(task, row_bytes),
            drafts: Vec::new(),
            p_change: vec![0.0; task.series.rows.len()],
        })
    }

    /// The rows of history that the engine must hold.
    pub fn rows(&self) -> usize {
        self.chapters.rows()
    }

    /// Makes way for a block of the first pass, and says in which row its history is to start.
    pub fn before_block(&mut self, number: usize, engine: &mut dyn Engine, journal: &Journal) -> Option<usize> {
        if let Some([chapter, next]) = self.chapters.due(number) {
            let draft = self.draft(chapter, next, engine, journal);
            self.drafts.push(draft);
        }
        if self.chapters.needs_checkpoint(number) {
            engine.push_checkpoint();
        }
        self.chapters.row_in_first_pass(number)
    }

    fn draft(
        &mut self,
        chapter: Range<usize>,
        next: Range<usize>,
        engine: &mut dyn Engine,
        journal: &Journal,
    ) -> Option<Draft> {
        engine.turn_back();
        let (weights, boundary) = (engine.mass(), journal.block(next.start).start as f64);
        let starts = engine.slots(weights.len()).starts;
        let doubt: f64 =
            weights.iter().zip(starts).filter(|&(_, start)| start < boundary).map(|(weight, _)| weight).sum();
        if doubt > MOST_DOUBT {
            return None;
        }
        self.retreat(next, engine, journal, None);
        let assumed = engine.mass();
        self.retreat(chapter, engine, journal, None);
        Some(Draft { assumed, passed_on: engine.mass() })
    }

    /// Goes back from the end of the first pass, and gives the trace its `p_change` and draws.
    pub fn finish(mut self, engine: &mut dyn Engine, journal: &Journal, trace: &mut Trace, stop: Stop) -> Result<()> {
        engine.turn_back();
        let mut draws = Draws::new(self.task, &engine.mass());
        for chapter in self.chapters.backwards() {
            stop()?;
            if !self.chapters.is_kept(chapter.start) {
                engine.pop_checkpoint();
                if let Some(draft) = self.drafts.pop().flatten().filter(|draft| draft.stands(&engine.mass())) {
                    engine.set_mass(&draft.passed_on);
                    continue;
                }
                for number in chapter.clone() {
                    engine.advance(&journal.block(number), Some(self.chapters.first_row(number)), None);
                }
            }
            self.retreat(chapter, engine, journal, (self.task.wants.draws > 0).then_some(&mut draws));
        }
        (trace.p_change, trace.draws) = (self.p_change, draws.finish());
        Ok(())
    }

    fn retreat(
        &mut self,
        blocks: Range<usize>,
        engine: &mut dyn Engine,
        journal: &Journal,
        mut draws: Option<&mut Draws>,
    ) {
        for number in blocks.rev() {
            let (block, first_row) = (journal.block(number), self.chapters.first_row(number));
            engine.retreat(&block, first_row, &mut self.p_change[block.start - self.task.origin()..]);
            if let Some(draws) = &mut draws {
                let slots = |place| self.task.settings.particles.slots(block.start + place);
                draws.retreat(&block, |place| engine.history_row(first_row + place, slots(place)));
            }
        }
    }
}
