//! The integration tests, in one binary so that they link once.

mod input;
mod offline;
mod support;
mod update;
