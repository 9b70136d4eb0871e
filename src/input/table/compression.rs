//! Gzip and Zstandard around a file, told by their first bytes.

use std::io::{self, Read};

use super::{failure, unreadable};
use crate::error::{Error, ErrorKind, Result};
use crate::input::blob::{Blob, Handle};

pub(super) type Bytes = Box<dyn Read + Send>;

/// The most that `size` compressed bytes may expand to. Real tables stay below a tenth of it.
pub(super) fn expansion_limit(size: u64) -> u64 {
    size.saturating_mul(500).max(256 << 20)
}

pub(super) fn too_large(limit: u64) -> String {
    format!("it expands to more than the limit of {} MiB for a file of its size", limit >> 20)
}

pub(super) fn handle(blob: &Blob) -> Result<Handle> {
    blob.open().map_err(|cause| Error::new(ErrorKind::Io, cause))
}

/// The blob's bytes, decompressed if need be.
pub(super) fn open(blob: &Blob) -> Result<Bytes> {
    let handle = handle(blob)?;
    Ok(decoder(&handle)?.unwrap_or_else(|| Box::new(handle)))
}

/// For formats that are read out of order.
pub(super) fn expand(blob: Blob) -> Result<Blob> {
    decoder(&handle(&blob)?)?.map_or(Ok(blob), |bytes| Blob::spool(bytes).map_err(failure))
}

fn decoder(handle: &Handle) -> Result<Option<Bytes>> {
    let bytes: Bytes = match handle.range(0, 4).as_deref() {
        Ok([0x1f, 0x8b, ..]) => Box::new(flate2::read::MultiGzDecoder::new(handle.clone())),
        Ok([0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18]) => {
            Box::new(zstd::Decoder::new(handle.clone()).map_err(unreadable)?)
        }
        _ => return Ok(None),
    };
    Ok(Some(Box::new(Limited { bytes, given: 0, limit: expansion_limit(handle.size()) })))
}

struct Limited {
    bytes: Bytes,
    given: u64,
    limit: u64,
}

impl Read for Limited {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.given += count as u64;
        if self.given > self.limit {
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, too_large(self.limit)));
        }
        Ok(count)
    }
}
