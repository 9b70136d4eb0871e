//! Text in any encoding to lines that each end in a line feed.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Error, Result};
use crate::input::blob::Blob;
use crate::input::table::compression::{self, Bytes};
use crate::input::table::failure;

const LONGEST_ROW: usize = 64 << 20;

/// The encoding to convert from, if the file's mark or the user names one other than UTF-8.
pub(super) fn encoding(blob: &Blob, flag: Option<&str>) -> Result<Option<&'static Encoding>> {
    let unknown = |label| Error::usage(format!("--encoding '{label}' is not a known name such as windows-1251"));
    let named = flag.map(|label| Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| unknown(label)));
    let mut start = Vec::new();
    compression::open(blob)?.take(1024).read_to_end(&mut start).map_err(failure)?;
    // In UTF-16, every other byte of a digit or a separator is zero.
    let zeros = |side: usize| start.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let unmarked = [(UTF_16LE, 1), (UTF_16BE, 0)]
        .into_iter()
        .find(|&(_, side)| zeros(side) > start.len() / 4 && zeros(1 - side) <= start.len() / 64);
    let marked = Encoding::for_bom(&start).map(|(encoding, _)| encoding);
    let encoding = marked.or(named.transpose()?).or(unmarked.map(|(encoding, _)| encoding));
    Ok(encoding.filter(|&encoding| encoding != UTF_8))
}

pub(super) struct Lines {
    bytes: Bytes,
    /// The last byte read, before conversion.
    last: u8,
    /// Bytes given out since the reader last set this to 0, at the end of a row.
    pub row_bytes: usize,
    pub ended: bool,
}

impl Lines {
    pub fn open(blob: &Blob, encoding: Option<&'static Encoding>) -> Result<Self> {
        let mut decoder = DecodeReaderBytesBuilder::new();
        let bytes = decoder.encoding(encoding).utf8_passthru(true).strip_bom(true).build(compression::open(blob)?);
        Ok(Self { bytes: Box::new(bytes), last: b'\n', row_bytes: 0, ended: false })
    }

    /// Rewrites line ends in place, and gives the new length.
    fn unify_line_ends(&mut self, bytes: &mut [u8]) -> usize {
        let mut from = usize::from(self.last == b'\r' && bytes[0] == b'\n');
        self.last = bytes[bytes.len() - 1];
        let mut to = 0;
        while let Some(length) = memchr::memchr(b'\r', &bytes[from..]) {
            bytes.copy_within(from..from + length, to);
            bytes[to + length] = b'\n';
            (from, to) = (from + length + 1, to + length + 1);
            from += usize::from(bytes.get(from) == Some(&b'\n'));
        }
        bytes.copy_within(from.., to);
        to + bytes.len() - from
    }
}

impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            if self.row_bytes > LONGEST_ROW {
                let cause = format!("a row is longer than the limit of {} MiB", LONGEST_ROW >> 20);
                return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
            }
            let mut count = self.bytes.read(buffer)?;
            if count == 0 {
                if matches!(self.last, b'\n' | b'\r') {
                    self.ended = true;
                    break;
                }
                (buffer[0], count) = (b'\n', 1);
            }
            if memchr::memchr(0, &buffer[..count]).is_some() {
                let cause = "corrupt, or not Parquet, Arrow, Excel or text: it holds zero bytes";
                return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
            }
            self.row_bytes += count;
            match self.unify_line_ends(&mut buffer[..count]) {
                0 => {}
                count => return Ok(count),
            }
        }
        Ok(0)
    }
}
