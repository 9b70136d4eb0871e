//! The dialect, number and date parsers, on any bytes.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| riftscan::fuzzing::read(bytes));
