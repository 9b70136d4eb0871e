//! An entry of the list of files in `run.json`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, Write};

use serde::{Deserialize, Serialize};

/// A file of a result, as it was written.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) struct ListedFile {
    /// From the result's folder, with `/` between its parts.
    pub path: String,
    pub size: u64,
    /// Eight hex digits. A folder with no list has none.
    pub crc32: Option<String>,
}

impl ListedFile {
    /// Reads all of `file`, and leaves it at its start.
    pub fn of(path: &str, mut file: &File) -> io::Result<Self> {
        file.rewind()?;
        let (mut reader, mut hasher, mut size) = (BufReader::with_capacity(1 << 18, file), crc32fast::Hasher::new(), 0);
        while let bytes @ [_, ..] = reader.fill_buf()? {
            let count = bytes.len();
            hasher.update(bytes);
            reader.consume(count);
            size += count as u64;
        }
        file.rewind()?;
        Ok(Self::new(path, size, hasher))
    }

    fn new(path: &str, size: u64, hasher: crc32fast::Hasher) -> Self {
        Self { path: path.into(), size, crc32: Some(format!("{:08x}", hasher.finalize())) }
    }
}

/// A new file, which keeps count of what is written to it.
pub(crate) struct WrittenFile {
    pub file: File,
    size: u64,
    hasher: crc32fast::Hasher,
}

impl WrittenFile {
    pub fn new(file: File) -> Self {
        Self { file, size: 0, hasher: crc32fast::Hasher::new() }
    }

    pub fn listed_as(&self, path: &str) -> ListedFile {
        ListedFile::new(path, self.size, self.hasher.clone())
    }
}

impl Write for WrittenFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        self.hasher.update(&bytes[..count]);
        self.size += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// What a list of files was made for. The record of a folder that was joined by hand is an edited
/// copy of one shard's, whose list must not count for the whole.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) struct ListScope {
    pub series: usize,
    pub shard: Option<String>,
}
