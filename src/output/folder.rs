//! A result's folder changes from one whole result to the next, on a store that renames only files.
//!
//! New files get names of their own and wait in a hidden folder. A journal lists the files that
//! come and those that go. Then `_SUCCESS` is removed, the new files move in, and `run.json` is
//! replaced, which decides the matter. [`settle`] removes the losing side's files and restores
//! `_SUCCESS`: after a commit, after a failure, and for the next writer after a kill.

use std::collections::{HashSet, VecDeque};
use std::fs::File;
use std::sync::Arc;
use std::thread::JoinHandle;

use super::contents::Contents;
use super::journal::{JOURNAL, Journal, PENDING, SUCCESS, settle, sync};
use super::record::RECORD;
use super::retention::{ASIDE, Retention};
use super::{FileGroup, ListedFile, Part, RunRecord, WrittenFile};
use crate::error::{Error, Result};
use crate::store::{LOCK, Lock, Store};

const REPORT: &str = "report.html";
/// A small file then need not wait for a large one to reach the disk.
const MOST_CLOSING: usize = 4;
/// What a writer leaves in a folder when it is killed.
const TRACES: [&str; 3] = [LOCK, PENDING, JOURNAL];

/// What a writer may do with the result that a folder holds.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Access {
    Create,
    Overwrite,
    Amend,
}

impl Access {
    pub fn new(overwrite: bool) -> Self {
        if overwrite { Self::Overwrite } else { Self::Create }
    }
}

/// The sole right to change a folder. Dropped without a commit, it leaves the folder as it was.
pub(crate) struct Transaction {
    pub store: Arc<dyn Store>,
    pub access: Access,
    pub generation: u64,
    /// What becomes of the files that are there.
    retention: Retention,
    taken: HashSet<String>,
    started: usize,
    coming: Vec<ListedFile>,
    /// The last files' syncs or uploads, which run beside the computation.
    closing: VecDeque<JoinHandle<Result<()>>>,
    _lock: Lock,
}

impl Transaction {
    pub fn begin(store: Arc<dyn Store>, access: Access) -> Result<Self> {
        let _lock = store.lock().map_err(|cause| Error::io(&store, cause))?;
        settle(&store)?;
        let record = match access {
            Access::Amend => RunRecord::read(&store)?,
            _ => check_replaceable(&store, access == Access::Overwrite)?,
        };
        let contents = record.as_ref().map_or(Ok(Contents::default()), |record| Contents::of(&store, record))?;
        let ours = contents.parts.iter().filter_map(Part::file).map(|file| &file.path);
        let taken = ours.chain(&contents.foreign).cloned().collect();
        let generation = record.as_ref().map_or(0, |record| record.generation.wrapping_add(1));
        let retention = Retention::new(record.unwrap_or_default(), contents);
        Ok(Self {
            store,
            access,
            generation,
            retention,
            taken,
            started: 0,
            coming: Vec::new(),
            closing: VecDeque::new(),
            _lock,
        })
    }

    /// Lets a file of the earlier result stay.
    pub fn keep(&mut self, name: &str) {
        self.retention.keep(name);
    }

    /// Takes a file out of the result, but not out of the folder.
    pub fn set_aside(&mut self, name: &str) {
        self.retention.set_aside(name);
    }

    /// How many files have been started.
    pub fn count(&self) -> usize {
        self.started
    }

    /// Starts a file in a group, and gives its name, which holds `label`.
    pub fn create(&mut self, group: &FileGroup, label: &str) -> Result<(String, File)> {
        let (mut name, mut number) = (group.file(self.generation, label), 0);
        while !self.taken.insert(name.clone()) {
            number += 1;
            name = group.file(self.generation, &format!("{label}_{number:04}"));
        }
        self.start(name)
    }

    /// Starts a file that takes the place of `earlier`, also in the order of names.
    pub fn create_revision(&mut self, earlier: &str) -> Result<(String, File)> {
        let mut names = (self.generation..).map(|generation| FileGroup::revision(earlier, generation));
        let name = names.find(|name| self.taken.insert(name.clone())).unwrap_or_default();
        self.start(name)
    }

    fn start(&mut self, name: String) -> Result<(String, File)> {
        self.started += 1;
        let file = self.store.blame(&name, self.store.create(&pending(&name)))?;
        Ok((name, file))
    }

    /// Takes in a finished file that another process has left among the pending ones, at `place`.
    #[cfg(feature = "python")]
    pub fn adopt(&mut self, place: &str, file: &ListedFile) -> Result<()> {
        self.taken.insert(file.path.clone());
        self.coming.push(file.clone());
        self.store.blame(&file.path, self.store.rename(place, &pending(&file.path)))
    }

    /// A Parquet file of the folder, pending or not, as one batch.
    #[cfg(feature = "python")]
    pub fn read_table(&self, name: &str) -> Result<arrow::array::RecordBatch> {
        let (file, place) = (self.store.blame(name, self.store.open(name))?, self.store.place(name));
        let batches = super::parquet::read(file, place.clone(), None)?.collect::<Result<Vec<_>>>()?;
        arrow::compute::concat_batches(batches[0].schema_ref(), &batches).map_err(|cause| Error::input(cause).at(place))
    }

    /// Adds a Parquet file of one batch.
    #[cfg(feature = "python")]
    pub fn write_table(&mut self, group: &FileGroup, label: &str, batch: arrow::array::RecordBatch) -> Result<()> {
        let (name, file) = self.create(group, label)?;
        let mut writer = super::parquet::TableWriter::new(file, self.store.place(&name), batch.schema())?;
        writer.write(batch)?;
        self.close(name, writer.finish()?)
    }

    pub fn close(&mut self, name: String, written: WrittenFile) -> Result<()> {
        self.wait_until(MOST_CLOSING - 1)?;
        self.coming.push(written.listed_as(&name));
        let store = self.store.clone();
        let close = move || store.blame(&name, store.close(&pending(&name), written.file));
        self.closing.push_back(std::thread::Builder::new().spawn(close).map_err(Error::machine)?);
        Ok(())
    }

    /// Waits until at most so many files are closing. After a failure none is.
    fn wait_until(&mut self, most: usize) -> Result<()> {
        let mut outcome = Ok(());
        while self.closing.len() > most || outcome.is_err() || self.closing.front().is_some_and(JoinHandle::is_finished)
        {
            let Some(closing) = self.closing.pop_front() else { break };
            outcome =
                outcome.and(closing.join().unwrap_or_else(|_| Err(Error::io(&self.store, "writing stopped short"))));
        }
        outcome
    }

    /// Puts the new files in place, and gives the parts of the new result. The record gains its
    /// generation, its list of files, and a warning of any file that was set aside.
    pub fn commit(mut self, record: &mut RunRecord) -> Result<Vec<Part>> {
        self.wait_until(0)?;
        let (store, replaces) = (&self.store, self.access != Access::Amend);
        if replaces {
            self.retention.preserve(record, &self.coming);
        }
        let (mut going, set_aside) = self.retention.leaving(store, record);
        going.extend(replaces.then(|| REPORT.into()));
        record.generation = self.generation;
        record.list_files([self.retention.kept(store)?, self.coming.clone()].concat());

        let (coming, was_whole) = (self.coming.iter().map(|file| file.path.clone()), store.read(SUCCESS)?.is_some());
        let journal = Journal { generation: self.generation, coming: coming.collect(), going, set_aside, was_whole };
        store.write(&pending(RECORD), &serde_json::to_vec_pretty(record).map_err(Error::machine)?)?;
        store.write(JOURNAL, &serde_json::to_vec(&journal).map_err(Error::machine)?)?;
        sync(store)?;
        store.blame(SUCCESS, store.remove(SUCCESS))?;
        store.rename_all(&journal.coming.into_iter().map(|name| (pending(&name), name)).collect::<Vec<_>>())?;
        sync(store)?;
        store.blame(RECORD, store.rename(&pending(RECORD), RECORD))?;
        sync(store)?;
        settle(store)?;
        Ok(record.files.iter().filter_map(|file| Part::in_folder(store, file.clone(), Some(file.size))).collect())
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        // The first error has been reported, and the next writer settles whatever is left.
        let _ = self.wait_until(0);
        let _ = settle(&self.store);
    }
}

pub(crate) fn pending(name: &str) -> String {
    format!("{PENDING}/{name}")
}

/// Only an empty folder, or with `overwrite` one with a result and nothing else at its top, is written to.
fn check_replaceable(store: &Arc<dyn Store>, overwrite: bool) -> Result<Option<RunRecord>> {
    let refuse = |why: &str| Err(Error::io(store, why));
    let mut names = store.names().map_err(|cause| Error::io(store, cause))?;
    names.retain(|name| !TRACES.contains(&name.as_str()));
    // A kill can leave a subfolder that was made for a file yet to come.
    names.retain(|name| !FileGroup::is_folder(name) || !store.files(name).is_ok_and(|files| files.is_empty()));
    if names.is_empty() {
        return Ok(None);
    }
    let Ok(Some(record)) = RunRecord::read(store) else {
        return refuse("holds files that are not a riftscan result; choose another folder");
    };
    let is_ours = |name: &&String| [RECORD, SUCCESS, REPORT, ASIDE].contains(&&name[..]) || FileGroup::is_folder(name);
    if let Some(other) = names.iter().find(|name| !is_ours(name)) {
        return refuse(&format!("holds '{other}', which is not part of a result; move it or choose another folder"));
    }
    if overwrite { Ok(Some(record)) } else { refuse("holds an earlier result; --overwrite replaces it") }
}

/// The record and the parts of a finished result. After a kill, of the one that will be left.
pub(super) fn open(store: &Arc<dyn Store>) -> Result<(RunRecord, Vec<Part>)> {
    // A commit may fall between two of our looks, and the next attempt then sees its result.
    const ATTEMPTS: usize = 3;
    let is_whole = |(_, parts): &(RunRecord, Vec<Part>)| !parts.iter().any(Part::is_missing);
    let mut attempts = (1..ATTEMPTS).filter_map(|_| open_once(store).ok());
    attempts.find(is_whole).map_or_else(|| open_once(store), Ok)
}

fn open_once(store: &Arc<dyn Store>) -> Result<(RunRecord, Vec<Part>)> {
    let absent = || Error::io(store, "holds no result: there is no run.json; give the folder that -o named");
    let record = RunRecord::read(store)?.ok_or_else(absent)?;
    let journal = Journal::read(store)?;
    let (losers, whole) = match &journal {
        Some(journal) => journal.verdict(Some(&record)),
        None => (&[][..], store.read(SUCCESS)?.is_some()),
    };
    if !whole {
        return Err(Error::io(store, "has no _SUCCESS, so its tables may be incomplete"));
    }
    let mut parts = Contents::of(store, &record)?.parts;
    parts.retain(|part| part.file().is_some_and(|file| !losers.contains(&file.path)));
    // Old snapshots are the user's to delete.
    parts.retain(|part| !(part.is_missing() && matches!(part.group, FileGroup::Snapshot(_))));
    Ok((record, parts))
}
