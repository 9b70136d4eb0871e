//! One series' state as bytes.

use arrow::buffer::Buffer;
use postcard::ser_flavors::Flavor;

use super::convert::{from_wire, to_wire};
use super::{SavedSeries, v1, v2};
use crate::error::{Error, Result};
use crate::output::FORMAT_VERSION;

pub(crate) struct EncodedState {
    pub name: String,
    /// The format that the bytes are in.
    pub version: u32,
    pub bytes: Buffer,
}

impl EncodedState {
    pub fn new(saved: SavedSeries) -> Result<Self> {
        const USUAL_BYTES: usize = 40 << 10;
        let series = to_wire(saved);
        let bytes =
            postcard::serialize_with_flavor(&series, Bytes(Vec::with_capacity(USUAL_BYTES))).map_err(Error::machine)?;
        Ok(Self { name: series.history.name, version: FORMAT_VERSION, bytes: Buffer::from_vec(bytes) })
    }

    pub fn decode(&self) -> Result<SavedSeries<'static>> {
        let series = match self.version {
            1 => postcard::from_bytes::<v1::Series>(&self.bytes).map(v2::Series::from).ok(),
            2 => postcard::from_bytes::<v2::Series>(&self.bytes).ok(),
            other => return Err(unknown_version(other)),
        };
        let saved = series.and_then(from_wire).filter(SavedSeries::is_sound);
        saved.ok_or_else(|| Error::input(format!("the saved state of series '{}' is damaged", self.name)))
    }
}

/// Most of what is written are integers of a few bytes, for which a call to `memcpy` is slow.
struct Bytes(Vec<u8>);

impl Flavor for Bytes {
    type Output = Vec<u8>;

    #[inline(always)]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.push(byte);
        Ok(())
    }

    #[inline(always)]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        let end = self.0.len() + bytes.len();
        if bytes.len() < 8 {
            self.0.extend_from_slice(
                &bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)).to_le_bytes(),
            );
            self.0.truncate(end);
        } else {
            self.0.extend_from_slice(bytes);
        }
        Ok(())
    }

    fn finalize(self) -> postcard::Result<Vec<u8>> {
        Ok(self.0)
    }
}

pub(super) fn unknown_version(version: u32) -> Error {
    Error::input(format!("the state has format version {version}, which needs a newer riftscan"))
}
