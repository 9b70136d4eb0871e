//! The integration tests, in one binary so that they link once.

mod backtest;
mod input;
mod offline;
mod report;
mod support;
mod update;
