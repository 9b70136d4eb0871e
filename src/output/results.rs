//! A run's tables, on their way out and once finished.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};

use arrow::record_batch::RecordBatch;

use super::parquet::{self, TableWriter};
use super::{RunRecord, Staging, Table, folder};
use crate::error::{Error, Result};

/// The tables of a finished run, in memory or in a folder.
#[derive(Clone, Debug)]
pub struct Results {
    record: RunRecord,
    home: Home,
}

#[derive(Clone, Debug)]
enum Home {
    Memory(BTreeMap<Table, Vec<RecordBatch>>),
    Folder(PathBuf),
}

impl Results {
    /// Opens an output folder. Tables are read when asked for.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        Ok(Self { record: folder::open(folder)?, home: Home::Folder(folder.to_owned()) })
    }

    /// Writes an output folder. One that holds an earlier result is replaced only with `overwrite`.
    pub fn save(&self, folder: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        let mut sink = Sink::folder(folder.as_ref(), overwrite)?;
        for &table in &self.record.tables {
            self.batches(table)?.into_iter().try_for_each(|batch| sink.write(table, batch))?;
        }
        sink.finish(self.record.clone()).map(drop)
    }

    /// None for a result in memory.
    pub(super) fn table_folder(&self, table: Table) -> Option<PathBuf> {
        if let Home::Folder(path) = &self.home { Some(path.join(table.to_string())) } else { None }
    }

    /// What the run did.
    pub fn record(&self) -> &RunRecord {
        &self.record
    }

    /// A table's rows, in at least one batch.
    pub fn batches(&self, table: Table) -> Result<Vec<RecordBatch>> {
        let batches = match &self.home {
            _ if !self.record.tables.contains(&table) => Vec::new(),
            Home::Memory(tables) => tables.get(&table).cloned().unwrap_or_default(),
            Home::Folder(path) => {
                let parts = folder::parts(&path.join(table.to_string()))?;
                parts.iter().map(|part| parquet::read(part)).collect::<Result<Vec<_>>>()?.concat()
            }
        };
        if batches.is_empty() {
            return Err(Error::input(format!("this result has no {table} table")));
        }
        Ok(batches)
    }

    /// A table as one batch.
    pub fn table(&self, table: Table) -> Result<RecordBatch> {
        let batches = self.batches(table)?;
        arrow::compute::concat_batches(&batches[0].schema(), &batches).map_err(|cause| Error::input(cause).at(table))
    }
}

/// Takes a run's batches as they are made.
pub(crate) enum Sink {
    Memory(BTreeMap<Table, Vec<RecordBatch>>),
    // The writers come first, so that their files are closed before the folder is removed.
    Folder(BTreeMap<Table, TableWriter>, Staging),
}

impl Sink {
    pub fn memory() -> Self {
        Self::Memory(BTreeMap::new())
    }

    pub fn folder(target: &Path, overwrite: bool) -> Result<Self> {
        Ok(Self::Folder(BTreeMap::new(), Staging::begin(target, overwrite)?))
    }

    pub fn write(&mut self, table: Table, batch: RecordBatch) -> Result<()> {
        match self {
            Self::Memory(tables) => {
                tables.entry(table).or_default().push(batch);
                Ok(())
            }
            Self::Folder(writers, staging) => match writers.entry(table) {
                Entry::Occupied(writer) => writer.into_mut().write(batch),
                Entry::Vacant(place) => {
                    let folder = staging.path().join(table.to_string());
                    std::fs::create_dir(&folder).map_err(|cause| Error::io(folder.display(), cause))?;
                    place.insert(TableWriter::create(&folder.join("part-00000.parquet"), batch.schema())?).write(batch)
                }
            },
        }
    }

    pub fn finish(self, mut record: RunRecord) -> Result<Results> {
        let home = match self {
            Self::Memory(tables) => {
                record.tables = tables.keys().copied().collect();
                Home::Memory(tables)
            }
            Self::Folder(writers, staging) => {
                record.tables = writers.keys().copied().collect();
                writers.into_values().try_for_each(TableWriter::close)?;
                Home::Folder(staging.publish(&record)?)
            }
        };
        Ok(Results { record, home })
    }
}
