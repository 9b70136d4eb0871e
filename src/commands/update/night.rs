//! Joins saved series with their input, and scans on.

use std::collections::HashSet;

use rayon::prelude::*;

use super::outcome::{Fate, Outcome};
use crate::commands::scan::Scan;
use crate::data::TimeKind;
use crate::error::{Error, Result};
use crate::job::{Chunk, Monitor, Tally};
use crate::output::Shelved;
use crate::prepare::{Bundle, Doubt, History, Merged, Observations, PrepareOptions, Shape};
use crate::state::{Entry, Memory, Saved, Terms};

/// A series' share of a chunk is one cell for so many bytes of state. An update does little with
/// each byte, so its chunks are small enough to stay in the cache.
const STATE_BYTES_PER_CELL: usize = 4;

/// A series that is saved, in the input, or both.
pub(super) struct Item<'a> {
    pub saved: Option<Entry>,
    pub input: Option<&'a Bundle<'a>>,
}

impl Item<'_> {
    pub fn cells(&self) -> usize {
        self.saved.as_ref().map_or(0, |entry| entry.bytes.len() / STATE_BYTES_PER_CELL)
            + self.input.map_or(0, Bundle::cells)
    }
}

/// An update under way.
pub(super) struct Night<'a> {
    pub scan: Scan,
    pub terms: Terms,
    pub shape: Shape,
    pub with: &'a [String],
    pub preparing: &'a PrepareOptions,
    pub time_kind: TimeKind,
    pub counts_rows: bool,
    /// The input's columns that hold no numbers.
    pub skipped_columns: HashSet<String>,
    pub chunk_cells: usize,
    pub monitor: &'a dyn Monitor,
    pub outcome: Outcome,
}

impl Night<'_> {
    pub fn advance(&mut self, items: &[Item], tally: &mut Tally) -> Result<Shelved> {
        let (with, preparing, time_kind, shape) = (self.with, self.preparing, self.time_kind, self.shape);
        let prepare = |item| {
            let (Saved { history, memory, .. }, fate) = join(item, with, preparing)?;
            let mut series = Observations::new(&history, time_kind, preparing, shape);
            // Each value is complained of once.
            series.unusable = if fate.starts_over { series.unusable } else { fate.merged.unusable };
            Ok(((history, series), (memory, fate)))
        };
        let prepared = items.par_iter().map(prepare).collect::<Result<Vec<_>>>()?;
        let ((histories, series), (memories, fates)): ((Vec<_>, Vec<_>), (Vec<_>, Vec<Fate>)) =
            prepared.into_iter().unzip();
        let is_restated = |(_, fate): &(_, &Fate)| matches!(fate.merged.doubt, Some(Doubt::Restated(_)));
        if let Some((series, _)) = series.iter().zip(&fates).find(is_restated).filter(|_| self.counts_rows) {
            return Err(Error::input(format!(
                "the input has no time column, so it must repeat every row seen, but series '{}' differs; \
                 add a time column, or scan again",
                series.name
            )));
        }
        series.iter().for_each(|series| tally.note_input(series, false));
        let columns = histories.iter().flat_map(|history| &history.columns);
        columns.filter(|&name| self.skipped_columns.contains(name)).for_each(|name| self.outcome.note_unread(name));
        let chunk = Chunk { time_kind, histories, series, monitor: self.monitor };
        chunk.check_cancelled()?;
        let advance = self.scan.advance(&chunk, &memories)?;
        for (header, fate) in advance.headers.iter().zip(fates) {
            tally.note_outcome(header);
            self.outcome.note(header, fate);
        }
        self.outcome.note_rows(advance.alerts, &advance.batches);
        let (done, total) = self.outcome.progress();
        self.monitor.progress(done, total);
        Ok(advance.batches)
    }
}

/// A series with its new rows. One that the input contradicts and holds in full starts over.
fn join<'a>(item: &Item<'a>, with: &[String], preparing: &PrepareOptions) -> Result<(Saved<'a>, Fate)> {
    let input = item.input.map(|bundle| History::new(bundle, with));
    let Some(mut saved) = item.saved.as_ref().map(Entry::decode).transpose()? else {
        let history = input.unwrap_or_default();
        let new_rows = (0..history.times.len()).filter(|&row| history.row(row).any(|value| !value.is_nan())).count();
        let merged = Merged { changed: true, new_rows, ..Merged::default() };
        return Ok((
            Saved { history, ..Saved::default() },
            Fate { merged, is_new: true, is_given: true, starts_over: true, had_rows: false },
        ));
    };
    let merge = |input| saved.history.merge(input, saved.last_step, preparing.transform);
    let merged = input.as_ref().map(merge).unwrap_or_default();
    let starts_over = merged.doubt > Some(Doubt::Unchecked) && !merged.partial;
    let (is_given, had_rows) = (input.is_some(), saved.memory.written.steps > 0);
    let fate = Fate { merged, is_new: false, is_given, starts_over, had_rows };
    Ok(match input.filter(|_| starts_over) {
        Some(history) => {
            let memory = Memory { watch: saved.memory.watch, ..Memory::default() };
            (Saved { history, last_step: None, memory }, fate)
        }
        None => (saved, fate),
    })
}
