//! The universe, in as many passes as the memory budget needs.

use std::collections::HashSet;

use super::files::{Listed, Listing};
use super::gather::{Pile, Proceed, Request};
use super::layout::Plans;
use super::reading::Logbook;
use super::table::Table;
use super::{Input, Origin, ReadOptions, Reading};
use crate::data::Universe;
use crate::error::Result;
use crate::store::Mirror;

/// Hands out the input's series in passes that fit a memory budget.
pub(crate) struct Source<'a> {
    series_count: usize,
    /// The only pass, if everything fits.
    whole: Option<Universe>,
    /// Otherwise the series or groups of each pass to come.
    passes: std::vec::IntoIter<HashSet<String>>,
    reader: Reader,
    proceed: Proceed<'a>,
}

struct Reader {
    plans: Plans,
    options: ReadOptions,
    logbook: Logbook,
    _mirror: Mirror,
}

impl Reader {
    fn universe(&mut self, mut pile: Pile) -> Result<Universe> {
        let remarks = std::mem::take(&mut pile.remarks);
        let universe = pile.into_universe(&self.plans, &self.options.with)?;
        self.logbook.note(&universe, remarks);
        Ok(universe)
    }
}

impl<'a> Source<'a> {
    /// With no `budget` (in bytes), everything comes in one pass. A group is never split.
    pub fn open(input: Input, options: &ReadOptions, budget: Option<u64>, proceed: Proceed<'a>) -> Result<Self> {
        options.check()?;
        let mut mirror = Mirror::default();
        let (plans, logbook) = match input.0 {
            Origin::Batches(reader) => (Plans::of_table(Table::of_batches(reader)?, options)?, Logbook::default()),
            Origin::Paths(paths) => {
                let Listing { files, passed_over, .. } = Listing::fetch(&paths, &mut mirror)?;
                let plans = Plans::of_files(&files, options)?;
                let logbook = Logbook::new(files.iter().map(Listed::name).collect(), passed_over, &plans);
                (plans, logbook)
            }
        };
        let pile = Request::all(&plans, options, budget, proceed).read()?;
        let mut reader = Reader { plans, options: options.clone(), logbook, _mirror: mirror };
        let series_count = pile.series_count();
        let (whole, passes) = match budget.filter(|_| pile.overflowed) {
            Some(budget) => (None, pile.passes(budget)),
            None => (Some(reader.universe(pile)?), Vec::new()),
        };
        Ok(Self { series_count, whole, passes: passes.into_iter(), reader, proceed })
    }

    /// How many series all passes hold together. A later pass may yet find that one is a column of words.
    pub fn series_count(&self) -> usize {
        self.series_count
    }

    /// Whether every pass has been handed out.
    pub fn is_exhausted(&self) -> bool {
        self.whole.is_none() && self.passes.len() == 0
    }

    /// Whether time is the row number, for want of a time column.
    pub fn counts_rows(&self) -> bool {
        self.reader.plans.all.iter().any(|plan| plan.time.is_none())
    }

    /// The columns that were found to hold no series, so far.
    pub fn skipped_columns(&self) -> HashSet<String> {
        self.reader.logbook.skipped_columns(&self.reader.plans).cloned().collect()
    }

    /// The next series, in the input's order. The first pass always exists.
    pub fn next_pass(&mut self) -> Result<Option<Universe>> {
        let Some(units) = self.passes.next() else { return Ok(self.whole.take()) };
        let pile = Request::pass(&self.reader.plans, &self.reader.options, &units, self.proceed).read()?;
        self.reader.universe(pile).map(Some)
    }

    pub fn finish(self) -> Reading {
        self.reader.logbook.finish(&self.reader.plans, &self.reader.options)
    }
}
