//! A result appears whole or not at all: it is written beside its folder, then renamed into place.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::{FORMAT_VERSION, RunRecord};
use crate::error::{Error, Result};

const RECORD: &str = "run.json";
const SUCCESS: &str = "_SUCCESS";
/// What a result's folder may hold besides its tables.
const SIDE_FILES: [&str; 3] = [RECORD, SUCCESS, "report.html"];

/// A hidden folder that becomes the result, or is removed when dropped.
pub(crate) struct Staging {
    target: PathBuf,
    overwrite: bool,
    scratch: TempDir,
}

impl Staging {
    pub fn begin(target: &Path, overwrite: bool) -> Result<Self> {
        let failed = |cause| Error::io(target.display(), cause);
        check_replaceable(target, overwrite)?;
        let target = fs::canonicalize(target).or_else(|_| std::path::absolute(target)).map_err(failed)?;
        let parent = target.parent().unwrap_or(&target);
        fs::create_dir_all(parent).map_err(failed)?;
        let scratch = tempfile::Builder::new().prefix(".riftscan-").tempdir_in(parent).map_err(failed)?;
        let this = Self { target, overwrite, scratch };
        fs::create_dir(this.path()).map_err(failed)?;
        Ok(this)
    }

    /// Where the result's files go.
    pub fn path(&self) -> PathBuf {
        self.scratch.path().join("new")
    }

    /// Adds `run.json` and `_SUCCESS`, and puts the result in place.
    pub fn publish(self, record: &RunRecord) -> Result<PathBuf> {
        check_replaceable(&self.target, self.overwrite)?;
        self.swap(record).map_err(|cause| Error::io(self.target.display(), cause))?;
        Ok(self.target)
    }

    fn swap(&self, record: &RunRecord) -> io::Result<()> {
        let mut file = File::create(self.path().join(RECORD))?;
        file.write_all(&serde_json::to_vec_pretty(record)?)?;
        file.sync_all()?;
        File::create(self.path().join(SUCCESS))?.sync_all()?;
        let old = self.scratch.path().join("old");
        if self.target.exists() {
            fs::rename(&self.target, &old)?;
        }
        fs::rename(self.path(), &self.target).or_else(|cause| {
            if old.exists() {
                fs::rename(&old, &self.target)?;
            }
            Err(cause)
        })
    }
}

/// Only an empty folder, or with `overwrite` one that holds a result and nothing else, may go.
fn check_replaceable(target: &Path, overwrite: bool) -> Result<()> {
    let refuse = |why: &str| Err(Error::io(target.display(), why));
    let names = match fs::read_dir(target).and_then(|entries| entries.map(|e| Ok(e?.file_name())).collect()) {
        Ok::<Vec<_>, _>(names) if !names.is_empty() => names,
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => return refuse(&cause.to_string()),
        _ => return Ok(()),
    };
    let Ok(record) = read_record(target) else {
        return refuse("holds files that are not a riftscan result; choose another folder");
    };
    let is_ours = |name: &str| SIDE_FILES.contains(&name) || record.tables.iter().any(|t| t.to_string() == name);
    if let Some(other) = names.iter().map(|name| name.to_string_lossy()).find(|name| !is_ours(name)) {
        return refuse(&format!("holds '{other}', which is not part of a result; move it or choose another folder"));
    }
    if overwrite { Ok(()) } else { refuse("holds an earlier result; --overwrite replaces it") }
}

fn read_record(folder: &Path) -> Result<RunRecord> {
    let path = folder.join(RECORD);
    let bytes = fs::read(&path).map_err(|cause| Error::io(path.display(), cause))?;
    let record: RunRecord = serde_json::from_slice(&bytes).map_err(|cause| Error::input(cause).at(path.display()))?;
    match record.format_version {
        1..=FORMAT_VERSION => Ok(record),
        0 => Err(Error::input("was not written by riftscan").at(path.display())),
        newer => Err(Error::input(format!("has format {newer}, which needs a newer riftscan")).at(path.display())),
    }
}

/// The record of a finished result.
pub(super) fn open(folder: &Path) -> Result<RunRecord> {
    let record = read_record(folder)?;
    if !folder.join(SUCCESS).exists() {
        return Err(Error::io(folder.display(), "has no _SUCCESS, so its tables may be incomplete"));
    }
    Ok(record)
}

/// The Parquet files of one table's folder, in order of name.
pub(super) fn parts(table: &Path) -> Result<Vec<PathBuf>> {
    let listed = fs::read_dir(table).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listed.map_err(|cause| Error::io(table.display(), cause))?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "parquet"));
    paths.sort();
    Ok(paths)
}
