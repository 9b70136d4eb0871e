//! A folder in an object store. Its files pass through the system's temporary folder.

use std::fmt;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek};
use std::sync::{Arc, OnceLock};

use futures::{StreamExt, TryStreamExt};
use object_store::ObjectStoreExt;
use object_store::path::Path as Key;

use super::bucket::{Bucket, Url, failure, key, relative};
use super::lease::{Lease, Tenure};
use super::{Entry, LOCK, Lock, Store};

/// A larger file is uploaded in pieces of this size, a few at a time.
const PIECE_BYTES: u64 = 8 << 20;
const PIECES_IN_FLIGHT: usize = 4;

#[derive(Debug)]
pub(super) struct Remote {
    url: String,
    bucket: Arc<Bucket>,
    root: Key,
    tenure: OnceLock<Arc<Tenure>>,
}

impl Remote {
    pub fn new(url: Url) -> io::Result<Self> {
        let (bucket, root) = (Arc::new(Bucket::connect(url)?), key(url.key)?);
        Ok(Self { url: format!("{}://{}/{root}", url.scheme, url.bucket), bucket, root, tenure: OnceLock::new() })
    }

    fn key(&self, name: &str) -> io::Result<Key> {
        key(&format!("{}/{name}", self.root))
    }

    /// The key of a file to change. A writer that may have lost its lock changes nothing more.
    fn key_to_change(&self, name: &str) -> io::Result<Key> {
        self.tenure.get().map_or(Ok(()), |tenure| tenure.check())?;
        self.key(name)
    }

    async fn upload(&self, key: &Key, file: &File, size: u64) -> io::Result<()> {
        let read = || {
            let mut piece = Vec::new();
            file.take(PIECE_BYTES).read_to_end(&mut piece).map(|_| piece)
        };
        if size <= PIECE_BYTES {
            return self.bucket.objects.put(key, read()?.into()).await.map(drop).map_err(failure);
        }
        let mut upload = self.bucket.objects.put_multipart(key).await.map_err(failure)?;
        let send = |_| {
            let sending = read().map(|piece| upload.put_part(piece.into()));
            async { sending?.await.map_err(failure) }
        };
        let pieces = futures::stream::iter(0..size.div_ceil(PIECE_BYTES)).map(send).buffered(PIECES_IN_FLIGHT);
        let outcome = match pieces.try_collect().await {
            Ok(()) => upload.complete().await.map(drop).map_err(failure),
            failed => failed,
        };
        if outcome.is_err() {
            // Pieces left behind are invisible, and only cost storage.
            let _ = upload.abort().await;
        }
        outcome
    }
}

impl fmt::Display for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.url)
    }
}

impl Store for Remote {
    fn names(&self) -> io::Result<Vec<String>> {
        let top = self.bucket.wait(self.bucket.objects.list_with_delimiter(Some(&self.root))).map_err(failure)?;
        let keys = top.common_prefixes.iter().chain(top.objects.iter().map(|object| &object.location));
        Ok(keys.filter_map(|key| relative(key, &self.root)).collect())
    }

    fn files(&self, folder: &str) -> io::Result<Vec<Entry>> {
        self.bucket.list(&self.key(folder)?, &self.root)
    }

    fn open(&self, name: &str) -> io::Result<File> {
        let mut file = tempfile::tempfile()?;
        self.bucket.wait(self.bucket.download(&self.key(name)?, &file))?;
        file.rewind().map(|()| file)
    }

    fn create(&self, _: &str) -> io::Result<File> {
        tempfile::tempfile()
    }

    fn close(&self, name: &str, mut file: File) -> io::Result<()> {
        file.rewind()?;
        self.bucket.wait(self.upload(&self.key_to_change(name)?, &file, file.metadata()?.len()))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.bucket.wait(self.bucket.objects.rename(&self.key(from)?, &self.key_to_change(to)?)).map_err(failure)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        match self.bucket.wait(self.bucket.objects.delete(&self.key_to_change(name)?)).map_err(failure) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        }
    }

    /// A store answers only once a change is durable.
    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn lock(&self) -> io::Result<Lock> {
        let lease = Lease::take(self.bucket.clone(), self.key(LOCK)?)?;
        self.tenure.get_or_init(|| lease.tenure());
        Ok(Box::new(lease))
    }
}
