//! A lock in an object store, which cannot tell when a process dies.
//!
//! The holder rewrites an object at every beat, on the condition that nobody else has. A newcomer
//! watches it: if it changes the holder lives, and if it stays the same for long the newcomer takes
//! over. No two clocks are ever compared.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, SystemTime};

use object_store::path::Path as Key;
use object_store::{Error, ObjectStoreExt, PutMode, UpdateVersion};

use super::bucket::{Bucket, failure};
use super::busy;

/// Google's store takes one write a second to an object.
const BEAT: Duration = Duration::from_millis(1500);
/// After so many beats without a renewal the holder stops writing, and after more it counts as dead.
const BEATS_OF_TRUST: u32 = 7;
const BEATS_TO_DEATH: u32 = 10;

/// Until when the lock is surely held.
#[derive(Debug)]
pub(super) struct Tenure(Mutex<Instant>);

impl Tenure {
    pub fn check(&self) -> io::Result<()> {
        let is_sure = Instant::now() < *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if is_sure { Ok(()) } else { Err(io::Error::other("the lock could not be renewed in time")) }
    }

    fn set(&self, until: Instant) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = until;
    }
}

pub(super) struct Lease {
    tenure: Arc<Tenure>,
    /// Dropping the sender ends the thread.
    heart: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Lease {
    pub fn take(bucket: Arc<Bucket>, key: Key) -> io::Result<Self> {
        let object = LockObject { bucket, key, tenure: Arc::new(Tenure(Instant::now().into())) };
        let mut version = match object.write(PutMode::Create) {
            Err(cause) if is_taken(&cause) => object.write(PutMode::Update(object.await_death()?)),
            outcome => outcome,
        }
        .map_err(|cause| if is_taken(&cause) { busy() } else { failure(cause) })?;
        let (tenure, (stop, stopped)) = (object.tenure.clone(), mpsc::channel());
        let heart = thread::Builder::new().spawn(move || {
            while stopped.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout) {
                match object.write(PutMode::Update(version.clone())) {
                    Ok(renewed) => version = renewed,
                    Err(cause) if is_taken(&cause) => return object.tenure.set(Instant::now()),
                    Err(_) => {}
                }
            }
            if object.tenure.check().is_ok() {
                // If this fails, the next writer only has to wait.
                let _ = object.bucket.wait(object.bucket.objects.delete(&object.key));
            }
        })?;
        Ok(Self { tenure, heart: Some((stop, heart)) })
    }

    pub fn tenure(&self) -> Arc<Tenure> {
        self.tenure.clone()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((stop, heart)) = self.heart.take() {
            drop(stop);
            let _ = heart.join();
        }
    }
}

struct LockObject {
    bucket: Arc<Bucket>,
    key: Key,
    tenure: Arc<Tenure>,
}

impl LockObject {
    fn write(&self, mode: PutMode) -> Result<UpdateVersion, Error> {
        // S3's versions are hashes of the contents, so these must never repeat.
        let (began, contents) = (Instant::now(), format!("{} {:?}\n", std::process::id(), SystemTime::now()));
        let written = self.bucket.wait(self.bucket.objects.put_opts(&self.key, contents.into(), mode.into()))?;
        self.tenure.set(began + BEAT * BEATS_OF_TRUST);
        Ok(written.into())
    }

    /// The version that a dead holder left.
    fn await_death(&self) -> io::Result<UpdateVersion> {
        let look = || match self.bucket.wait(self.bucket.objects.head(&self.key)) {
            Ok(found) => Ok(UpdateVersion { e_tag: found.e_tag, version: found.version }),
            Err(Error::NotFound { .. }) => Err(busy()),
            Err(cause) => Err(failure(cause)),
        };
        let (first, since) = (look()?, Instant::now());
        while since.elapsed() < BEAT * BEATS_TO_DEATH {
            thread::sleep(BEAT / 5);
            if look()? != first {
                return Err(busy());
            }
        }
        Ok(first)
    }
}

fn is_taken(cause: &Error) -> bool {
    matches!(cause, Error::AlreadyExists { .. } | Error::Precondition { .. })
}
