//! What the target in `fuzz/` calls, since the parsers are private.

use super::cell::{date, number};
use super::{DecimalMark, Input, ReadOptions, Source};

/// Reads `bytes` as a cell and as a text file. Panics if a promise is broken.
pub fn read(bytes: &[u8]) {
    let cell = String::from_utf8_lossy(bytes);
    date::is_date(&cell);
    for mark in [DecimalMark::Point, DecimalMark::Comma] {
        if let Some(value) = number::parse(&cell, mark) {
            let plain = value.to_string().replace('.', if mark == DecimalMark::Comma { "," } else { "." });
            assert_eq!(number::parse(&plain, mark), Some(value));
        }
    }
    // Panics in the decoders of other formats are caught in a normal build.
    if [&b"PAR"[..], b"ARROW1", b"\xff\xff", b"PK"].iter().any(|magic| bytes.starts_with(magic)) {
        return;
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let options = ReadOptions { table: (bytes.len() % 8 == 0).then(|| 2.try_into().unwrap()), ..Default::default() };
    let Ok(mut source) = Source::open(Input::paths([file.path()]), &options, Some(1000), &|| Ok(())) else { return };
    while let Ok(Some(universe)) = source.next_pass() {
        for series in universe.series {
            assert!(series.times.is_sorted_by(|a, b| a < b) && series.times.len() == series.values.len());
        }
    }
    source.finish();
}
