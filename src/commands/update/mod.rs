//! `update`: each series goes on from its checkpoint, through the same code as in a scan.

mod archive;
#[cfg(test)]
mod faults;
mod night;
mod options;
mod outcome;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use self::night::{Item, Night};
pub use self::options::UpdateOptions;
use self::outcome::Outcome;
use super::scan::{Scan, ScanOptions};
use crate::data::Universe;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::job::{Analysis, Job, Run, check_cancelled, chunks};
use crate::output::{Access, FORMAT_VERSION, Part, Results, RunRecord, Shelf, Sink, Table};
use crate::prepare::{Bundle, bundles};
use crate::state::{Entry, Terms};
use crate::store::Store;

impl Job {
    /// Adds the input's new rows to the scan in the job's output folder.
    ///
    /// The options are the scan's. Those of [`Job::with_reading`] apply on top, for input that is
    /// written in another way. What happened is in the record's [`update`](RunRecord::update).
    pub fn update(self, options: &UpdateOptions) -> Result<Results> {
        options.alert_level()?;
        let store = self.store()?.ok_or_else(|| Error::usage("an update needs the folder of a scan"))?;
        self.amend(store, options)
    }

    fn amend(self, store: Arc<dyn Store>, options: &UpdateOptions) -> Result<Results> {
        let sink = Sink::folder(store.clone(), Access::Amend)?;
        self.go_on(&Results::open(&store)?, sink, options)
    }

    /// As [`Job::update`], but gives a new result and leaves `earlier` as it is. The result stays in
    /// memory unless the job has an output folder.
    pub fn update_results(self, earlier: &Results, options: &UpdateOptions) -> Result<Results> {
        if options.snapshot && self.output.is_none() {
            return Err(Error::usage("--snapshot has no effect without an output folder"));
        }
        let sink = self.sink()?;
        self.go_on(earlier, sink, options)
    }

    fn go_on(mut self, earlier: &Results, sink: Sink, options: &UpdateOptions) -> Result<Results> {
        let before = earlier.record();
        check_updatable(earlier, options)?;
        (self.reading, self.preparing) = options::reading(&self, before)?;
        let saved = ScanOptions { backend: options.backend.clone(), ..options::saved(&before.options)? };
        let mut scan = Scan::new(&saved, &self.reading.with)?;
        scan.save_under(Terms::of(&before.options), self.preparing.transform);
        scan.go_on(options.lag, options.alert_level()?);
        let version = env!("CARGO_PKG_VERSION").into();
        let record = RunRecord { version, format_version: FORMAT_VERSION, passes: 0, ..before.clone() };
        let mut run = Run::new(sink, record, &self.resources);
        let (shape, divisible) = self.shape_of(&scan)?;
        let budget = divisible.then_some(run.input_bytes());

        self.resources.pool()?.install(|| {
            let proceed = || check_cancelled(&*self.monitor);
            let mut source = run.read(|| Source::open(self.input, &self.reading, budget, &proceed))?;
            let chunk_cells = run.chunk_cells(scan.begin(before.series.max(source.series_count()))?);
            let mut night = Night {
                scan,
                terms: Terms::of(&before.options),
                shape,
                with: &self.reading.with,
                preparing: &self.preparing,
                time_kind: before.time_kind,
                counts_rows: source.counts_rows(),
                skipped_columns: HashSet::new(),
                chunk_cells,
                monitor: &*self.monitor,
                outcome: Outcome::new(before, options.snapshot),
            };
            let mut done = HashSet::new();
            while let Some(universe) = run.read(|| source.next_pass())? {
                run.record.passes += 1;
                night.skipped_columns = source.skipped_columns();
                night.pass(&mut run, earlier, universe, source.is_exhausted(), &mut done)?;
            }
            run.account(source, self.preparing.transform);
            night.scan.finish(&mut run.record)?;
            night.outcome.publish(run, earlier)
        })
    }
}

fn check_updatable(earlier: &Results, options: &UpdateOptions) -> Result<()> {
    let record = earlier.record();
    if record.command != "scan" {
        return Err(Error::input(format!(
            "only a scan can be updated, and this is the result of '{}'",
            record.command
        )));
    }
    let is_given =
        |key: &&str| record.options.get(*key).and_then(|count| count.as_u64()).is_some_and(|count| count > 0);
    if let Some(flag) = ["samples", "permutations"].into_iter().find(is_given) {
        return Err(Error::input(format!("a scan with --{flag} cannot be updated: they need the whole history")));
    }
    if options.snapshot && !record.tables.contains(&Table::Summary) {
        return Err(Error::usage("--snapshot has no effect without the summary table"));
    }
    let lacks = |table: &&Table| !earlier.parts.iter().any(|part| part.shelf.table() == Some(**table));
    match record.tables.iter().filter(|table| archive::GROWING.contains(table)).find(lacks) {
        Some(table) => Err(Error::input(format!("the files of the {table} table are missing"))),
        None => Ok(()),
    }
}

impl Night<'_> {
    /// Takes the saved series that this pass of the input holds, and then its new ones. The last
    /// pass also takes those that the input lacks.
    fn pass(
        &mut self,
        run: &mut Run,
        earlier: &Results,
        universe: Universe,
        is_last: bool,
        done: &mut HashSet<String>,
    ) -> Result<()> {
        let (kind, saved_kind) = (universe.time_kind.name(), self.time_kind.name());
        let unlike = || Error::input(format!("the input has {kind}, but the scan has {saved_kind}"));
        let universe = universe.with_time_kind(self.time_kind).ok_or_else(unlike)?;
        let bundles = bundles(&universe, self.shape);
        let mut given: HashMap<&str, &Bundle> = bundles.iter().map(|bundle| (bundle.name, bundle)).collect();
        let mut saved = HashSet::new();
        for part in earlier.parts.iter().filter(|part| part.shelf == Shelf::State) {
            let mut items = Vec::new();
            for entry in run.read(|| self.entries(part))? {
                if !saved.insert(entry.name.clone()) {
                    return Err(Error::input(format!("series '{}' is saved twice", entry.name)).at(part.place()));
                }
                let input = given.remove(entry.name.as_str());
                if (input.is_some() || is_last) && done.insert(entry.name.clone()) {
                    items.push(Item { saved: Some(entry), input });
                }
            }
            self.take(run, &items)?;
        }
        if saved.len() != earlier.record().series {
            let (found, expected) = (saved.len(), earlier.record().series);
            return Err(Error::input(format!(
                "the saved state is damaged: _state holds {found} series, not {expected}"
            )));
        }
        let new = bundles.iter().filter(|bundle| given.contains_key(bundle.name));
        self.take(run, &new.map(|bundle| Item { saved: None, input: Some(bundle) }).collect::<Vec<_>>())
    }

    fn entries(&self, part: &Part) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for batch in part.batches()? {
            entries.extend(self.terms.entries(&batch?).map_err(|error| error.at(part.place()))?);
        }
        Ok(entries)
    }

    fn take(&mut self, run: &mut Run, items: &[Item]) -> Result<()> {
        let chunks = chunks(items, self.chunk_cells, Item::cells);
        chunks.into_iter().try_for_each(|items| run.compute(|tally| self.advance(items, tally)))
    }
}
