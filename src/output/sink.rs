//! Takes a run's batches as they are made.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use arrow::record_batch::RecordBatch;

use super::folder::{Access, Transaction};
use super::parquet::TableWriter;
use super::part::{Content, Part};
use super::{FileGroup, Results, RunRecord, Table, WrittenFile, ipc};
use crate::error::Result;
use crate::input::Shard;
use crate::store::Store;

/// A table goes on in a new file beyond this size. The full one is flushed or uploaded while the run
/// goes on. Larger files would make it dearer to redo one series.
const TABLE_FILE_BYTES: usize = 32 << 20;
/// A file of state is read whole, and only then used.
const STATE_FILE_BYTES: usize = 8 << 20;

/// Batches, each with the file group that it belongs to.
pub(crate) type OutputBatches = Vec<(FileGroup, RecordBatch)>;

pub(crate) struct Sink {
    target: Target,
    /// The tables with a part so far.
    present: BTreeSet<Table>,
    /// The columns of each table that was written to, if only with no rows.
    schemas: BTreeMap<Table, SchemaRef>,
}

enum Target {
    Memory(Vec<Part>),
    Folder(Box<Files>),
}

impl Target {
    /// The folder and the part's name there, if that is where the part is.
    fn holding<'a>(&mut self, part: &'a Part) -> Option<(&mut Files, &'a str)> {
        match (self, &part.content) {
            (Self::Folder(files), Content::File { store, listed, .. })
                if Arc::ptr_eq(store, &files.transaction.store) =>
            {
                Some((files, &listed.path))
            }
            _ => None,
        }
    }
}

impl Sink {
    pub fn memory() -> Self {
        Self::to(Target::Memory(Vec::new()))
    }

    pub fn folder(store: Arc<dyn Store>, access: Access) -> Result<Self> {
        let (transaction, (writers, state, label)) = (Transaction::begin(store, access)?, Default::default());
        Ok(Self::to(Target::Folder(Box::new(Files { writers, state, label, transaction }))))
    }

    fn to(target: Target) -> Self {
        Self { target, present: BTreeSet::new(), schemas: BTreeMap::new() }
    }

    /// Gives the files names that no other shard's have.
    pub fn name_after(&mut self, shard: Option<Shard>) {
        if let (Target::Folder(files), Some(shard)) = (&mut self.target, shard) {
            files.label = shard.label();
        }
    }

    pub fn write(&mut self, group: FileGroup, batch: RecordBatch) -> Result<()> {
        self.schemas.extend(group.table().map(|table| (table, batch.schema())));
        match group.table() {
            Some(_) if batch.num_rows() == 0 => Ok(()),
            // Or every update would pass on the last one's empty batches, and add its own.
            None if group == FileGroup::State && batch.num_rows() == 0 => Ok(()),
            _ => self.add(group, batch),
        }
    }

    pub fn write_all(&mut self, batches: OutputBatches) -> Result<()> {
        batches.into_iter().try_for_each(|(group, batch)| self.write(group, batch))
    }

    fn add(&mut self, group: FileGroup, batch: RecordBatch) -> Result<()> {
        self.present.extend(group.table());
        match &mut self.target {
            Target::Memory(parts) => parts.push(Part::in_memory(group, batch)),
            Target::Folder(files) if group == FileGroup::State => files.write_state(batch)?,
            Target::Folder(files) => files.write_table(group, batch)?,
        }
        Ok(())
    }

    /// The columns that this run gives a table.
    pub fn schema(&self, table: Table) -> Option<SchemaRef> {
        self.schemas.get(&table).cloned()
    }

    /// Makes an earlier part one of this result: as it is if it is in the folder, or else by a copy in `group`.
    pub fn keep(&mut self, part: &Part, group: FileGroup) -> Result<()> {
        let Some((files, name)) = self.target.holding(part) else {
            return part.batches()?.try_for_each(|batch| self.write(group.clone(), batch?));
        };
        files.transaction.keep(name);
        self.present.extend(part.group.table());
        Ok(())
    }

    /// As [`Sink::keep`], with each batch edited. In the folder a new file takes the part's place.
    pub fn revise(
        &mut self,
        part: &Part,
        group: FileGroup,
        edit: impl Fn(RecordBatch) -> Result<RecordBatch>,
    ) -> Result<()> {
        let mut batches = part.batches()?.map(|batch| edit(batch?).map_err(|error| error.at(part.place())));
        let Some((files, earlier)) = self.target.holding(part) else {
            return batches.try_for_each(|batch| self.write(group.clone(), batch?));
        };
        let mut batches = batches.filter(|batch| !batch.as_ref().is_ok_and(|batch| batch.num_rows() == 0));
        let Some(first) = batches.next().transpose()? else { return Ok(()) };
        let (name, file) = files.transaction.create_revision(earlier)?;
        let mut writer = TableWriter::new(file, files.transaction.store.place(&name), first.schema())?;
        [Ok(first)].into_iter().chain(batches).try_for_each(|batch| writer.write(batch?))?;
        self.present.extend(part.group.table());
        files.transaction.close(name, writer.finish()?)
    }

    /// Takes a part out of the result, and leaves its file in the folder.
    pub fn set_aside(&mut self, part: &Part) {
        if let Some((files, name)) = self.target.holding(part) {
            files.transaction.set_aside(name);
        }
    }

    /// Whether it changes a result in its own folder.
    pub fn amends(&self) -> bool {
        matches!(&self.target, Target::Folder(files) if files.transaction.access == Access::Amend)
    }

    pub fn finish(mut self, mut record: RunRecord) -> Result<Results> {
        for (table, schema) in std::mem::take(&mut self.schemas) {
            if !self.present.contains(&table) {
                self.add(FileGroup::Part(table), RecordBatch::new_empty(schema))?;
            }
        }
        record.tables = self.present.into_iter().collect();
        let parts = match self.target {
            Target::Memory(mut parts) => {
                record.list_files(Vec::new());
                parts.sort_by(|a, b| a.group.cmp(&b.group));
                for part in &mut parts {
                    if let FileGroup::Merged(table) = part.group {
                        part.group = FileGroup::Part(table);
                    }
                }
                parts
            }
            Target::Folder(files) => files.commit(&mut record)?,
        };
        Ok(Results { record, parts })
    }
}

struct Files {
    // The writers come first, so that their files are closed before they are removed.
    writers: BTreeMap<FileGroup, (String, TableWriter)>,
    state: Vec<RecordBatch>,
    label: String,
    transaction: Transaction,
}

impl Files {
    fn write_table(&mut self, group: FileGroup, batch: RecordBatch) -> Result<()> {
        let mut open = match self.writers.entry(group) {
            Entry::Occupied(open) => open,
            Entry::Vacant(place) => {
                let (name, file) = self.transaction.create(place.key(), &self.label)?;
                let writer = TableWriter::new(file, self.transaction.store.place(&name), batch.schema())?;
                place.insert_entry((name, writer))
            }
        };
        open.get_mut().1.write(batch)?;
        // Each snapshot is small, and there may be more of them than a process may have files open.
        if open.get().1.size() >= TABLE_FILE_BYTES || matches!(open.key(), FileGroup::Snapshot(_)) {
            let (name, writer) = open.remove();
            self.transaction.close(name, writer.finish()?)?;
        }
        Ok(())
    }

    fn write_state(&mut self, batch: RecordBatch) -> Result<()> {
        if self.state.iter().map(RecordBatch::get_array_memory_size).sum::<usize>() >= STATE_FILE_BYTES {
            self.flush_state()?;
        }
        self.state.push(batch);
        Ok(())
    }

    fn flush_state(&mut self) -> Result<()> {
        let bytes = ipc::encode(&std::mem::take(&mut self.state))?;
        let label = format!("{}-{:05}-{}", self.label, self.transaction.count(), ipc::checksum(&bytes));
        let (name, file) = self.transaction.create(&FileGroup::State, &label)?;
        let mut file = WrittenFile::new(file);
        // For one large write the system looks for large pages, which a virtual machine is slow to give.
        self.transaction.store.blame(&name, bytes.chunks(128 << 10).try_for_each(|piece| file.write_all(piece)))?;
        self.transaction.close(name, file)
    }

    fn commit(mut self, record: &mut RunRecord) -> Result<Vec<Part>> {
        if !self.state.is_empty() {
            self.flush_state()?;
        }
        for (name, writer) in std::mem::take(&mut self.writers).into_values() {
            self.transaction.close(name, writer.finish()?)?;
        }
        self.transaction.commit(record)
    }
}
