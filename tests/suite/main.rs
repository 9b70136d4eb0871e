//! The integration tests, in one binary so that they link once.

mod offline;
mod support;
